"""Read a table from a file or from memory."""

from __future__ import annotations

import os
import re
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pymc_dgm.errors import DataWarning, InputError, count, listing
from pymc_dgm.frames import formats, grids, headers, limits, text_files
from pymc_dgm.frames.archives import unpack
from pymc_dgm.frames.cells import Name, clean, parse, with_labels
from pymc_dgm.frames.limits import check_size
from pymc_dgm.frames.long_form import to_wide
from pymc_dgm.frames.selection import Selector, as_list
from pymc_dgm.frames.waves import to_long
from pymc_dgm.messages import message_of, worded
from pymc_dgm.option_types import ColumnName, LineNumbers, MissingCodes

_ACCEPTED = "The data must be a DataFrame, a 2-D array with rows of equal length, or the path of a table"
_MOST_DIMENSIONS = 32  # NumPy gives that many to an object whose items are more such objects.
_UNSUPPORTED = (".xls", ".ods", ".mat", ".json", ".tar", ".7z", ".rar")


def _not_skipped(rows: Iterable[tuple[int, Any]], skip_rows: Any, notes: list[str]) -> Iterator[tuple[int, Any]]:
    ranges = []
    for item in as_list(skip_rows):
        match = re.fullmatch(r"\s*(\d+)(?:\.0|[:-](\d+))?\s*", str(item))
        if not match:
            raise InputError(
                worded(
                    "{skip_rows=} takes numbers of rows, counted from 1, and ranges such as '2:4'; got {}.", repr(item)
                )
            )
        ranges.append(sorted([int(match[1]), int(match[2] or match[1])]))
    skipped = []
    place = len(notes)  # The reader adds its own notes while the rows pass, and this one belongs before them.
    for row in rows:
        if ranges and any(low <= row[0] <= high for low, high in ranges):
            skipped.append(row[0])
        else:
            yield row
    if absent := [end for ends in ranges for end in ends if end not in skipped]:
        raise InputError(f"skip_rows: no row begins at line {absent[0]}. Lines are counted from 1, as in the file.")
    if skipped:
        notes.insert(place, f"Skipped line {listing(skipped)}, as asked.")


def _read_plain(
    path: Path,
    sep: str | None,
    encoding: str | None,
    header: bool | None,
    sheet: str | None,
    skip_rows: Any,
    transpose: bool,
    notes: list[str],
) -> pd.DataFrame:
    suffix = path.suffix.lower()
    cautions: list[str] = []
    frame = None
    if suffix in _UNSUPPORTED:
        raise InputError(f"{suffix} files are not read. {formats.SAVE_AS}")
    if suffix in (".parquet", ".pq"):
        frame = formats.read_parquet(path, notes)
    elif suffix in formats.STATISTICAL:
        frame = formats.read_statistical(path, encoding)
    elif suffix in (".rda", ".rdata", ".rds"):
        frame = formats.read_r(path, sheet, encoding, notes)
    elif suffix in (".xlsx", ".xlsm"):
        grid: Iterable[headers.Row] = formats.read_workbook(path, sheet, notes)
    else:
        grid = text_files.split(text_files.decode(path.read_bytes(), encoding, cautions), sep, notes)
    if frame is None:
        frame = grids.to_frame(_not_skipped(grid, skip_rows, notes), header, notes, transpose)
    elif as_list(skip_rows):
        frame = frame.iloc[[place for _, place in _not_skipped(enumerate(range(len(frame)), 1), skip_rows, notes)]]
    frame.attrs |= {"notes": notes, "cautions": cautions}
    return frame


def _transposed(frame: pd.DataFrame) -> pd.DataFrame:
    """Rows become columns. Their names are the row names, or else a first column of text."""
    notes = frame.attrs.setdefault("notes", [])
    if isinstance(frame.index, pd.RangeIndex):
        first = clean(frame.iloc[:, 0])
        rest = {value for _, column in frame.iloc[:200, 1:20].items() for value in clean(column).values}
        if 2 * len(set(first.values) - rest) > len(frame):
            notes.append(f"The columns are named after '{frame.columns[0]}'.")
            frame = frame.iloc[:, 1:].set_axis(pd.Index([parse(cell) for cell in frame.iloc[:, 0]], dtype=object))
        else:
            frame = frame.set_axis([f"x{place}" for place in range(len(frame))])
    if not frame.shape[1]:
        raise InputError("The table has a single column of names, so transposing leaves no rows.")
    turned = pd.DataFrame(frame.to_numpy(object).T, frame.columns, frame.index.map(str), dtype=object)
    turned.attrs = {"is_transposed": True, "notes": notes, "cautions": frame.attrs.get("cautions", [])}
    return turned


def read_cells(
    path: Path,
    sep: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    skip_rows: Any = None,
    transpose: bool = False,
) -> pd.DataFrame:
    """A file's table with its cells unparsed."""
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file '{path}'.")
    notes: list[str] = []
    try:
        limits.check_bytes(path.stat().st_size)
        with tempfile.TemporaryDirectory() as folder:
            plain, sheet = unpack(path, Path(folder), sheet, notes) if path.is_file() else (path, sheet)
            frame = _read_plain(plain, sep, encoding, header, sheet, skip_rows, transpose, notes)
    except InputError as error:
        raise InputError(f"{path}: " + message_of(error)) from None
    except MemoryError:
        raise InputError(
            f"{path} is too large for the memory that is free. Save a part of it, or use a machine with more memory."
        ) from None
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(
            f"{path} cannot be read ({str(error) or type(error).__name__}). Check its ending, or save it again."
        ) from error
    if transpose:
        frame = _transposed(frame)
        frame = headers.drop_totals(frame, list(frame.index), notes)
        frame.attrs["notes"] = notes
    return frame


def _from_polars(data: Any) -> pd.DataFrame:
    """Convert without pyarrow, which polars does not require."""
    columns = {}
    for series in data.collect() if hasattr(data, "collect") else data:
        if type(series.dtype).__name__ == "Enum":
            columns[series.name] = pd.Categorical(series.to_list(), series.dtype.categories.to_list(), True)
        elif type(series.dtype).__name__ == "Categorical":
            columns[series.name] = pd.Categorical(series.to_list())
        else:
            columns[series.name] = series.to_numpy() if series.dtype.is_numeric() else series.to_list()
    return pd.DataFrame(columns)


def _named_type(data: Any) -> str:
    module = type(data).__module__.partition(".")[0]
    return f"a {type(data).__name__}" + ("" if module in ("builtins", "numpy", "__main__") else f" from {module}")


def _from_sparse(data: Any) -> pd.DataFrame:
    """A cell that is not stored is 0, and is not missing."""
    if data.ndim != 2:
        raise InputError(f"{_ACCEPTED}; got {_named_type(data)} with {count(data.ndim, 'dimension')}.")
    check_size(*data.shape)
    data = data.tocsc(copy=True)
    data.sum_duplicates()
    if data.dtype.kind == "b" or ((np.abs(data.data) < 128).all() and not (data.data % 1).any()):
        data = data.astype(np.int8)
    return pd.DataFrame(data.toarray(), columns=[f"x{place}" for place in range(data.shape[1])], copy=False)


def _from_xarray(data: Any) -> pd.DataFrame:
    """An array's second dimension names the columns. A dataset has a variable for each, or just one such array."""
    if hasattr(data, "data_vars") and len(data.data_vars) == 1 and len(data.sizes) == 2:
        data = next(iter(data.data_vars.values()))
    is_dataset = hasattr(data, "data_vars")
    if len(data.sizes) != (1 if is_dataset else 2):
        raise InputError(
            f"The {type(data).__name__} has the dimensions {listing(data.sizes) or 'none'}. A table is an array of "
            "rows × columns, or a dataset whose variables all run along the rows. Select or stack the others."
        )
    frame = pd.DataFrame(data.to_pandas())
    return frame if is_dataset or data.dims[1] in data.coords else frame.add_prefix("x")


def require_distinct(names: list[Name]) -> None:
    texts = pd.Index(map(str, names))
    if texts.has_duplicates:
        repeated = listing(texts[texts.duplicated()].unique(), None)
        raise InputError(f"Column names are repeated: {repeated}. Give each column a name of its own.")


def as_frame(data: Any, distinct: bool = True) -> pd.DataFrame:
    """Any accepted input as a frame of unparsed cells, with names that are text or integers."""
    if isinstance(data, str | os.PathLike):
        frame = read_cells(Path(data).expanduser())
    elif type(data).__module__.startswith("scipy.sparse"):  # One of its kinds is a dict too.
        frame = _from_sparse(data)
    elif isinstance(data, pd.DataFrame | pd.Series | dict):
        frame = pd.DataFrame(data)
        frame.attrs = getattr(data, "attrs", {})
    elif type(data).__module__.startswith("polars"):
        frame = _from_polars(data)
    elif type(data).__module__.startswith("xarray"):
        frame = _from_xarray(data)
    elif type(data).__module__.startswith("pyarrow") and hasattr(data, "column_names"):
        frame = data.to_pandas()
    elif not (isinstance(data, Sequence) or hasattr(data, "__array__")) or isinstance(data, bytes):
        raise InputError(f"{_ACCEPTED}; got {_named_type(data)}. Take its table out, or convert it to a DataFrame.")
    else:
        try:
            array = data if isinstance(data, np.ndarray) else np.asarray(data, dtype=object)
        except ValueError:
            array = np.empty(0)
        if array.ndim != 2:
            shape = f" with {count(array.ndim, 'dimension')}" if array.ndim < _MOST_DIMENSIONS else ""
            raise InputError(f"{_ACCEPTED}; got {_named_type(data)}{shape}.")
        check_size(*array.shape)
        frame = pd.DataFrame(array, columns=[f"x{place}" for place in range(array.shape[1])], copy=False)
    check_size(*frame.shape)
    names: list[Name] = [int(name) if isinstance(name, int | np.integer) else str(name) for name in frame]
    if distinct:
        require_distinct(names)
    if len(frame) == 0:
        raise InputError("The table has no rows.")
    return frame.set_axis(pd.Index(names, dtype=object), axis="columns")


def reshaped(frame: pd.DataFrame, pivot: Any, waves: Any) -> pd.DataFrame:
    """With a column for each answer, or with a row for each wave, if either was asked for."""
    if pivot is not None:
        frame = to_wide(frame, pivot)
    if waves is not None and waves is not False:
        frame = to_long(as_frame(frame), waves)
    return frame


def read_table(
    path: str | os.PathLike[str] | pd.DataFrame,
    *,
    na_values: MissingCodes | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    skip_rows: LineNumbers | None = None,
    transpose: bool = False,
    pivot: Sequence[ColumnName] | None = None,
    waves: bool | str = False,
) -> pd.DataFrame:
    """Read a CSV, TSV, xlsx, Parquet, SPSS, Stata, SAS or R file, which may be packed as .gz or .zip.

    Parameters
    ----------
    path : path
        Or a table in memory, which is only to be tidied or reshaped.
    na_values : value, list, or mapping from column to either, optional
        Codes for missing, beside blanks, ``NA``, ``?``, ``.`` and the like.
    sep, decimal, encoding, header, sheet : optional
        Each is worked out from the file unless given. ``header`` says whether there is a row of names.
        ``sheet`` also names a file in an archive, or an object in an R workspace.
    skip_rows : number or list, optional
        Rows to ignore, by their line in the file, counted from 1. "2:4" is a range.
    transpose : bool
        Whether the file has a row for each variable.
    pivot : list of three or two names, optional
        For a file with a row for each answer: the columns of the person, the item and the answer. With only a person
        and a code, as in a list of diagnoses, each code becomes a column of 0 and 1.
    waves : bool or pattern such as "{item}_t{wave}"
        For a panel with a column for each item and wave. It gets a row for each person and ``wave``. Other columns are
        repeated, and ``person`` is added if none tells the people apart. True works the pattern out from the names.

    Returns
    -------
    pandas.DataFrame
        Numbers are numeric, text is trimmed and missing cells are NaN. ``attrs["notes"]`` lists
        what was skipped, and ``attrs["labels"]`` has the columns' question texts.

    Examples
    --------
    >>> from pathlib import Path
    >>> import pymc_dgm as dgm
    >>> _ = Path("survey.csv").write_text("pain;mood" + "\\n1;2\\n-99;1" * 5)
    >>> dgm.read_table("survey.csv", na_values=-99).isna().sum().to_dict()
    {'pain': 5, 'mood': 0}
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ','; got {decimal!r}.")
    if isinstance(path, str | os.PathLike):
        frame = as_frame(read_cells(Path(path).expanduser(), sep, encoding, header, sheet, skip_rows, transpose))
    elif transpose or any(given is not None for given in (sep, encoding, header, sheet, skip_rows)):
        raise InputError("sep, encoding, header, sheet, skip_rows and transpose are for files, and this is a table.")
    else:
        frame = as_frame(path)
    frame = as_frame(reshaped(frame, pivot, waves))
    attrs, frame.attrs = dict(frame.attrs), {}
    for caution in attrs.pop("cautions", []):
        warnings.warn(caution, DataWarning, stacklevel=2)
    columns = {}
    shares = Selector(list(frame)).spread(na_values, "na_values", adds=True)
    attrs.setdefault("labels", {})
    attrs["notes"] = [str(note) for note in attrs.get("notes", [])]
    for name, column in frame.items():
        marks = with_labels(shares[name], attrs.get("value_codes", {}).get(name, {}))
        if isinstance(column.dtype, pd.CategoricalDtype):
            gone = clean(pd.Series(column.cat.categories), marks).index < 0
            columns[name] = column.cat.remove_categories(column.cat.categories[gone])
            continue
        cells = clean(column, marks, decimal=decimal)
        if cells.is_time:
            columns[name] = column
        elif cells.is_numeric:
            columns[name] = pd.Series(
                np.array(cells.values)[cells.index] if cells.index.min() >= 0 else cells.numbers(), frame.index
            )
        else:
            columns[name] = pd.Series(np.array([*cells.values, np.nan], dtype=object)[cells.index], frame.index)
    table = pd.DataFrame(columns, index=frame.index)
    table.attrs = attrs
    return table
