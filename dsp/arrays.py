"""Array types, the decorator of compiled functions, and the helpers that many kernels call."""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.kernel_cache import KernelCache

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Spectra = NDArray[np.complex64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., object])

# Everything in fast-math except the promise that no value is infinite or NaN.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL.

    A kernel that another calls is inlined there. Otherwise each caller would hold its own version
    under one name, the call would go to whichever was loaded first, and under fast-math a first
    run could round differently from a later one.
    """
    compiled = numba.njit(function, nogil=True, forceinline=True, **_OPTIONS)
    with contextlib.suppress(RuntimeError):  # with no folder to cache in, each process compiles
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@kernel
def power_of(value: complex) -> float:
    """abs(value) ** 2 without its square root."""
    return value.real * value.real + value.imag * value.imag


@kernel
def times(first: complex, second: complex) -> complex:
    """numba's own product takes ten times as long to compile, for the sake of infinities."""
    a, b, c, d = first.real, first.imag, second.real, second.imag
    return complex(a * c - b * d, a * d + b * c)


@kernel
def scaled(factor: np.float32, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@kernel
def clear(values: NDArray[np.inexact]) -> None:
    for k in range(len(values)):
        values[k] = 0


@kernel
def total(values: Floats) -> np.float32:
    """numba's own `sum` adds one number at a time."""
    result = np.float32(0)
    for k in range(len(values)):
        result += values[k]
    return result


@kernel
def dot(first: Floats, second: Floats) -> np.float32:
    result = np.float32(0)
    for k in range(len(first)):
        result += first[k] * second[k]
    return result
