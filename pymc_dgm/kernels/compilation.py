"""How kernels are compiled and cached."""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import Linkage
from numba.core.compiler import Compiler
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# Numba checks only the file of the cached function, not those of the functions it calls.
_SOURCE_DIGEST = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:8]

# Enough to vectorise sums, while infinities and NaN keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _announce() -> None:
    print("Compiling pymc-dgm's kernels (about a minute). Later runs reuse them.", file=sys.stderr)


class _SelfContained(Compiler):
    """Gives a kernel private copies of the inner functions that it calls.

    Otherwise it calls whichever copy was loaded first, and copies round differently: a run that
    compiled would not match a run that read the cache, and a resumed fit not an unbroken one.
    """

    def compile_extra(self, function: Any) -> Any:
        _announce()
        library = self.state.library = self.state.targetctx.codegen().create_library(function.__qualname__)
        library.enable_object_caching()
        optimise = library._optimize_final_module

        def internalise_then_optimise() -> None:
            for linked in library._final_module.functions:
                if linked.linkage == Linkage.linkonce_odr and "pymc_dgm" in linked.name:
                    linked.linkage = Linkage.internal
            optimise()

        library._optimize_final_module = internalise_then_optimise
        return super().compile_extra(function)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    function.__qualname__ += f"_{_SOURCE_DIGEST}"
    return cast(Function, numba.njit(cache=True, nogil=True, pipeline_class=_SelfContained, **_OPTIONS)(function))


def inner(function: Function) -> Function:
    """Compile a function that only kernels call and that allocates nothing.

    Without reference counting, passing tuples of arrays costs no atomic operations.
    """
    return cast(Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def elementwise(function: Function) -> Function:
    """Compile a scalar function into the loops that call it, so that they vectorise."""
    return cast(Function, register_jitable(_nrt=False, forceinline=True, **_OPTIONS)(function))
