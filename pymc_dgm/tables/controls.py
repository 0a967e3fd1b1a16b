"""What a temporal fit adjusts for: what all people share, and what each has of their own."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pymc_dgm.dependence.lag_matrix import lag_matrix, person_means
from pymc_dgm.dependence.units import FEW_UNITS, PersonEffects, Units
from pymc_dgm.frames.dates import DAY
from pymc_dgm.tables import cycles
from pymc_dgm.tables.keys import ranks_of
from pymc_dgm.tables.pairs import Pairs
from pymc_dgm.tables.residuals import SHOWN, Residuals
from pymc_dgm.tables.table import Table, gaps
from pymc_dgm.tables.times import Time

_BREAK = 5  # usual steps or days without a row, which part two bursts
_FEW_PERIODS, _LONG_PERIOD = 4, 15  # A person has more days than the first, and a day has fewer pairs than the second.
# Trends cannot be fitted with fewer pairs a person than the first, and only in part with fewer than the second.
_TREND_PAIRS, _LONG_SERIES = 6, 10
_ON_THE_SUM, _ON_A_COLUMN = 2.6, 3.5  # standard errors, by which changes must go together


class Unadjusted(NamedTuple):
    """What the rows show, and the fit cannot adjust for."""

    uneven_days: str  # the column by which people's levels differ, although they get none for it
    trends: bool  # of people's own, in series that are too short to fit them well
    occasions: list[str]  # of which there are too many
    rhythms: list[str]  # of people's own


class Controls(NamedTuple):
    terms: np.ndarray  # (pairs, terms) float32, whose effects all people share
    names: list[str]  # of what those stand for
    periods: Units | None  # of the pairs, where a person has a level in each
    own_trend: np.ndarray | None  # (pairs,) float32: the time along which each has a trend of their own
    unadjusted: Unadjusted


def _starts(table: Table, pairs: Pairs, units: np.ndarray) -> np.ndarray:
    """Each unit's mean answers in the rows that nothing predicts. They stand for what came before (Wooldridge)."""
    is_start = ~np.isin(pairs.earlier, pairs.later) | (np.diff(units, prepend=-1) != 0)
    cells = table.codes[pairs.earlier[is_start]].T
    return person_means(cells.astype(float), units[is_start], ~gaps(cells)).T[units]


def _answers(table: Table, rows: np.ndarray, units: np.ndarray) -> np.ndarray:
    """Columns × rows, with its unit's mean for a missing cell."""
    is_known = ~table.is_missing[rows].T
    cells = table.codes[rows].T.astype(float)
    return np.where(is_known, cells, person_means(cells, units, is_known)[:, units])


class _Diary:
    """The answers of a table's pairs, and the terms that are adjusted for so far."""

    def __init__(self, table: Table, pairs: Pairs, terms: list[np.ndarray]) -> None:
        self.now, self.lags = (_answers(table, rows, pairs.person) for rows in (pairs.later, pairs.earlier))
        self.is_known = ~(table.is_missing[pairs.later] | table.is_missing[pairs.earlier]).T
        self.covariates = table.covariate_values[pairs.later]
        self.terms = terms

    def residuals(self, units: np.ndarray, effects: PersonEffects | None, *more: np.ndarray) -> Residuals:
        """About the units' means, under the lags' slopes of a model that has the ``effects`` which are to be tested.

        Without those effects the slopes would take them up. About their means the slopes would be too low, and what
        they left would look like such effects.
        """
        others = np.hstack([*self.terms, self.covariates])
        left = (
            self.now
            - lag_matrix(self.now, self.lags, np.hstack([others, *more]).T, effects, np.ones(len(units)))[0] @ self.lags
        )
        left = np.where(self.is_known, left - person_means(left, units, self.is_known)[:, units], 0).T
        residuals = Residuals(left / np.maximum(left.std(axis=0), 1e-9), units)
        residuals.add(others)
        return residuals


def _bursts(pairs: Pairs, days: list[Time], time: Time) -> Iterator[tuple[str, np.ndarray, bool]]:
    """Each way to part a person's pairs: its name, the parts, and whether a part surely lasts more than a day."""
    for key in days:
        values = key.values[pairs.later]
        if len(days) > 1:
            is_long = len(np.unique(ranks_of(pairs.person, values))) < len(np.unique(_runs(pairs, days)))
        else:
            is_long = time.is_clock and pairs.step >= DAY / 2
        yield key.name, values, is_long
    key = days[-1] if days else time
    step = 1.0 if days else pairs.step
    if key.is_clock:
        step = max(step, DAY)
    is_break = np.diff(cycles.in_order(key.values[pairs.later]), prepend=np.inf) > _BREAK * step
    yield f"the breaks in {key.name}", np.cumsum(is_break), bool(days) or key.is_clock


def _runs(pairs: Pairs, days: list[Time]) -> np.ndarray:
    return ranks_of(pairs.person, *(key.values[pairs.later] for key in days))


def _periods(pairs: Pairs, days: list[Time], time: Time, diary: _Diary) -> tuple[Units | None, str]:
    """The periods between which people's levels differ most clearly; or the column by which they do from day to day.

    A level for each day would ask another question than is usual, that of what happens within a day.
    """
    best, most, uneven_days = None, SHOWN, ""
    for name, values, is_long in _bursts(pairs, days, time):
        parts = ranks_of(pairs.person, values).astype(np.int32)
        size = np.median(np.bincount(parts))
        if size < 2 or parts.max() == pairs.person.max():
            continue
        found = diary.residuals(pairs.person, PersonEffects(Units(name, parts))).evidence_of_levels(parts)
        if found <= most:
            continue
        if is_long or size >= _LONG_PERIOD or parts.max() < _FEW_PERIODS * (pairs.person.max() + 1):
            best, most = Units(name, parts), found
        else:
            uneven_days = uneven_days or name
    return best, "" if best else uneven_days


def _own_trend(ways: list[np.ndarray], units: np.ndarray, starts: np.ndarray, diary: _Diary) -> np.ndarray | None:
    """Along the first of these measures of time that moves within the units, if the rows show such trends."""
    for along in ways:
        centred = along - person_means(along[None], units)[0, units]
        if centred.std() > 1e-9:
            centred = centred / centred.std()
            residuals = diary.residuals(units, PersonEffects(Units("", units), centred), starts * centred[:, None])
            return centred.astype(np.float32) if residuals.evidence_of_slopes(centred) > SHOWN else None
    return None


def _changes_persist(units: np.ndarray, diary: _Diary) -> bool:
    """Whether those who rise early in their series also rise late in it.

    Answers that only linger fall back to their level, and so does an error of measurement. Only trends go on.
    """
    sizes, firsts = np.bincount(units), np.unique(units, return_index=True)[1]
    firsts, sizes = firsts[sizes >= 3], sizes[sizes >= 3]
    if len(sizes) < FEW_UNITS:
        return False
    third, ends, changes = (sizes + 1) // 3, firsts + sizes, []
    for first, last in ((firsts, firsts + third - 1), (ends - third, ends - 1)):
        own, is_known = diary.now[:, last] - diary.lags[:, first], diary.is_known[:, first] & diary.is_known[:, last]
        own = np.where(is_known, own - person_means(own, np.zeros(len(sizes), int), is_known), 0)
        changes.append(own / np.maximum(own.std(axis=1, keepdims=True), 1e-9))
    early, late = changes
    leading = np.linalg.eigh(early @ early.T + late @ late.T)[1][:, -1]
    products = np.vstack([(leading @ early) * (leading @ late), early * late])
    scores = products.mean(axis=1) / np.maximum(products.std(axis=1), 1e-9) * np.sqrt(len(sizes))
    return bool(scores[0] > _ON_THE_SUM or scores[1:].max() > _ON_A_COLUMN)


def find_controls(table: Table, pairs: Pairs, days: list[Time], time: Time) -> Controls:
    """Checkpoints of earlier releases are recognised by the first terms, so a new kind of term goes last."""
    named = [(name, terms) for name, terms in cycles.trends(pairs, days, time) if terms.size]
    terms = [own for _, own in named]
    if pairs.repeat_people:
        terms.append(_starts(table, pairs, pairs.person))
    # What moved a covariate's nodes last time would otherwise show as an arrow.
    before, after = table.covariate_values[pairs.earlier], table.covariate_values[pairs.later]
    terms.append(before[:, (before != after).any(axis=0)])

    units = pairs.person if pairs.repeat_people else np.zeros_like(pairs.person)
    diary = _Diary(table, pairs, terms)
    residuals = diary.residuals(units, PersonEffects(Units("", units)) if pairs.repeat_people else None)
    shared, too_many = list(cycles.cycles(pairs, days, time, residuals)), []
    for name, own in cycles.occasions(pairs, days, time, residuals):
        if own is None:
            too_many.append(name)
        else:
            shared.append((name, own))
    diary.terms += [own for _, own in shared]
    names = list(dict.fromkeys(name for name, _ in named + shared))

    periods, uneven_days = None, ""
    if pairs.repeat_people or not pairs.person.any():
        periods, uneven_days = _periods(pairs, days, time, diary)
    units = periods.labels if periods else units
    starts, length, own_trend = _starts(table, pairs, units), np.bincount(units)[units].mean(), None
    if periods:
        diary.terms.append(starts)
    if units.any() and length >= _TREND_PAIRS:
        own_trend = _own_trend([cycles.progress(pairs, days, time), time.values[pairs.later]], units, starts, diary)
    if own_trend is not None:
        diary.terms.append((starts - starts.mean(axis=0)) * own_trend[:, None])
    hides_trends = length < _LONG_SERIES and _changes_persist(units, diary)
    if periods or own_trend is not None:
        residuals = diary.residuals(units, PersonEffects(Units("", units), own_trend))
    rhythms = list(cycles.own_rhythms(pairs, days, time, residuals))
    left = Unadjusted(uneven_days, hides_trends, too_many[:1], rhythms)
    return Controls(np.hstack(diary.terms).astype(np.float32), names, periods, own_trend, left)
