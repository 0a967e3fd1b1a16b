"""What the values of a column look like, and how they bear on the answers."""

import math
import re
from collections.abc import Mapping

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import fdtrc

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.clock_numbers import read_clock_numbers
from pymc_dgm.frames.words import place_on_scale
from pymc_dgm.tables.options import MAX_LEVELS

Columns = Mapping[Name, Cells]
MOST_ROWS, _MOST_ITEMS = 20_000, 30
_STAMP = re.compile(
    r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}(?!\d)|\d{1,2}:\d\d|\d{1,2}[ -]?[A-Za-z]{3,9}[ -]?\d\d|[A-Za-z]{3,9} \d+, \d{4}"
)
_LEAST_CLOCK = 19_000_000
_NOTABLE = 0.02  # share of the items' variance


def is_stamp(cells: Cells) -> bool:
    """Of numbers, only those that no count or measure is likely to be: seconds since 1970, and longer digits."""
    if cells.is_time or not cells.values:
        return cells.is_time
    if cells.is_numeric:
        values = np.array(cells.values[:200], float)
        is_spread = len(values) > 2 and values.min() >= _LEAST_CLOCK and np.median(np.abs(np.diff(np.sort(values)))) > 1
        return bool(is_spread and np.ptp(values) < values.min() / 5 and read_clock_numbers(values))
    return all(isinstance(value, str) and _STAMP.match(value) for value in cells.values[:20])


def is_label(cells: Cells) -> bool:
    return not any(isinstance(value, float) for value in cells.values) and not is_stamp(cells)


def is_free_text(cells: Cells) -> bool:
    """Many different texts of several words, few of which recur."""
    wordy = sum(
        isinstance(value, str) and len(value.split()) > 1 and value[0].isalpha() for value in cells.values[:200]
    )
    return len(cells.values) > MAX_LEVELS and 4 * wordy > len(cells.values[:200]) and np.median(cells.counts()) == 1


def is_identifier(cells: Cells) -> bool:
    """Nearly every row has a value of its own. Whole numbers may be incomes, unless they count up or are long."""
    m = len(cells.values)
    known = cells.index[cells.index >= 0]
    if m < max(12, 0.9 * len(known)) or not is_label(cells):
        return False
    if not cells.is_numeric:
        return (
            2 * sum(isinstance(value, str) and not re.match(r"[<>$€£]?[\d.,]+ ?\D*$", value) for value in cells.values)
            > m
        )
    numbers = np.array(cells.values, float)[known]
    is_long = m == len(known) and len({len(str(value)) for value in cells.values}) == 1 and numbers.min() >= 1e5
    return bool(np.ptp(numbers) < 2 * m or np.mean(np.diff(numbers) > 0) > 0.9 or is_long)


def has_mean_of_one(cells: Cells) -> bool:
    """As survey weights are often scaled to."""
    if not cells.is_numeric or all(isinstance(value, int) for value in cells.values):
        return False
    values = cells.numbers()
    return bool(abs(values.mean() - 1) < 5e-4 and values.min() > 0)


def could_be_weights(cells: Cells) -> bool:
    """A body's weight varies little about a mean far from 1."""
    if not cells.is_numeric or min(cells.values) < 0:  # type: ignore[operator]
        return False
    values = cells.numbers()[cells.index >= 0]
    return bool(values.mean() < 2 or values.std() > 0.3 * values.mean())


def combined(*columns: Cells) -> np.ndarray:
    """One number for each of the first rows that has them all."""
    parts = np.array([cells.index[:MOST_ROWS] for cells in columns], np.int64)
    return np.asarray(
        np.ravel_multi_index(parts[:, (parts >= 0).all(axis=0)], [len(cells.values) for cells in columns])
    )


def is_fixed_by(cells: Cells, other: Cells) -> bool:
    keys = np.unique(combined(other, cells))
    return len(keys) == len(np.unique(keys // len(cells.values)))


def _places(cells: Cells) -> np.ndarray:
    """A number for each value. Words that lie on no scale count as their commonest one or not."""
    if cells.is_numeric:
        return np.argsort(np.argsort(cells.values))
    places = np.array([place_on_scale(value) for value in cells.values[:MAX_LEVELS]])
    is_scale = len(places) == len(cells.values) and len(set(places)) > 2
    return places if is_scale else cells.counts() == cells.counts().max()


def answers_of(items: list[Cells]) -> np.ndarray:
    """Rows × some items, standardised, with 0 for a missing cell."""
    columns = []
    for cells in items[:: math.ceil(len(items) / _MOST_ITEMS)]:
        own = np.r_[_places(cells), np.nan][cells.index[:MOST_ROWS]]
        own = own - np.nansum(own) / max(np.count_nonzero(~np.isnan(own)), 1)
        columns.append(np.nan_to_num(own) / max(np.nan_to_num(own).std(), 1e-9))
    return np.column_stack(columns)


def differ_between(cells: Cells, answers: np.ndarray, degree: int) -> bool:
    """Whether the answers differ between a column's values, mostly beyond a curve of this degree in their ranks."""
    index = cells.index[:MOST_ROWS]
    answers, index = answers[index >= 0], index[index >= 0]
    sizes = np.bincount(index, minlength=len(cells.values))
    if not cells.is_numeric:
        degree = 0
    between, within = np.count_nonzero(sizes) - 1 - degree, len(index) - np.count_nonzero(sizes)
    if min(between, within - 10) < 1:
        return False
    means = np.array([np.bincount(index, own, len(sizes)) for own in answers.T]).T / np.maximum(sizes, 1)[:, None]
    values = np.array(cells.values, float) if degree else np.arange(len(sizes), dtype=float)
    values[np.argsort(values)] = np.cumsum(sizes[np.argsort(values)]) - sizes[np.argsort(values)] / 2  # the ranks
    basis = legvander(2 * (values - values.min()) / np.ptp(values) - 1, degree)
    roots = np.sqrt(sizes)[:, None]
    misfit = ((roots * (means - basis @ np.linalg.lstsq(basis * roots, means * roots)[0])) ** 2).sum()
    noise = ((answers - means[index]) ** 2).sum() / within + 1e-12
    whole = ((roots * (means - answers.mean(axis=0))) ** 2).sum() - (between + degree) * noise
    if misfit - between * noise < whole / 2:
        return False
    # The items may all measure one thing, so they count as one.
    return bool(
        misfit - between * noise > _NOTABLE * answers.size and fdtrc(between, within, misfit / between / noise) < 1e-3
    )


def follow_on(answers: np.ndarray) -> bool:
    """Whether each row is like the one before, as one person's are."""
    return bool(np.mean(answers[1:] * answers[:-1]) > max(0.1, 3 / np.sqrt(len(answers))))
