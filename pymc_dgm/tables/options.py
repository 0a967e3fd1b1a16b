"""The options that say how a table is coded, and the longest scales that they can give."""

from dataclasses import dataclass
from typing import Any

from pymc_dgm.errors import InputError
from pymc_dgm.families.choices import Family

MAX_LEVELS = 15  # of a column whose levels are not declared
MAX_DECLARED_LEVELS = 32
MAX_UNORDERED_LEVELS = 12  # an edge between two such columns has 11² coefficients
MAX_COVARIATE_LEVELS = 50


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """The keywords of `fit`, `compare` and `fit_temporal` with these names."""

    family: Family | str | None = None
    missing: str = "integrate"
    na_values: Any = None
    levels: Any = None
    categorical: Any = None
    covariates: Any = None
    exclude: Any = None
    columns: Any = None
    ticked: Any = None
    continuous: Any = None
    bins: Any = None
    row_weights: Any = None
    frequencies: Any = None
    by: Any = None
    scores: Any = "learned"
    response_style: bool = False
    ranked: Any = None
    cluster: Any = None
    subject: Any = None
    time: Any = None
    day: Any = None
    conditional: bool = False


def refuse_pairings(options: TableOptions) -> None:
    """Those that people's own levels, or lags, cannot work with."""
    is_temporal = options.time is not None
    if not is_temporal and (options.day is not None or options.conditional):
        raise InputError("Days and conditional lags belong to a temporal network. Name the occasions with time=.")
    if not is_temporal and options.subject is None:
        return
    for is_given, what, way in (
        (
            options.cluster is not None,
            "cluster=",
            "Name the people with subject=, which allows for their rows already.",
        ),
        (options.row_weights is not None, "row_weights=", "Leave the weights out."),
        (options.frequencies is not None, "frequencies=", "Give each occasion a row."),
        (options.missing in ("impute", "marginal"), "imputations", "Leave out missing= and imputations=."),
        (is_temporal and options.by is not None, "groups of rows", "Fit each group's rows apart."),
        (is_temporal and options.response_style, "response_style=", "Leave it out."),
    ):
        if is_given:
            raise InputError(
                f"A {'temporal network' if is_temporal else 'network within people'} takes no {what}. {way}"
            )
