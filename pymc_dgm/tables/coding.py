"""Turn any accepted input into a `Table`, or say in one message all that is wrong with it."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.families.choices import Categorical, Ising, Ordinal, Potts, as_family
from pymc_dgm.option_values import MISSING_METHODS
from pymc_dgm.settings import require_choice
from pymc_dgm.tables import doubts
from pymc_dgm.tables.cells import Cells, Name, parse_all
from pymc_dgm.tables.columns import interpret, interpret_covariate, merge_spellings, suspect_codes
from pymc_dgm.tables.common_scale import share_levels
from pymc_dgm.tables.declarations import Declaration, read_column
from pymc_dgm.tables.findings import ColumnError, Findings
from pymc_dgm.tables.oddities import find_oddities
from pymc_dgm.tables.options import TableOptions
from pymc_dgm.tables.reading import as_frame, require_distinct
from pymc_dgm.tables.selection import Selector
from pymc_dgm.tables.shapes import explain_shape
from pymc_dgm.tables.skip_logic import find_gates
from pymc_dgm.tables.table import Column, Covariate, Table, match
from pymc_dgm.tables.tick_boxes import JOINT, TickBoxes


class Coding:
    """A table coded as far as it can be. The keywords are those of `TableOptions`.

    A wrong option raises at once. What is wrong with the columns is gathered in ``findings``, and
    ``table`` holds the others.
    """

    def __init__(self, data: Any, **keywords: Any) -> None:
        self.options = options = TableOptions(**keywords)
        self.family = as_family(options.family)
        require_choice("missing", options.missing, tuple(MISSING_METHODS))
        frame = as_frame(data, distinct=False)
        self.attrs, frame.attrs = frame.attrs, {}  # pandas would copy them for every column
        self.findings = Findings(list(self.attrs.get("notes", [])), list(self.attrs.get("cautions", [])))
        self.index, self.labels = frame.index, dict(self.attrs.get("labels", {}))
        frame = self._expand_ticks(frame, options.ticked, options.na_values)
        self.selector = Selector(list(frame), {boxes.source: boxes.names for boxes in self.ticked})
        frame = self._choose(frame, options.columns, options.exclude, options.covariates)
        self._read(frame, options.na_values, options.levels, options.categorical)
        self._handle_missing(options.missing)
        self.table = self._interpret()

    def _expand_ticks(self, frame: pd.DataFrame, ticked: Any, na_values: Any) -> pd.DataFrame:
        self.ticked: list[TickBoxes] = []
        if not (places := (selector := Selector(list(frame))).positions(ticked, "ticked")):
            return frame
        require_distinct([name for name in frame if name in selector.select(ticked, "ticked")])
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

    def _choose(self, frame: pd.DataFrame, columns: Any, exclude: Any, covariates: Any) -> pd.DataFrame:
        excluded, self.adjusting = (
            self.selector.select(exclude, "exclude"),
            self.selector.select(covariates, "covariates"),
        )
        if both := excluded & self.adjusting:
            raise InputError(f"{listing(both)} cannot be in both exclude= and covariates=.")
        if columns is not None:
            chosen = self.selector.positions(columns, "columns") + self.selector.positions(covariates, "covariates")
            if unchosen := frame.shape[1] - len(set(chosen)):
                self.findings.notes.append(f"{unchosen:,} of the {frame.shape[1]:,} columns were not chosen.")
            frame = frame.iloc[:, sorted(set(chosen))]
        self.left_out = [(name, "excluded") for name in dict.fromkeys(frame) if name in excluded]
        frame = frame.loc[:, [name not in excluded for name in frame]]
        require_distinct(list(frame))
        return frame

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
        self.shared_levels = not isinstance(levels, Mapping)
        self.cells, self.declarations = dict[Name, Cells](), dict[Name, Declaration]()
        self.column_notes = defaultdict[Name, list[str]](list)
        for name, series in frame.items():
            is_node, is_box = name not in self.adjusting, name in boxes
            self.declarations[name] = declaration = Declaration(
                parse_all(scales[name]) if is_node and not (is_box and self.shared_levels) else [],
                name in self.unordered or (is_node and isinstance(family, Categorical)),
                is_node and needs_order and name not in self.unordered,
                {} if is_box else self.attrs.get("value_codes", {}).get(name, {}),
                [] if is_box else marks[name],
            )
            try:
                cells = read_column(series, declaration, self.shared_levels, self.attrs.get("decimal"))
            except InputError as fault:
                self.findings.refuse(name, fault)
                continue
            is_settled = cells.is_numeric or set(cells.values) <= set(declaration.levels)
            self.cells[name] = cells if is_settled else merge_spellings(cells, self.column_notes[name])
        if levels is not None and len(levels) and not any(item.is_given for item in self.declarations.values()):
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
            self.cells, self.index = {name: column.take(kept) for name, column in self.cells.items()}, self.index[kept]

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
                column = interpret(name, cells, declaration, suspects.get(name))
                if isinstance(self.family, Ising) and column.kind != "binary":
                    advice = "The Ising family needs two levels. Leave family= out, or use 'ordinal'."
                    raise ColumnError(advice, name, f"{len(column.levels)} levels")
                column.notes, column.label = self.column_notes[name] + column.notes, str(self.labels.get(name, ""))
                columns.append(column)
            except InputError as fault:
                self.findings.refuse(name, fault)
        for item in list[Column | Covariate]([*columns, *covariates]):
            item.na_values = parse_all(self.declarations[item.name].na_values)
        doubts.possible_codes(columns, self.cells, suspects, self.findings)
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
            f"'{name}' ({why})" for name, why in self.left_out if why != "excluded" and name not in explained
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
        codes = (
            np.array([match(self.cells[c.name], c.levels, c.name) for c in columns], np.int8).reshape(len(columns), n).T
        )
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
        if not findings.message():
            table.unidentified, gates = find_gates(table)
            findings.cautions += gates + find_oddities(table)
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


def code_table(data: Any, **options: Any) -> Table:
    """Check and code a table. The keywords are those of `TableOptions`."""
    coding = Coding(data, **options)
    if message := coding.findings.message():
        raise InputError(message)
    if coding.table.cautions:
        warnings.warn("\n".join(coding.table.cautions), DataWarning, stacklevel=3)
    return coding.table


def check(data: Any, **coding: Any) -> pd.DataFrame:
    """Show how `fit` would understand each column, without fitting.

    The keywords are ``family``, ``missing`` and those of `fit` from ``na_values`` to ``ticked``.
    Notes on the whole table are in the result's ``attrs["notes"]``.
    """
    table = code_table(data, **coding)
    frame = table.describe()
    frame.attrs["notes"] = table.general_notes()
    return frame
