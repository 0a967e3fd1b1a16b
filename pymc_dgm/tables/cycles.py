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


def _waves(seconds: list[np.ndarray], length: float, fewest: int, residuals: Residuals) -> np.ndarray:
    """Sines and cosines of a cycle of this length: the ``fewest`` in any case, and faster ones that the rows show."""

    def wave(number: int) -> np.ndarray:
        return np.column_stack([f(2 * np.pi * number * own / length) for own in seconds for f in (np.sin, np.cos)])

    terms, waiting = [], []
    for number in range(1, _MOST_WAVES + 1):
        waiting.append(wave(number))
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


def cycles(pairs: Pairs, days: list[Time], time: Time, residuals: Residuals) -> Iterator[Named]:
    """Those that the clock and the calendar tell. Each is added to the ``residuals``."""
    if time.local is not None and np.ptp(time.local[pairs.later] % DAY) > _HOUR:
        yield "the time of day", _waves(_of_both_rows(time.local, pairs), DAY, 1, residuals)
    if (dates := _calendar(days, time)) is None:
        return
    both = _of_both_rows(dates, pairs)
    # A monthly or yearly value is seldom of the day that it is dated by.
    if np.median(both[0] - both[1]) < 20 * DAY and len(np.unique(both[0] // DAY % 7)) > 1:
        yield "the weekday", _weekdays(both, residuals)
    spans = pd.Series(both[0]).groupby(pairs.person).max() - pd.Series(both[1]).groupby(pairs.person).min()
    if spans.median() >= _SEASON and np.ptp(both[0] % _YEAR) > _SEASON / 2:
        yield "the season", _waves(both, _YEAR, 2, residuals)


def occasions(pairs: Pairs, days: list[Time], time: Time, residuals: Residuals) -> Iterator[Named]:
    """A mean for each day or occasion, where the rows show ups and downs that the smoother terms miss."""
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
        ways[f"each {time.name}"] = time.values[pairs.later]
    for name, labels in ways.items():
        n_labels = len(np.unique(labels))
        is_shared = len(np.unique(ranks_of(labels, pairs.person))) >= 3 * n_labels
        if is_shared and n_labels <= min(_MOST_OCCASIONS, len(labels) / _ROWS_AN_OCCASION):
            terms = _dummies(labels)
            if residuals.evidence_of(terms) > SHOWN:
                yield name, residuals.add(terms)
