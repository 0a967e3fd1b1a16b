"""Read a table from a file or from memory."""

import importlib
import os
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, listing
from pymc_dgm.tables import grids, text_files
from pymc_dgm.tables.cells import Name, by_column, clean, parse
from pymc_dgm.tables.limits import MAX_FILE_BYTES, check_size

_UNSUPPORTED = (".xls", ".ods", ".rds", ".rda", ".rdata", ".sas7bdat", ".mat", ".json", ".zip", ".gz")


def _optional(module: str, kind: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {kind} files needs {module}, which is in pymc-dgm's 'files' extra. "
            f"Install it with: pip install {module}"
        ) from None


def _read_workbook(path: Path, sheet: str | None, header: bool | None, notes: list[str]) -> pd.DataFrame:
    with path.open("rb") as file:
        book = _optional("openpyxl", "Excel").load_workbook(file, read_only=True, data_only=True)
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
            f"Say which sheet holds the table, with read_table(path, sheet=) or --sheet. "
            f"The workbook has {listing(book.sheetnames)}."
        )
    ((title, rows),) = tables.items()
    if len(filled) > 1:
        notes.append(f"Read the sheet '{title}'.")
    width = max(map(len, rows))
    grid: list[grids.Row] = [(k, [*row, *[None] * (width - len(row))]) for k, row in enumerate(rows, 1)]
    return grids.to_frame(grid, header, notes)


def _read_labelled(path: Path, encoding: str | None) -> pd.DataFrame:
    """Read SPSS or Stata. User-missing codes become missing, and fully labelled columns categoricals."""
    library = _optional("pyreadstat", "SPSS and Stata")
    read = library.read_dta if path.suffix.lower() == ".dta" else library.read_sav
    frame, meta = read(str(path), encoding=encoding)
    codes = {}
    for name, labels in meta.variable_value_labels.items():
        seen = sorted(frame[name].dropna().unique())
        if all(code in labels for code in seen) and len({labels[code] for code in seen}) == len(seen):
            ordered = meta.variable_measure.get(name) != "nominal" and frame[name].dtype.kind in "iufO"
            ordered &= not any(isinstance(code, str) for code in seen)
            frame[name] = pd.Categorical(frame[name].map(labels), [labels[code] for code in seen], ordered)
            codes[name] = {parse(labels[code]): parse(code) for code in seen}
    frame.attrs["value_codes"] = codes
    return frame


def read_cells(
    path: Path,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """A file's table with its cells unparsed."""
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file '{path}'.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"'{path}' is larger than the limit of {MAX_FILE_BYTES // 2**30} GB. Fit a part of it.")
    suffix, notes, cautions = path.suffix.lower(), list[str](), list[str]()
    try:
        if suffix in _UNSUPPORTED:
            raise InputError(f"{suffix} files are not read. Save the table as CSV, xlsx, Parquet, SPSS or Stata.")
        if suffix in (".xlsx", ".xlsm"):
            frame = _read_workbook(path, sheet, header, notes)
        elif suffix in (".parquet", ".pq"):
            _optional("pyarrow", "Parquet")
            frame = pd.read_parquet(path)
        elif suffix in (".sav", ".zsav", ".dta"):
            frame = _read_labelled(path, encoding)
        else:
            text = text_files.decode(path.read_bytes(), encoding, cautions)
            frame = grids.to_frame(list(text_files.split(text, sep)), header, notes)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{path} cannot be read ({error}). Check its ending, or save it again.") from error
    frame.attrs |= {"notes": notes, "cautions": cautions}
    return frame


def _from_polars(data: Any) -> pd.DataFrame:
    """Convert without pyarrow, which polars does not require."""
    columns = {}
    for series in data.collect() if hasattr(data, "collect") else data:
        if type(series.dtype).__name__ == "Enum":
            columns[series.name] = pd.Categorical(series.to_list(), series.dtype.categories.to_list(), True)
        else:
            columns[series.name] = series.to_numpy() if series.dtype.is_numeric() else series.to_list()
    return pd.DataFrame(columns)


def as_frame(data: Any) -> pd.DataFrame:
    """Any accepted input as a frame of unparsed cells, with distinct names that are text or integers."""
    if isinstance(data, str | os.PathLike):
        frame = read_cells(Path(data).expanduser())
    elif isinstance(data, pd.DataFrame | pd.Series | dict):
        frame = pd.DataFrame(data)
        frame.attrs = getattr(data, "attrs", {})
    elif type(data).__module__.startswith("polars"):
        frame = _from_polars(data)
    else:
        try:
            array = data if isinstance(data, np.ndarray) else np.asarray(data, dtype=object)
        except ValueError:
            array = np.empty(0)
        if array.ndim != 2:
            raise InputError(
                "The data must be a DataFrame, a 2-D array with rows of equal length, or the path of a "
                f"table; got a {type(data).__name__} with {array.ndim} dimension(s)."
            )
        check_size(*array.shape)
        frame = pd.DataFrame(array, columns=[f"x{place}" for place in range(array.shape[1])], copy=False)
    check_size(*frame.shape)
    names: list[Name] = [int(name) if isinstance(name, int | np.integer) else str(name) for name in frame]
    texts = pd.Index(map(str, names))
    if texts.has_duplicates:
        repeated = listing(texts[texts.duplicated()].unique(), None)
        raise InputError(f"Column names are repeated: {repeated}. Give each column a name of its own.")
    if len(frame) == 0:
        raise InputError("The table has no rows.")
    return frame.set_axis(pd.Index(names, dtype=object), axis="columns")


def read_table(
    path: str | os.PathLike[str],
    *,
    na_values: Any = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Parquet, SPSS or Stata file.

    Parameters
    ----------
    path : path
    na_values : value, list, or mapping from column to either, optional
        Codes for missing, beside blanks, ``NA``, ``?``, ``.`` and the like.
    sep, decimal, encoding, header, sheet : optional
        Each is worked out from the file unless given. ``header`` says whether there is a row of names.

    Returns
    -------
    pandas.DataFrame
        Numbers are numeric, text is trimmed and missing cells are NaN. ``attrs["notes"]`` lists
        what was skipped.
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}.")
    frame = as_frame(read_cells(Path(path).expanduser(), sep, encoding, header, sheet))
    attrs, frame.attrs = frame.attrs, {}
    for caution in attrs.pop("cautions"):
        warnings.warn(caution, DataWarning, stacklevel=2)
    columns = {}
    for (name, column), marks in zip(frame.items(), by_column(na_values, list(frame), "na_values"), strict=True):
        if isinstance(column.dtype, pd.CategoricalDtype):
            marks = with_labels(marks, attrs.get("value_codes", {}).get(name, {}))
            gone = clean(pd.Series(column.cat.categories), marks).index < 0
            columns[name] = column.cat.remove_categories(column.cat.categories[gone])
        elif (cells := clean(column, marks, decimal=decimal)).is_time:
            columns[name] = column
        elif cells.is_numeric:
            columns[name] = pd.Series(
                np.array(cells.values)[cells.index] if cells.index.min() >= 0 else cells.numbers(),
                frame.index,
            )
        else:
            columns[name] = pd.Series(np.array([*cells.values, np.nan], dtype=object)[cells.index], frame.index)
    table = pd.DataFrame(columns, index=frame.index)
    table.attrs = attrs
    return table


def with_labels(na_values: list[Any], codes: dict[Any, Any]) -> list[Any]:
    """Add the value labels of any codes among ``na_values``."""
    missing = {parse(value) for value in na_values}
    return [*na_values, *(label for label, code in codes.items() if code in missing)]
