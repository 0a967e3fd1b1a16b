"""Turn any accepted input into a `Table`, or say in one message all that is wrong with it."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, Unpack

import numpy as np
import pandas as pd

from pymc_dgm.dependence.clustered import Clustered
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import DataWarning, InputError, count, listing
from pymc_dgm.families.choices import Ising, Potts, as_family
from pymc_dgm.frames.cells import Cells, Name, clean, parse_all
from pymc_dgm.frames.words import is_named
from pymc_dgm.keywords import CheckKeywords, shows_keywords
from pymc_dgm.messages import joined, worded
from pymc_dgm.option_types import TableLike
from pymc_dgm.option_values import MISSING_METHODS
from pymc_dgm.settings import require_choice
from pymc_dgm.tables import rules
from pymc_dgm.tables.columns import interpret, interpret_covariate, interpret_measure, require_numbers, suspect_codes
from pymc_dgm.tables.common_scale import share_levels
from pymc_dgm.tables.declaring import read_columns
from pymc_dgm.tables.findings import ColumnError, Finding, Findings
from pymc_dgm.tables.grouping import balanced, in_groups
from pymc_dgm.tables.guesses import guess_roles
from pymc_dgm.tables.lags import Pairs, find_pairs, with_lags
from pymc_dgm.tables.measures import binned
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.overlap import FEW_ROWS, join_pairs, thin_pairs
from pymc_dgm.tables.overview import describe_columns, general_notes
from pymc_dgm.tables.roles import Roles
from pymc_dgm.tables.row_weights import with_frequencies, with_survey_weights
from pymc_dgm.tables.rules.roles import explained
from pymc_dgm.tables.scoring import assign_scores
from pymc_dgm.tables.skip_logic import find_skips
from pymc_dgm.tables.table import Table, stack_codes
from pymc_dgm.tables.variables import Column

_MOST_UNCHOSEN = 100  # columns that are read although they are not used


class Coding:
    """A table coded as far as it can be. This is also what the `rules` look at.

    A wrong option raises at once. What is wrong with the columns is gathered in ``findings``, and
    ``table`` holds the others.
    """

    def __init__(self, data: Any, options: TableOptions) -> None:
        self.options, self.family, self.findings = options, as_family(options.family), Findings()
        require_choice("missing", options.missing, tuple(MISSING_METHODS))
        self.roles = roles = Roles(data, options, self.findings)
        self.cells, self.declarations = read_columns(roles, self.family)
        self._index, self._weights, self._groups = roles.frame.index, roles.weights, roles.groups
        self._rows = np.arange(len(self._index))  # the positions of those that are kept
        self.pairs: Pairs | None = None
        self._choose_rows()
        nodes = {name: cells for name, cells in self.cells.items() if name not in roles.adjusting}
        self.suspects = suspect_codes(nodes, self.declarations)
        self.all_cells = self._with_unchosen()
        self.guess = guess_roles(self.all_cells)
        self.table = self._interpret()
        self.findings += [finding for rule in rules.ON_COLUMNS for finding in rule(self)]
        if not self.findings.message():
            self._complete()
            self.findings += [finding for rule in rules.ON_ROWS for finding in rule(self)]
        self._annotate()
        if self.pairs and roles.time and not self.findings.message():
            days, time = [day.take(self._rows) for day in roles.days], roles.time.take(self._rows)
            self.table = with_lags(self.table, self.pairs, days, time, bool(options.conditional))

    def _keep(self, rows: np.ndarray) -> None:
        self.cells, self._index = {name: column.take(rows) for name, column in self.cells.items()}, self._index[rows]
        self._weights = None if self._weights is None else self._weights[rows]
        self._groups, self._rows = self._groups and self._groups.take(rows), self._rows[rows]

    def _drop_unplaced(self) -> None:
        """A diary has an empty row for each missed beep. Answers without a time cannot be paired."""
        roles = self.roles
        if self.options.dependence.is_within:
            answers = [cells.index >= 0 for name, cells in self.cells.items() if self._is_answer(name, cells)]
            if answers and (is_empty := ~np.any(answers, axis=0)).any():
                self.findings.note(f"{count(is_empty.sum(), 'row has', 'rows have')} no answers, and cannot be used.")
                self._keep(~is_empty)
        for key in filter(None, [roles.people, roles.clusters, *roles.days, roles.time]):
            if (is_unknown := np.isnan(key.values[self._rows])).any():
                rows = listing((self._rows[is_unknown] + 1).tolist(), 5)
                found = f"'{key.name}' is missing in {count(is_unknown.sum(), 'row')} ({rows})"
                is_unit = key is roles.people or key is roles.clusters
                if is_unknown.all() or (is_unit and self.options.missing != "drop"):
                    raise InputError(f"{found}. Fill it in, or remove those rows.")
                self.findings.append(Finding("caution", f"{found}. Such rows are left out."))
                self._keep(~is_unknown)

    def _is_answer(self, name: Name, cells: Cells) -> bool:
        return name not in self.roles.adjusting and len(cells.values) > 1 and not self._is_trait(name, cells)

    def _is_trait(self, name: Name, cells: Cells) -> bool:
        """Whether a would-be node never changes within a person, although people have several rows."""
        if self.roles.people is None or name in self.roles.adjusting:
            return False
        known = pd.Series(cells.index[cells.index >= 0]).groupby(self.roles.people.values[self._rows][cells.index >= 0])
        return bool(known.size().max() > 1 and known.nunique().max() == 1)

    def _choose_rows(self) -> None:
        if self._weights is not None and not self._weights.all():
            self.findings.note(
                f"{count((self._weights == 0).sum(), 'row of weight 0 is', 'rows of weight 0 are')} left out."
            )
            self._keep(self._weights > 0)
        if self._groups is not None and (ungrouped := np.count_nonzero(self._groups.index < 0)):
            self.findings.note(f"{count(ungrouped, 'row without a group is', 'rows without a group are')} left out.")
            self._keep(self._groups.index >= 0)
        self._drop_unplaced()
        used = [
            cells for name, cells in self.cells.items() if len(cells.values) > 1 and not self._is_trait(name, cells)
        ]
        if not (per_row := sum((column.index < 0 for column in used), np.zeros(1, int))).any():
            return
        way = MISSING_METHODS[self.options.missing]
        if self.options.missing == "integrate" and self.options.dependence.is_within:
            way = "Where one is needed as a predictor, it is estimated from the person's other answers."
        if self.options.missing != "drop" and (empty := np.count_nonzero(per_row == len(used))):
            way += f" {empty:,} of those rows {'has' if empty == 1 else 'have'} no answer at all."
        self.findings.note(
            f"{per_row.sum():,} cells ({per_row.mean() / len(used):.1%}) are missing, in "
            f"{np.count_nonzero(per_row):,} of {len(per_row):,} rows. {way}"
        )
        if self.options.missing == "drop":
            if (kept := per_row == 0).sum() < 2:
                raise InputError(
                    worded("Fewer than two rows are complete, so {missing=drop} leaves nothing. Leave {missing=} out.")
                )
            self._keep(kept)

    def _with_unchosen(self) -> dict[Name, Cells]:
        """A column that was left out may still show that the rows repeat people."""
        found, spare = {}, _MOST_UNCHOSEN
        for name, series in self.roles.whole.items():
            if name in self.cells:
                found[name] = self.cells[name]
            elif (spare := spare - 1) >= 0 or is_named(name, "person", "time", "day"):
                with suppress(InputError):
                    found[name] = clean(series.iloc[self._rows], decimal=self.roles.attrs.get("decimal"))
        return found

    def is_declared(self, name: Name) -> bool:
        """Whether an option says what kind of column it is."""
        own = self.declarations.get(name)
        has_levels = own is not None and own.is_given and isinstance(self.options.levels, Mapping)
        return name in self.roles.unordered or has_levels or (own is not None and own.is_measure)

    def describe(self, wording: Callable[[str], str] = str) -> pd.DataFrame:
        """`describe_columns`, with the columns at fault and with each one's role."""
        frame = describe_columns(self.table, wording)
        for name, fault in self.findings.faults.items():
            detail = fault.detail if isinstance(fault, ColumnError) else "see the message"
            frame.loc[name] = ["FAULT", "", "", 0, f"{detail[0].upper()}{detail[1:]}.", self.roles.labels.get(name, "")]
        return frame.assign(role=[self.guess.roles.get(name, "") for name in frame.index])

    def _node(self, name: Name, cells: Cells) -> Column:
        declaration = self.declarations[name]
        if declaration.is_measure:
            column = interpret_measure(name, cells, declaration, self._weights)
        else:
            column = interpret(name, cells, declaration, self.suspects.get(name))
        if isinstance(self.family, Ising) and column.kind != "binary":
            advice = worded("The Ising family needs two levels. Leave {family=} out, or use 'ordinal'.")
            raise ColumnError(advice, name, f"{len(column.levels)} levels")
        column.notes, column.label = declaration.notes + column.notes, str(self.roles.labels.get(name, ""))
        column.na_values = parse_all(declaration.na_values)
        return column

    def _interpret(self) -> Table:
        """Every column is tried before any is refused."""
        columns, covariates, values, left_out = [], [], [], list(self.roles.left_out)
        for name, cells in self.cells.items():
            declaration = self.declarations[name]
            try:
                if declaration.is_measure:
                    require_numbers(name, cells)
                if len(seen := cells.values) > 1 and isinstance(declaration.bins, list):
                    seen = binned(cells, declaration.bins).values
                if len(seen) < 2:
                    left_out.append((name, f"constant, always {listing(seen)}" if seen else "empty"))
                elif self._is_trait(name, cells):
                    left_out.append((name, "constant within each person"))
                elif name in self.roles.adjusting:
                    values.append((covariate := interpret_covariate(name, cells, declaration)).encode(cells))
                    covariate.na_values = parse_all(declaration.na_values)
                    covariates.append(covariate)
                else:
                    columns.append(self._node(name, cells))
            except InputError as fault:
                self.findings.refuse(name, explained(self, name, fault) or fault)
        n, potts = len(self._index), None
        if isinstance(self.family, Potts) and len(columns) > 1 and not self.findings.faults:
            share_levels(columns, {name: declaration.levels for name, declaration in self.declarations.items()})
            potts = self.family.tabulate(len(columns[0].levels))
        if not self.findings.faults:
            assign_scores(self.options.scores, columns, self.roles.selector)
        codes = stack_codes(columns, [column.encode(self.cells[column.name]) for column in columns], n)
        covariate_values = np.hstack([np.empty((n, 0)), *values]).astype(np.float32)
        table = Table(columns, codes, covariates, covariate_values, potts, index=self._index)
        table.account.left_out = left_out
        table.response_style = bool(self.options.response_style)
        used = {*table.names, *(covariate.name for covariate in covariates)}
        table.account.ticked = [boxes for boxes in self.roles.ticked if used.intersection(boxes.names)]
        return table

    def _complete(self) -> None:
        """Nest, pair, weigh and group the rows."""
        table, weights, n, roles = self.table, self._weights, len(self._index), self.roles
        people = roles.people.take(self._rows) if roles.people else None
        clusters = roles.clusters.take(self._rows).as_units() if roles.clusters else None
        if self.options.dependence.is_within:
            table.dependence = Within(people=people.as_units() if people else None, clusters=clusters)
        elif clusters:
            table.dependence = Clustered(clusters=clusters)
        if roles.time:
            days = [day.take(self._rows) for day in roles.days]
            self.pairs = find_pairs(people, days, roles.time.take(self._rows), self._rows)
        groups = self._groups and self._groups.take(np.ones(n, bool))  # without any that nobody is in
        if weights is not None and self.options.frequencies is not None:
            table = with_frequencies(table, weights)
        elif weights is not None:
            table = with_survey_weights(table, weights, groups.index if groups else np.zeros(n, int))
        self.skips = find_skips(table)
        table.unidentified = join_pairs(self.skips.pairs, thin_pairs(table, FEW_ROWS))
        self.table = in_groups(table, self.roles.group_name, groups) if groups else table

    def _annotate(self) -> None:
        """The table keeps what was found. Its lists grow in place, as its groups' tables share them."""
        table, findings = self.table, self.findings
        table.account.notes += findings.texts("note")
        table.account.cautions += findings.texts("caution") if findings.faults or not findings.message() else []
        columns = dict[Name | None, Column](zip(table.names, table.columns, strict=True))
        for finding in findings:
            if finding.column in columns:
                columns[finding.column].notes.append(finding.text)

    def accepted(self, stacklevel: int) -> Table:
        """The table, unless something stops a fit. ``stacklevel`` is counted from the caller."""
        if message := self.findings.message():
            raise InputError(message)
        if self.table.account.cautions:
            warnings.warn(joined("\n", self.table.account.cautions), DataWarning, stacklevel=stacklevel + 1)
        return self.table


def code_table(data: Any, **options: Any) -> Table:
    """For a public function that hands on the keywords of `TableOptions`."""
    return balanced(Coding(data, TableOptions(**options)).accepted(3))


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
    coded = Coding(data, TableOptions(**coding))
    frame = coded.describe()
    frame.attrs["notes"] = [str(note) for note in general_notes(coded.table) + coded.findings.texts("advice")]
    if message := coded.findings.message():
        shown = frame[["role", "kind", "levels", "note"]].to_string(max_rows=60, max_colwidth=40)
        error = InputError(message)
        error.columns = frame
        error.add_note(f"\n{shown}\n\nThe error's .columns has this table.")
        raise error
    coded.accepted(2)
    return frame
