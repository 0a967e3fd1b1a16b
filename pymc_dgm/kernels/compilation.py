"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from pymc_dgm.caches import TEMPORARY_FOLDER

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks only the file of the cached function, not those of the functions it calls.
_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]

# Enough to vectorise sums, while infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy"}
UNCACHED: list[str] = []  # kernels that will not outlast this process


def _if_known(**options: Any) -> dict[str, Any]:
    """Those of numba's undocumented options that it still has. They bear on speed alone."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


_KERNEL = {"nogil": True, **_OPTIONS, **_if_known(no_cfunc_wrapper=True)}
_INNER = _OPTIONS | _if_known(_nrt=False, no_cfunc_wrapper=True)
try:
    from pymc_dgm.kernels.linking import InnerCompiler, KernelCompiler
except ImportError:
    pass
else:
    _KERNEL["pipeline_class"], _INNER["pipeline_class"] = KernelCompiler, InnerCompiler


class CompileListener(event.Listener):
    """Calls ``heard`` when one of our functions is about to be compiled. Reading the cache is no such event."""

    def __init__(self, heard: Callable[[], None]) -> None:
        self._heard = heard

    def on_start(self, started: Any) -> None:
        if str(started.data["dispatcher"].py_func.__module__).startswith(__package__):
            self._heard()

    def on_end(self, ended: Any) -> None:
        pass


@cache
def _announce() -> None:
    later = "Set NUMBA_CACHE_DIR to a writable folder to keep them." if UNCACHED else "Later runs reuse them."
    print(f"Compiling pymc-dgm's kernels, which takes up to a minute. {later}", file=sys.stderr)
    if "pipeline_class" not in _KERNEL:
        print(
            "This numba differs from those that pymc-dgm knows, so its standard compiler is used. That is slower. "
            "Results are as valid, but a later run may not repeat this one's draws for the same seed.",
            file=sys.stderr,
        )


event.register("numba:compile", CompileListener(_announce))


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if there is a place for that."""
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **_KERNEL)(function)
    except RuntimeError:  # numba found no writable folder
        compiled = numba.njit(**_KERNEL)(function)
    folder = compiled.stats.cache_path
    with suppress(ImportError, AttributeError):  # these parts of numba are private
        from pymc_dgm.kernels.cache import CheckedFiles

        compiled._cache._cache_file = CheckedFiles(folder, compiled._cache._impl.filename_base)
    if folder is None or (TEMPORARY_FOLDER and folder.startswith(TEMPORARY_FOLDER)):
        UNCACHED.append(function.__name__)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing tuples of arrays costs no atomic operations.
    """
    return cast(Function, register_jitable(**_INNER)(function))


def inlined(function: Function) -> Function:
    """Compile a small inner function, and all that it calls, into its callers, so that their loops vectorise."""
    return cast(Function, register_jitable(**_INNER, **_if_known(forceinline=True))(function))


def pasted(function: Function) -> Function:
    """Put a tiny function's code into its callers. An `inner` one could not return an array."""
    return cast(Function, numba.njit(inline="always")(function))
