"""Write files whole or not at all, and keep users' text inert in them."""

import csv
import os
import uuid
from pathlib import Path

import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@", "＝", "＋", "－", "＠")


def write_atomically(path: str | os.PathLike[str], content: bytes | memoryview) -> Path:
    path = Path(path).expanduser()
    temporary = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with temporary.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        temporary.unlink(missing_ok=True)
    return path


def _inert(cell: object) -> object:
    is_live = isinstance(cell, str) and (cell.lstrip().startswith(_FORMULA_STARTS) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if is_live else cell


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> Path:
    """Write a table. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = frame.copy()
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        text[name] = frame[name].map(_inert)
    return write_atomically(
        path, text.rename(columns=_inert).to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode()
    )
