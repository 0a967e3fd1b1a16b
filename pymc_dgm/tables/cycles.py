"""Terms for what time does to everyone alike: trends, the day, the week, the year and single occasions.

An answer departs from what is usual at its time, and so does the one before it. Each cycle therefore has terms for
both rows of a pair.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.polynomial.legendre import legvander

from pymc_dgm.frames.dates import DAY
from pymc_dgm.tables.keys import ranks_of
from pymc_dgm.tables.pairs import Pairs
from pymc_dgm.tables.residuals import SHOWN, Residuals
from pymc_dgm.tables.times import Time

_MOST_DUMMIES, _ROWS_A_DUMMY, _DEGREE = 12, 30, 3
_MOST_OCCASIONS, _ROWS_AN_OCCASION = 120, 8
_HOUR, _YEAR = 3600.0, 365.25 * DAY
_THURSDAY = 3  # the weekday on which 1970 began
_MOST_WAVES = 6  # in a day or a year
_SEASON = 60 * DAY  # Over a shorter series the season is part of a person's level.

Named = tuple[str, np.ndarray]  # what some terms stand for, and those terms (rows × terms)


def _dummies(values: np.ndarray) -> np.ndarray:
    return (values[:, None] == np.unique(values)[1:]).astype(float)


def _trend(values: np.ndarray) -> np.ndarray:
    """A mean for each of a few occasions, or a cubic."""
    distinct = np.unique(values)
    if len(distinct) <= np.clip(len(values) / _ROWS_A_DUMMY, _DEGREE + 1, _MOST_DUMMIES):
        return _dummies(values)
    return legvander(2 * (values - distinct[0]) / np.ptp(distinct) - 1, _DEGREE)[:, 1:]


def _since_first(values: np.ndarray, person: np.ndarray) -> np.ndarray:
    firsts = np.full(person.max() + 1, np.inf)
    np.minimum.at(firsts, person, values)
    return values - firsts[person]


def in_order(days: np.ndarray) -> np.ndarray:
    """Days of the year start again in January."""
    distinct = np.unique(days)
    if distinct[0] < 10 and 355 < distinct[-1] <= 366 and np.diff(distinct).max() > 30:
        return np.where(days <= distinct[np.diff(distinct).argmax()], days + 366, days)
    return days


def progress(pairs: Pairs, days: list[Time], time: Time) -> np.ndarray:
    """How far into the study each pair is."""
    if days:
        return _since_first(ranks_of(pairs.person, *(in_order(key.values[pairs.later]) for key in days)), pairs.person)
    when = time.values[pairs.later]
    return when if pairs.is_counted else _since_first(when, pairs.person)


def trends(pairs: Pairs, days: list[Time], time: Time) -> Iterator[Named]:
    """Over the study, and from a day's first row to its last."""
    when = time.values[pairs.later]
    yield "a trend over the study", _trend(progress(pairs, days, time))
    if time.is_clock and pairs.step < DAY / 2:
        yield "the time of day", _trend(when % DAY)
    elif days:
        yield f"a trend over {time.name}", _trend(when)


def _of_both_rows(values: np.ndarray, pairs: Pairs) -> list[np.ndarray]:
    return [values[pairs.later], values[pairs.earlier]]


def _wave(seconds: list[np.ndarray], length: float, number: int) -> np.ndarray:
    return np.column_stack([f(2 * np.pi * number * own / length) for own in seconds for f in (np.sin, np.cos)])


def _waves(seconds: list[np.ndarray], length: float, fewest: int, residuals: Residuals) -> np.ndarray:
    """Sines and cosines of a cycle of this length: the ``fewest`` in any case, and faster ones that the rows show."""
    terms, waiting = [np.empty((len(seconds[0]), 0))], []
    for number in range(1, _MOST_WAVES + 1):
        waiting.append(_wave(seconds, length, number))
        if number <= fewest or residuals.evidence_of(np.hstack(waiting)) > SHOWN:
            terms.append(residuals.add(np.hstack(waiting)))
            waiting = []
    return np.hstack(terms)


def _weekdays(seconds: list[np.ndarray], residuals: Residuals) -> np.ndarray:
    """A clock may be that of another zone, and a day lasts past midnight. So the rows tell where the days part."""
    has_hours = bool(np.ptp(seconds[0] % DAY))
    ways = [
        np.hstack([_dummies((own - hour * _HOUR) // DAY % 7) for own in seconds])
        for hour in (range(0, 24, 4) if has_hours else [0])
    ]
    best = max(ways, key=residuals.evidence_of)
    return residuals.add(best if residuals.evidence_of(best) > SHOWN else ways[0])


def _calendar(days: list[Time], time: Time) -> np.ndarray | None:
    """Each row's date, from whichever column has it."""
    return next((key.local for key in [time, *days] if key.has_dates), None)


def _has_hours(pairs: Pairs, time: Time) -> bool:
    return time.local is not None and bool(np.ptp(time.local[pairs.later] % DAY) > _HOUR)


def _own_noon(seconds: np.ndarray, pairs: Pairs) -> np.ndarray:
    """The middle of each pair's person's usual hours, which differ with their zone and with when they get up."""
    turns = np.exp(2j * np.pi * seconds[pairs.later] / DAY) + np.exp(2j * np.pi * seconds[pairs.earlier] / DAY)
    sums = np.bincount(pairs.person, turns.real) + 1j * np.bincount(pairs.person, turns.imag)
    return np.asarray(np.angle(sums)[pairs.person] / (2 * np.pi) * DAY)


def own_rhythms(pairs: Pairs, days: list[Time], time: Time, residuals: Residuals) -> Iterator[str]:
    """The cycles that people seem to have of their own, for which nothing is adjusted."""
    turns = {}
    if _has_hours(pairs, time):
        turns["daily"] = time.values[pairs.later] / DAY
    if (dates := _calendar(days, time)) is not None or time.is_clock:
        turns["weekly"] = (time.values if dates is None else dates)[pairs.later] / (7 * DAY)
    elif days or pairs.is_counted:
        turns["weekly"] = (days[-1] if days else time).values[pairs.later] / 7
    for name, own in turns.items():
        by_person = pd.Series(own).groupby(pairs.person)
        if pairs.repeat_people and (by_person.max() - by_person.min()).median() > 1.5:
            found = [residuals.evidence_of_slopes(wave(2 * np.pi * own)) for wave in (np.sin, np.cos)]
            if max(found) > 2 * SHOWN:
                yield name


def cycles(pairs: Pairs, days: list[Time], time: Time, residuals: Residuals) -> Iterator[Named]:
    """Those that the clock and the calendar tell. Each is added to the ``residuals``."""
    has_hours = _has_hours(pairs, time)
    if has_hours and time.local is not None:
        yield "the time of day", _waves(_of_both_rows(time.local, pairs), DAY, 1, residuals)
        own_day = [own - _own_noon(time.local, pairs) for own in _of_both_rows(time.local, pairs)]
        if (terms := _waves(own_day, DAY, 0, residuals)).size:
            yield "the time of each person's own day", terms
    if (dates := _calendar(days, time)) is None:
        return
    both = _of_both_rows(dates, pairs)
    # A monthly or yearly value is seldom of the day that it is dated by.
    if np.median(both[0] - both[1]) < 20 * DAY and len(np.unique(both[0] // DAY % 7)) > 1:
        yield "the weekday", _weekdays(both, residuals)
        if has_hours:
            assert time.local is not None
            hours = np.hstack([_wave(_of_both_rows(time.local, pairs), DAY, number) for number in (1, 2)])
            terms = hours * ((both[0] // DAY + _THURSDAY) % 7 >= 5)[:, None]
            if residuals.evidence_of(terms) > SHOWN:
                yield "the time of day at weekends", residuals.add(terms)
    spans = pd.Series(both[0]).groupby(pairs.person).max() - pd.Series(both[1]).groupby(pairs.person).min()
    if spans.median() >= _SEASON and np.ptp(both[0] % _YEAR) > _SEASON / 2:
        yield "the season", _waves(both, _YEAR, 2, residuals)


def occasions(
    pairs: Pairs, days: list[Time], time: Time, residuals: Residuals
) -> Iterator[tuple[str, np.ndarray | None]]:
    """A mean for each day or occasion, where the rows show ups and downs that the smoother terms miss.

    The terms are None where the rows show them, but they would be too many.
    """
    along, dates = progress(pairs, days, time), _calendar(days, time)
    ways = {}
    if dates is not None:
        ways["each date"] = dates[pairs.later] // DAY
    if days or not time.is_clock:
        ways["each day of the study" if days else "each occasion"] = along
    else:
        assert time.local is not None
        ways["each day of the study"] = _since_first(time.local[pairs.later] // DAY, pairs.person)
    if days and pairs.is_counted:
        ways[f"each value of {time.name}"] = time.values[pairs.later]
    for name, labels in ways.items():
        n_labels = len(np.unique(labels))
        is_shared = len(np.unique(ranks_of(labels, pairs.person))) >= 3 * n_labels
        if is_shared and n_labels <= min(_MOST_OCCASIONS, len(labels) / _ROWS_AN_OCCASION):
            terms = _dummies(labels)
            if residuals.evidence_of(terms) > SHOWN:
                yield name, residuals.add(terms)
        elif is_shared and residuals.evidence_of_means(ranks_of(labels).astype(int)) > SHOWN:
            yield name, None
