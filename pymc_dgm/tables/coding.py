"""Turn any accepted input into a `Table`, or say in one message all that is wrong with it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.families.choices import Categorical, Ising, Ordinal, Potts, as_family
from pymc_dgm.frames.cells import JOINT, Cells, Name, parse_all
from pymc_dgm.frames.reading import as_frame, require_distinct
from pymc_dgm.frames.selection import Selector
from pymc_dgm.option_values import MISSING_METHODS
from pymc_dgm.settings import require_choice
from pymc_dgm.tables import doubts, grouping
from pymc_dgm.tables.binning import choose_bins, settle_measures
from pymc_dgm.tables.columns import interpret, interpret_covariate, merge_spellings, suspect_codes
from pymc_dgm.tables.common_scale import share_levels
from pymc_dgm.tables.declarations import Declaration, read_column
from pymc_dgm.tables.findings import ColumnError, Findings
from pymc_dgm.tables.measures import moments
from pymc_dgm.tables.oddities import find_oddities
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.row_weights import read_weights, with_frequencies, with_survey_weights
from pymc_dgm.tables.shapes import explain_shape
from pymc_dgm.tables.skip_logic import find_gates
from pymc_dgm.tables.table import Column, Covariate, Table, stack_codes
from pymc_dgm.tables.tick_boxes import TickBoxes

_WEIGHTS, _GROUPS = "the rows' weights", "the groups"


class Coding:
    """A table coded as far as it can be. The keywords are those of `TableOptions`, and ``by`` that of `compare`.

    A wrong option raises at once. What is wrong with the columns is gathered in ``findings``, and
    ``table`` holds the others.
    """

    def __init__(self, data: Any, by: Any = None, **keywords: Any) -> None:
        self.options = options = TableOptions(**keywords)
        self.family = as_family(options.family)
        require_choice("missing", options.missing, tuple(MISSING_METHODS))
        frame = as_frame(data, distinct=False)
        self.attrs, frame.attrs = frame.attrs, {}  # pandas would copy them for every column
        self.findings = Findings(list(self.attrs.get("notes", [])), list(self.attrs.get("cautions", [])))
        self.index, self.labels = frame.index, dict(self.attrs.get("labels", {}))
        frame = self._expand_ticks(frame, options.ticked, options.na_values)
        self.selector = Selector(list(frame), {boxes.source: boxes.names for boxes in self.ticked})
        self.weights, self.weight_column = self._read_weights(frame)
        self.groups: Cells | None = None
        self.group_column: Name | None = None
        if by is not None:
            self._read_groups(by, frame)
        frame = self._choose(frame, options.columns, options.exclude, options.covariates)
        self._read(frame, options.na_values, options.levels, options.categorical)
        self._drop_weightless()
        self._drop_unlabelled()
        self._handle_missing(options.missing)
        settle_measures(self.cells, self.declarations, self.weights, self.findings)
        self.table = self._interpret()

    def _expand_ticks(self, frame: pd.DataFrame, ticked: Any, na_values: Any) -> pd.DataFrame:
        self.ticked: list[TickBoxes] = []
        if not (places := (selector := Selector(list(frame))).positions(ticked, "ticked")):
            return frame
        require_distinct([selector.names[place] for place in places])
        if isinstance(na_values, Mapping):  # keys may name the parts, which do not exist yet
            na_values = {key: values for key, values in na_values.items() if selector.find(key)}
        marks, parts = selector.spread(na_values, "na_values", adds=True), [frame.iloc[:, : places[0]]]
        for place, end in zip(places, [*places[1:], None], strict=True):
            series = frame.iloc[:, place]
            self.ticked.append(boxes := TickBoxes.of(series, parse_all(marks[series.name])))
            parts += [pd.DataFrame(boxes.expand(series), frame.index), frame.iloc[:, place + 1 : end]]
            if boxes.options:
                self.findings.notes.append(f"'{series.name}' was split into {len(boxes.options)} options.")
                question = self.labels.get(series.name, series.name)
                self.labels |= {
                    name: f"{question}{JOINT}{', '.join(option)}"
                    for name, option in zip(boxes.names, boxes.options, strict=True)
                }
        return pd.concat(parts, axis="columns")

    def _read_weights(self, frame: pd.DataFrame) -> tuple[np.ndarray | None, Name | None]:
        given = {
            name: value for name in ("row_weights", "frequencies") if (value := getattr(self.options, name)) is not None
        }
        if len(given) > 1:
            raise InputError("Give row_weights= or frequencies=, not both.")
        for argument, value in given.items():
            name = None
            if np.ndim(value) == 0:
                if len(places := self.selector.positions([value], argument)) > 1:
                    raise InputError(f"{argument} must name one column; '{value}' stands for {len(places)}.")
                value, name = frame.iloc[:, places[0]], self.selector.names[places[0]]
            return read_weights(value, argument, frame.index, self.attrs.get("decimal")), name
        return None, None

    def _read_groups(self, by: Any, frame: pd.DataFrame) -> None:
        series, self.group_column = grouping.find_labels(by, frame, self.selector)
        self.groups, notes = grouping.read_labels(series, self.group_column, self.options, self.selector, self.attrs)
        self.group_name = str(series.name)
        self.findings.notes += notes
        rows = np.flatnonzero((self.groups.index < 0) & (self.weights is None or self.weights > 0))
        if len(rows) and self.options.missing != "drop":
            raise grouping.unlabelled(self.group_name, rows)

    def _drop_unlabelled(self) -> None:
        if self.groups is not None and (count := np.count_nonzero(self.groups.index < 0)):
            self.findings.notes.append(f"{count:,} row(s) without a group are left out.")
            self._keep(self.groups.index >= 0)

    def _choose(self, frame: pd.DataFrame, columns: Any, exclude: Any, covariates: Any) -> pd.DataFrame:
        excluded, self.adjusting = (
            self.selector.select(exclude, "exclude"),
            self.selector.select(covariates, "covariates"),
        )
        if both := excluded & self.adjusting:
            raise InputError(f"{listing(both)} cannot be in both exclude= and covariates=.")
        if self.group_column in self.adjusting:
            raise InputError(f"'{self.group_column}' gives the groups, so leave it out of covariates=.")
        if columns is not None:
            chosen = self.selector.positions(columns, "columns") + self.selector.positions(covariates, "covariates")
            chosen += self.selector.positions(self.group_column, "by")
            if unchosen := frame.shape[1] - len(set(chosen)):
                self.findings.notes.append(f"{unchosen:,} of the {frame.shape[1]:,} columns were not chosen.")
            frame = frame.iloc[:, sorted(set(chosen))]
        self.left_out = [(name, "excluded") for name in dict.fromkeys(frame) if name in excluded]
        roles = {self.weight_column: _WEIGHTS, self.group_column: _GROUPS}
        self.left_out += [(name, role) for name, role in roles.items() if name is not None and name not in excluded]
        frame = frame.loc[:, [name not in excluded and name not in roles for name in frame]]
        require_distinct(list(frame))
        return frame

    def _measures(self, frame: pd.DataFrame, marks: Mapping[Name, list[Any]], scaled: set[Name]) -> dict[Name, Any]:
        """The bins of each binned node, and None for each continuous one. ``scaled`` have levels of their own."""
        real, declared = (
            self.selector.select(self.options.continuous, "continuous") - self.adjusting,
            self.unordered | scaled,
        )
        if real and self.family is not None:
            raise InputError(
                "continuous= mixes kinds of nodes, so leave family= out. categorical= names unordered ones."
            )
        open_columns = frame.drop(columns=list(real | declared | self.adjusting), errors="ignore")
        cut = choose_bins(self.options.bins, self.selector, open_columns, marks, self.attrs.get("decimal"))
        cut = {name: spec for name, spec in cut.items() if name not in self.adjusting}
        if both := (real & set(cut)) | (declared & (real | set(cut))):
            raise InputError(
                f"{listing(sorted(both, key=str))} can be in only one of continuous=, bins=, levels= and categorical=."
            )
        return cut | dict.fromkeys(real)

    def _read(self, frame: pd.DataFrame, na_values: Any, levels: Any, categorical: Any) -> None:
        family, self.unordered = self.family, self.selector.select(categorical, "categorical")
        needs_order = isinstance(family, Ordinal) or (isinstance(family, Potts) and family.coupling is None)
        if self.unordered - self.adjusting and isinstance(family, Potts):
            raise InputError("categorical= does not apply to the Potts family. Leave family= out.")
        marks, scales = (
            self.selector.spread(na_values, "na_values", adds=True),
            self.selector.spread(levels, "levels", adds=False),
        )
        boxes = {name for item in self.ticked for name in item.names}
        measures = self._measures(
            frame, marks, {name for name in scales if scales[name] and isinstance(levels, Mapping)}
        )
        self.shared_levels = not isinstance(levels, Mapping)
        self.cells, self.declarations = dict[Name, Cells](), dict[Name, Declaration]()
        for name, series in frame.items():
            is_node, is_box = name not in self.adjusting, name in boxes
            self.declarations[name] = declaration = Declaration(
                parse_all(scales[name]) if is_node and not (is_box and self.shared_levels) else [],
                name in self.unordered or (is_node and isinstance(family, Categorical)),
                is_node and needs_order and name not in self.unordered,
                {} if is_box else self.attrs.get("value_codes", {}).get(name, {}),
                [] if is_box else marks[name],
            )
            declaration.is_continuous, declaration.bins = name in measures and not measures[name], measures.get(name)
            try:
                cells = read_column(series, declaration, self.shared_levels, self.attrs.get("decimal"))
            except InputError as fault:
                self.findings.refuse(name, fault)
                continue
            is_settled = cells.is_numeric or set(cells.values) <= set(declaration.levels)
            self.cells[name] = cells if is_settled else merge_spellings(cells, declaration.notes)
        is_used = any(item.is_given for item in self.declarations.values()) or (
            not self.shared_levels and self.group_column is not None and scales[self.group_column]
        )
        if levels is not None and len(levels) and not is_used:
            raise InputError(f"No column holds any of the levels {listing(levels)}. Check their spelling.")

    def _handle_missing(self, missing: str) -> None:
        doubts.tick_boxes(self.cells, self.declarations, self.findings)
        used = [column for column in self.cells.values() if len(column.values) > 1]
        per_row = sum((column.index < 0 for column in used), np.zeros(1, int))
        if not per_row.any():
            return
        self.findings.notes.append(
            f"{per_row.sum():,} cells ({per_row.mean() / len(used):.1%}) are missing, in "
            f"{np.count_nonzero(per_row):,} of {len(per_row):,} rows. {MISSING_METHODS[missing]}"
        )
        if missing == "drop":
            if (kept := per_row == 0).sum() < 2:
                raise InputError("Fewer than two rows are complete, so missing='drop' leaves nothing. Use 'impute'.")
            self._keep(kept)

    def _keep(self, rows: np.ndarray) -> None:
        self.cells, self.index = {name: column.take(rows) for name, column in self.cells.items()}, self.index[rows]
        self.weights = None if self.weights is None else self.weights[rows]
        self.groups = self.groups and self.groups.take(rows)

    def _drop_weightless(self) -> None:
        if self.weights is not None and not self.weights.all():
            self.findings.notes.append(f"{(self.weights == 0).sum():,} row(s) of weight 0 are left out.")
            self._keep(self.weights > 0)

    def _interpret_each(self, varying: dict[Name, Cells]) -> tuple[list[Column], list[Covariate], list[np.ndarray]]:
        """The nodes, the covariates and their values. Every column is tried before any is refused."""
        columns, covariates, values = [], [], []
        suspects = suspect_codes(
            {name: varying[name] for name in varying if name not in self.adjusting}, self.declarations
        )
        for name, cells in varying.items():
            declaration = self.declarations[name]
            try:
                if name in self.adjusting:
                    values.append((covariate := interpret_covariate(name, cells, declaration)).encode(cells))
                    covariates.append(covariate)
                    continue
                if declaration.is_continuous:
                    centre, spread = moments(cells, self.weights)
                    notes = [f"Standardised: mean {centre:.4g}, sd {spread:.4g}."]
                    column = Column(name, "continuous", [], [], 1, notes=notes, centre=centre, spread=spread)
                else:
                    column = interpret(name, cells, declaration, suspects.get(name))
                    column.cuts = declaration.cuts
                if isinstance(self.family, Ising) and column.kind != "binary":
                    advice = "The Ising family needs two levels. Leave family= out, or use 'ordinal'."
                    raise ColumnError(advice, name, f"{len(column.levels)} levels")
                column.notes, column.label = declaration.notes + column.notes, str(self.labels.get(name, ""))
                columns.append(column)
            except InputError as fault:
                self.findings.refuse(name, fault)
        for item in list[Column | Covariate]([*columns, *covariates]):
            item.na_values = parse_all(self.declarations[item.name].na_values)
        doubts.possible_codes([c for c in columns if c.levels], self.cells, suspects, self.findings)
        return columns, covariates, values

    def _interpret(self) -> Table:
        findings, declarations = self.findings, self.declarations
        for name, cells in self.cells.items():
            if len(cells.values) < 2:
                self.left_out.append((name, f"constant, always {listing(cells.values)}" if cells.values else "empty"))
        columns, covariates, values = self._interpret_each(
            {name: c for name, c in self.cells.items() if len(c.values) > 1}
        )
        explained = {fix.column for fix in findings.fixes}
        if useless := [
            f"'{name}' ({why})"
            for name, why in self.left_out
            if why not in ("excluded", _WEIGHTS, _GROUPS) and name not in explained
        ]:
            findings.cautions.append(f"Left out, as nothing varies: {', '.join(useless)}.")
        doubts.non_answers(columns, declarations, self.unordered, findings)
        if not isinstance(self.family, Potts | Categorical):
            doubts.guessed_orders(columns, declarations, self.unordered, set(self.attrs.get("unsure", ())), findings)
        if self.shared_levels and not isinstance(self.family, Potts):
            doubts.stretched(columns, self.cells, declarations, findings)
        if findings.faults and self.cells:
            explain_shape(self.cells, findings, "notes" in self.attrs)
        elif len(columns) < 2 and not findings.faults:
            self._refuse_too_few(len(columns))

        potts = None
        if isinstance(self.family, Potts) and not findings.message():
            share_levels(columns, {name: declaration.levels for name, declaration in declarations.items()})
            potts = self.family.tabulate(len(columns[0].levels))
        n = len(self.index)
        codes = stack_codes(columns, [column.encode(self.cells[column.name]) for column in columns], n)
        covariate_values = np.hstack([np.empty((n, 0)), *values]).astype(np.float32)
        used = {item.name for item in list[Column | Covariate]([*columns, *covariates])}
        table = Table(
            columns,
            codes,
            covariates,
            covariate_values,
            potts,
            self.left_out,
            findings.notes,
            findings.cautions,
            self.index,
        )
        table.ticked = [boxes for boxes in self.ticked if used.intersection(boxes.names)]
        return table if findings.message() else self._weigh_and_group(table)

    def _weigh_and_group(self, table: Table) -> Table:
        groups = self.groups and self.groups.take(np.ones(len(self.index), bool))  # without any that nobody is in
        frequencies = None if self.options.frequencies is None else self.weights
        if frequencies is not None:
            table = with_frequencies(table, frequencies)
        elif self.weights is not None:
            table = with_survey_weights(table, self.weights, groups.index if groups else np.zeros(len(self.index), int))
        table.unidentified, gates = find_gates(table)
        table.cautions += gates + find_oddities(table)
        if groups:
            table.cautions += grouping.check_sizes(self.group_name, groups, frequencies)
            table = grouping.in_groups(table, self.group_name, groups)
        return table

    def _refuse_too_few(self, count: int) -> None:
        names, findings = self.selector.names, self.findings
        is_one_field = len(names) == 1 and "notes" in self.attrs
        findings.hints += [
            f"A network needs at least two columns that vary, and the table has {count} (of {listing(names, 5)})."
            + " If the file has more, give its separator with sep=." * is_one_field,
            *findings.cautions,
        ]
        findings.cautions.clear()


def code_table(data: Any, stacklevel: int = 3, **options: Any) -> Table:
    """Check and code a table. The keywords are those of `Coding`."""
    coding = Coding(data, **options)
    if message := coding.findings.message():
        raise InputError(message)
    if coding.table.cautions:
        warnings.warn("\n".join(coding.table.cautions), DataWarning, stacklevel=stacklevel)
    return coding.table


def check(data: Any, **coding: Any) -> pd.DataFrame:
    """Show how `fit` would understand each column, without fitting.

    Parameters
    ----------
    data : DataFrame (pandas or polars), 2-D array or path
    **coding
        ``family``, ``missing`` and the keywords of `fit` from ``na_values`` to ``frequencies``; ``by`` as in `compare`.

    Returns
    -------
    pandas.DataFrame
        Each column's kind, levels, counts and notes. Notes on the whole table are in ``attrs["notes"]``.

    Examples
    --------
    >>> import pandas as pd
    >>> import pymc_dgm as dgm
    >>> survey = pd.DataFrame({"smokes": ["yes", "no"] * 30, "pain": [1, 2, 3, -99] * 15})
    >>> dgm.check(survey, na_values=-99).kind.tolist()
    ['binary', 'ordinal']
    """
    table = code_table(data, **coding)
    frame = table.describe()
    frame.attrs["notes"] = table.general_notes()
    return frame
