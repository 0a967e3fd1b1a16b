"""Join what the user, the dtype and the file say about a column, and parse its cells accordingly."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pymc_dgm.frames.cells import Cells, clean, parse_all, with_labels
from pymc_dgm.frames.quantities import as_quantities
from pymc_dgm.frames.words import R_INTEGER_NA, Value, non_answers_among
from pymc_dgm.tables.variables import find_level


@dataclass
class Declaration:
    levels: list[Value] = field(default_factory=list)
    unordered: bool = False
    needs_order: bool = False
    codes: dict[Value, Value] = field(default_factory=dict)  # behind value labels
    na_values: list[Any] = field(default_factory=list)
    is_given: bool = False  # whether `levels` came from the user
    non_answers: list[Value] = field(default_factory=list)  # labels that were made missing
    is_continuous: bool = False
    is_ranked: bool = False
    bins: int | list[float] | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def is_measure(self) -> bool:
        return self.is_continuous or bool(self.bins)


def _follow_dtype(series: pd.Series, declaration: Declaration) -> None:
    categories = clean(pd.Series(series.cat.categories), declaration.na_values).values
    codes = [declaration.codes.get(category) for category in categories]
    # The file's codes give the order and spacing, until the user rearranges or renames its labels.
    is_as_read = (
        bool(declaration.codes)
        and None not in codes
        and codes == sorted(codes, key=lambda code: (isinstance(code, str), code))
    )
    if series.cat.ordered or (len(categories) == 2 and declaration.codes and None not in codes):
        declaration.levels = [] if is_as_read else categories
    if not series.cat.ordered:
        declaration.unordered |= not declaration.needs_order


def _drop_non_answers(cells: Cells, declaration: Declaration) -> Cells:
    """Make "Don't know" and its like missing where they stand at either end of an ordered scale."""
    labels = {code: label for label, code in declaration.codes.items()}
    numbers: dict[Any, Any] = {value: declaration.codes.get(value, value) for value in cells.values}
    if declaration.levels:
        scale = list(declaration.levels)
    elif labels and not any(isinstance(number, str) for number in numbers.values()):
        scale = sorted(numbers, key=numbers.__getitem__)
    else:
        return cells
    gone = []
    marked = non_answers_among(labels.get(value, value) for value in scale)
    for end in (-1, 0):
        while scale and labels.get(scale[end], scale[end]) in marked:
            gone.append(scale.pop(end))
    if not gone:
        return cells
    declaration.levels = scale if declaration.levels else []
    declaration.na_values = with_labels([*declaration.na_values, *gone], declaration.codes)
    declaration.non_answers = [labels.get(value, value) for value in cells.values if value in gone]
    return cells.recode(None if value in gone else value for value in cells.values)


def read_column(series: pd.Series, declaration: Declaration, shared_levels: bool, decimal: str | None = None) -> Cells:
    """Parse a column, and add to its declaration what its dtype says."""
    declaration.na_values = with_labels(declaration.na_values, declaration.codes)
    cells = clean(series, declaration.na_values, declaration.levels, decimal)
    if series.dtype.kind in "if" and (cells.index < 0).any() and (series == R_INTEGER_NA).any():
        declaration.notes.append(f"{R_INTEGER_NA} is how R passes a missing integer, and is taken as missing.")
    is_plain = not (declaration.levels or declaration.unordered or isinstance(series.dtype, pd.CategoricalDtype))
    if declaration.is_measure or is_plain:
        cells, notes = as_quantities(cells, decimal)
        if notes:
            codes = parse_all(declaration.na_values)
            cells = cells.recode(None if value in codes else value for value in cells.values)
            declaration.notes += notes
    if declaration.is_measure:
        declaration.levels = []
        cells = _drop_non_answers(cells, declaration)
        return cells.recode(declaration.codes.get(value, value) for value in cells.values)
    if shared_levels and all(find_level(value, declaration.levels) is None for value in cells.values[:100]):
        declaration.levels = []
    declaration.is_given = bool(declaration.levels)
    if declaration.is_given:
        return cells
    if isinstance(series.dtype, pd.CategoricalDtype):
        _follow_dtype(series, declaration)
    return cells if declaration.unordered else _drop_non_answers(cells, declaration)
