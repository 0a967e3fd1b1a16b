"""Readers of the formats that are not text. Each is a thin layer over a library in the ``files`` extra.

They put what a file says about its columns in ``attrs``: ``labels`` (question texts), ``value_codes``
(the code behind each value label) and ``unsure`` (columns whose order, or lack of it, nobody need have chosen).
"""

import importlib
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import pandas as pd

from pymc_dgm.errors import InputError, listing
from pymc_dgm.frames import guarded
from pymc_dgm.frames.archives import check_workbook
from pymc_dgm.frames.cells import parse
from pymc_dgm.frames.headers import Row
from pymc_dgm.frames.limits import check_size
from pymc_dgm.frames.words import is_below, is_non_answer
from pymc_dgm.messages import worded

SAVE_AS = "Save the table as CSV, xlsx, Parquet, SPSS, Stata, SAS or R data, with the matching file ending."
STATISTICAL = {
    ".sav": "read_sav",
    ".zsav": "read_sav",
    ".dta": "read_dta",
    ".xpt": "read_xport",
    ".sas7bdat": "read_sas7bdat",
}


def _optional(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {kind} files needs {module}, which is in pymc-dgm's 'files' extra. "
            f"Install it with: pip install {module}"
        ) from None


def read_workbook(path: Path, sheet: str | None, notes: list[str]) -> list[Row]:
    library = _optional("openpyxl", "Excel")
    check_workbook(path)
    with path.open("rb") as file:
        book = library.load_workbook(file, read_only=True, data_only=True)
        filled = {}
        for page in book.worksheets:
            if sheet in (None, page.title):
                page.reset_dimensions()  # some writers record them wrongly
                rows = list(page.iter_rows(values_only=True))
                if any(cell is not None for row in rows for cell in row):
                    filled[page.title] = rows
    # A cover sheet of notes has one column.
    tables = {title: rows for title, rows in filled.items() if max(map(len, rows)) > 1} or filled
    if len(tables) != 1:
        raise InputError(
            worded(
                "Say which sheet holds the table, by reading the file with {sheet=}. The workbook has {}.",
                listing(book.sheetnames),
            )
        )
    ((title, rows),) = tables.items()
    if len(filled) > 1:
        notes.append(f"Read the sheet '{title}'.")
    width = max(map(len, rows))
    check_size(len(rows), width)
    return [(k, [*row, *[None] * (width - len(row))]) for k, row in enumerate(rows, 1)]


def read_parquet(path: Path, notes: list[str]) -> pd.DataFrame:
    _optional("pyarrow", "Parquet")
    with importlib.import_module("pyarrow.parquet").ParquetFile(path) as file:
        check_size(file.metadata.num_rows, file.metadata.num_columns)
        described = (file.schema_arrow.pandas_metadata or {}).get("columns", [])
    frame = pd.read_parquet(path)
    ascending = []
    # Parquet keeps the categories of text alone. Of the others, pandas records how many there were and if ordered.
    categories = {str(item["name"]): item["metadata"] for item in described if item["pandas_type"] == "categorical"}
    for name in frame:
        kind = categories.get(str(name))
        if kind and not isinstance(frame[name].dtype, pd.CategoricalDtype):
            if kind["ordered"]:
                ascending.append(name)
            if not kind["ordered"] or kind["num_categories"] == frame[name].nunique():
                frame[name] = pd.Categorical(frame[name], ordered=kind["ordered"])
    if ascending:
        notes.append(
            f"Parquet does not keep the order of numbered categories, so {listing(ascending)} are taken to ascend. "
            + worded("Give any other order with {levels=}.")
        )
    return frame


def _apply_labels(frame: pd.DataFrame, name: Any, labels: dict[Any, Any], measure: str) -> None:
    """A fully labelled column becomes categorical. Of any other, only labels such as "Refused" are kept."""
    seen = sorted(frame[name].dropna().unique())
    codes = frame.attrs.setdefault("value_codes", {})
    if all(code in labels for code in seen) and len({labels[code] for code in seen}) == len(seen):
        # Labels that are just their own codes, as between the two named ends of a scale, are in order anyway.
        is_numbered = 2 * sum(parse(labels[code]) == parse(code) for code in seen) > len(seen)
        ordered = (measure != "nominal" or is_numbered) and frame[name].dtype.kind in "iufO"
        ordered &= not any(isinstance(code, str) for code in seen)
        frame[name] = pd.Categorical(frame[name].map(labels), [labels[code] for code in seen], ordered)
        codes[name] = {parse(labels[code]): parse(code) for code in seen}
        if measure != "ordinal" and not is_numbered:
            frame.attrs.setdefault("unsure", []).append(name)
    elif found := {parse(labels[code]): parse(code) for code in seen if is_non_answer(labels.get(code))}:
        codes[name] = found


def read_statistical(path: Path, encoding: str | None) -> pd.DataFrame:
    """Read SPSS, Stata or SAS. User-missing codes become missing."""
    _optional("pyreadstat", "SPSS, Stata and SAS")
    frame, texts, value_labels, measures = guarded.call(
        guarded.statistical, path, STATISTICAL[path.suffix.lower()], encoding
    )
    frame.attrs = {"value_codes": {}, "labels": {name: text for name, text in texts.items() if text}}
    for name, labels in value_labels.items():
        _apply_labels(frame, name, labels, measures.get(name))
    return frame


def _r_stamps(column: pd.Series, attributes: dict[str, Any]) -> pd.Series | None:
    """R keeps dates, times and durations as numbers with a class. None for any other column."""
    classes = set(attributes.get("class", ()))
    if column.dtype.kind not in "iuf" or not classes & {"Date", "POSIXct", "difftime"}:
        return None
    numbers = column.astype(float)
    if "difftime" in classes:
        unit = str(next(iter(attributes.get("units", ())), "secs"))
        # A duration in larger units is as likely to be a measure, such as the hours of sleep.
        return pd.to_timedelta(numbers, unit="s") if "hms" in classes and unit == "secs" else None
    if "Date" in classes:
        return pd.to_datetime(numbers, unit="D")
    stamps, zone = pd.to_datetime(numbers, unit="s", utc=True), next(iter(attributes.get("tzone", ())), "")
    with suppress(KeyError, ValueError):  # Without a zone that is known here, the times stay universal.
        return stamps.dt.tz_convert(str(zone) or "UTC")
    return stamps


def _r_frame(frame: pd.DataFrame, attributes: list[dict[str, Any]]) -> pd.DataFrame:
    """Take in R's factors, and the labels that its haven package attaches."""
    frame = frame.set_axis([str(name) for name in frame], axis="columns")
    if frame.index.equals(pd.RangeIndex(1, len(frame) + 1)):
        frame = frame.reset_index(drop=True)
    frame.attrs = {"labels": {}, "unsure": []}
    for name, own in zip(frame, attributes, strict=True):
        if len(own.get("label", ())) == 1:
            frame.attrs["labels"][name] = str(own["label"][0])
        if "na_values" in own or "na_range" in own:  # SPSS's user-missing codes
            is_between = frame[name].between(*own["na_range"]) if "na_range" in own else False
            frame[name] = frame[name].mask(frame[name].isin(list(own.get("na_values", ()))) | is_between)
        if (stamps := _r_stamps(frame[name], own)) is not None:
            frame[name] = stamps
        elif hasattr(own.get("labels"), "to_series"):
            _apply_labels(
                frame, name, {code: str(label) for label, code in own["labels"].to_series().items()}, "unknown"
            )
        elif "levels" in own and not frame[name].cat.ordered:
            # A factor's first level is its reference, and R makes factors unordered unless told.
            levels = list(frame[name].cat.categories)
            if len(levels) == 2 and levels != sorted(levels) and not is_below(*levels[::-1]):
                frame[name] = frame[name].cat.as_ordered()
            frame.attrs["unsure"].append(name)
    return frame


def read_r(path: Path, sheet: str | None, encoding: str | None, notes: list[str]) -> pd.DataFrame:
    _optional("rdata", "R")
    with path.open("rb") as file:
        if not file.read(3).startswith((b"RD", b"X\n", b"A\n", b"B\n", b"A\r\n")):
            raise InputError(f"This is not an R data file. {SAVE_AS}")
    objects = guarded.call(guarded.r_tables, path, sheet, encoding)
    tables = {name: table for name, table in objects.items() if table}
    if not tables and sheet is None:
        raise InputError("It holds no data frame or matrix. Save the table by itself, with saveRDS(table, file).")
    if len(tables) != 1:
        raise InputError(
            worded("Say which object holds the table, with {sheet=}. The file has {}.", listing(tables or objects))
        )
    ((name, table),) = tables.items()
    if len(objects) > 1:
        notes.append(f"Read the object '{name}'.")
    return _r_frame(*table)
