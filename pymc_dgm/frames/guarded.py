"""Run a reader in a process of its own, within limits of time and memory.

On a damaged file pyreadstat can crash the interpreter, and rdata can ask for all memory. The child
runs this file as a script, so it must not import the package.
"""

import os
import pickle
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

_SECONDS, _SECONDS_PER_BYTE = 30, 5e-6
_BYTES, _BYTES_PER_BYTE = 2**32, 500  # beyond what the libraries take when imported
# These allocators would otherwise reserve gigabytes of addresses, which count towards the cap.
_LEAN = {"ARROW_DEFAULT_MEMORY_POOL": "system", "MALLOC_ARENA_MAX": "1"}


def _cap_memory(path: str) -> None:
    with suppress(ImportError, OSError, ValueError):  # not every system has such a limit
        import resource

        used = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        cap = used + _BYTES + _BYTES_PER_BYTE * Path(path).stat().st_size
        resource.setrlimit(resource.RLIMIT_AS, (cap, resource.getrlimit(resource.RLIMIT_AS)[1]))


def statistical(path: str, function: str, encoding: str | None) -> tuple[Any, ...]:
    """The frame, and its columns' labels, value labels and measurement levels."""
    import pandas  # noqa: F401 (before the cap)
    import pyreadstat

    _cap_memory(path)
    frame, meta = getattr(pyreadstat, function)(path, encoding=encoding)
    return frame, meta.column_names_to_labels, meta.variable_value_labels, meta.variable_measure


def _workspace(root: Any) -> Iterator[tuple[str, Any]]:
    """The named objects of R's linked list."""
    while root.info.type.name == "LIST":
        symbol = root.tag.referenced_object or root.tag
        yield symbol.value.value.decode(errors="replace"), root.value[0]
        root = root.value[1]


def r_tables(path: str, wanted: str | None, encoding: str | None) -> dict[str, tuple[Any, list[Any]] | None]:
    """Each object's frame and its columns' R attributes; None for one that is not wanted or no table."""
    import numpy as np
    import pandas as pd
    import rdata

    _cap_memory(path)
    content = Path(path).read_bytes()
    parsed, converter = rdata.parser.parse_data(content), rdata.conversion.SimpleConverter(default_encoding=encoding)

    def convert(item: Any) -> Any:
        return converter.convert(rdata.parser.RData(parsed.versions, parsed.extra, item))

    def table(item: Any) -> tuple[Any, list[Any]] | None:
        value: Any = convert(item) if item.info.type.name in ("VEC", "INT", "REAL", "LGL", "STR") else None
        if isinstance(value, pd.DataFrame):
            return value, [dict(rdata.conversion.convert_attrs(column, convert)) for column in item.value]
        if isinstance(value, list | dict) or np.ndim(value) != 2:
            return None
        frame = value.to_pandas() if hasattr(value, "to_pandas") else pd.DataFrame(value)
        return frame.add_prefix("x") if isinstance(frame.columns, pd.RangeIndex) else frame, [{}] * frame.shape[1]

    objects = dict(_workspace(parsed.object)) if content.startswith(b"RD") else {wanted or "": parsed.object}
    return {name: table(item) if wanted in (None, name) else None for name, item in objects.items()}


def call(reader: Any, path: Path, *arguments: Any) -> Any:
    """What one of the readers above returns. Raises RuntimeError if it fails in any way."""
    request = pickle.dumps((sys.path, reader.__name__, (str(path), *arguments)))
    try:
        seconds = _SECONDS + _SECONDS_PER_BYTE * path.stat().st_size
        done = subprocess.run(
            [sys.executable, "-P", __file__],
            input=request,
            capture_output=True,
            timeout=seconds,
            env=os.environ | _LEAN,
        )
    except subprocess.TimeoutExpired:
        raise RuntimeError("its reader does not finish") from None
    if done.returncode:
        raise RuntimeError("its reader crashes")
    result = pickle.loads(done.stdout)
    if isinstance(result, str):
        raise RuntimeError(result)
    return result


if __name__ == "__main__":
    warnings.simplefilter("ignore")  # of R classes without a Python twin, whose plain values serve
    sys.path[:], name, given = pickle.load(sys.stdin.buffer)
    try:
        answer = pickle.dumps(globals()[name](*given))
    except Exception as error:
        answer = pickle.dumps(str(error) or type(error).__name__)
    sys.stdout.buffer.write(answer)
