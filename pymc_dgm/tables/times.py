"""Read the columns that say when each row was made."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Cells, clean, factorize, parse, parse_all, tidy
from pymc_dgm.frames.clock_numbers import as_written_dates, read_clock_numbers
from pymc_dgm.frames.dates import DAY, Reading, format_like, odd_ones, read_by_format, read_dates, seconds_of
from pymc_dgm.frames.words import Value, events_in_order, is_missing
from pymc_dgm.messages import option, worded
from pymc_dgm.tables.keys import Key, labels_of
from pymc_dgm.tables.variables import match

_MOST_EVENTS = 30  # that a message offers as levels


@dataclass
class Time(Key):
    """The values of a clock are seconds. Other values only order the rows."""

    local: np.ndarray | None = None  # what a clock showed, which may jump when summer time begins or ends
    has_dates: bool = False
    note: str = ""  # how it was read
    format: str = ""  # that would ask for this reading, where there is another
    other: "Time | None" = None  # that other reading, with day and month exchanged

    @property
    def is_clock(self) -> bool:
        return self.local is not None

    def take(self, rows: np.ndarray) -> "Time":
        local = None if self.local is None else self.local[rows]
        return replace(self, values=self.values[rows], local=local, other=self.other and self.other.take(rows))


def _shown(seconds: float, has_hours: bool) -> str:
    stamp = np.datetime64(round(seconds), "s").item()
    return f"{stamp.day} {stamp:%B %Y}" + (f", {stamp:%H:%M}" if has_hours else "")


def _as_time(name: str, reading: Reading, index: np.ndarray, example: Value | None = None, place: int = 0) -> Time:
    """``example`` is how the value at ``place`` was written."""
    local, values = (np.r_[own, np.nan][index] for own in (reading.local, reading.local - reading.offset))
    how = reading.how
    if reading.has_dates and example is not None:
        how += f", so that {listing([example])} is {_shown(reading.local[place], bool((reading.local % DAY).any()))}"
    return Time(name, values, local, reading.has_dates, f"'{name}' was read as {how}.")


def _from_dtype(series: pd.Series) -> Time | None:
    """Timestamps, dates, periods or durations that pandas or Arrow already hold as such."""
    name = str(series.name)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind not in "mM":
        return None
    if isinstance(series.dtype, pd.ArrowDtype):
        convert = pd.to_timedelta if series.dtype.kind == "m" else pd.to_datetime
        series = convert(series.astype(object).where(series.notna(), None))
    if series.dtype.kind == "m":
        seconds = series.dt.total_seconds().to_numpy(float, na_value=np.nan)
        return Time(name, seconds, seconds, False, f"'{name}' was read as the time since a start.")
    local = seconds_of(series.dt.tz_localize(None))
    values = local if series.dt.tz is None else seconds_of(series.dt.tz_convert(None))
    return Time(name, values, local, True, f"'{name}' holds dates already, and was read as it is.")


def _texts(series: pd.Series) -> Cells:
    """As they are written, since a number would lose its leading zero."""
    index, raw = factorize(series)
    texts = [tidy(cell) if isinstance(cell, str) else str(parse(cell)) for cell in raw]
    return Cells([], index).recode(None if is_missing(text) else text for text in texts)


def _by_format(series: pd.Series, time_format: Any) -> Time | Value:
    """The times, or else the first value that the format does not fit."""
    cells = _texts(series)
    try:
        reading = read_by_format([str(value) for value in cells.values], time_format)
    except (ValueError, TypeError, NotImplementedError):
        reading = None
    if reading is None or "%" not in time_format:
        raise InputError(worded("{time_format=} takes a format such as '%d/%m/%Y %H:%M'; got {}.", repr(time_format)))
    if np.isnan(reading.local).any():
        return cells.values[int(np.isnan(reading.local).argmax())]
    return _as_time(str(series.name), reading, cells.index, cells.values[0])


def _from_text(name: str, cells: Cells, texts: list[str]) -> Time | None:
    """There is a text for each of the cells' values."""
    readings = read_dates(texts)[:2]
    if len(readings) < 2:
        return _as_time(name, readings[0], cells.index, cells.values[0]) if readings else None
    place = int(np.argmax(readings[0].local != readings[1].local))
    first, second = (
        replace(
            _as_time(name, own, cells.index, cells.values[place], place),
            format=format_like(own, str(cells.values[place])),
        )
        for own in readings
    )
    return replace(first, other=second)


def _unreadable(name: str, cells: Cells) -> InputError:
    if odd := odd_ones([str(value) for value in cells.values]):
        first = next(value for value in cells.values if str(value) == odd[0])
        return InputError(
            f"'{name}' gives the time, but no one format fits all of its dates. Most differ from {listing(odd, 3)} "
            f"(first in row {cells.first_row(first)}). Write them all in one way, as in 2024-03-01 14:30."
        )
    words = [value for value in cells.values if isinstance(value, str)]
    levels = (
        option("levels", {name: events_in_order(cells.values)})
        if len(cells.values) <= _MOST_EVENTS
        else option("levels")
    )
    return InputError(
        f"'{name}' gives the time, but has {listing(words, 3)} (first in row {cells.first_row(words[0])}). Number the "
        "occasions, as in 1, 2, 3. "
        + worded("If they are named events, give their order with {}. ", levels)
        + worded("If they are dates, give their format with {time_format=}.")
    )


def read_time(
    series: pd.Series, decimal: str | None, order: list[Any], is_day: bool, people: Key | None = None
) -> Time:
    """Numbers, dates, or names in a given ``order`` or in that of their categories. A day may be any label."""
    name = str(series.name)
    if time := _from_dtype(series):
        return time
    cells = clean(series, keep=order, decimal=decimal)
    if order:
        places = match(cells, parse_all(order), name)
        return Time(name, np.where(places < 0, np.nan, places))
    if cells.is_numeric:
        values = np.array(cells.values, float)
        if len(values) and np.isfinite(values).all() and (time := _from_text(name, cells, as_written_dates(values))):
            return time
        one_persons = None
        if people and not np.isnan(people.values).all():
            own = cells.index[people.values == pd.Series(people.values).mode()[0]]
            one_persons = values[np.unique(own[own >= 0])]
        if reading := read_clock_numbers(values, one_persons):
            return _as_time(name, reading, cells.index, cells.values[0])
        return Time(name, np.where(np.isfinite(cells.numbers()), cells.numbers(), np.nan))
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        return Time(name, np.where(series.isna(), np.nan, series.cat.codes))
    if time := _from_text(name, cells, [str(value) for value in cells.values]):
        return time
    if is_day:
        return Time(name, labels_of(series))
    raise _unreadable(name, cells)


def read_by_time_format(columns: list[pd.Series], time_format: Any) -> Mapping[int, Time]:
    """Those of the time and the days that the format fits, by their places."""
    found = {place: _by_format(series, time_format) for place, series in enumerate(columns) if not _from_dtype(series)}
    if times := {place: own for place, own in found.items() if isinstance(own, Time)}:
        return times
    for place, misfit in found.items():
        assert not isinstance(misfit, Time)
        raise InputError(
            worded("{} does not fit ", option("time_format", time_format))
            + f"{listing([misfit])} in row {_texts(columns[place]).first_row(misfit)} of '{columns[place].name}'. "
            "Correct the one or the other."
        )
    return {}
