"""Turn any accepted input into a `Table`, or say in one message all that is wrong with it."""

import warnings
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.families import Categorical, Family, Ising, Ordinal, Potts, as_family
from pymc_dgm.settings import require_choice
from pymc_dgm.tables.cells import Cells, Name, by_column, clean, locate, parse_all
from pymc_dgm.tables.columns import (
    ColumnError,
    Declaration,
    interpret,
    interpret_covariate,
    merge_spellings,
)
from pymc_dgm.tables.common_scale import share_levels
from pymc_dgm.tables.limits import MAX_DECLARED_LEVELS
from pymc_dgm.tables.oddities import find_oddities
from pymc_dgm.tables.reading import as_frame, with_labels
from pymc_dgm.tables.table import Column, Covariate, Table, find_level, match

MISSING_METHODS = {
    "impute": "They are imputed from the network, and several imputations are pooled.",
    "marginal": "They are drawn once from each column's margin, which shrinks weights towards zero.",
    "drop": "Rows with any of them are dropped.",
}


def _read_column(series: pd.Series, na_values: list[Any], declaration: Declaration, shared_levels: bool) -> Cells:
    """Parse a column, and add to its declaration what its dtype says."""
    na_values = with_labels(na_values, declaration.codes)
    cells = clean(series, na_values, declaration.levels)
    if shared_levels and all(find_level(value, declaration.levels) is None for value in cells.values[:100]):
        declaration.levels = []
    if isinstance(series.dtype, pd.CategoricalDtype) and not declaration.levels:
        if not series.cat.ordered:
            declaration.unordered |= not declaration.needs_order
        elif not declaration.codes:
            declaration.levels = clean(pd.Series(series.cat.categories), na_values).values
    return cells


def _values_in_use(columns: list[Cells]) -> set[float]:
    """Numbers that some column reaches in steps of one."""
    in_use: set[Any] = set()
    for cells in columns:
        values: list[Any] = cells.values
        if 2 < len(values) <= MAX_DECLARED_LEVELS and cells.is_numeric and np.ptp(values) == len(values) - 1:
            in_use.update(values)
    return in_use


def _refuse(problems: list[InputError]) -> None:
    shared = defaultdict(list)
    for problem in problems:
        if isinstance(problem, ColumnError):
            shared[problem.advice].append(problem.item)
    lines = [f"Column {', '.join(items)}: {advice}" for advice, items in shared.items()]
    lines += [str(problem) for problem in problems if not isinstance(problem, ColumnError)]
    if lines:
        raise InputError("\n".join(lines))


def _handle_missing(cells: dict[Name, Cells], missing: str, notes: list[str]) -> np.ndarray | None:
    """Note the missing cells. Returns which rows to keep, or None for all."""
    used = [column for column in cells.values() if len(column.values) > 1]
    per_row = sum((column.index < 0 for column in used), np.zeros(1, int))
    if not per_row.any():
        return None
    notes.append(
        f"{per_row.sum():,} cells ({per_row.mean() / len(used):.1%}) are missing, in "
        f"{np.count_nonzero(per_row):,} of {len(per_row):,} rows. {MISSING_METHODS[missing]}"
    )
    if missing != "drop":
        return None
    if (per_row == 0).sum() < 2:
        raise InputError("Fewer than two rows are complete, so missing='drop' leaves nothing. Use 'impute'.")
    return per_row == 0


def _interpret_all(
    cells: dict[Name, Cells], declarations: dict[Name, Declaration], adjusting: set[Name], family: Family | None
) -> tuple[list[Column], list[Covariate], list[np.ndarray]]:
    """The nodes, the covariates and their values. Every column is tried before any is refused."""
    columns, covariates, values, problems = [], [], [], list[InputError]()
    in_use = _values_in_use([column for name, column in cells.items() if name not in adjusting])
    for name, column in cells.items():
        try:
            if name in adjusting:
                covariates.append(interpret_covariate(name, column, declarations[name]))
                values.append(covariates[-1].encode(column))
            else:
                columns.append(interpret(name, column, declarations[name], in_use))
                if isinstance(family, Ising) and columns[-1].kind != "binary":
                    advice = "The Ising family needs two levels. Leave family= out, or use 'ordinal'."
                    raise ColumnError(advice, name, f"{len(columns[-1].levels)} levels")
        except InputError as problem:
            problems.append(problem)
    _refuse(problems)
    return columns, covariates, values


def code_table(
    data: Any,
    *,
    family: Family | str | None = None,
    missing: str = "impute",
    na_values: Any = None,
    levels: Any = None,
    categorical: Any = None,
    covariates: Any = None,
    exclude: Any = None,
) -> Table:
    """Check and code a table. The keywords are those of `fit`."""
    family = as_family(family)
    require_choice("missing", missing, tuple(MISSING_METHODS))
    frame = as_frame(data)
    attrs, frame.attrs = frame.attrs, {}  # pandas would copy them for every column
    names, notes, cautions = list(frame), list(attrs.get("notes", [])), list(attrs.get("cautions", []))
    excluded, adjusting, unordered = (
        {names[place] for place in locate(wanted, names, argument)}
        for wanted, argument in (
            (exclude, "exclude"),
            (covariates, "covariates"),
            (categorical, "categorical"),
        )
    )
    if both := excluded & adjusting:
        raise InputError(f"{listing(both)} cannot be in both exclude= and covariates=.")
    needs_order = isinstance(family, Ordinal) or (isinstance(family, Potts) and family.coupling is None)
    if unordered - adjusting and isinstance(family, Potts):
        raise InputError("categorical= does not apply to the Potts family. Leave family= out.")

    marks = dict(zip(names, by_column(na_values, names, "na_values"), strict=True))
    cells, declarations, column_notes = (
        dict[Name, Cells](),
        dict[Name, Declaration](),
        defaultdict[Name, list[str]](list),
    )
    for (name, series), declared in zip(frame.items(), by_column(levels, names, "levels"), strict=True):
        if name not in excluded:
            is_node = name not in adjusting
            declarations[name] = declaration = Declaration(
                parse_all(declared) if is_node else [],
                name in unordered or (is_node and isinstance(family, Categorical)),
                is_node and needs_order and name not in unordered,
                attrs.get("value_codes", {}).get(name, {}),
            )
            cells[name] = _read_column(series, marks[name], declaration, not isinstance(levels, Mapping))
            if not cells[name].is_numeric and not set(cells[name].values) <= set(declaration.levels):
                cells[name] = merge_spellings(cells[name], column_notes[name])
    if levels is not None and len(levels) and not any(item.levels for item in declarations.values()):
        raise InputError(f"No column holds any of the levels {listing(levels)}. Check their spelling.")
    index = frame.index
    if (kept := _handle_missing(cells, missing, notes)) is not None:
        cells, index = {name: column.take(kept) for name, column in cells.items()}, index[kept]

    left_out = [(name, "excluded") for name in names if name in excluded]
    for name, column in cells.items():
        if len(column.values) < 2:
            left_out.append((name, f"constant, always {listing(column.values)}" if column.values else "empty"))
    varying = {name: column for name, column in cells.items() if len(column.values) > 1}
    columns, adjusters, values = _interpret_all(varying, declarations, adjusting, family)
    for node in columns:
        node.notes = column_notes[node.name] + node.notes
    for item in list[Column | Covariate]([*columns, *adjusters]):
        item.na_values = parse_all(with_labels(marks[item.name], declarations[item.name].codes))

    if useless := [f"'{name}' ({reason})" for name, reason in left_out if reason != "excluded"]:
        cautions.append(f"Left out, as nothing varies: {', '.join(useless)}.")
    if len(columns) < 2:
        raise InputError(
            f"A network needs at least two columns that vary, and the table has {len(columns)} "
            f"(of {listing(names, 5)}). {' '.join(cautions)} If the file has more, give its separator with sep=."
        )
    # Text has no order, and SPSS often calls a scale nominal without anyone having chosen that.
    guessed = {name for name, item in declarations.items() if item.codes or not item.unordered} - unordered
    told = [node.name for node in columns if node.kind == "categorical" and node.name in guessed]
    if told and not isinstance(family, Potts | Categorical):
        cautions.append(
            f"Treated as unordered, so their edges have no sign: {listing(told)}. Give an order with "
            "levels=, or confirm with categorical=."
        )
    potts = None
    if isinstance(family, Potts):
        share_levels(columns, {name: declaration.levels for name, declaration in declarations.items()})
        potts = family.tabulate(len(columns[0].levels))
    codes = np.stack([match(cells[column.name], column.levels, column.name) for column in columns]).T
    covariate_values = np.hstack([np.empty((len(codes), 0)), *values]).astype(np.float32)
    table = Table(columns, codes, adjusters, covariate_values, potts, left_out, notes, cautions, index)
    cautions += find_oddities(table)
    if cautions:
        warnings.warn("\n".join(cautions), DataWarning, stacklevel=3)
    return table
