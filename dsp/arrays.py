"""Array types, the decorator that every compiled kernel uses, and the kernels that many call."""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.kernel_cache import KernelCache
from unbraid.dsp.kernel_compiler import KernelCompiler

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Spectra = NDArray[np.complex64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., object])

# Everything in fast-math except the promise that no value is infinite or NaN.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL."""
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(function, nogil=True, pipeline_class=KernelCompiler, **options)
    with contextlib.suppress(RuntimeError):  # with no folder to cache in, each process compiles
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@kernel
def power_of(value: np.complex64) -> np.float32:
    """abs(value) ** 2 without its square root."""
    return value.real * value.real + value.imag * value.imag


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
