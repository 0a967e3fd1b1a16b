"""Numbers that are written with a unit or as a limit, such as "107 mg/dL", "95%" and "<0.5"."""

import re
from typing import Any

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import Cells, parse
from pymc_dgm.frames.words import Value

_QUANTITY = re.compile(
    r"(?P<limit>[<>]=?|[≤≥])? ?(?P<before>[$€£¥])? ?(?P<number>[+-]?\d[\d.,]*(?<![.,]))(?P<more>\+| or more)?"
    r"(?: ?(?P<unit>[%°$€£]\w?|[^\W\d]{2,5}(?:/\S{1,6})?|[gmshlL](?:/\S{1,6})?"
    r"|months?|minutes?|seconds?))?"
)


def _parts(cells: Cells) -> dict[Value, re.Match[str]]:
    """The texts that are quantities. If the first text is none, the others are not tried."""
    texts = [value for value in cells.values if isinstance(value, str)]
    if not texts or not _QUANTITY.fullmatch(texts[0]):
        return {}
    found = {text: _QUANTITY.fullmatch(text) for text in texts}
    return {text: match for text, match in found.items() if match}


def _unit(match: re.Match[str]) -> str:
    unit = match["unit"] or match["before"] or ""
    return unit.removesuffix("s") if len(unit) > 3 else unit


def _distinct_units(parts: dict[Value, re.Match[str]]) -> list[str]:
    units = [_unit(match) for match in parts.values()]
    return list({unit.casefold(): unit for unit in units if unit}.values())


def units_in(cells: Cells) -> list[str]:
    """The units that its cells name, in any case."""
    return _distinct_units(_parts(cells))


def as_quantities(cells: Cells, decimal: str | None = None) -> tuple[Cells, list[str]]:
    """With such texts read as numbers if they share a unit, and notes on that. Other texts stay."""
    parts = _parts(cells)
    units = _distinct_units(parts)
    numbers: dict[Value, Any] = {text: parse(match["number"], decimal) for text, match in parts.items()}
    n_texts = sum(isinstance(value, str) for value in cells.values)
    if len(units) > 1 or not parts or any(isinstance(number, str) for number in numbers.values()):
        return cells, []
    # A column that is mostly text, and not all of it quantities, holds labels.
    if len(parts) < n_texts and n_texts > len(cells.values) / 2:
        return cells, []
    is_whole = all(isinstance(numbers.get(value, value), int | str) for value in cells.values)
    notes = [f"Read as numbers in {units[0]}."] if units else []
    for text, match in parts.items():
        if match["limit"] == "<":
            numbers[text] = numbers[text] - 1 if is_whole or numbers[text] <= 0 else numbers[text] / 2
        elif match["limit"] == ">" and is_whole:
            numbers[text] += 1
        if match["limit"] or match["more"]:
            notes.append(f"{listing([text])} names a limit, and counts as {numbers[text]:g}.")
    return cells.recode(numbers.get(value, value) for value in cells.values), notes
