"""All that only the files of earlier releases need. `docs/file-format.md` says what each format lacks."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.dependence.within import Within
from pymc_dgm.model.network_prior import NetworkPrior
from pymc_dgm.option_values import MISSING_METHODS
from pymc_dgm.results.stored_dependence import EARLIER_TRENDS
from pymc_dgm.settings import Settings
from pymc_dgm.tables.grouping import balanced
from pymc_dgm.tables.table import Table

_IMPUTATIONS_OF_FORMAT_1 = 4  # its default, which a call that names no number must still get
_UNBALANCED = (
    "An earlier release began this comparison. It found false differences where groups were unlike in size, in the "
    "spread of a continuous node or in their missing cells. If yours are, compare them afresh."
)
_UNSCORED = "An earlier release began this fit, so its levels are equally spaced. Start afresh to learn their scores."
_UNWIDENED = "An earlier release began this fit, and its intervals can be too narrow for the weights. Start afresh."
_UNADJUSTED = (
    "An earlier release began this fit, so it adjusts only for people's levels and for smooth trends that all share. "
    "That can make false findings. Start afresh to adjust for all that the rows show."
)
# What a checkpoint's identity had, in effect, before these entries were added to it. Any other was None.
IMPLIED_IDENTITY = {
    "response_style": False,
    "prior learns_inclusion": False,
    "prior learns_pairs": "never",
    "prior is_too_wide": False,
    "prior is_close_call": False,
}


def _with_notes(table: Table, notes: list[str]) -> Table:
    return replace(table, account=replace(table.account, notes=notes))


def _recover_covariate_codes(table: Table) -> None:
    """Format 1 kept ``na_values`` for nodes alone. A code of all nodes that a covariate never held was its too."""
    shared = [code for code in table.columns[0].na_values if all(code in node.na_values for node in table.columns)]
    values = table.covariate_values
    for item in table.covariates:
        held, values = item.decode(values[:, : item.width]), values[:, item.width :]
        if item.levels:
            item.na_values = [code for code in shared if code not in item.levels]
        else:
            near = 1e-4 * item.spread
            item.na_values = [code for code in shared if isinstance(code, str) or np.abs(held - code).min() > near]


def table_as_loaded(table: Table, version: int) -> Table:
    """The table of a saved result, completed with what its format did not hold."""
    if version == 1:
        _recover_covariate_codes(table)
    # A later release may have saved such a comparison again, so the version does not tell.
    if table.grouping and not table.grouping.shares and _UNBALANCED not in table.account.notes:
        return _with_notes(table, [_UNBALANCED, *table.account.notes])
    return table


def settings_as_begun(settings: Settings, identity: Mapping[str, Any]) -> Settings:
    """With the defaults of the release that began a checkpoint."""
    if identity["format_version"] == 1 and settings.imputations is None:
        settings = replace(settings, imputations=_IMPUTATIONS_OF_FORMAT_1)
    if identity["format_version"] < 4 and settings.missing == "integrate" and identity["missing"] == "impute":
        settings = replace(settings, missing="impute")
    return settings


def prior_as_begun(prior: NetworkPrior, identity: Mapping[str, Any]) -> NetworkPrior:
    """Before format 5 the default was always the sparse prior, and the learned one treated all pairs alike."""
    if identity["format_version"] >= 5:
        return prior
    return replace(
        prior, learns_pairs="never", learns_inclusion=prior.learns_inclusion or prior.learns_pairs == "always"
    )


def table_as_begun(table: Table, version: int) -> Table:
    """Before format 4 no scores were learned, missing cells were imputed, and survey weights had no sandwich."""
    if version >= 4:
        return table
    summed, imputed = MISSING_METHODS["integrate"], MISSING_METHODS["impute"]
    # Only that one note is touched, since `replace` would take the shell's wording from the others.
    notes = [text.replace(summed, imputed) if summed in text else text for text in table.account.notes]
    if learned := [node for node, column in enumerate(table.columns) if column.spacing == "learned"]:
        table = table.with_columns({node: {"spacing": "equal"} for node in learned})
        notes.append(_UNSCORED)
    if table.dependence.is_weighted:
        table = replace(table, dependence=replace(table.dependence, is_weighted=False))
        notes.append(_UNWIDENED)
    return _with_notes(table, notes)


def dependence_as_begun(table: Table, version: int, has_its_times: Callable[[Lagged], bool]) -> Table:
    """Before format 6 nobody had periods or a trend of their own, and a temporal fit had only its first controls."""
    now = table.dependence
    if version >= 6 or not isinstance(now, Within):
        return table
    then, is_same = replace(now, periods=None), now.periods is None
    if isinstance(then, Lagged):
        controls, plain = then.controls, replace(then, own_trend=None, adjusted_for=[EARLIER_TRENDS])
        ways = (replace(plain, controls=controls[:, :width]) for width in range(controls.shape[1] + 1))
        found = next(filter(has_its_times, ways), then)
        then, is_same = found, is_same and then.own_trend is None and found.controls.shape == controls.shape
    if is_same:
        return table
    notes = [text for text in table.account.notes if not text.startswith(("The fit adjusts", "Each person has a"))]
    return _with_notes(replace(table, dependence=then), [*notes, _UNADJUSTED])


def balanced_as_begun(table: Table, version: int) -> Table:
    """Before format 3 a comparison's groups counted alike, and every difference was estimated."""
    if version >= 3 or table.grouping is None:
        return balanced(table)
    return _with_notes(replace(table, incomparable=table.incomparable[:0]), [_UNBALANCED, *table.account.notes])
