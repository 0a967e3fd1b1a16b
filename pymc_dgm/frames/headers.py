"""Rows that describe a table and are not observations: further header rows, and totals."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import listing
from pymc_dgm.frames.cells import JOINT, clean, parse, tidy
from pymc_dgm.frames.words import fold, is_among, is_missing, is_non_answer

Row = tuple[int, Sequence[Any]]  # line number and cells
SAMPLE_ROWS, SAMPLE_COLUMNS = 1000, 200
_MAX_EXTRA_ROWS = 3
_FEW_ROWS = 8  # among fewer, an answer may well be the only one of its kind


def is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def texts(cells: Sequence[Any]) -> list[str]:
    return ["" if is_blank(cell) else str(cell).strip() for cell in cells]


def _answers(rows: list[Row], width: int) -> list[Counter[Any]]:
    """How often each column holds each value."""
    columns = []
    for place in range(min(width, SAMPLE_COLUMNS)):
        raw = Counter(cells[place] for _, cells in rows[:SAMPLE_ROWS] if place < len(cells))
        own = Counter[Any]()
        for cell, count in raw.items():
            value = parse(cell)
            if not is_missing(value):
                own[fold(value)] += count
        columns.append(own)
    return columns


def _holds_units(values: list[Any], answers: list[Counter[Any]]) -> bool:
    """Whether a row has text over numbers, and is blank elsewhere."""
    filled = [(value, column) for value, column in zip(values, answers, strict=False) if not is_missing(value)]
    is_over_numbers = (
        isinstance(value, str) and not any(isinstance(other, str) for other in column) for value, column in filled
    )
    return len(values) > 2 and all(is_over_numbers)


def _is_foreign(names: list[str], row: Row, below: list[Row]) -> bool:
    """Whether most of a row is text that is no answer, judged by the columns whose answers are numbers or recur."""
    answers = _answers(below, len(names))
    values = [parse(cell) for cell in row[1]]
    known = {value for column in answers if 2 * len(column) <= column.total() for value in column}
    verdicts = []
    for name, value, column in zip(names, values, answers, strict=False):
        is_numeric = not any(isinstance(other, str) for other in column)
        recurs = 2 * len(column) <= column.total() and len(below) >= _FEW_ROWS
        if is_among(value, "placeholders") and fold(value) not in column:
            verdicts.append(True)
        elif not is_missing(value) and column and (is_numeric or recurs):
            # Under a heading that spans several tick boxes, each box's name is also its answer.
            names_box = len(column) == 1 and not name and isinstance(value, str)
            is_text = isinstance(value, str) and not is_non_answer(value)
            verdicts.append(names_box or (is_text and fold(value) not in known and fold(value) not in column))
    if any(verdicts) and _holds_units(values, answers):
        return True
    return sum(verdicts) >= 2 and (
        2 * sum(verdicts) > len(verdicts) or (2 * sum(verdicts) == len(verdicts) and "" in names[1:])
    )


def count_extra_headers(names: list[str], rows: list[Row]) -> int:
    """How many of the rows under the names are more headers. Each is judged against the rows below them all."""
    below = rows[_MAX_EXTRA_ROWS:] if len(rows) > _MAX_EXTRA_ROWS + 1 else rows[-1:]
    count = 0
    while count < min(_MAX_EXTRA_ROWS, len(rows) - 1) and _is_foreign(
        names if not count else ["x"] * len(names), rows[count], below
    ):
        count += 1
    return count


def spans_names(upper: Row, rows: list[Row]) -> bool:
    """Whether a sparse row holds the headings of the names below it, which they need to be distinct."""
    top = texts(upper[1])
    names = texts(rows[0][1]) if rows else []
    top += [""] * (len(names) - len(top))
    is_repeated = len(set(filter(None, names))) < sum(map(bool, names))
    return (
        len(top) == len(names)
        and 1 < sum(map(bool, top)) < len(top)
        and is_repeated
        and count_extra_headers(top, rows) > 0
    )


def join_headers(names: list[str], second: Sequence[Any]) -> tuple[list[str], list[str]]:
    """Names and question texts from two header rows. A blank or repeated name takes its part from the second."""
    parts = ["" if is_among(part, "placeholders") or part.startswith('{"') else tidy(part) for part in texts(second)]
    parts = (parts + [""] * len(names))[: len(names)]
    headings = pd.Series([name or None for name in names], dtype=object).ffill().fillna("").tolist()
    sizes = Counter(heading for heading, name, part in zip(headings, names, parts, strict=True) if name or part)
    joined, labels = [], []
    for heading, name, part in zip(headings, names, parts, strict=True):
        is_shared = part and (sizes[heading] > 1 or not name)
        joined.append(JOINT.join(filter(None, (heading, part))) if is_shared else name)
        labels.append(joined[-1] if is_shared else part or name)
    return joined, labels


def _is_total(frame: pd.DataFrame, place: int) -> bool:
    """Whether a row is named as a summary, or holds the sums of all the others."""
    row = [parse(cell) for cell in frame.iloc[place, :SAMPLE_COLUMNS]]
    for name, others in ((parse(frame.index[place]), frame.index), (row[0], frame.iloc[:, 0])):
        is_named = isinstance(name, str) and is_among(name.removesuffix(":"), "totals")
        if is_named and name not in map(parse, pd.unique(np.delete(np.asarray(others), place))):
            return True
    numbers = [(k, value) for k, value in enumerate(row) if isinstance(value, int | float)]
    sums = []
    for k, value in numbers:
        cells = clean(frame.iloc[:, k])
        if not cells.is_numeric:
            return False
        rest = np.delete(cells.numbers(), place)
        if not np.isclose(np.nansum(rest), value):
            return False
        sums.append(np.count_nonzero(rest > 0) > 2)
    return bool(sum(sums) >= 2)


def drop_totals(frame: pd.DataFrame, lines: Any, notes: list[str]) -> pd.DataFrame:
    """Skip summary rows at the foot or the head of a table."""
    skipped = []
    for place in (-1, -1, -1, 0):  # up to three at the foot, and one at the head
        if len(frame) > 3 and frame.shape[1] and _is_total(frame, place):
            skipped.append(parse(lines[place]))
            kept = slice(1, None) if place == 0 else slice(-1)
            frame, lines = frame.iloc[kept], lines[kept]
    if skipped:
        lead = "line " if isinstance(skipped[0], int) else ""  # A transposed table has names in place of lines.
        notes.append(f"Skipped a row of totals ({lead}{listing(sorted(skipped, key=str))}).")
    return frame.reset_index(drop=True) if skipped and isinstance(frame.index, pd.RangeIndex) else frame
