"""Give kernels a C entry point to the polyagamma library."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import numpy as np
import polyagamma

from pymc_dgm.kernels.layout import PolyaGamma
from pymc_dgm.kernels.polya_gamma import DEVROYE

_DOUBLES = ctypes.POINTER(ctypes.c_double)
_FILL = ctypes.CFUNCTYPE(None, ctypes.c_void_p, _DOUBLES, _DOUBLES, ctypes.c_int, ctypes.c_size_t, _DOUBLES)


@cache
def _library_function() -> int | None:
    """The library's own C function, which is no declared interface and may not be exported."""
    try:
        library = ctypes.CDLL(polyagamma._polyagamma.__file__)
        return ctypes.cast(library.pgm_random_polyagamma_fill2, ctypes.c_void_p).value
    except (AttributeError, OSError):
        return None


@contextmanager
def polya_gamma_source(rng: np.random.Generator) -> Iterator[PolyaGamma]:
    """A sampler that draws from ``rng``, valid until the context ends."""
    if function := _library_function():
        yield PolyaGamma(function, rng.bit_generator.ctypes.bit_generator.value)
        return

    def fill(_: int, shapes: object, tilts: object, method: int, n: int, out: object) -> None:
        z, omega = (np.ctypeslib.as_array(pointer, (n,)) for pointer in (tilts, out))
        name = "devroye" if method == DEVROYE else "alternate"
        polyagamma.random_polyagamma(1, z, out=omega, method=name, random_state=rng)

    callback = _FILL(fill)
    yield PolyaGamma(ctypes.cast(callback, ctypes.c_void_p).value or 0, 0)
