"""Decode a delimited text file and split it into rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any

from charset_normalizer import from_bytes

from pymc_dgm.errors import InputError
from pymc_dgm.frames.formats import SAVE_AS
from pymc_dgm.frames.limits import MAX_ROWS, check_size
from pymc_dgm.messages import worded

# UTF-32 comes first because its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SEPARATORS = ("\t", ";", "|", ",", " ")  # in order of preference, as commas and spaces also occur in cells
_SAMPLE, _SLICE = 65_536, 2**22
_OTHER_LINES = 60  # titles and headers


def _guess_encoding(content: bytes, cautions: list[str]) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    head = content[:_SAMPLE]
    for offset, name in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[offset::2].count(0) > 0.3 * len(head) and head[1 - offset :: 2].count(0) < 0.05 * len(head):
            return name
    if head.count(0) > 2:
        raise InputError(f"This is a binary file, not a table of text. {SAVE_AS}")
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        lenient = content.decode("utf-8", "replace")
        if len(re.findall(r"[^\x00-\x7f]", lenient)) > 4 * lenient.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(f"The file is UTF-8 but for a stray byte in line {line}. Correct that line.") from None
        # Detectors mistake short Western text for other code pages. Its accents come singly or in pairs.
        western = not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content)
        if western:
            name = "cp1252"
        else:
            match = from_bytes(content).best()
            name = match.encoding if match else "latin-1"
        cautions.append(
            f"The file is not UTF-8 and was read as {name}. " + worded("If names look wrong, give {encoding=}.")
        )
        return name
    return "utf-8"


def decode(content: bytes, encoding: str | None, cautions: list[str]) -> str:
    encoding = encoding or _guess_encoding(content, cautions)
    try:
        text = content.decode(encoding)
    except (UnicodeError, LookupError) as error:
        raise InputError(
            f"The file cannot be read as {encoding} ({error}). " + worded("Give its {encoding=}.")
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if control := re.search(r"[\x00-\x08\x0e-\x1a]", text[:_SAMPLE]):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(
            f"Line {line} holds the control character {control[0]!r}. Remove it, unless the file is binary. {SAVE_AS}"
        )
    return text


def _lines(text: str) -> Iterator[str]:
    """A slice at a time, as a buffer takes four bytes for each character."""
    low = 0
    while low < len(text):
        high = text.find("\n", low + _SLICE) + 1 or len(text)
        yield from io.StringIO(text[low:high], newline=None)
        low = high


def _reader(text: str, separator: str, strict: bool) -> Any:
    source = (line.strip() for line in _lines(text)) if separator == " " else _lines(text)
    return csv.reader(source, delimiter=separator, skipinitialspace=True, strict=strict)


def _check_lines(text: str, separator: str) -> None:
    """Refuse a table that is too large before it is parsed, unless its cells may span lines."""
    n_lines = max(text.count("\n"), text.count("\r"))
    if n_lines > _OTHER_LINES and len(text) > _SLICE and not any(line.count('"') % 2 for line in _lines(text[:_SLICE])):
        if n_lines > MAX_ROWS:  # Empty lines are slow to count, so that is done only where it matters.
            n_lines -= text.count("\n\n") + text.count("\n\r\n")
        head = list(islice(_reader(text[:_SLICE], separator, False), _OTHER_LINES))
        check_size(n_lines - 1, min(len(row) for row in head[len(head) // 2 : -1] or [[]]))


def _guess_separator(text: str) -> str:
    agreement = {}
    for separator in _SEPARATORS:
        try:
            widths = Counter(len(row) for row in islice(_reader(text[: 2**21], separator, False), 200) if row)
        except csv.Error:
            continue
        if widths:
            width, count = max(widths.items(), key=lambda item: (item[1], item[0]))
            agreement[separator] = count / widths.total() if width > 1 else 0.0
    if not any(share for separator, share in agreement.items() if separator != " "):
        return " " if agreement.get(" ", 0) > 0.8 else ","
    return max(_SEPARATORS[:-1], key=lambda separator: agreement.get(separator, 0))


def _width_to_fill(text: str, separator: str) -> int:
    """The number of columns, if the file's writer leaves off the empty cells at the end of a row; otherwise 0.

    Such a writer never ends a row with an empty cell. A single short row, or some at the very end, is damage or a foot.
    """
    rows = [row for row in _reader(text[:_SLICE], separator, False) if row][: -1 if len(text) > _SLICE else None]
    widths = [len(row) for row in rows]
    if separator == " " or not widths:
        return 0
    width = max(widths)
    first, last = widths.index(width), len(widths) - widths[::-1].index(width)
    n_short = sum(own < width for own in widths[first:last])
    ends_blank = any(not row[-1].strip() for row in rows[first:] if any(row))
    return width if first < _OTHER_LINES and widths[first:].count(width) > 2 and n_short > 1 and not ends_blank else 0


def split(text: str, separator: str | None, notes: list[str]) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line number."""
    if hint := re.match(r'"?sep=(.)"?[ ,;\t]*(?=[\r\n])', text):  # Excel's way to declare it
        separator, text = separator or hint[1], text[hint.end() :]
    separator = {"tab": "\t", r"\t": "\t"}.get(separator or "", separator) or _guess_separator(text)
    if len(separator) != 1:
        raise InputError(f"sep must be one character; got {separator!r}.")
    _check_lines(text, separator)
    # Spaces after a closing quote are harmless, but a strict reader refuses them.
    if separator != " " and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\r|\n|$)', '"', text)
    reader = _reader(text, separator, True)
    line, n_short, is_below_names = 1, 0, False
    try:
        width = _width_to_fill(text, separator)
        for row in reader:
            is_short = is_below_names and 0 < len(row) < width
            is_below_names, n_short = is_below_names or len(row) == width, n_short + is_short
            yield line, row + [""] * (width - len(row)) if is_short else row
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Line {line} cannot be read ({error}). Look for a stray quotation mark.") from None
    if n_short:
        notes.append(f"{n_short:,} rows stop before the last column. The cells that they leave off are missing.")
