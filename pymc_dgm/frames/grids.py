"""Find the table in a grid of cells: its title rows, header and row names."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import InputError, count, listing
from pymc_dgm.frames import headers
from pymc_dgm.frames.cells import parse
from pymc_dgm.frames.headers import SAMPLE_COLUMNS, SAMPLE_ROWS, Row, is_blank
from pymc_dgm.frames.limits import check_size
from pymc_dgm.frames.words import YES_AND_NO, fold, is_missing
from pymc_dgm.messages import option, worded

_CHUNK_CELLS, _CHUNK_ROWS = 2_000_000, 100
_SMALL = {"": np.nan, "NA": np.nan} | {str(number): number for number in range(-99, 100)}


def _is_header(first: Row, body: list[Row]) -> bool:
    """Names differ from the answers below them; a first row of answers does not."""
    line, cells = first
    values = [parse(cell) for cell in cells[:SAMPLE_COLUMNS]]
    filled = new_text = new_numbers = 0
    boxes = []
    text_over_numbers = False
    for place, value in enumerate(values):
        if is_missing(value):
            continue
        raw = {row[place] for _, row in body[:SAMPLE_ROWS] if place < len(row)}
        below = {fold(other) for other in map(parse, raw) if not is_missing(other)}
        if below == {fold(value)} and isinstance(value, str) and any(map(is_blank, raw)):
            boxes.append(value)  # a tick box may be named as it is filled, so it says nothing by itself
            continue
        filled += 1
        if fold(value) in below or (fold(value) in YES_AND_NO and below and below <= set(YES_AND_NO)):
            continue
        text_over_numbers |= isinstance(value, str) and not any(isinstance(other, str) for other in below)
        if isinstance(value, str):
            new_text += 1
        else:
            new_numbers += 1
    if not filled and 1 < len(boxes) == len(set(boxes)) == len(values):
        return True
    numbers = [value for value in values if isinstance(value, int | float)]
    counts_up = len(numbers) == filled > 2 and numbers[0] in (0, 1) and set(np.diff(numbers)) == {1}
    if 2 * new_text > filled or (new_numbers and (counts_up or len(set(numbers)) == new_numbers == filled)):
        return True
    if text_over_numbers and (new_numbers == len(numbers) or (len(numbers) > 2 and all(np.diff(numbers) > 0))):
        return True
    if text_over_numbers or counts_up or 4 * new_text > filled:
        raise InputError(
            f"Line {line} could be column names or answers ({listing(cells, 5)}). "
            + worded("Say which, by reading the file with {} or {}.", option("header", True), option("header", False))
        )
    return False


def _count_titles(rows: list[Row], width: int) -> int:
    """Count the leading rows that stand above the table."""
    for place, (_, cells) in enumerate(rows[:50]):
        filled = [parse(cell) for cell in cells if not is_blank(cell)]
        is_text = isinstance(filled[0], str) and not is_missing(filled[0])
        if headers.spans_names(rows[place], rows[place + 1 :]):
            return place
        if width > 1 and is_text and len(filled) == 1 and place + 1 < len(rows):
            continue
        # A longer title or a "key, value" line is told from a ragged header by the real header after it.
        if is_text and (len(cells) != width or 2 * len(filled) <= width):
            full = (k for k in range(place + 1, min(len(rows), 50)) if len(rows[k][1]) == width)
            after = next((k for k in full if 2 * sum(not is_blank(cell) for cell in rows[k][1]) > width), None)
            if after is not None and _is_header(rows[after], rows[after + 1 :]):
                continue
        return place
    return 0


def _fit_width(row: Row, width: int) -> Sequence[Any] | None:
    """A row without its trailing separators, or None if it is ragged."""
    cells = row[1]
    if len(cells) == width:
        return cells
    return cells[:width] if len(cells) > width and all(map(is_blank, cells[width:])) else None


def _chunks(rows: Iterable[Row]) -> Iterator[list[Row]]:
    chunk: list[Row] = []
    size = 0
    for row in rows:
        chunk.append(row)
        size += len(row[1]) + 8  # A row itself takes about as much memory as eight cells.
        if size > _CHUNK_CELLS and len(chunk) >= _CHUNK_ROWS:
            yield chunk
            chunk, size = [], 0
    if chunk:
        yield chunk


def _as_cells(rows: list[Row], width: int) -> np.ndarray:
    body = [_fit_width(row, width) for row in rows]
    if ragged := [row for row, cells in zip(rows, body, strict=True) if cells is None]:
        raise InputError(
            f"Rows are ragged: line {ragged[0][0]} has {len(ragged[0][1])} fields where {width} are "
            f"expected (line {listing(line for line, _ in ragged)}). Give every row one field per column, "
            "and quote text that contains the separator."
        )
    return np.array(body, dtype=object).reshape(-1, width)


def _packed(cells: np.ndarray) -> list[Any]:
    """The columns of part of a large table. Small whole numbers take two bytes, and equal texts are one object."""
    index, distinct = pd.factorize(cells.ravel(), use_na_sentinel=False)
    numbers = np.array([_SMALL.get(cell, np.inf) for cell in distinct], np.float32)
    columns: list[Any] = []
    for own in np.ascontiguousarray(index.reshape(cells.shape).T):
        found = numbers[own]
        if np.isinf(found).any():  # Infinity marks a cell that is no small number.
            columns.append(distinct[own])
        else:
            columns.append(pd.arrays.IntegerArray(np.nan_to_num(found).astype(np.int8), np.isnan(found)))
    return columns


def _body(rows: list[Row], later: Iterator[list[Row]], width: int) -> tuple[pd.DataFrame, np.ndarray, int]:
    """Also returns the rows' lines, and how many later ones were empty."""
    second = next(later, [])
    if not second:
        return pd.DataFrame(_as_cells(rows, width), dtype=object), np.array([line for line, _ in rows]), 0
    parts, lines = [], []
    n_rows = n_empty = 0
    for chunk in chain([rows, second], later):
        filled = [row for row in chunk if not all(map(is_blank, row[1]))]
        n_rows += len(filled)
        check_size(n_rows, width)
        parts.append(_packed(_as_cells(filled, width)))
        lines.append(np.array([line for line, _ in filled], int))
        n_empty += len(chunk) - len(filled)
    columns = {}
    for place in range(width):
        pieces = [part.pop(0) for part in parts]  # Popping frees each piece once its column is made.
        columns[place] = pd.concat([pd.Series(piece, dtype=piece.dtype) for piece in pieces], ignore_index=True)
    return pd.DataFrame(columns, copy=False), np.concatenate(lines), n_empty


def to_frame(source: Iterable[Row], header: bool | None, notes: list[str], transpose: bool = False) -> pd.DataFrame:
    """With ``transpose`` each row is a variable, and one of words among numbers is no header."""
    later = _chunks(source)
    grid = next(later, [])
    rows = [row for row in grid if not all(map(is_blank, row[1]))]
    if not rows:
        raise InputError("The file is empty: it has no rows.")
    widths = Counter(len(cells) for _, cells in rows[:SAMPLE_ROWS])
    width = max(widths, key=lambda size: (widths[size], size))
    check_size(0, width)
    if titles := _count_titles(rows, width):
        notes.append(f"Skipped the title above the table (line {listing(line for line, _ in rows[:titles])}).")
        rows = rows[titles:]
    empty = sum(1 for line, _ in grid if rows[0][0] < line) - len(rows) + 1

    names: list[Any] = [f"x{place}" for place in range(width)]
    questions: list[str] = []
    if _is_header(rows[0], rows[1:]) if header is None else header:
        names, rows = headers.texts(rows[0][1]), rows[1:]
        if headers.spans_names((0, names), rows):
            names += [""] * (width - len(names))
        extra = 0 if transpose else headers.count_extra_headers(names, rows)
        if extra:
            notes.append(
                f"Took line {listing(line for line, _ in rows[:extra])} as more of the header, not as answers."
            )
            names, questions = headers.join_headers(names, rows[0][1])
            rows = rows[extra:]
        while len(names) > width and is_blank(names[-1]):
            names.pop()
        ends_blank = all(is_blank(cells[-1]) for _, cells in rows)
        if len(names) == width - 1 and not ends_blank and len({cells[0] for _, cells in rows}) == len(rows):
            names.insert(0, "")  # R's write.table gives row names no header
            if questions:
                questions.insert(0, "")
    else:
        notes.append(f"The file has no header, so the columns are named x0 to x{width - 1}.")
    if not rows:
        raise InputError("The table has column names but no rows.")

    frame, lines, more = _body(rows, later, len(names))
    labels = headers.texts(names)
    if empty + more:
        notes.append(f"Skipped {count(empty + more, 'empty row')}.")
    used = [place for place, name in enumerate(labels) if name or not all(map(is_blank, frame[place].dropna()))]
    if not used:
        raise InputError("The table has no columns.")
    frame = frame if len(used) == len(labels) else frame[used]
    frame.columns = pd.Index([labels[k] or f"column {k + 1}" for k in used])
    if labels[used[0]] in ("", "Unnamed: 0") and frame.iloc[:, 0].nunique() > 0.5 * len(frame):
        notes.append("The unnamed first column was taken as row names.")
        frame = frame.iloc[:, 1:].set_axis(pd.Index(frame.iloc[:, 0].to_numpy()))
    frame = headers.drop_totals(frame, lines, notes)
    frame.attrs["labels"] = {name: text for name, text in zip(labels, questions, strict=False) if name and text}
    return frame
