"""Numbers that are clocks: digits such as 202404230906, counts since an epoch, and hours since a study began."""

import numpy as np
import pandas as pd

from pymc_dgm.frames.dates import DAY, Reading, seconds_of

_DIGITS = {6: "%Y%m", 8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# The range of the values, the seconds in a unit, and the year 1970 in that unit. SAS and Stata count from 1960, which
# moves all dates alike and so changes no adjustment.
_EPOCHS = {
    "days since 1970": (1e4, 3e4, DAY, 0),
    "a spreadsheet's dates": (3e4, 6e4, DAY, 25_569),
    "MATLAB's dates": (7.2e5, 7.5e5, DAY, 719_529),
    "seconds since 1970": (5e8, 4e9, 1.0, 0),
    "SPSS's dates": (1.25e10, 1.6e10, 1.0, 12_219_379_200),
    "milliseconds since 1970": (5e11, 4e12, 1e-3, 0),
    "microseconds since 1970": (5e14, 4e15, 1e-6, 0),
    "nanoseconds since 1970": (5e17, 4e18, 1e-9, 0),
}
_UNITS = {"days": DAY, "hours": 3600.0, "minutes": 60.0, "seconds": 1.0, "milliseconds": 1e-3}
_FEWEST_VALUES, _FEWEST_DAYS, _NIGHT = 20, 3, DAY / 6


def _as_digits(values: np.ndarray) -> Reading | None:
    digits = len(f"{values[0]:.0f}")
    if (values % 1).any() or digits not in _DIGITS or not 1900 <= values[0] / 10 ** (digits - 4) < 2100:
        return None
    texts = pd.Series([f"{value:.0f}" for value in values], dtype=object)
    stamps = pd.to_datetime(texts.where(texts.str.len() == digits), format=_DIGITS[digits], errors="coerce")
    return Reading(seconds_of(stamps), 0.0, True, "the digits of dates") if stamps.notna().all() else None


def as_written_dates(values: np.ndarray) -> list[str]:
    """Digits such as 10152023, 240304 or 2403040823 with marks between their parts, to be read like any dates."""
    width = len(f"{values.max():.0f}")
    if len(values) < 2 or (values % 1).any() or values.min() < 1e4 or _as_digits(values):
        return []
    texts = [f"{value:.0f}".zfill(width + width % 2) for value in values]
    if width in (7, 8) and all(1900 < int(text[4:]) < 2100 for text in texts):
        return [f"{text[:2]}/{text[2:4]}/{text[4:]}" for text in texts]
    if width in (6, 10) and len(values) >= _FEWEST_VALUES / 2 and all(text[6:8] < "24" for text in texts):
        return [f"{text[:2]}/{text[2:4]}/{text[4:6]} {text[6:8] or 0}:{text[8:] or '00'}" for text in texts]
    return []


def _since_an_epoch(values: np.ndarray) -> Reading | None:
    for how, (low, high, unit, zero) in _EPOCHS.items():
        if low <= values.min() and values.max() < high:
            return Reading(((values - zero) * unit).round(3), 0.0, True, how)
    return None


def _since_the_start(every: np.ndarray, values: np.ndarray) -> Reading | None:
    """The unit is the one in which ``values`` leave a night free each day. Evenly spaced ones only count occasions."""
    steps = np.diff(np.sort(values))
    if len(values) < _FEWEST_VALUES or np.mean(np.isclose(steps, np.median(steps), rtol=0.05)) > 0.75:
        return None
    for name, unit in _UNITS.items():
        seconds = values * unit
        hours, n_days = np.sort(seconds % DAY), len(np.unique(seconds // DAY))
        has_night = np.diff(np.r_[hours, hours[0] + DAY]).max() >= _NIGHT
        if has_night and n_days >= _FEWEST_DAYS and len(values) >= 1.75 * n_days:
            return Reading(every * unit, 0.0, False, f"{name} since a start")
    return None


def read_clock_numbers(values: np.ndarray, one_persons: np.ndarray | None = None) -> Reading | None:
    """``values`` are a column's distinct ones. None if they are no clock.

    Where each person has a start of their own, only ``one_persons`` values show the nights.
    """
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    found = _as_digits(values) or _since_an_epoch(values) or _since_the_start(values, values)
    return found if found or one_persons is None else _since_the_start(values, one_persons)
