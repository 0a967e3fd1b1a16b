"""Pair each row with the one before it.

The table of a temporal fit has a row for each pair. Its nodes are the later row's answers, followed by the earlier
row's, the lags. Only the former have regressions.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander

from pymc_dgm.dependence.independent import Independent
from pymc_dgm.dependence.lagged import Lagged
from pymc_dgm.dependence.units import FEW_UNITS
from pymc_dgm.dependence.within import Within
from pymc_dgm.errors import InputError, listing
from pymc_dgm.messages import joined, option, worded
from pymc_dgm.tables.keys import Key, ranks_of
from pymc_dgm.tables.overlap import FEW_ROWS, find_thin_pairs, join_pairs
from pymc_dgm.tables.table import Table, gaps
from pymc_dgm.tables.times import Time
from pymc_dgm.tables.variables import Covariate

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


def _trend(values: np.ndarray) -> np.ndarray:
    """Rows × terms: a mean for each of a few occasions, or a cubic."""
    distinct = np.unique(values)
    if len(distinct) <= np.clip(len(values) / _ROWS_A_DUMMY, _DEGREE + 1, _MOST_DUMMIES):
        return (values[:, None] == distinct[1:]).astype(float)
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
    is_known = ~gaps(cells)
    firsts = np.flatnonzero(np.diff(person, prepend=-1))
    sums, counts = (np.add.reduceat(part, firsts, dtype=float) for part in (np.where(is_known, cells, 0), is_known))
    overall = sums.sum(axis=0) / np.maximum(counts.sum(axis=0), 1)
    return np.where(counts > 0, sums / np.maximum(counts, 1), overall)[pairs.person]


def with_lags(table: Table, pairs: Pairs, days: list[Key], time: Key, is_conditional: bool) -> Table:
    assert table.index is not None
    lags = [replace(item, name=f"{item.name}{LAG}", label="", notes=[]) for item in table.columns]
    if taken := [item.name for item in lags if item.name in table.names]:
        raise InputError(
            f"Column {listing(taken)} has the name that a lag gets. " + worded("Rename it, or use {exclude=}.")
        )
    controls = _trends(pairs, days, time)
    if pairs.repeat_people:
        controls.append(_starts(table, pairs))
    # What moved a covariate's nodes last time would otherwise show as an arrow.
    before, after = table.covariate_values[pairs.earlier], table.covariate_values[pairs.later]
    controls.append(before[:, (before != after).any(axis=0)])
    later = table.take(pairs.later)
    assert isinstance(later.dependence, Within)
    dependence = Lagged(
        people=later.dependence.people if pairs.person.max() > 0 else None,
        has_levels=pairs.repeat_people,
        clusters=later.dependence.clusters,
        is_weighted=later.dependence.is_weighted,
        time=time.name,
        day=[day.name for day in days],
        is_conditional=is_conditional,
        n_nodes=len(lags),
        controls=np.hstack(controls).astype(np.float32),
    )
    lagged = replace(
        later,
        columns=table.columns + lags,
        codes=np.asfortranarray(np.hstack([later.codes, table.codes[pairs.earlier]])),
        index=table.index[pairs.later],
        dependence=dependence,
    )
    lagged.unidentified = join_pairs(table.unidentified, find_thin_pairs(lagged).unidentified)
    return lagged


def without_lags(table: Table) -> Table:
    """The nodes that have regressions, alone. If that leaves out lags, the rows count as independent ones."""
    if not table.dependence.n_lags:
        return table
    p = table.n_responses
    pairs = table.unidentified[table.unidentified[:, 1] < p]
    return replace(
        table, columns=table.responses, codes=table.codes[:, :p], unidentified=pairs, dependence=Independent()
    )


def lags_as_covariates(table: Table) -> Table:
    """The table of the contemporaneous network. Each node's coefficients keep their places."""
    if not isinstance(table.dependence, Lagged) or table.dependence.lags_are_covariates:
        return table
    covariates, values = [], []
    for place in range(table.n_responses, len(table.columns)):
        lag = table.columns[place]
        covariates.append(Covariate(lag.name, []))
        if lag.kind == "continuous":
            values.append(table.codes[:, place])
        else:
            scores = np.r_[lag.level_scores, np.nan]  # A missing cell is level −1.
            values.append(scores[table.levels[:, place]])
    return replace(
        without_lags(table),
        covariates=covariates + table.covariates,
        covariate_cells=np.column_stack([*values, table.covariate_cells]).astype(np.float32),
        dependence=replace(table.dependence, lags_are_covariates=True),
    )
