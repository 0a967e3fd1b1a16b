"""Columns in which a blank means no: tick boxes, presences, and lists of the options that were chosen."""

from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames.cells import JOINT, Cells, Name, factorize, parse, tidy
from pymc_dgm.frames.words import Value, as_tick, fold, is_missing
from pymc_dgm.messages import worded

_SEPARATORS = (";", "|", ",")
_MAX_OPTIONS = 200
_FEW_OPTIONS, _LEAST_USES = 12, 5  # many parts that seldom recur are free text


def _split(text: str, separator: str) -> list[str]:
    return [part for part in map(tidy, text.split(separator) if separator else [text]) if part]


def _text(cell: Any) -> str:
    return tidy(cell) if isinstance(cell, str) else str(parse(cell))


def list_separator(texts: list[str]) -> str:
    """The mark between options, if the texts are combinations of a few that recur; else nothing."""
    for separator in _SEPARATORS:
        lists = [_split(text, separator) for text in texts]
        uses = Counter(part for parts in lists for part in set(parts))
        # In "18,000 to 24,999" or "Yes, often" the comma joins no options: the parts never stand alone.
        alone = {parts[0] for parts in lists if len(parts) == 1}
        combined = [parts for parts in lists if len(parts) > 1]
        is_list = [bool(alone.intersection(parts[1:])) or all(uses[part] > 1 for part in parts) for parts in combined]
        if combined and (2 * sum(is_list) > len(combined) or (separator != "," and any(is_list))):
            return separator
    return ""


def looks_ticked(cells: Cells) -> bool:
    """Whether a column has one value and blanks, or lists of options."""
    if len(cells.values) == 1:
        return bool((cells.index < 0).any()) and as_tick(cells.values[0]) is not False
    if cells.is_numeric or len(cells.values) >= 5000:
        return False
    texts = list(map(str, cells.values))
    separator = list_separator(texts)
    if not separator:
        return False
    uses = Counter[str]()
    for text, rows in zip(texts, cells.counts().tolist(), strict=True):
        uses.update(dict.fromkeys(_split(text, separator), rows))
    return len(uses) <= _MAX_OPTIONS and bool(
        np.median(list(uses.values())) >= _LEAST_USES or len(uses) <= _FEW_OPTIONS
    )


def _sort_key(part: str) -> tuple[int, str]:
    """Words come first, by the alphabet, and then numbers by their size."""
    n_digits = len(part) if part.isdigit() else 0
    return n_digits, part


def _options(lists: list[list[str]], separator: str) -> list[list[str]]:
    """Each option's parts. Parts that only ever follow one another are one option with the separator in it."""
    uses = Counter(part for parts in lists for part in parts)
    links = Counter(pair for parts in lists for pair in pairwise(parts))
    follows = {a: b for (a, b), count in links.items() if separator == "," and count == uses[a] == uses[b] and a != b}
    options = []
    for first in sorted(set(uses) - set(follows.values()), key=_sort_key):
        options.append([first])
        while options[-1][-1] in follows:
            options[-1].append(follows[options[-1][-1]])
    return options


@dataclass
class TickBoxes:
    """How a column becomes zeros and ones: one node, or with ``options`` one for each."""

    source: Name
    separator: str = ""
    options: list[list[str]] = field(default_factory=list)
    na_values: list[Value] = field(default_factory=list)

    @classmethod
    def of(cls, series: pd.Series, na_values: list[Value]) -> "TickBoxes":
        boxes = cls(series.name, na_values=na_values)  # type: ignore[arg-type]
        cells = [cell for cell in factorize(series)[1] if not boxes._is_blank(cell) and not boxes._is_unknown(cell)]
        texts, values = [_text(cell) for cell in cells], [parse(cell) for cell in cells]
        marks = {fold(value) for value in values if value is not None and as_tick(value) is None}
        separator = list_separator(texts)
        is_one_box = len(marks) == 1 and all(not as_tick(value) for value in values if value is not None)
        if not separator and (not marks or is_one_box or not any(isinstance(mark, str) for mark in marks)):
            return boxes
        boxes.separator = separator or next((mark for mark in _SEPARATORS[:2] if mark in "".join(texts)), "")
        boxes.options = _options([_split(text, boxes.separator) for text in texts], boxes.separator)
        if len(boxes.options) > _MAX_OPTIONS:
            raise InputError(
                f"ticked: column '{series.name}' has {len(boxes.options):,} different options, and the limit is "
                f"{_MAX_OPTIONS}. " + worded("If it is free text, leave it out with {exclude=}.")
            )
        return boxes

    @property
    def names(self) -> list[Name]:
        return [f"{self.source}{JOINT}{', '.join(parts)}" for parts in self.options] or [self.source]

    def _is_blank(self, cell: Any) -> bool:
        return parse(cell) in (None, "", "-", "–", "—") and parse(cell) not in self.na_values

    def _is_unknown(self, cell: Any) -> bool:
        return is_missing(parse(cell)) or fold(parse(cell)) in map(fold, self.na_values)

    def _read(self, cell: Any) -> list[float]:
        if self._is_blank(cell) or self._is_unknown(cell):
            return [0.0 if self._is_blank(cell) else np.nan] * max(1, len(self.options))
        if not self.options:
            value: Any = parse(cell)
            return [float(as_tick(value) is not False) if isinstance(value, str) else value]
        chosen = _split(_text(cell), self.separator)
        if unknown := set(chosen).difference(*self.options):
            raise InputError(
                f"Column '{self.source}' has the option {listing(sorted(unknown))}, which the fitted rows had not. "
                "Remove it, or fit again with these rows."
            )
        return [float(parts[0] in chosen) for parts in self.options]

    def expand(self, series: pd.Series) -> dict[Name, np.ndarray]:
        index, cells = factorize(series)
        table = np.array([self._read(cell) for cell in (*cells, None)])
        return {name: table[index, place] for place, name in enumerate(self.names)}
