"""Arithmetic that numba lacks: exact 128-bit products, and logarithms that vectorise."""

from typing import Any

import numpy as np

from metaknap.kernels.compiling.jit import Intrinsic, jit

_LOG_2 = 0.6931471805599453
# The bits of √½ as a float32 and as a float64. Subtracting them centres the mantissa on 1.
_SQRT_HALF_BITS_32 = 0x3F3504F3
_SQRT_HALF_BITS_64 = 0x3FE6A09E667F3BCD


def _wide_less(context: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The LLVM instructions that compare two products in 128 bits."""
    from llvmlite import ir
    from numba import types

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        a, b, c, d = [builder.sext(value, ir.IntType(128)) for value in arguments]
        return builder.icmp_signed("<", builder.mul(a, b), builder.mul(c, d))

    return types.boolean(types.int64, types.int64, types.int64, types.int64), emit


def _plain_less(a: int, b: int, c: int, d: int) -> bool:
    return int(a) * int(b) < int(c) * int(d)


_less = Intrinsic(_plain_less, _wide_less)


@jit
def product_less(a: int, b: int, c: int, d: int) -> bool:
    """Whether `a * b < c * d` for 64-bit integers, exactly and without overflow."""
    return bool(_less(a, b, c, d))


@jit
def _log_near_one(x: np.float32) -> np.float32:
    """The series for 2·atanh((x − 1) / (x + 1)), good to float32 between √½ and √2."""
    s = (x - np.float32(1)) / (x + np.float32(1))
    z = s * s
    series = np.float32(2 / 3) + z * (np.float32(2 / 5) + z * np.float32(2 / 7))
    return s * (np.float32(2) + z * series)


@jit
def log32(x: np.float32) -> np.float32:
    """The logarithm of a positive float32. Unlike libm's, it is inlined and vectorised."""
    bits = np.float32(x).view(np.int32)
    exponent = np.int32(np.int32(bits - _SQRT_HALF_BITS_32) >> 23)
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    return np.float32(exponent) * np.float32(_LOG_2) + _log_near_one(mantissa)


@jit
def log64(x: float) -> float:
    """The logarithm of a float64, to 1e-7. Zero counts as 1e-300, so the result is finite."""
    bits = np.float64(max(x, 1e-300)).view(np.int64)
    exponent = (bits - _SQRT_HALF_BITS_64) >> 52
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    return float(exponent * _LOG_2 + _log_near_one(np.float32(mantissa)))
