"""Read a column of written dates and times. One format must fit all of its dates."""

import re
import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

DAY = 86_400.0  # seconds
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_TIME = re.compile(
    r"(?:^|[\s,:_Tt]|\bat )(?P<hour>\d{1,2}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r"\s*(?:(?P<half>[AaPp])\.? ?[Mm]\b\.?)?\s*(?:[A-Z]{1,5}\b)?\s*(?:(?P<sign>[+-])(?P<offset>\d\d?(?::?\d\d)?)\b)?"
    r"(?:\s*[(\[].*[)\]])?"
)
_COMPACT_TIME = re.compile(r"(?<=\d{8})[T _](\d\d)(\d\d)(\d\d)?")
_DATE_BEFORE_COLON = re.compile(r"^(\d{1,2}[-/]?[A-Za-z]{3}[-/]?\d+):")  # as SAS writes it
_IDLE_WORDS = re.compile(r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b|(?<=\d)(?:st|nd|rd|th)\b|\b(?:of|at)\b")
_MONTH = re.compile(rf"({_MONTHS.replace(' ', '|')})[a-z]*")
_QUARTER = re.compile(r"(\d{4}) ?q ?([1-4])|q ?([1-4]) (\d{4})")
# With single spaces between their parts. Of two that are equally good, the earlier is taken.
_FORMATS = (
    *("%Y %m %d", "%Y%m%d", "%m %d %Y", "%d %m %Y", "%m %d %y", "%d %m %y", "%y %m %d"),
    *("%d %b %Y", "%b %d %Y", "%Y %b %d", "%d %b %y", "%b %d %y", "%y %b %d"),
    *("%Y %m", "%m %Y", "%b %Y", "%Y %b"),
)
_PARTS = {"d": "day", "m": "month", "b": "month", "y": "year", "Y": "year"}


class Reading(NamedTuple):
    """One way to read a column's distinct values."""

    local: np.ndarray  # seconds on the wall clock, since 1970 or since midnight
    offset: np.ndarray | float  # seconds by which that clock is ahead of universal time, where that is known
    has_dates: bool
    how: str  # completes "It was read as"
    format: str = ""  # of a date that is all numbers, with spaces between its parts


def seconds_of(stamps: pd.Series) -> np.ndarray:
    """Of timestamps without a zone."""
    return np.asarray((stamps.to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _split(text: str) -> tuple[str, float, float]:
    """The date with single spaces between its parts, the seconds since midnight, and the zone's offset."""
    text = _DATE_BEFORE_COLON.sub(r"\1 ", text)
    text = _COMPACT_TIME.sub(lambda found: f" {found[1]}:{found[2]}:{found[3] or '00'}", text)
    seconds = offset = 0.0
    if time := _TIME.search(text):
        hour = int(time["hour"])
        if time["half"]:
            hour = hour % 12 + (12 if time["half"] in "Pp" else 0)
        seconds = 3600 * hour + 60 * int(time["minute"]) + float((time["second"] or "0").replace(",", "."))
        if int(time["minute"]) > 59:
            seconds = np.nan
        if digits := (time["offset"] or "").replace(":", ""):
            hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
            offset = (3600 * hours + 60 * minutes) * (1 if time["sign"] == "+" else -1)
        text = f"{text[: time.start()]} {text[time.end() :]}"
    date = " ".join(re.findall(r"\d+|[^\W\d_]+", _MONTH.sub(r"\1", _IDLE_WORDS.sub(" ", text.casefold()))))
    if quarter := _QUARTER.fullmatch(date):
        date = f"{quarter[1] or quarter[4]} {3 * int(quarter[2] or quarter[3]) - 2}"
    if month := re.fullmatch(r"(\d{4}) m (\d\d?)", date):  # as Stata writes it
        date = f"{month[1]} {month[2]}"
    return date, seconds, offset


def _dates(dates: pd.Series, format: str) -> pd.Series:
    """NaT where the format does not fit. Some versions of pandas would take a short number for a year or a date."""
    is_whole = dates.str.contains(r"\d{8}" if format == "%Y%m%d" else r"\d{4}" if "%Y" in format else "")
    return pd.to_datetime(dates.where(is_whole), format=format, errors="coerce")


def _with_likely_years(readings: list[Reading]) -> list[Reading]:
    """A year of two digits may come first or last. A day that is taken for it scatters the dates over decades."""
    years = [np.ptp(own.local.astype("datetime64[s]").astype("datetime64[Y]").astype(int)) for own in readings]
    is_first = readings[int(np.argmin(years))].format.startswith("%y")
    return [own for own in readings if own.format.startswith("%y") == is_first]


def read_dates(texts: Sequence[str]) -> list[Reading]:
    """Every different reading that fits all the texts. The one with the fewest long gaps comes first."""
    if not texts:
        return []
    written, *clock = zip(*map(_split, texts), strict=True)
    seconds, offset = np.array(clock)
    if np.isnan(seconds).any():
        return []
    if not any(written):
        return [Reading(seconds, offset, False, "a time of day")] if all(map(_TIME.search, texts)) else []
    index, dates = pd.factorize(pd.Series(written, dtype=object))
    readings: list[Reading] = []
    for format in _FORMATS:
        found = _dates(pd.Series(dates, dtype=object), format)
        if found.notna().all():
            local = seconds_of(found)[index] + seconds
            how = ", ".join(_PARTS[letter] for letter in re.findall(r"%(.)", format))
            if not any(np.array_equal(local, own.local) for own in readings):
                readings.append(Reading(local, offset, True, f"dates ({how})", format))
    if len(readings) < 2:
        return readings
    return sorted(_with_likely_years(readings), key=lambda own: np.sqrt(np.diff(np.sort(own.local))).sum())


def odd_ones(texts: Sequence[str]) -> list[str]:
    """Those that the best format does not fit. Empty if it fits none, as they are then no dates at all."""
    parts = list(map(_split, texts))
    dates, has_time = pd.Series([own[0] for own in parts], dtype=object), ~np.isnan([own[1] for own in parts])
    fits = max((_dates(dates, format).notna().to_numpy() & has_time for format in _FORMATS), key=np.sum)
    return [text for text, is_read in zip(texts, fits, strict=True) if not is_read] if fits.any() else []


def format_like(reading: Reading, text: str) -> str:
    """The `strptime` format of a reading's date, with the marks that stand between the parts of ``text``."""
    marks = re.search(r"\d(\D)\d+(\D)\d", text)
    first, *rest = reading.format.split()
    return first + "".join(mark + part for mark, part in zip(marks.groups() if marks else ["", ""], rest, strict=False))


def read_by_format(texts: Sequence[str], format: str) -> Reading:
    """NaN where the format does not fit. One that is only about the date also serves dates with a time of day."""
    has_dates, how = bool(re.search(r"%[dmbBjyYcxGUVW]", format)), f"dates of the format {format}"
    if re.fullmatch("(%[dmyYHMS])+", format):  # As a number, a date has lost its leading zero.
        texts = [text.zfill(len(format) + 2 * format.count("Y")) for text in texts]
    with warnings.catch_warnings(action="ignore"):
        stamps = pd.to_datetime(pd.Series(texts, dtype=object), format=format, errors="coerce", utc=True)
    universal = seconds_of(stamps.dt.tz_localize(None))
    dates, *clock = zip(*map(_split, texts), strict=True)
    seconds, offset = np.array(clock)
    if np.isnan(universal).any() and has_dates:
        # Spreadsheets leave out a time of 00:00 and seconds of 0, so the time is read apart from the date.
        parts = " ".join(re.findall(r"%[dmbjyY]", format.replace("%B", "%b")))
        apart = seconds_of(_dates(pd.Series(dates, dtype=object), parts)) + seconds
        if np.isnan(apart).sum() < np.isnan(universal).sum():
            return Reading(apart, offset, True, how)
    offset = offset if "%z" in format else 0.0
    return Reading(universal + offset, offset, has_dates, how if has_dates else "a time of day")
