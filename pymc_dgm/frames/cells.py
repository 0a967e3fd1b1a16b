"""What one cell means: a number, a piece of text, or nothing."""

import datetime
import math
import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError
from pymc_dgm.frames.words import R_INTEGER_NA, fold, is_missing
from pymc_dgm.frames.words import Value as Value
from pymc_dgm.messages import worded

Name = str | int

JOINT = " - "  # between a question and its part, in a column's name
UNCLEAR = "(decimal mark unclear)"
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?|[+-]?inf", re.IGNORECASE | re.ASCII)
_LONG_DIGITS = re.compile(r"\d{16,40}", re.ASCII)
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
    " ": re.compile(r"[+-]?[1-9]\d{0,2}( \d{3})+([.,]\d+)?"),
}


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\u200b", "").replace("\ufeff", "").split())


def _whole_if_it_is(number: float) -> int | float:
    """NumPy could not hold a larger integer."""
    return int(number) if number.is_integer() and abs(number) < 2**63 else number


def _exactly(number: int) -> int | str:
    """A float would merge long identifiers. One that NumPy could not hold stays text."""
    return number if abs(number) < 2**63 else str(number)


def parse(cell: Any, decimal: str | None = None) -> Value | None:
    """A cell as a number or tidy text; None if it holds nothing at all."""
    if isinstance(cell, bool | np.bool_):
        return str(bool(cell))
    if isinstance(cell, Integral):
        return _exactly(int(cell))
    if isinstance(cell, Real | Decimal):
        number = float(cell)
        return None if math.isnan(number) else _whole_if_it_is(number)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return None
    text = tidy(cell.decode(errors="replace") if isinstance(cell, bytes) else str(cell))
    digits = unicodedata.normalize("NFKC", text).replace("−", "-")
    for mark, pattern in _GROUPED.items():
        # One comma or point alone is a decimal mark, unless the other is known to be.
        is_clear = mark == " " or decimal or digits.count(",") + digits.count(".") > 1
        if mark != decimal and is_clear and pattern.fullmatch(digits):
            digits = digits.replace(mark, "")
    if decimal != ".":
        digits = digits.replace(",", ".")
    if _LONG_DIGITS.fullmatch(digits):
        return _exactly(int(digits))
    return parse(float(digits)) if _NUMBER.fullmatch(digits) else text


def parse_all(values: list[Any]) -> list[Value]:
    return [value for value in map(parse, values) if value is not None]


def with_labels(na_values: list[Any], codes: Mapping[Any, Any]) -> list[Any]:
    """Add the value labels of any codes among ``na_values``, and the codes of any labels."""
    missing = {parse(value) for value in na_values}
    pairs = [pair for pair in codes.items() if missing.intersection(pair)]
    return [*na_values, *(item for pair in pairs for item in pair if item not in missing)]


@dataclass
class Cells:
    """A column as its distinct values, and for each row an index into them (-1 if missing)."""

    values: list[Value]
    index: np.ndarray
    is_time: bool = False

    def recode(self, new_values: Iterable[Value | None]) -> "Cells":
        """Replace each value, merging equal ones. None makes it missing."""
        places: dict[Value, int] = {}
        lookup = [-1 if value is None else places.setdefault(value, len(places)) for value in new_values]
        dtype = np.min_scalar_type(-len(places) - 1)
        return Cells(list(places), np.array([*lookup, -1], dtype)[self.index], self.is_time)

    def take(self, rows: np.ndarray) -> "Cells":
        kept = Cells(self.values, self.index[rows], self.is_time)
        return kept.recode(v if count else None for v, count in zip(self.values, kept.counts(), strict=True))

    def equals(self, other: "Cells") -> bool:
        return self.values == other.values and self.is_time == other.is_time and np.array_equal(self.index, other.index)

    def counts(self) -> np.ndarray:
        return np.bincount(self.index[self.index >= 0], minlength=len(self.values))

    def first_row(self, value: Value) -> int:
        return int(np.argmax(self.index == self.values.index(value))) + 1

    def numbers(self) -> np.ndarray:
        return np.array([*self.values, np.nan], dtype=float)[self.index]

    @property
    def is_numeric(self) -> bool:
        return not any(isinstance(value, str) for value in self.values)


def _unclear_marks(cells: list[str]) -> set[str]:
    """1,200 or 1.200 beside 950 could be read either way, so they stay text and are asked about later."""
    marked = {cell for cell in cells if re.search(r"\d[.,]\d", cell)}
    is_grouped = all(re.fullmatch(r"\s*[+-]?[1-9]\d{0,2}[.,]\d{3}\s*", cell) for cell in marked)
    return marked if is_grouped and any(re.fullmatch(r"\s*[+-]?\d{2,3}\s*", cell) for cell in cells) else set()


def factorize(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """Each row's place among the distinct cells (−1 if empty), and those cells."""
    try:
        index, distinct = pd.factorize(column)
    except TypeError:
        raise InputError(
            f"Column '{column.name}' holds lists or other containers. "
            + worded("Give each cell one value, or use {exclude=}.")
        ) from None
    return index, list(distinct)


def clean(
    column: pd.Series, na_values: Collection[Any] = (), keep: Collection[Any] = (), decimal: str | None = None
) -> Cells:
    """Parse a column. Values in ``keep`` are answers even if they look like missing marks."""
    index, raw = factorize(column)
    if isinstance(column.dtype, np.dtype) and column.dtype.kind == "f":  # measures, which have many distinct values
        numbers = [_whole_if_it_is(number) for number in map(float, raw)]
        codes = {parse(cell, decimal) for cell in na_values} | {R_INTEGER_NA}
        return Cells([], index).recode(None if number in codes else number for number in numbers)
    if decimal is None:
        unclear = _unclear_marks([cell for cell in raw if isinstance(cell, str)])
        raw = [f"{cell} {UNCLEAR}" if cell in unclear else cell for cell in raw]
    values = [parse(cell, decimal) for cell in raw]
    declared_missing = {fold(parse(cell, decimal)) for cell in na_values}
    answers = {fold(parse(cell)) for cell in keep} | ({"-", "--"} if "+" in values else set())
    is_time = any(isinstance(cell, datetime.date | datetime.time | datetime.timedelta) for cell in raw[:5])
    return Cells([], index, is_time).recode(
        None if fold(value) in declared_missing or (is_missing(value) and fold(value) not in answers) else value
        for value in values
    )
