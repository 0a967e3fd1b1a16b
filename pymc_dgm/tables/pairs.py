"""Find the rows that follow directly on another."""

from typing import NamedTuple

import numpy as np

from pymc_dgm.dependence.units import FEW_UNITS
from pymc_dgm.errors import InputError, listing
from pymc_dgm.messages import joined, option, worded
from pymc_dgm.tables.keys import Key, ranks_of
from pymc_dgm.tables.overlap import FEW_ROWS
from pymc_dgm.tables.times import Time

LONGEST_GAP = 1.75  # times the usual one; at twice, an occasion was missed


class Pairs(NamedTuple):
    """Positions among a table's rows, sorted by person and time."""

    earlier: np.ndarray
    later: np.ndarray
    person: np.ndarray  # of each pair, numbered from 0
    step: float  # the usual time between the two
    is_counted: bool  # whether occasions are numbered, so that the step is exact
    n_first: int  # rows that begin a person or a day
    n_late: int  # rows that come too long after the one before

    @property
    def repeat_people(self) -> bool:
        """Whether most people have several, or at least enough do to tell how much people's levels differ."""
        sizes = np.bincount(self.person)
        return bool(len(sizes) > 1 and (np.median(sizes) >= 2 or (sizes >= 2).sum() >= FEW_UNITS))


def _require_distinct(is_repeated: np.ndarray, rows: np.ndarray, keys: list[Key]) -> None:
    places = np.flatnonzero(is_repeated)
    if len(places):
        first, second = sorted(rows[places[0] : places[0] + 2] + 1)
        more = f", and so do {len(places) - 1:,} more" if len(places) > 1 else ""
        raise InputError(
            f"Rows {first} and {second} have the same {listing(key.name for key in keys)}{more}. Each row needs a time "
            "of its own. "
            + worded(
                "If the rows are of different people, name that column with {subject=}, together with the cluster's if "
                "the people are numbered afresh in each. If the times start again each day or period, name those "
                "columns with {day=}. Otherwise remove the copies."
            )
        )


def _usual_step(time: Time, apart: np.ndarray) -> tuple[float, bool]:
    """The usual time between two successive rows, and whether the occasions are numbered."""
    if not len(apart):
        return 0.0, False
    steps, counts = np.unique(apart, return_counts=True)
    # Whole numbers that are seldom equally far apart are minutes or seconds.
    if time.is_clock or (time.values % 1).any() or 4 * counts.max() < counts.sum():
        return float(np.median(apart)), False
    # Where most beeps are missed, steps of 2 can outnumber steps of 1.
    if steps[0] == 1 and 2 * counts[0] >= counts.max():
        return 1.0, True
    return float(steps[counts.argmax()]), True


def _successive(subject: Key | None, days: list[Time], time: Time, rows: np.ndarray) -> Pairs:
    person = np.zeros(len(rows)) if subject is None else subject.values
    run = ranks_of(person, *(day.values for day in days))
    order = np.lexsort((time.values, run))
    is_same = np.diff(run[order]) == 0
    apart = np.diff(time.values[order])
    _require_distinct(is_same & (apart == 0), rows[order], [*filter(None, [subject]), *days, time])
    step, is_counted = _usual_step(time, apart[is_same])
    follows = is_same & (apart == step if is_counted else apart <= LONGEST_GAP * step)
    n_first, n_late = int(1 + (~is_same).sum()), int((is_same & ~follows).sum())
    earlier, later = order[:-1][follows], order[1:][follows]
    return Pairs(earlier, later, ranks_of(person[later]).astype(np.int32), step, is_counted, n_first, n_late)


def _require_one_reading(pairs: Pairs, other: Pairs, time: Time) -> None:
    if time.other and not (np.array_equal(pairs.earlier, other.earlier) and np.array_equal(pairs.later, other.later)):
        ways = (
            worded("With {}, it is ", option("time_format", own.format)) + own.note.partition(" was ")[2]
            for own in (time, time.other)
        )
        lead = f"The dates in '{time.name}' can be read in two ways, which pair the rows differently."
        raise InputError(joined(" ", [lead, *ways, "Say which is right."]))


def find_pairs(
    subject: Key | None, days: list[Time], time: Time, rows: np.ndarray, weights: np.ndarray | None
) -> Pairs:
    """``rows`` are the user's positions, for messages. A row of weight 0 can only be the earlier one of a pair."""
    pairs = _successive(subject, days, time, rows)
    if time.other:
        _require_one_reading(pairs, _successive(subject, days, time.other, rows), time)
    if weights is not None:
        earlier, later, person = (own[weights[pairs.later] > 0] for own in (pairs.earlier, pairs.later, pairs.person))
        pairs = pairs._replace(earlier=earlier, later=later, person=ranks_of(person).astype(np.int32))
    if len(pairs.later) < FEW_ROWS:
        raise InputError(
            f"Only {len(pairs.later)} of the {len(rows):,} rows follow directly on another, and a temporal network "
            f"needs at least {FEW_ROWS}. "
            + worded("Check that '{}' counts the occasions, and that {day=} names only what divides them.", time.name)
        )
    return pairs
