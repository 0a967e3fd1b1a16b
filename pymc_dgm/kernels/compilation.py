"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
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
_uncached: list[str] = []  # kernels that will not outlast this process


@cache
def _announce() -> None:
    later = "Set NUMBA_CACHE_DIR to a writable folder to keep them." if _uncached else "Later runs reuse them."
    print(f"Compiling pymc-dgm's kernels (a minute or two). {later}", file=sys.stderr)


@cache
def _report_fallback() -> None:
    print(
        "This numba differs from those that pymc-dgm knows, so its standard compiler is used. Results are as "
        "valid, but a later run may not repeat this one's draws for the same seed.",
        file=sys.stderr,
    )


def _if_known(**options: Any) -> dict[str, Any]:
    """Those of numba's undocumented options that it still has. They bear on speed alone."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def _self_contained() -> dict[str, Any]:
    """A pipeline that gives a kernel private copies of the inner functions that it calls.

    Otherwise it calls whichever copy was loaded first, and copies round differently: a run that
    compiled would not match a run that read the cache, and a resumed fit not an unbroken one.
    """
    try:
        from llvmlite.binding import Linkage
        from numba.core.compiler import Compiler
    except ImportError:
        return {}

    class SelfContained(Compiler):
        def compile_extra(self, function: Any, *rest: Any, **options: Any) -> Any:
            _announce()
            try:
                library = self.state.targetctx.codegen().create_library(function.__qualname__)
                library.enable_object_caching()
                optimise = library._optimize_final_module

                def internalise_then_optimise() -> None:
                    try:
                        for linked in library._final_module.functions:
                            if linked.linkage == Linkage.linkonce_odr and "pymc_dgm" in linked.name:
                                linked.linkage = Linkage.internal
                    except (AttributeError, TypeError):
                        _report_fallback()
                    optimise()

                library._optimize_final_module = internalise_then_optimise
                self.state.library = library
            except (AttributeError, TypeError):
                _report_fallback()
            return super().compile_extra(function, *rest, **options)

    return {"pipeline_class": SelfContained}


_KERNEL = {"nogil": True, **_OPTIONS, **_if_known(no_cfunc_wrapper=True), **_self_contained()}
_INNER = _OPTIONS | _if_known(_nrt=False, no_cfunc_wrapper=True)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if there is a place for that."""
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    try:
        compiled = numba.njit(cache=True, **_KERNEL)(function)
    except RuntimeError:  # numba found no writable folder
        compiled = numba.njit(**_KERNEL)(function)
    folder = compiled.stats.cache_path
    if folder is None or (TEMPORARY_FOLDER and folder.startswith(TEMPORARY_FOLDER)):
        _uncached.append(function.__name__)
    return cast(Function, compiled)


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing tuples of arrays costs no atomic operations.
    """
    return cast(Function, register_jitable(**_INNER)(function))


def inlined(function: Function) -> Function:
    """Compile a small inner function, and all that it calls, into its callers, so that their loops vectorise."""
    return cast(Function, register_jitable(**_INNER, **_if_known(forceinline=True))(function))
