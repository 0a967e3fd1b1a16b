"""Decide what one column is: its levels, their order and their spacing."""

import math
from collections.abc import Container
from dataclasses import dataclass, field

import numpy as np

from pymc_dgm.errors import InputError, listing
from pymc_dgm.tables import missing_codes
from pymc_dgm.tables.cells import Cells, Name, Value, fold
from pymc_dgm.tables.limits import MAX_DECLARED_LEVELS, MAX_LEVELS, MAX_UNORDERED_LEVELS
from pymc_dgm.tables.table import YES_AND_NO, Column, Covariate, match


class ColumnError(InputError):
    """A fault that several columns may share, so that one message can give the advice once."""

    def __init__(self, advice: str, name: Name, detail: str) -> None:
        super().__init__(f"'{name}' ({detail}): {advice}")
        self.advice, self.item = advice, f"'{name}' ({detail})"


NOT_DISCRETE = (
    f"Not a discrete scale of at most {MAX_LEVELS} levels. Leave them out with exclude=, adjust for them "
    f"with covariates=, or declare up to {MAX_DECLARED_LEVELS} levels with levels=."
)
MISSING_CODE = (
    "These look like codes for missing. If they are, give them in na_values=; if they are answers, "
    "declare the scale with levels=."
)
MIXED = (
    "Text among numbers. Correct it, give it in na_values= if it means missing, or declare the column "
    "with levels= or categorical=. If a decimal mark is unclear, read the file with decimal=."
)
NO_ORDER = "Text has no order of its own, and this family needs one. Give the order with levels=."
TOO_MANY_CATEGORIES = (
    f"An unordered column can have {MAX_UNORDERED_LEVELS} levels at most. Merge rare ones, give an order with "
    "levels=, or use exclude= or covariates=."
)
_MAX_COVARIATE_LEVELS = 50


@dataclass
class Declaration:
    """What the user, the dtype or the file says about a column."""

    levels: list[Value] = field(default_factory=list)
    unordered: bool = False
    needs_order: bool = False
    codes: dict[Value, Value] = field(default_factory=dict)  # behind value labels


def merge_spellings(cells: Cells, notes: list[str]) -> Cells:
    """Merge words that differ only in case, and short and long forms of yes and no."""
    folded = {fold(value) for value in cells.values}
    is_yes_no = folded <= {"y", "yes", "n", "no"} or folded <= {"t", "true", "f", "false"}
    groups: dict[object, list[Value]] = {}
    for place in np.argsort(-cells.counts(), kind="stable"):
        value = cells.values[place]
        # In codes as short as the genotypes AA, Aa and aa, case carries meaning.
        is_word = len(str(value)) > 2 or fold(value) == "no"
        key = YES_AND_NO[fold(value)] if is_yes_no else fold(value) if is_word else value
        groups.setdefault(key, []).append(value)
    notes += [f"{listing(group)} are one level." for group in groups.values() if len(group) > 1]
    commonest = {value: group[0] for group in groups.values() for value in group}
    return cells.recode(commonest[value] for value in cells.values)


def _refuse_codes(name: Name, cells: Cells, suspects: list[float]) -> None:
    if suspects:
        counts = dict(zip(cells.values, cells.counts(), strict=True))
        raise ColumnError(MISSING_CODE, name, ", ".join(f"{code:g} in {counts[code]} row(s)" for code in suspects))


def _refuse_mixture(name: Name, cells: Cells) -> None:
    text = [value for value in cells.values if isinstance(value, str)]
    if 0 < len(text) < len(cells.values):
        raise ColumnError(MIXED, name, f"{listing(text, 3)}, first in row {cells.first_row(text[0])}")


def grid_ticks(name: Name, ordered: list[float]) -> list[int]:
    """Place sorted numbers on the coarsest even grid that holds them all."""
    if all(isinstance(value, int) for value in ordered):
        step = math.gcd(*(int(value - ordered[0]) for value in ordered))
        return [int(value - ordered[0]) // step for value in ordered]
    gaps = np.diff(ordered)
    if not np.isfinite(gaps).all() or not np.allclose(gaps, gaps[0], rtol=1e-3):
        raise ColumnError(NOT_DISCRETE, name, f"values such as {next(v for v in ordered if v % 1 != 0):g}")
    return list(range(len(ordered)))


def _declared_column(name: Name, cells: Cells, declared: list[Value]) -> Column:
    if len(set(declared)) < len(declared) or not 2 <= len(declared) <= MAX_DECLARED_LEVELS:
        raise ColumnError(
            f"Declare 2 to {MAX_DECLARED_LEVELS} distinct levels, or use exclude=.",
            name,
            listing(declared, 4),
        )
    seen = [int(tick) for tick in np.unique(match(cells, declared, name)) if tick >= 0]
    unseen = [level for tick, level in enumerate(declared) if tick not in seen]
    notes = [f"Nobody chose {listing(unseen)}; the scores keep their spacing."] if unseen else []
    return Column(name, "ordinal", [declared[tick] for tick in seen], seen, len(declared) - 1, notes=notes)


def _observed_column(name: Name, cells: Cells, declaration: Declaration, in_use: Container[float]) -> Column:
    m, n_seen = len(cells.values), int((cells.index >= 0).sum())
    if cells.is_time:
        raise ColumnError(NOT_DISCRETE, name, "dates or times")
    if m > MAX_LEVELS or m == n_seen > MAX_UNORDERED_LEVELS - 1:
        raise ColumnError(NOT_DISCRETE, name, f"{m:,} different values")
    is_yes_no = sorted(str(YES_AND_NO.get(fold(value))) for value in cells.values) == ["False", "True"]
    numbers = cells.recode(declaration.codes.get(value, value) for value in cells.values)
    if is_yes_no or not numbers.is_numeric:
        if not declaration.unordered:
            _refuse_mixture(name, cells)
        if declaration.needs_order and m > 2:
            raise ColumnError(NO_ORDER, name, listing(cells.values, 4))
        levels = sorted(cells.values, key=lambda value: (is_yes_no and YES_AND_NO[fold(value)], str(value)))
        return Column(name, "categorical", levels, list(range(m)), m - 1)

    values: list[float] = numbers.values  # type: ignore[assignment]
    order = sorted(range(m), key=values.__getitem__)
    if declaration.unordered:
        ticks = list(range(m))
        _refuse_codes(name, numbers, missing_codes.among_categories(values, numbers.counts(), in_use))
    else:
        ticks = grid_ticks(name, sorted(values))
        _refuse_codes(name, numbers, missing_codes.on_a_scale(values, numbers.counts(), in_use))
        if ticks[-1] >= MAX_DECLARED_LEVELS:
            raise ColumnError(NOT_DISCRETE, name, f"scattered values from {min(values):g} to {max(values):g}")
    notes = ["The scale has values that nobody chose; the scores keep their spacing."] if ticks[-1] >= m else []
    return Column(name, "ordinal", [cells.values[place] for place in order], ticks, ticks[-1], notes=notes)


def interpret(name: Name, cells: Cells, declaration: Declaration, in_use: Container[float]) -> Column:
    """Understand a column that has at least two values."""
    if declaration.levels:
        column = _declared_column(name, cells, declaration.levels)
    else:
        column = _observed_column(name, cells, declaration, in_use)
    m = len(column.levels)
    if declaration.unordered or column.kind == "categorical":
        if m > MAX_UNORDERED_LEVELS:
            raise ColumnError(TOO_MANY_CATEGORIES, name, f"{m} levels")
        column.kind, column.ticks, column.span = "categorical", list(range(m)), m - 1
    if m == 2:
        column.kind = "binary"
    return column


def interpret_covariate(name: Name, cells: Cells, declaration: Declaration) -> Covariate:
    if cells.is_time:
        raise ColumnError("Turn dates into numbers to use them as covariates.", name, "dates or times")
    if cells.is_numeric and not declaration.unordered:
        _refuse_codes(name, cells, missing_codes.on_a_measure(cells.values))  # type: ignore[arg-type]
        numbers = cells.numbers()
        if np.isinf(numbers).any():
            raise ColumnError("Covariates must be finite.", name, f"row {np.argmax(np.isinf(numbers)) + 1}")
        return Covariate(name, [], float(np.nanmean(numbers)), float(np.nanstd(numbers)))
    if not declaration.unordered:
        _refuse_mixture(name, cells)
    if len(cells.values) > _MAX_COVARIATE_LEVELS:
        advice = f"A covariate can have {_MAX_COVARIATE_LEVELS} categories at most. Merge some, or use exclude=."
        raise ColumnError(advice, name, f"{len(cells.values):,} levels")
    return Covariate(name, sorted(cells.values, key=str))
