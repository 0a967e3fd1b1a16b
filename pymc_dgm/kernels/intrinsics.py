"""Machine-level operations that numba lacks: vectorisable exp and log, bit counts, C calls."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from pymc_dgm.kernels.compilation import inlined

_LOG_2 = 0.6931471805599453
_TWO_TO_52 = 4503599627370496.0
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
_EXP_SERIES = tuple(1.0 / float(np.prod(np.arange(1, order + 1))) for order in range(12, -1, -1))
_ATANH_SERIES = tuple(2.0 / order for order in range(19, 0, -2))
_EXP_SERIES_32 = tuple(map(np.float32, _EXP_SERIES[-8:]))
_ATANH_SERIES_32 = tuple(map(np.float32, _ATANH_SERIES[-4:]))


@intrinsic
def _bits(context: Any, value: Any) -> Any:
    return types.int64(types.float64), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(64))


@intrinsic
def _float(context: Any, bits: Any) -> Any:
    return types.float64(types.int64), lambda _, builder, __, args: builder.bitcast(args[0], ir.DoubleType())


@intrinsic
def _bits32(context: Any, value: Any) -> Any:
    return types.int32(types.float32), lambda _, builder, __, args: builder.bitcast(args[0], ir.IntType(32))


@intrinsic
def _float32(context: Any, bits: Any) -> Any:
    return types.float32(types.int32), lambda _, builder, __, args: builder.bitcast(args[0], ir.FloatType())


@intrinsic
def count_ones(context: Any, word: Any) -> Any:
    return types.int64(types.uint64), lambda _, builder, __, args: builder.ctpop(args[0])


@intrinsic
def lowest_one(context: Any, word: Any) -> Any:
    def generate(_: Any, builder: Any, __: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.Constant(ir.IntType(1), 0))

    return types.int64(types.uint64), generate


@intrinsic
def call_fill(context: Any, address: Any, state: Any, h: Any, z: Any, method: Any, n: Any, out: Any) -> Any:
    """Call ``void f(void*, double*, double*, int, size_t, double*)``.

    The address is an argument because a kernel that embedded it could not be cached.
    """

    def generate(_: Any, builder: Any, __: Any, args: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        values = [builder.inttoptr(args[i], pointer) for i in (1, 2, 3)]
        values += [builder.trunc(args[4], ir.IntType(32)), args[5], builder.inttoptr(args[6], pointer)]
        signature = ir.FunctionType(ir.VoidType(), [value.type for value in values])
        builder.call(builder.inttoptr(args[0], signature.as_pointer()), values)

    return types.void(*[types.int64] * 7), generate


@inlined
def exp(x: float) -> float:
    """Exponential to about 1e-13, with the argument held within ±700."""
    x = x if x > -700.0 else -700.0
    x = x if x < 700.0 else 700.0
    twos = np.rint(x * (1.0 / _LOG_2))
    rest = x - twos * _LOG_2
    total = 0.0
    for coefficient in _EXP_SERIES:
        total = total * rest + coefficient
    return total * _float(_bits(twos + (_TWO_TO_52 + 1023.0)) << 52)


@inlined
def log(x: float) -> float:
    """Logarithm of a positive, normal number."""
    biased = (_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)) >> 52 & 0x7FF
    mantissa = _float(_bits(x) + _ONE_BITS - (biased << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    square = ratio * ratio
    total = 0.0
    for coefficient in _ATANH_SERIES:
        total = total * square + coefficient
    return total * ratio + np.int32(biased - 1023) * _LOG_2


@inlined
def exp32(x: np.float32) -> np.float32:
    """Exponential in single precision, for arguments within ±80."""
    twos = np.rint(x * np.float32(1.0 / _LOG_2))
    rest = x - twos * np.float32(_LOG_2)
    total = np.float32(0.0)
    for coefficient in _EXP_SERIES_32:
        total = total * rest + coefficient
    return total * _float32(np.int32((np.int32(twos) + 127) << 23))


@inlined
def log32(x: np.float32) -> np.float32:
    """Logarithm in single precision of a positive, normal number."""
    exponent = np.int32(np.int32(_bits32(x) - 0x3F3504F3) >> 23)  # relative to the bits of √½
    mantissa = _float32(np.int32(_bits32(x) - (exponent << 23)))
    ratio = (mantissa - np.float32(1.0)) / (mantissa + np.float32(1.0))
    square = ratio * ratio
    total = np.float32(0.0)
    for coefficient in _ATANH_SERIES_32:
        total = total * square + coefficient
    return total * ratio + np.float32(exponent) * np.float32(_LOG_2)
