"""Which columns say whose a row is and when it was made. Their names only say which to try first."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pymc_dgm.dependence.units import sum_by
from pymc_dgm.frames.cells import Cells, Name
from pymc_dgm.frames.words import is_named
from pymc_dgm.tables.guesses.keys import MOST_ROWS, Columns, answers_of, combined, is_fixed_by, is_label, is_stamp
from pymc_dgm.tables.options import MAX_LEVELS

_MOST_PEOPLE_TRIED, _MOST_TRIED = 4, 6
_UNLIKELY = 10  # pairs of rows that chance would have made alike
_FEWEST = 5  # people
_ALIKE, _STRANGERS = 0.03, 0.3  # the least likeness of a person's rows; and the share of it that strangers may have


class People(NamedTuple):
    person: list[Name]  # any columns within which the identifier starts again, and then that
    occasions: list[Name]  # any days, and then the time
    likeness: float  # the correlation between two answers of one person to one item


def _labels(*columns: Cells) -> np.ndarray:
    """Of the first rows, with −1 where any column is missing."""
    is_known = np.all([cells.index[:MOST_ROWS] >= 0 for cells in columns], axis=0)
    labels = np.full(len(is_known), -1)
    labels[is_known] = np.unique(combined(*columns), return_inverse=True)[1]
    return labels


def _n_pairs(*columns: Cells) -> float:
    """Of rows that have the same values."""
    sizes = np.unique(combined(*columns), return_counts=True)[1].astype(float)
    return float(sizes @ (sizes - 1) / 2)


def _products(answers: np.ndarray, *columns: Cells) -> np.ndarray:
    """Over the pairs of rows that have the same values: the sum of their answers' mean products, and their number."""
    labels = _labels(*columns)
    own, labels = answers[labels >= 0], labels[labels >= 0]
    total = ((sum_by(labels) @ own) ** 2).sum() - (own**2).sum() if len(labels) else 0.0
    return np.array([total / 2 / answers.shape[1], _n_pairs(*columns)])


def _likeness(products: np.ndarray) -> float:
    """0 unless it is beyond chance."""
    total, n_pairs = products
    return float(total / n_pairs) if n_pairs and total > 3 * np.sqrt(n_pairs) else 0.0


def _chance_of_a_tie(cells: Cells) -> float:
    return float(np.sum((cells.counts() / cells.counts().sum()) ** 2))


def _tell_apart(*columns: Cells) -> bool:
    """Whether hardly any two rows have the same values."""
    keys = combined(*columns)
    return 2 * len(keys) > min(len(columns[0].index), MOST_ROWS) and len(np.unique(keys)) >= 0.99 * len(keys)


def _coarsest_first(names: list[Name], columns: Columns) -> list[Name]:
    changes = {name: np.count_nonzero(np.diff(columns[name].index[:MOST_ROWS])) for name in names}
    return sorted(names, key=lambda name: (not is_named(name, "day"), is_named(name, "time"), changes[name]))


def _counted_occasions(person: Cells, columns: Columns) -> list[Name]:
    """The fewest columns that tell a person's rows apart, where chance would not, and that people have in common."""
    n_pairs = _n_pairs(person)
    # A person gives the same answer more often than chance would have it, and is at the same occasion less often.
    ties = {
        name: _n_pairs(person, cells) / _chance_of_a_tie(cells)
        for name, cells in columns.items()
        if np.mean(cells.index >= 0) > 0.9 and not is_fixed_by(cells, person)
    }
    names = sorted(ties, key=ties.__getitem__)[:_MOST_TRIED]
    names.sort(key=lambda name: (is_stamp(columns[name]), not is_named(name, "time", "day")))
    for chosen in (own for size in (1, 2, 3) for own in combinations(names, size)):
        own = [columns[name] for name in chosen]
        expected = n_pairs * np.prod([_chance_of_a_tie(cells) for cells in own])
        is_unlikely = expected >= _UNLIKELY and _n_pairs(person, *own) <= expected / 10
        if is_unlikely and _tell_apart(person, *own) and 4 * person.counts().mean() >= len(np.unique(combined(*own))):
            return _coarsest_first(list(chosen), columns)
    return []


def _with_occasions(name: Name, columns: Columns, items: list[Name]) -> People | None:
    person = columns[name]
    others = {other: cells for other, cells in columns.items() if other != name}
    repeated = {other: cells for other, cells in others.items() if 2 * len(cells.values) <= len(cells.index)}
    occasions = _counted_occasions(person, {other: cells for other, cells in repeated.items() if is_label(cells)})
    occasions = occasions or _counted_occasions(
        person, {other: cells for other, cells in repeated.items() if is_stamp(cells)}
    )
    rest = [columns[other] for other in items if other != name and other not in occasions]
    answers = answers_of(rest) if rest else np.zeros((min(len(person.index), MOST_ROWS), 1))
    whole = _products(answers, person)
    if not occasions:
        # Any labels and a timestamp tell rows apart, so the answers must show that the labels mean something.
        stamps = [other for other, cells in others.items() if is_stamp(cells) and _tell_apart(person, cells)]
        has_rows = person.counts().mean() >= 3 and len(person.values) > MAX_LEVELS
        is_shown = _likeness(whole) > (_ALIKE if has_rows else 5 * _ALIKE) or is_named(name, "person")
        return People([name], stamps[:1], _likeness(whole)) if stamps and is_shown else None
    for outer in (own for size in range(1, len(occasions)) for own in combinations(occasions, size)):
        within = _products(answers, person, *(columns[other] for other in outer))
        across = (whole[0] - within[0]) / max(whole[1] - within[1], 1)
        if _likeness(within) > 3 * _ALIKE and across < _STRANGERS * _likeness(within):
            return People([*outer, name], [other for other in occasions if other not in outer], _likeness(within))
    return People([name], occasions, _likeness(whole))


def _order_of_trial(name: Name, cells: Cells) -> tuple[bool, float]:
    """People have about as many rows each, or have them one after another. An answer does neither."""
    counts, index = cells.counts(), cells.index[:MOST_ROWS]
    in_runs = np.mean(index[1:] == index[:-1]) - _chance_of_a_tie(cells) > 0.3
    return not is_named(name, "person"), (0.0 if in_runs else counts.var() / counts.mean()) - len(counts) * 1e-9


def find_people(columns: Columns, items: list[Name]) -> People | None:
    """An identifier that repeats. A number of a day or a beep may look like one of the ``items``."""
    names = [
        name
        for name, cells in columns.items()
        if is_label(cells)
        and (3 if is_named(name, "person") else _FEWEST) <= len(cells.values) <= 0.9 * cells.counts().sum()
        and (name not in items or len(cells.values) > MAX_LEVELS + 3)
    ]
    tried = sorted(names, key=lambda name: _order_of_trial(name, columns[name]))[:_MOST_PEOPLE_TRIED]
    answers = [name for name in items or columns if name not in tried and not is_stamp(columns[name])]
    found = list(filter(None, (_with_occasions(name, columns, answers) for name in tried)))
    # People and beeps tell the rows apart either way round, but it is a person's rows that are alike.
    best = max(found, key=lambda people: people.likeness, default=None)
    return best if best and best.likeness > 2 * found[0].likeness + _ALIKE else next(iter(found), None)


def are_days(people: People, columns: Columns) -> bool:
    """The days of one person's diary look like people with a few rows each, but each is one date."""
    name = people.person[0]
    if len(people.person) + len(people.occasions) != 2:
        return False
    stamps = (cells for cells in columns.values() if is_stamp(cells))
    is_a_date = any(is_fixed_by(columns[name], own) and is_fixed_by(own, columns[name]) for own in stamps)
    return is_a_date or (is_named(name, "day") and not is_named(people.occasions[0], "person"))


def find_clock(columns: Columns) -> list[Name]:
    """A column that orders all rows, as one person's timestamps do."""
    timely = [name for name, cells in columns.items() if is_stamp(cells) or is_named(name, "time", "day")]
    return [name for name in timely if _tell_apart(columns[name])][:1]
