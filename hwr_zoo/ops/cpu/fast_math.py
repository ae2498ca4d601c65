"""Float32 exp and log that the compiler can vectorise, which the C library's cannot be. Good to about 2e-7."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from hwr_zoo.compiled import kernel

f32: Any = np.float32
intrinsic: Any = extending.intrinsic
LOG_ZERO = f32(-1e30)
"""Stands for log 0 inside kernels, where -inf less -inf would be NaN. Results are turned back into -inf."""


@intrinsic
def _as_float(context: Any, bits: Any) -> Any:
    return types.float32(types.int32), lambda _, builder, __, values: builder.bitcast(values[0], ir.FloatType())


@intrinsic
def _as_bits(context: Any, value: Any) -> Any:
    return types.int32(types.float32), lambda _, builder, __, values: builder.bitcast(values[0], ir.IntType(32))


@kernel
def larger(first: Any, second: Any) -> Any:
    return first if first > second else second


@kernel
def exp(x: Any) -> Any:
    """For x <= 0. Gives 0 below -60, so that products of results never become slow denormal numbers."""
    y = larger(x, f32(-61)) * f32(1.442695041)
    whole = np.floor(y + f32(0.5))
    r = (y - whole) * f32(0.6931471806)
    tail = f32(1 / 6) + r * (f32(0.041665795) + r * (f32(0.008363175) + r * f32(0.001398199)))
    value = (f32(1) + r * (f32(1) + r * (f32(0.5) + r * tail))) * _as_float(np.int32((np.int32(whole) + 127) << 23))
    return value if x > f32(-60) else f32(0)


@kernel
def log(x: Any) -> Any:
    """For normal x > 0."""
    exponent = np.int32((_as_bits(x) - np.int32(0x3F3504F3)) >> 23)
    mantissa = _as_float(np.int32(_as_bits(x) - (exponent << 23)))
    s = (mantissa - f32(1)) / (mantissa + f32(1))
    z = s * s
    return f32(exponent) * f32(0.6931471806) + s * (f32(2) + z * (f32(2 / 3) + z * (f32(0.39997) + z * f32(0.2957))))
