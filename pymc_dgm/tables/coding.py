"""Turn any accepted input into a `Table`, or say in one message all that is wrong with it."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pymc_dgm.dependence.clustered import Clustered
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import DataWarning, InputError
from pymc_dgm.families.choices import as_family
from pymc_dgm.frames.cells import Cells, Name, clean
from pymc_dgm.frames.words import is_named
from pymc_dgm.keywords import CheckKeywords, shows_keywords
from pymc_dgm.messages import joined
from pymc_dgm.option_types import TableLike
from pymc_dgm.option_values import MISSING_METHODS
from pymc_dgm.settings import require_choice
from pymc_dgm.tables import rules
from pymc_dgm.tables.assembly import assemble_table
from pymc_dgm.tables.columns import suspect_codes
from pymc_dgm.tables.controls import find_controls
from pymc_dgm.tables.declaring import read_columns
from pymc_dgm.tables.findings import ColumnError, Finding, Findings
from pymc_dgm.tables.grouping import balanced, in_groups, with_levels_by_group
from pymc_dgm.tables.guesses import Guess, guess_roles
from pymc_dgm.tables.kept_rows import KeptRows, choose_rows
from pymc_dgm.tables.lags import with_lags
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.overlap import find_thin_pairs, join_pairs
from pymc_dgm.tables.overview import describe_columns, general_notes
from pymc_dgm.tables.pairs import Pairs, find_pairs
from pymc_dgm.tables.record import Coding
from pymc_dgm.tables.roles import Roles
from pymc_dgm.tables.row_weights import one_weight_each, with_frequencies, with_survey_weights
from pymc_dgm.tables.rules.roles import explained
from pymc_dgm.tables.skip_logic import find_skips
from pymc_dgm.tables.table import Table
from pymc_dgm.tables.variables import Column

_MOST_UNCHOSEN = 100  # columns that are read although they are not used
_GLANCED_ROWS = 60


def _worth_reading(unchosen: pd.DataFrame) -> set[Name]:
    """Of very many columns, those that are least like the others, since the rest are questions."""
    if unchosen.shape[1] <= _MOST_UNCHOSEN:
        return set(unchosen)
    some = unchosen.iloc[:: len(unchosen) // _GLANCED_ROWS + 1].to_numpy(object)
    looks = [len(set(map(str, column))).bit_length() for column in some.T]
    times = Counter(looks)
    ranked = sorted(
        zip(unchosen, looks, strict=True),
        key=lambda pair: (not is_named(pair[0], "person", "time", "day"), times[pair[1]]),
    )
    return {name for name, _ in ranked[:_MOST_UNCHOSEN]}


def _with_unchosen(roles: Roles, rows: KeptRows) -> dict[Name, Cells]:
    """A column that was left out may still show that the rows repeat people."""
    found = {}
    read = _worth_reading(roles.whole.loc[:, [name not in rows.cells for name in roles.whole]])
    for name, series in roles.whole.items():
        if name in rows.cells:
            found[name] = rows.cells[name]
            continue
        if name in read:
            with suppress(InputError):
                found[name] = clean(series.iloc[rows.positions], decimal=roles.attrs.get("decimal"))
    return found


def _guess(columns: dict[Name, Cells], roles: Roles, earlier: Coding | None) -> Guess:
    """Guessing is slow, and most options leave the cells that it goes by as they were."""
    has_same_names = earlier is not None and list(earlier.all_cells) == list(columns)
    if earlier and has_same_names and all(cells.equals(earlier.all_cells[name]) for name, cells in columns.items()):
        return earlier.guess
    return guess_roles(columns, roles.attrs.get("answers", ()))


def _code_columns(data: Any, options: TableOptions, earlier: Coding | None) -> tuple[Coding, KeptRows]:
    """Give the columns their roles, parse them, choose the rows, and interpret each column."""
    family = as_family(options.family)
    require_choice("missing", options.missing, tuple(MISSING_METHODS))
    findings = Findings()
    roles = Roles(data, options, findings)
    parsed, declarations = read_columns(roles, family)
    rows = choose_rows(roles, parsed, findings)
    nodes = {name: cells for name, cells in rows.cells.items() if name not in roles.adjusting}
    suspects = suspect_codes(nodes, declarations)
    table, faults = assemble_table(roles, rows, declarations, suspects, family)
    all_cells = _with_unchosen(roles, rows)
    coding = Coding(
        options=options,
        family=family,
        roles=roles,
        positions=rows.positions,
        cells=rows.cells,
        all_cells=all_cells,
        declarations=declarations,
        suspects=suspects,
        guess=_guess(all_cells, roles, earlier),
        table=table,
        findings=findings,
    )
    for name, fault in faults.items():
        findings.refuse(name, explained(coding, name, fault) or fault)
    return coding, rows


def _weighted(table: Table, weights: np.ndarray, groups: np.ndarray, pairs: Pairs | None, findings: Findings) -> Table:
    """With survey weights. Only the later row of a pair counts, and a person with a level has one weight."""
    if pairs:
        weights = np.where(np.isin(np.arange(len(weights)), pairs.later), weights, 0)
    people = table.dependence.people if isinstance(table.dependence, Within) else None
    if people and (pairs is None or pairs.repeat_people):
        given, weights = weights, one_weight_each(weights, people.labels)
        if not np.allclose(given, weights, rtol=1e-6, atol=0):
            findings.note("The weights vary within people, so all of a person's rows get the mean of their weights.")
        if (pd.Series(groups).groupby(people.labels).nunique() > 1).any():
            groups = np.zeros_like(groups)  # To scale each group apart would give such a person two weights again.
    return with_survey_weights(table, weights, groups)


def _arrange_rows(coding: Coding, rows: KeptRows) -> Coding:
    """Nest, pair, weigh and group the rows, and find the pairs of nodes that they say nothing about."""
    roles, table = coding.roles, coding.table
    people = roles.people.take(rows.positions) if roles.people else None
    clusters = roles.clusters.take(rows.positions).as_units() if roles.clusters else None
    if coding.options.dependence.is_within:
        table = replace(table, dependence=Within(people=people.as_units() if people else None, clusters=clusters))
    elif clusters:
        table = replace(table, dependence=Clustered(clusters=clusters))

    pairs = controls = None
    if roles.time:
        days, time = [day.take(rows.positions) for day in roles.days], roles.time.take(rows.positions)
        pairs = find_pairs(people, days, time, rows.positions, rows.weights)
        controls = find_controls(table, pairs, days, time)

    # To take all rows drops the labels that were declared and that nobody has.
    groups = rows.groups.take(np.ones(len(rows.index), bool)) if rows.groups else None
    if rows.weights is not None and coding.options.frequencies is not None:
        table = with_frequencies(table, rows.weights)
    elif rows.weights is not None:
        parts = groups.index if groups else np.zeros(len(rows.index), int)
        table = _weighted(table, rows.weights, parts, pairs, coding.findings)

    skips = find_skips(table)
    thin = find_thin_pairs(table)
    table.unidentified = join_pairs(skips.pairs, thin.unidentified)
    if groups:
        table = with_levels_by_group(in_groups(table, roles.group_name, groups))
    return replace(coding, table=table, pairs=pairs, controls=controls, skips=skips, thin=thin)


def _apply(coding: Coding, chosen: Iterable[Callable[[Coding], Iterable[Finding]]]) -> Coding:
    found = [finding for rule in chosen for finding in rule(coding)]
    return replace(coding, findings=Findings([*coding.findings, *found]))


def _annotate(table: Table, findings: Findings) -> None:
    """The table keeps what was found. Its lists grow in place, as its groups' tables share them."""
    table.account.notes += findings.texts("note")
    # The message about a flaw of the whole table has the cautions in it already.
    if findings.faults or not findings.message():
        table.account.cautions += findings.texts("caution")
    columns = dict[Name | None, Column](zip(table.names, table.columns, strict=True))
    for finding in findings:
        if finding.column in columns:
            columns[finding.column].notes.append(finding.text)


def _add_lags(coding: Coding) -> Coding:
    roles, is_conditional = coding.roles, bool(coding.options.conditional)
    if coding.pairs is None or coding.controls is None or roles.time is None:
        return coding
    table = with_lags(coding.table, coding.pairs, coding.controls, roles.days, roles.time, is_conditional)
    return replace(coding, table=table)


def code_frame(data: Any, options: TableOptions, earlier: Coding | None = None) -> Coding:
    """Code a table as far as it can be. An ``earlier`` coding of it, under other options, only saves time.

    A wrong option raises at once. What is wrong with the columns or the rows is gathered in the findings.
    """
    coding, rows = _code_columns(data, options, earlier)
    coding = _apply(coding, rules.ON_COLUMNS)
    if not coding.findings.message():
        coding = _arrange_rows(coding, rows)
        coding = _apply(coding, rules.ON_ROWS)
    coding = _apply(coding, rules.ON_TRIALS)
    _annotate(coding.table, coding.findings)
    if not coding.findings.message():
        coding = _add_lags(coding)
    return coding


def accepted(coding: Coding, stacklevel: int) -> Table:
    """The table, unless something stops a fit. ``stacklevel`` is counted from the caller."""
    if message := coding.findings.message():
        raise InputError(message)
    if cautions := coding.table.account.cautions:
        warnings.warn(joined("\n", cautions), DataWarning, stacklevel=stacklevel + 1)
    return coding.table


def describe_coding(coding: Coding, wording: Callable[[str], str] = str) -> pd.DataFrame:
    """`describe_columns`, with the columns at fault and with each one's role."""
    frame = describe_columns(coding.table, wording)
    for name, fault in coding.findings.faults.items():
        detail = fault.detail if isinstance(fault, ColumnError) else "see the message"
        frame.loc[name] = ["FAULT", "", "", 0, f"{detail[0].upper()}{detail[1:]}.", coding.roles.labels.get(name, "")]
    return frame.assign(role=[coding.guess.roles.get(name, "") for name in frame.index])


def code_table(data: Any, **options: Any) -> Table:
    """For a public function that hands on the keywords of `TableOptions`."""
    return balanced(accepted(code_frame(data, TableOptions(**options)), 3))


@shows_keywords(CheckKeywords, TableOptions)
def check(data: TableLike, **coding: Unpack[CheckKeywords]) -> pd.DataFrame:
    """Show how `fit` would understand each column, without fitting.

    Parameters
    ----------
    data : DataFrame (pandas or polars), 2-D array or path
    **coding
        The keywords of `fit` that are about the table, such as ``na_values`` and ``missing``; ``by`` as in `compare`.

    Returns
    -------
    pandas.DataFrame
        Each column's kind, levels, counts and notes, and the ``role`` that it seems to have. Notes and advice on the
        whole table are in ``attrs["notes"]``.

    Raises
    ------
    InputError
        If the table could not be fitted. The error shows the table of columns, and has it as ``columns``.

    Examples
    --------
    >>> import pandas as pd
    >>> import pymc_dgm as dgm
    >>> survey = pd.DataFrame({"smokes": ["yes", "no"] * 30, "pain": [1, 2, 3, -99] * 15})
    >>> dgm.check(survey, na_values=-99).kind.tolist()
    ['binary', 'ordinal']
    """
    coded = code_frame(data, TableOptions(**coding))
    frame = describe_coding(coded)
    frame.attrs["notes"] = [str(note) for note in general_notes(coded.table) + coded.findings.texts("advice")]
    frame.attrs["notes"] += [str(finding.question) for finding in coded.findings if finding.question]
    if message := coded.findings.message():
        shown = frame[["role", "kind", "levels", "note"]].to_string(max_rows=60, max_colwidth=40)
        error = InputError(message)
        error.columns = frame
        error.add_note(f"\n{shown}\n\nThe error's .columns has this table.")
        raise error
    accepted(coded, 2)
    return frame
