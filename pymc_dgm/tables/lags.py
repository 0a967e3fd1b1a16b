"""Pair each row with the one before it.

The table of a temporal fit has a row for each pair. Its nodes are the later row's answers, followed by the earlier
row's, the lags. Only the former have regressions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pymc_dgm.errors import InputError, listing
from pymc_dgm.tables.keys import Key, ranks_of
from pymc_dgm.tables.overlap import FEW_ROWS, join_pairs, thin_pairs
from pymc_dgm.tables.table import Nesting, Table, Timing, gaps

LAG = " (lag)"
LONGEST_GAP = 1.75  # times the usual one; at twice, an occasion was missed
_DAY = 86_400.0
_MOST_DUMMIES, _ROWS_A_DUMMY, _DEGREE = 12, 30, 3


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
        """Whether most people have several, as person effects need."""
        return bool(self.person.max() > 0 and np.median(np.bincount(self.person)) >= 2)


def _require_distinct(is_repeated: np.ndarray, rows: np.ndarray, keys: list[Key]) -> None:
    if len(places := np.flatnonzero(is_repeated)):
        first, second = sorted(rows[places[0] : places[0] + 2] + 1)
        more = f", and so do {len(places) - 1:,} more" * (len(places) > 1)
        raise InputError(
            f"Rows {first} and {second} have the same {listing(key.name for key in keys)}{more}. Each row needs a time "
            "of its own. If the rows are of different people, name that column with subject=. If the times start again "
            "each day or period, name those columns with day=. Otherwise remove the copies."
        )


def find_pairs(subject: Key | None, days: list[Key], time: Key, rows: np.ndarray) -> Pairs:
    """``rows`` are the user's positions, for messages."""
    person = np.zeros(len(rows)) if subject is None else subject.values
    run = ranks_of(person, *(day.values for day in days))
    order = np.lexsort((time.values, run))
    is_same, apart = np.diff(run[order]) == 0, np.diff(time.values[order])
    _require_distinct(is_same & (apart == 0), rows[order], [*filter(None, [subject]), *days, time])
    steps, counts = np.unique(apart[is_same], return_counts=True)
    # Whole numbers that are seldom equally far apart are minutes or seconds.
    is_counted = not time.is_clock and not (time.values % 1).any() and 4 * counts.max(initial=0) >= counts.sum()
    step = 0.0 if not len(steps) else float(steps[counts.argmax()] if is_counted else np.median(apart[is_same]))
    if is_counted and len(steps) and steps[0] == 1 and 2 * counts[0] >= counts.max():
        step = 1.0
    follows = is_same & (apart == step if is_counted else apart <= LONGEST_GAP * step)
    if follows.sum() < FEW_ROWS:
        raise InputError(
            f"Only {follows.sum()} of the {len(rows):,} rows follow directly on another, and a temporal network needs "
            f"at least {FEW_ROWS}. Check that '{time.name}' counts the occasions, and that day= names only what "
            "divides them."
        )
    later, lost = order[1:][follows], (int(1 + (~is_same).sum()), int((is_same & ~follows).sum()))
    return Pairs(order[:-1][follows], later, ranks_of(person[later]).astype(np.int32), step, bool(is_counted), *lost)


def _trend(values: np.ndarray) -> np.ndarray:
    """Rows × terms: a mean for each of a few occasions, or a cubic."""
    distinct = np.unique(values)
    if len(distinct) <= np.clip(len(values) / _ROWS_A_DUMMY, _DEGREE + 1, _MOST_DUMMIES):
        return 1.0 * (values[:, None] == distinct[1:])
    return legvander(2 * (values - distinct[0]) / np.ptp(distinct) - 1, _DEGREE)[:, 1:]


def _since_first(values: np.ndarray, person: np.ndarray) -> np.ndarray:
    firsts = np.full(person.max() + 1, np.inf)
    np.minimum.at(firsts, person, values)
    return values - firsts[person]


def _in_order(days: np.ndarray) -> np.ndarray:
    """Days of the year start again in January."""
    distinct = np.unique(days)
    if distinct[0] < 10 and 355 < distinct[-1] <= 366 and np.diff(distinct).max() > 30:
        return np.where(days <= distinct[np.diff(distinct).argmax()], days + 366, days)
    return days


def _trends(pairs: Pairs, days: list[Key], time: Key) -> list[np.ndarray]:
    """Over the study, and over the day."""
    when = time.values[pairs.later]
    hour = [_trend(when % _DAY)] if time.is_clock and pairs.step < _DAY / 2 else []
    if not days:
        return [_trend(when if pairs.is_counted else _since_first(when, pairs.person)), *hour]
    day = ranks_of(pairs.person, *(_in_order(key.values[pairs.later]) for key in days))
    return [_trend(_since_first(day, pairs.person)), *(hour or [_trend(when)])]


def _starts(table: Table, pairs: Pairs) -> np.ndarray:
    """Each person's mean answers in the rows that nothing predicts. They stand for what came before (Wooldridge)."""
    is_start = ~np.isin(pairs.earlier, pairs.later)
    cells, person = table.codes[pairs.earlier[is_start]], pairs.person[is_start]
    is_known, firsts = ~gaps(cells), np.flatnonzero(np.diff(person, prepend=-1))
    sums, counts = (np.add.reduceat(part, firsts, dtype=float) for part in (np.where(is_known, cells, 0), is_known))
    overall = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    return np.where(counts > 0, sums / np.maximum(counts, 1), overall)[pairs.person]


def with_lags(table: Table, pairs: Pairs, days: list[Key], time: Key, is_conditional: bool) -> Table:
    assert table.index is not None
    lags = [replace(item, name=f"{item.name}{LAG}", label="", notes=[]) for item in table.columns]
    if taken := [item.name for item in lags if item.name in table.names]:
        raise InputError(f"Column {listing(taken)} has the name that a lag gets. Rename it, or use exclude=.")
    controls = _trends(pairs, days, time) + ([_starts(table, pairs)] if pairs.repeat_people else [])
    # What moved a covariate's nodes last time would otherwise show as an arrow.
    before, after = table.covariate_values[pairs.earlier], table.covariate_values[pairs.later]
    controls.append(before[:, (before != after).any(axis=0)])
    lagged = replace(
        table.take(pairs.later),
        columns=table.columns + lags,
        codes=np.asfortranarray(np.hstack([table.codes[pairs.later], table.codes[pairs.earlier]])),
        index=table.index[pairs.later],
        nesting=None,
        clusters=None,
        timing=Timing(time.name, [day.name for day in days], is_conditional),
        n_lags=len(lags),
        controls=np.hstack(controls).astype(np.float32),
    )
    if table.nesting and pairs.person.max() > 0:
        lagged.nesting, lagged.clusters = Nesting(table.nesting.name, pairs.repeat_people), pairs.person
    lagged.unidentified = join_pairs(table.unidentified, thin_pairs(lagged, FEW_ROWS))
    return lagged
