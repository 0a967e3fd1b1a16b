"""Which columns say whose a row is, when it was made, and how it was sampled."""

import math
import re
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import fdtrc

from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_named
from pymc_dgm.tables.options import MAX_LEVELS

Columns = Mapping[Name, Cells]
_MOST_ROWS, _MOST_TRIED, _MOST_ITEMS = 20_000, 8, 30
_STAMP = re.compile(r"\d{1,4}[./-]\d{1,2}[./-]\d{1,4}\b|\d{1,2}:\d\d")
_UNLIKELY = 8  # pairs of rows that chance would have made alike
_NOTABLE = 0.02  # share of the items' variance


def is_stamp(cells: Cells) -> bool:
    return cells.is_time or all(isinstance(value, str) and _STAMP.match(value) for value in cells.values[:20])


def is_label(cells: Cells) -> bool:
    return not any(isinstance(value, float) for value in cells.values) and not is_stamp(cells)


def is_free_text(cells: Cells) -> bool:
    """Many different texts of several words, few of which recur."""
    wordy = sum(
        isinstance(value, str) and len(value.split()) > 1 and value[0].isalpha() for value in cells.values[:200]
    )
    return len(cells.values) > MAX_LEVELS and 4 * wordy > len(cells.values[:200]) and np.median(cells.counts()) == 1


def is_identifier(name: Name, cells: Cells) -> bool:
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
    return bool(is_named(name, "person") or np.ptp(numbers) < 2 * m or np.mean(np.diff(numbers) > 0) > 0.9 or is_long)


def is_survey_weight(name: Name, cells: Cells, has_design: bool) -> bool:
    """A body's weight varies little about a mean far from 1."""
    if not cells.is_numeric or min(cells.values) < 0:  # type: ignore[operator]
        return False
    values = cells.numbers()[cells.index >= 0]
    is_whole = all(isinstance(value, int) for value in cells.values)
    mean = values.mean()
    if not is_named(name, "weight"):
        return not is_whole and len(values) == len(cells.index) and abs(mean - 1) < 5e-4 and values.min() > 0
    if is_whole and values.max() <= MAX_LEVELS and not re.search("(?i)survey|sampl|design", str(name)):
        return False
    return bool(mean < 2 or values.std() > (0.3 if has_design else 0.4) * mean)


def _joined(*columns: Cells) -> np.ndarray:
    """One number for each of the first rows that has them all."""
    parts = np.array([cells.index[:_MOST_ROWS] for cells in columns], np.int64)
    return np.asarray(
        np.ravel_multi_index(parts[:, (parts >= 0).all(axis=0)], [len(cells.values) for cells in columns])
    )


def tell_apart(*columns: Cells) -> bool:
    """Whether hardly any two rows have the same values."""
    keys = _joined(*columns)
    return 2 * len(keys) > min(len(columns[0].index), _MOST_ROWS) and len(np.unique(keys)) >= 0.99 * len(keys)


def is_fixed_by(cells: Cells, other: Cells) -> bool:
    keys = np.unique(_joined(other, cells))
    return len(keys) == len(np.unique(keys // len(cells.values)))


def _are_unlikely(person: Cells, occasions: list[Cells]) -> bool:
    sizes = np.bincount(_joined(person))
    chance = np.prod([np.sum((own.counts() / own.counts().sum()) ** 2) for own in occasions])
    return bool(chance * (sizes @ (sizes - 1)) / 2 >= _UNLIKELY)


def _coarsest_first(names: list[Name], columns: Columns) -> list[Name]:
    changes = {name: np.count_nonzero(np.diff(columns[name].index[:_MOST_ROWS])) for name in names}
    return sorted(names, key=lambda name: (not is_named(name, "day"), is_named(name, "time"), changes[name]))


def find_occasions(person: Cells | None, columns: Columns) -> list[Name]:
    """The fewest columns that tell a person's rows apart: any days, and then the time."""
    is_timely = {name: is_named(name, "time", "day") or is_stamp(cells) for name, cells in columns.items()}
    names = [name for name, cells in columns.items() if is_timely[name] or (person and is_label(cells))]
    names = [name for name in names if not (person and is_fixed_by(columns[name], person))]
    names = sorted(names, key=lambda name: (not is_timely[name], is_stamp(columns[name])))[:_MOST_TRIED]
    for chosen in (own for size in (1, 2, 3) for own in combinations(names, size)):
        occasions = [columns[name] for name in chosen]
        is_plausible = all(map(is_timely.get, chosen)) or (person and _are_unlikely(person, occasions))
        if is_plausible and tell_apart(*filter(None, [person]), *occasions):
            # Beeps that start again each day say more than a clock does.
            counted = {
                name: columns[name]
                for name in names
                if is_timely[name] and not is_stamp(columns[name]) and is_label(columns[name])
            }
            is_counted = set(chosen) <= set(counted) or not all(map(is_timely.get, chosen))
            better = [] if is_counted else find_occasions(person, counted)
            return better or _coarsest_first(list(chosen), columns)
    return []


class People(NamedTuple):
    person: Name
    occasions: list[Name]


def find_people(columns: Columns, others: Columns) -> People | None:
    """An identifier that repeats. ``others`` are the columns that may number its occasions."""
    names = [
        name
        for name, cells in columns.items()
        if is_label(cells)
        and 3 <= len(cells.values) <= 0.9 * cells.counts().sum()
        and (
            is_named(name, "person")
            or (len(cells.values) >= _UNLIKELY and not is_named(name, "background", "nominal", "time", "day"))
        )
        and not is_named(name, "stratum", "unit", "site")
    ]
    for name in sorted(names, key=lambda name: (not is_named(name, "person"), -len(columns[name].values)))[:4]:
        cells = columns[name]
        rest = {other: own for other, own in others.items() if other != name}
        occasions = find_occasions(cells, rest)
        is_many = len(cells.values) > MAX_LEVELS
        is_full = occasions and cells.counts().mean() >= 0.25 * len(
            np.unique(_joined(*(rest[own] for own in occasions)))
        )
        if is_full or (is_named(name, "person") and (occasions or is_many)):
            return People(name, occasions)
    return None


def answers_of(items: list[Cells]) -> np.ndarray:
    """Rows × some items, standardised, with 0 for a missing cell. Words count as their commonest one or not."""
    columns = []
    for cells in items[:: math.ceil(len(items) / _MOST_ITEMS)]:
        values = np.argsort(np.argsort(cells.values)) if cells.is_numeric else cells.counts() == cells.counts().max()
        own = np.r_[values, np.nan][cells.index[:_MOST_ROWS]]
        own = own - np.nansum(own) / max(np.count_nonzero(~np.isnan(own)), 1)
        columns.append(np.nan_to_num(own) / max(np.nan_to_num(own).std(), 1e-9))
    return np.column_stack(columns)


def differ_between(cells: Cells, answers: np.ndarray, degree: int) -> bool:
    """Whether the answers differ between a column's values, beyond any polynomial in them of this degree."""
    index = cells.index[:_MOST_ROWS]
    answers, index = answers[index >= 0], index[index >= 0]
    sizes = np.bincount(index, minlength=len(cells.values))
    if not cells.is_numeric:
        degree = 0
    between, within = np.count_nonzero(sizes) - 1 - degree, len(index) - np.count_nonzero(sizes)
    if min(between, within - 10) < 1:
        return False
    means = np.array([np.bincount(index, own, len(sizes)) for own in answers.T]).T / np.maximum(sizes, 1)[:, None]
    values = np.array(cells.values, float) if degree else np.arange(len(sizes), dtype=float)
    basis = legvander(2 * (values - values.min()) / np.ptp(values) - 1, degree)
    roots = np.sqrt(sizes)[:, None]
    misfit = ((roots * (means - basis @ np.linalg.lstsq(basis * roots, means * roots)[0])) ** 2).sum()
    noise = ((answers - means[index]) ** 2).sum() / within + 1e-12
    # The items may all measure one thing, so they count as one.
    return bool(
        misfit - between * noise > _NOTABLE * answers.size and fdtrc(between, within, misfit / between / noise) < 1e-3
    )


def follow_on(answers: np.ndarray) -> bool:
    """Whether each row is like the one before, as one person's are."""
    return bool(np.mean(answers[1:] * answers[:-1]) > max(0.1, 3 / np.sqrt(len(answers))))
