"""Decide what one column is: its levels, their order and their spacing."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pymc_dgm.errors import count, listing
from pymc_dgm.frames.cells import UNCLEAR, Cells, Name
from pymc_dgm.frames.quantities import units_in
from pymc_dgm.frames.words import YES_AND_NO, Value, fold, is_below, is_no_and_yes, non_answers_among
from pymc_dgm.messages import worded
from pymc_dgm.tables import missing_codes
from pymc_dgm.tables.declarations import Declaration
from pymc_dgm.tables.findings import ColumnError, Fix
from pymc_dgm.tables.measures import bin_labels, binned, moments, quantile_cuts
from pymc_dgm.tables.missing_codes import Suspects
from pymc_dgm.tables.options import MAX_COVARIATE_LEVELS, MAX_DECLARED_LEVELS, MAX_LEVELS, MAX_UNORDERED_LEVELS
from pymc_dgm.tables.ranks import find_quantiles
from pymc_dgm.tables.tick_boxes import looks_ticked
from pymc_dgm.tables.variables import Column, Covariate, match

NOT_DISCRETE = f"Not a discrete scale of at most {MAX_LEVELS} levels. " + worded(
    "Leave them out with {exclude=}, or choose the nodes with {columns=}."
)
MISSING_CODE = worded(
    "These look like codes for missing. If they are, give them in {na_values=}; if they are answers, declare the scale "
    "with {levels=}."
)
STRAY = worded(
    "These lie far from the column's other values. Correct them, give them in {na_values=} if they mean missing, or "
    "leave the column out with {exclude=}."
)
HUGE = worded("One value is so large that it would drown all the others. Correct it, or give it in {na_values=}.")
UNITS = worded("Its numbers are in different units. Convert them to one, or leave the column out with {exclude=}.")
MIXED = worded("Text among numbers. Correct it, or give it in {na_values=} if it means missing.")
UNCLEAR_MARK = worded("A mark could separate thousands or decimals. Read the file with {decimal=}.")
LISTS = worded("Each cell lists several options. Name the column in {ticked=}, which makes a node of each option.")
NO_ORDER = worded("Text has no order of its own, and this family needs one. Give the order with {levels=}.")
TOO_MANY_CATEGORIES = f"An unordered column can have {MAX_UNORDERED_LEVELS} levels at most. " + worded(
    "Merge rare ones, give an order with {levels=}, or use {exclude=}."
)
_HUGE = 1e7  # times the spread of the other values, beyond which single precision cannot tell those apart
_FEW_CELLS = 0.02


def _as_covariate(names: str) -> str:
    return worded("{covariates=} would adjust for {names}.", names=names)


def _as_levels(names: str) -> str:
    return worded("{levels=} would take {names} as a longer scale.", names=names)


def _as_measure(names: str) -> str:
    return worded(
        "{continuous=} would take {names} as numbers, {ranked=} suits skewed measures, and {bins=} cuts counts into "
        "levels.",
        names=names,
    )


def _as_codes(names: str) -> str:
    return worded("{categorical=} would take the numbers of {names} as the codes of categories.", names=names)


def _as_categories(names: str) -> str:
    return worded("{levels=} or {categorical=} would keep the text of {names} as answers.", names=names)


def merge_spellings(cells: Cells, notes: list[str]) -> Cells:
    """Merge words that differ only in case, and short and long forms of yes and no."""
    folded = {fold(value) for value in cells.values}
    is_yes_no = folded <= {"y", "yes", "n", "no"} or folded <= {"t", "true", "f", "false"}
    groups: dict[object, list[Value]] = {}
    for place in np.argsort(-cells.counts(), kind="stable"):
        value = cells.values[place]
        # In codes as short as the genotypes AA, Aa and aa, case carries meaning.
        is_word = len(str(value)) > 2 or fold(value) == "no"
        key: object = value
        if is_yes_no:
            key = YES_AND_NO[fold(value)]
        elif is_word:
            key = fold(value)
        groups.setdefault(key, []).append(value)
    notes += [f"{listing(group)} are one level." for group in groups.values() if len(group) > 1]
    commonest = {value: group[0] for group in groups.values() for value in group}
    return cells.recode(commonest[value] for value in cells.values)


def _as_numbers(cells: Cells, declaration: Declaration) -> Cells:
    return cells.recode(declaration.codes.get(value, value) for value in cells.values) if declaration.codes else cells


def suspect_codes(columns: Mapping[Name, Cells], declarations: Mapping[Name, Declaration]) -> dict[Name, Suspects]:
    """Judge the numbers of every column whose levels were not declared."""
    numbers = {name: _as_numbers(cells, declarations[name]) for name, cells in columns.items()}
    counts: dict[Name, Any] = {
        name: dict(zip(cells.values, cells.counts().tolist(), strict=True))
        for name, cells in numbers.items()
        if cells.is_numeric and 1 < len(cells.values) < 1000
    }
    found = missing_codes.find_suspects(counts, [name for name in counts if not declarations[name].levels])
    for name, (codes, _, doubts) in found.items():
        # Category numbers may be far apart, and a label says what a small code means.
        labelled = {code for code in declarations[name].codes.values() if isinstance(code, int) and 0 <= code <= 7}
        if declarations[name].unordered:
            found[name] = Suspects(
                [code for code in codes if code != 7],
                [],
                [code for code in codes if code == 7 and code not in labelled],
            )
        elif labelled and not columns[name].is_numeric:
            found[name] = found[name]._replace(
                codes=[code for code in codes if code not in labelled], doubts=[code for code in doubts if code < 0]
            )
    return found


def _refuse_values(advice: str, name: Name, cells: Cells, values: list[Any], others: Sequence[Any] = ()) -> None:
    """Only usual codes beside an unbroken scale or a measure are surely missing. ``others`` are far out too."""
    if not values:
        return
    counts = dict(zip(cells.values, cells.counts(), strict=True))
    rest = set(cells.values) - set(values)
    detail = ", ".join(f"{value:g} in {count(counts[value], 'row')}" for value in values)
    is_scale = len(rest) > MAX_LEVELS or bool(np.ptp(np.array(list(rest), float)) <= max(10, len(rest)))
    is_sure = advice == MISSING_CODE and ((is_scale and not others) or max(values) < 0)
    fixes = [Fix("na_values", name, tuple(value for value in cells.values if value in values), is_sure)]
    are_many = sum(counts[value] for value in [*values, *others]) > _FEW_CELLS * cells.counts().sum()
    are_codes = not is_sure and bool(are_many) and len(cells.values) <= MAX_UNORDERED_LEVELS
    if are_codes and len(values) > 1:
        fixes = [Fix("categorical", name)]
    raise ColumnError(advice, name, detail, fixes, [_as_codes] if are_codes else [])


def _refuse_mixture(name: Name, cells: Cells) -> None:
    text = [value for value in cells.values if isinstance(value, str)]
    if len(cells.values) > MAX_UNORDERED_LEVELS and 1 < len(units := units_in(cells)) <= 4:
        raise ColumnError(UNITS, name, listing(units))
    if 0 < len(text) < len(cells.values):
        detail = f"{listing(text, 3)}, first in row {cells.first_row(text[0])}"
        if any(value.endswith(UNCLEAR) for value in text):
            raise ColumnError(UNCLEAR_MARK, name, detail)
        fixes = [Fix("na_values", name, tuple(text), non_answers_among(text) == text)] if len(text) <= 3 else []
        also = [_as_categories] if len(cells.values) <= MAX_UNORDERED_LEVELS else []
        raise ColumnError(MIXED, name, detail, fixes, also)


def _refuse_huge(name: Name, cells: Cells) -> None:
    values = np.array(cells.values, float)
    distances = np.abs(values - np.median(values))
    if (
        len(values) > 4
        and np.isfinite(values).all()
        and distances.max() > _HUGE * np.quantile(distances, 0.9, method="lower")
    ):
        worst = cells.values[distances.argmax()]
        fix = Fix("na_values", name, (worst,), is_sure=False)
        raise ColumnError(HUGE, name, f"{worst:g} in row {cells.first_row(worst)}", [fix])


def _not_discrete(name: Name, cells: Cells, detail: str) -> ColumnError:
    """With only those ways out that this column allows."""
    m = len(cells.values)
    if cells.is_numeric:
        _refuse_huge(name, cells)
    elif not cells.is_time and (units_in(cells) or 2 * sum(isinstance(value, str) for value in cells.values) < m):
        _refuse_mixture(name, cells)
    is_plain = cells.is_numeric or (m <= MAX_COVARIATE_LEVELS and all(isinstance(v, str) for v in cells.values))
    is_short = m <= MAX_DECLARED_LEVELS and 2 * m <= len(cells.index) and not cells.is_time
    is_whole = all(isinstance(value, int) for value in cells.values)
    are_codes = is_whole and m <= MAX_UNORDERED_LEVELS and bool(np.median(cells.counts()) >= 5)
    is_count = is_whole and cells.values[cells.counts().argmax()] == 0
    is_count = is_count and 0 not in missing_codes.piled_outside(cells.values, cells.counts())  # type: ignore[arg-type]
    is_allowed = {
        _as_measure: cells.is_numeric,
        _as_covariate: is_plain and not cells.is_time,
        _as_levels: is_short,
        _as_codes: are_codes,
    }
    if are_codes and not (is_count and {1, 2, 3} <= set(cells.values)):
        fixes = [Fix("categorical", name)]
    elif is_count:
        fixes = [Fix("bins", name)]
    elif cells.is_numeric:
        fixes = [Fix("continuous", name)]
    else:
        fixes = []
    return ColumnError(NOT_DISCRETE, name, detail, fixes, [way for way in is_allowed if is_allowed[way]])


def grid_ticks(name: Name, ordered: list[float]) -> list[int]:
    """Place sorted numbers on the coarsest even grid that holds them all."""
    if all(isinstance(value, int) for value in ordered):
        step = math.gcd(*(int(value - ordered[0]) for value in ordered))
        return [int(value - ordered[0]) // step for value in ordered]
    gaps = np.diff(np.array(ordered, float))
    if not np.isfinite(gaps).all() or not np.allclose(gaps, gaps[0], rtol=1e-3):
        raise ColumnError(NOT_DISCRETE, name, f"values such as {next(v for v in ordered if not isinstance(v, int)):g}")
    return list(range(len(ordered)))


def _declared_column(name: Name, cells: Cells, declared: list[Value]) -> Column:
    if len(set(declared)) < len(declared) or not 2 <= len(declared) <= MAX_DECLARED_LEVELS:
        raise ColumnError(
            worded("Declare 2 to {} distinct levels, or use {exclude=}.", MAX_DECLARED_LEVELS),
            name,
            listing(declared, 4),
        )
    seen = [int(tick) for tick in np.unique(match(cells, declared, name)) if tick >= 0]
    unseen = [level for tick, level in enumerate(declared) if tick not in seen]
    notes = [f"Nobody chose {listing(unseen)}; the scores keep their spacing."] if unseen else []
    return Column(name, "ordinal", [declared[tick] for tick in seen], seen, len(declared) - 1, notes=notes)


def _text_column(name: Name, cells: Cells, declaration: Declaration) -> Column:
    m = len(cells.values)
    levels = sorted(cells.values, key=str)
    if not declaration.unordered:
        _refuse_mixture(name, cells)
    if declaration.needs_order and m > 2:
        raise ColumnError(NO_ORDER, name, listing(cells.values, 4))
    if m == 2 and is_below(levels[1], levels[0]):
        levels.reverse()
    return Column(name, "categorical", levels, list(range(m)), m - 1)


def _observed_column(name: Name, cells: Cells, declaration: Declaration, suspects: Suspects | None) -> Column:
    m = len(cells.values)
    n_seen = int((cells.index >= 0).sum())
    numbers = _as_numbers(cells, declaration)
    if cells.is_time:
        raise _not_discrete(name, cells, "dates or times")
    if m > MAX_UNORDERED_LEVELS and not cells.is_numeric and looks_ticked(cells):
        raise ColumnError(LISTS, name, f"{m:,} combinations", [Fix("ticked", name)])
    if m - len(suspects.codes if suspects else ()) > MAX_LEVELS or m == n_seen > MAX_UNORDERED_LEVELS - 1:
        raise _not_discrete(name, cells, f"{m:,} different values")
    if not numbers.is_numeric or (m == 2 and (is_no_and_yes(*cells.values) or is_no_and_yes(*cells.values[::-1]))):
        return _text_column(name, cells, declaration)

    values: list[float] = numbers.values  # type: ignore[assignment]
    order = sorted(range(m), key=values.__getitem__)
    try:
        ticks = list(range(m)) if declaration.unordered else grid_ticks(name, sorted(values))
    except ColumnError as fault:
        ticks, detail = [], fault.detail
    if suspects and (ticks or any(not 0 <= code < 10 for code in suspects.codes)):
        _refuse_values(MISSING_CODE, name, numbers, suspects.codes, suspects.strays)
        _refuse_values(STRAY, name, numbers, suspects.strays)
    if not ticks or ticks[-1] >= MAX_DECLARED_LEVELS:
        raise _not_discrete(
            name, cells, f"scattered values from {min(values):g} to {max(values):g}" if ticks else detail
        )
    notes = ["The scale has values that nobody chose; the scores keep their spacing."] if ticks[-1] >= m else []
    return Column(name, "ordinal", [cells.values[place] for place in order], ticks, ticks[-1], notes=notes)


def interpret(name: Name, cells: Cells, declaration: Declaration, suspects: Suspects | None) -> Column:
    """Understand a column that has at least two values."""
    if declaration.levels:
        column = _declared_column(name, cells, declaration.levels)
    else:
        column = _observed_column(name, cells, declaration, suspects)
    m = len(column.levels)
    if declaration.unordered or column.kind == "categorical":
        if m > MAX_UNORDERED_LEVELS:
            also = [_as_covariate] if (cells.index >= 0).all() else []
            raise ColumnError(TOO_MANY_CATEGORIES, name, f"{m} levels", also=also)
        column.kind, column.ticks, column.span = "categorical", list(range(m)), m - 1
    if m == 2:
        column.kind = "binary"
    return column


def require_numbers(name: Name, cells: Cells) -> None:
    """For a column that is to be continuous or binned."""
    _refuse_mixture(name, cells)
    if cells.is_time or not cells.is_numeric or np.isinf(cells.numbers()).any():
        advice = worded(
            "{continuous=}, {ranked=} and {bins=} need finite numbers. Convert the column, or leave it out with "
            "{exclude=}."
        )
        raise ColumnError(advice, name, listing([v for v in cells.values if isinstance(v, str) or math.isinf(v)], 3))


def interpret_measure(name: Name, cells: Cells, declaration: Declaration, weights: np.ndarray | None) -> Column:
    """A continuous column, or with bins a scale. It has at least two numbers."""
    if declaration.is_ranked:
        notes = ["Enters through the normal scores of its ranks."]
        return Column(name, "continuous", [], [], 1, notes=notes, quantiles=find_quantiles(cells.numbers(), weights))
    bins = declaration.bins
    if not bins:
        _refuse_huge(name, cells)
        centre, spread = moments(cells, weights)
        notes = [f"Standardised: mean {centre:.4g}, sd {spread:.4g}."]
        return Column(name, "continuous", [], [], 1, notes=notes, centre=centre, spread=spread)
    cuts = quantile_cuts(cells, bins, weights) if isinstance(bins, int) else bins
    column = interpret(name, binned(cells, cuts), Declaration(bin_labels(cuts)), None)
    notes = [f"Cut at {', '.join(f'{cut:g}' for cut in cuts)}."]
    if isinstance(bins, int) and len(cuts) + 1 < bins:
        notes.append(f"Ties leave {len(cuts) + 1} of the {bins} bins.")
    column.cuts = cuts
    column.notes = notes + column.notes
    return column


def interpret_covariate(name: Name, cells: Cells, declaration: Declaration) -> Covariate:
    if cells.is_time:
        raise ColumnError("Turn dates into numbers to use them as covariates.", name, "dates or times")
    if cells.is_numeric and not declaration.unordered:
        _refuse_values(MISSING_CODE, name, cells, missing_codes.on_a_measure(cells.values))  # type: ignore[arg-type]
        _refuse_huge(name, cells)
        numbers = cells.numbers()
        if np.isinf(numbers).any():
            raise ColumnError("Covariates must be finite.", name, f"row {np.argmax(np.isinf(numbers)) + 1}")
        return Covariate(name, [], float(np.nanmean(numbers)), float(np.nanstd(numbers)))
    if not declaration.unordered:
        _refuse_mixture(name, cells)
    if len(cells.values) > MAX_COVARIATE_LEVELS:
        advice = f"A covariate can have {MAX_COVARIATE_LEVELS} categories at most. "
        advice += worded("Merge some, or use {exclude=}.")
        raise ColumnError(advice, name, f"{len(cells.values):,} levels")
    return Covariate(name, sorted(cells.values, key=str))
