"""The columns that say whose each row is, and when it was made."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.dependence.units import Units
from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import Cells, clean, factorize, parse, tidy
from pymc_dgm.frames.words import is_missing

_SECOND = np.timedelta64(1, "s")


@dataclass
class Key:
    """One number for each row, or NaN where it is not known."""

    name: str
    values: np.ndarray
    is_clock: bool = False  # whether they are seconds

    def take(self, rows: np.ndarray) -> "Key":
        return replace(self, values=self.values[rows])

    def as_units(self) -> Units:
        """Of a key that is known in every row."""
        return Units(self.name, ranks_of(self.values).astype(np.int32))


def ranks_of(*parts: np.ndarray) -> np.ndarray:
    """Number the distinct combinations from 0, in their order. One with a NaN stays NaN."""
    stacked = np.column_stack(parts)
    is_known = ~np.isnan(stacked).any(axis=1)
    found = np.full(len(stacked), np.nan)
    found[is_known] = pd.DataFrame(stacked[is_known]).groupby(list(range(len(parts)))).ngroup()
    return found


def _labels(series: pd.Series) -> np.ndarray:
    """They are compared as they are written, since a long identifier would be rounded as a number."""
    index, raw = factorize(series)
    texts = [None if is_missing(parse(cell)) else tidy(str(cell)) for cell in raw]
    codes = pd.factorize(np.array([*texts, None], object), sort=True)[0][index]
    return np.where(codes < 0, np.nan, codes)


def read_units(columns: list[pd.Series]) -> Key:
    """People or clusters. With several columns, each combination is one."""
    return Key(" and ".join(str(series.name) for series in columns), ranks_of(*map(_labels, columns)))


def _seconds(cells: Cells) -> np.ndarray | None:
    """None unless all values are dates or times of day, written in one way."""
    texts = pd.Series([str(value) for value in cells.values], dtype=object)
    readings = []
    ways: list[dict[str, Any]] = [{"format": "ISO8601"}]
    if texts.str.fullmatch(r"\d{1,2}:\d\d.*").all():
        texts = "2000-01-01 " + texts
        ways = [{"format": "mixed"}]
    elif texts.str.match(r"\d{1,2}[./-]\d{1,2}[./-]\d\d|.*\b\d{4}\b").all():
        ways += [{"format": "mixed", "dayfirst": is_first} for is_first in (False, True)]
    for way in ways:
        with warnings.catch_warnings(action="ignore"):
            found = pd.to_datetime(texts, errors="coerce", utc=True, **way)
        if found.notna().all():
            readings.append((found.dt.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / _SECOND)
            if "dayfirst" not in way:
                break
    # To mistake days for months scatters the dates over the year, so the right reading has the fewest long gaps.
    spread = [np.sqrt(np.diff(np.sort(seconds))).sum() for seconds in readings]
    return np.r_[readings[int(np.argmin(spread))], np.nan][cells.index] if readings else None


def read_time(series: pd.Series, decimal: str | None, argument: str) -> Key:
    """Numbers, timestamps or ordered categories. A day may be any label."""
    name = str(series.name)
    if series.dtype.kind == "m":
        return Key(name, series.dt.total_seconds().to_numpy(float, na_value=np.nan), True)
    if series.dtype.kind == "M":  # The time zone is dropped, since local time says what time of day it was.
        return Key(name, (series.dt.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / _SECOND, True)
    cells = clean(series, decimal=decimal)
    if cells.is_numeric:
        numbers = cells.numbers()
        return Key(name, np.where(np.isfinite(numbers), numbers, np.nan))
    if isinstance(series.dtype, pd.CategoricalDtype) and series.cat.ordered:
        return Key(name, np.where(series.isna(), np.nan, series.cat.codes))
    if (seconds := _seconds(cells)) is not None:
        return Key(name, seconds, True)
    if argument == "day":
        return Key(name, _labels(series))
    words = [value for value in cells.values if isinstance(value, str)]
    raise InputError(
        f"'{name}' gives the time, but has {listing(words, 3)} (first in row {cells.first_row(words[0])}). Number the "
        "occasions, as in 1, 2, 3, or write them as timestamps, as in 2024-03-01 14:30."
    )
