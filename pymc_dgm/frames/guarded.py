"""Run a reader in a process of its own, within limits of time and memory.

On a damaged file pyreadstat can crash the interpreter, and rdata can ask for all memory. The child
runs this file as a script, so it must not import the package.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_SECONDS, _SECONDS_PER_BYTE = 30, 5e-6
_BYTES, _BYTES_PER_BYTE = 2**31, 500
_LIST_DEPTH = 3
_WATCH_SECONDS = 0.02


def statistical(path: str, function: str, encoding: str | None) -> tuple[Any, ...]:
    """The frame, and its columns' labels, value labels and measurement levels."""
    import pyreadstat

    frame, meta = getattr(pyreadstat, function)(path, encoding=encoding)
    return frame, meta.column_names_to_labels, meta.variable_value_labels, meta.variable_measure


def _workspace(root: Any) -> Iterator[tuple[str, Any]]:
    """The named objects of R's linked list."""
    while root.info.type.name == "LIST":
        symbol = root.tag.referenced_object or root.tag
        yield symbol.value.value.decode(errors="replace"), root.value[0]
        root = root.value[1]


def _factor(codes: Any, levels: Any, is_ordered: bool) -> Any:
    """A level that is itself missing, as `addNA` makes one, stands for missing cells."""
    import numpy as np
    import pandas as pd

    is_named = ~pd.isna(pd.Series(list(np.ma.masked_array(levels).tolist()), dtype=object)).to_numpy()
    places = np.r_[-1, np.where(is_named, np.cumsum(is_named) - 1, -1)]
    names = [str(level) for level in np.asarray(levels)[is_named]]
    return pd.Categorical.from_codes(places[np.ma.filled(codes, 0).clip(0)], names, is_ordered)


def _flat_columns(columns: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """A column may be a matrix, as after `scale`. One of several columns gives them the names that R prints."""
    import numpy as np

    for name, column in columns.items():
        if getattr(column, "ndim", 1) != 2:
            yield name, column
            continue
        cells, width = column.values if hasattr(column, "dims") else column, column.shape[1]
        has_names = hasattr(column, "dims") and column.dims[1] in column.coords
        parts = np.asarray(column[column.dims[1]]) if has_names else range(1, width + 1)
        for place, part in enumerate(parts):
            yield name if width == 1 else f"{name}.{part}", cells[:, place]


def r_tables(path: str, wanted: str | None, encoding: str | None) -> dict[str, tuple[Any, list[Any]] | None]:
    """Each object's frame and its columns' R attributes; None for one that is not wanted or no table."""
    import numpy as np
    import pandas as pd
    import rdata

    content = Path(path).read_bytes()
    parsed = rdata.parser.parse_data(content)
    constructors = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    make_frame = constructors["data.frame"]
    constructors["data.frame"] = lambda columns, attrs: make_frame(dict(_flat_columns(columns)), attrs)
    constructors["factor"] = lambda codes, attrs: _factor(codes, attrs["levels"], is_ordered=False)
    constructors["ordered"] = lambda codes, attrs: _factor(codes, attrs["levels"], is_ordered=True)
    converter = rdata.conversion.SimpleConverter(constructors, default_encoding=encoding)

    def convert(item: Any) -> Any:
        return converter.convert(rdata.parser.RData(parsed.versions, parsed.extra, item))

    def table(item: Any) -> tuple[Any, list[Any]] | None:
        value: Any = convert(item) if item.info.type.name in ("VEC", "INT", "REAL", "LGL", "STR") else None
        if isinstance(value, pd.DataFrame):
            attributes = [dict(rdata.conversion.convert_attrs(column, convert)) for column in item.value]
            return value, [
                own for own in attributes for _ in range(own["dim"][1] if len(own.get("dim", ())) == 2 else 1)
            ]
        if isinstance(value, list | dict) or np.ndim(value) != 2:
            return None
        frame = value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
        if isinstance(frame.columns, pd.RangeIndex):
            frame = frame.add_prefix("x")
        return frame, [{}] * frame.shape[1]

    def within(name: str, item: Any, depth: int) -> Iterator[tuple[str, Any]]:
        """An object, or the parts of a plain list."""
        attributes = rdata.conversion.convert_attrs(item, convert) if item.info.type.name == "VEC" else None
        if attributes is None or "row.names" in attributes or not depth:
            yield name, item
            return
        for label, part in zip(attributes.get("names", range(1, len(item.value) + 1)), item.value, strict=True):
            yield from within(f"{name}${label}".lstrip("$"), part, depth - 1)

    named = _workspace(parsed.object) if content.startswith(b"RD") else [("", parsed.object)]
    objects = dict(part for name, item in named for part in within(name, item, _LIST_DEPTH))
    return {
        name: table(item) if wanted in (None, name, name.partition("$")[0]) or not name else None
        for name, item in objects.items()
    }


def _watch(child: subprocess.Popen[bytes], seconds: float, room: float, faults: list[Exception]) -> None:
    import psutil

    deadline = time.monotonic() + seconds
    with suppress(psutil.Error):  # it has ended
        process = psutil.Process(child.pid)
        while child.poll() is None and not faults:
            # In a virtual environment on Windows, the interpreter is a child of the process that was started.
            family = [process, *(process.children() if os.name == "nt" else ())]
            if sum(member.memory_info().rss for member in family) > room:
                faults.append(RuntimeError("its reader asks for far more memory than the file can need"))
            elif time.monotonic() > deadline:
                faults.append(RuntimeError("its reader does not finish"))
            time.sleep(0 if faults else _WATCH_SECONDS)
        for member in reversed(family if faults else []):
            member.kill()


def call(reader: Any, path: Path, *arguments: Any) -> Any:
    """What one of the readers above returns. Raises RuntimeError if it fails in any way."""
    request = pickle.dumps((sys.path, reader.__name__, (str(path), *arguments)))
    size = path.stat().st_size
    faults: list[Exception] = []
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-P", __file__], **pipes) as child:  # type: ignore[call-overload]
        limits = _SECONDS + _SECONDS_PER_BYTE * size, _BYTES + _BYTES_PER_BYTE * size
        threading.Thread(target=_watch, args=(child, *limits, faults), daemon=True).start()
        output = child.communicate(request)[0]
    if faults or child.returncode:
        raise faults[0] if faults else RuntimeError("its reader crashes")
    result = pickle.loads(output)
    if isinstance(result, str):
        raise RuntimeError(result)
    return result


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # rdata warns of R classes that Python lacks, but their plain values serve.
    sys.path[:], name, given = pickle.load(sys.stdin.buffer)
    try:
        answer = pickle.dumps(globals()[name](*given))
    except Exception as error:
        answer = pickle.dumps(str(error) or type(error).__name__)
    sys.stdout.buffer.write(answer)
