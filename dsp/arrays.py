"""Array types, the decorators of compiled functions, and the helpers that many kernels call."""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.kernel_cache import KernelCache
from unbraid.dsp.kernel_compiler import HelperCompiler, KernelCompiler, LeanCompiler

Floats = NDArray[np.float32]
Doubles = NDArray[np.float64]
Spectra = NDArray[np.complex64]
Ints = NDArray[np.int32]
Flags = NDArray[np.bool_]

Function = TypeVar("Function", bound=Callable[..., object])

# Everything in fast-math except the promise that no value is infinite or NaN.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_OPTIONS = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_LEAN = {"_nrt": False, "no_rewrites": True}  # no reference counts, and no array expressions


def kernel(function: Function) -> Function:
    """Compile on first use, cache on disk, and release the GIL."""
    return _cached(function, pipeline_class=KernelCompiler)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns an array, which lets it compile much sooner."""
    return _cached(function, pipeline_class=LeanCompiler, **_LEAN)


def helper(function: Function) -> Function:
    """As `lean_kernel`, for a function that only compiled code may call. It is compiled into it."""
    return cast(Function, _Helper(function, forceinline=False))


def inlined_helper(function: Function) -> Function:
    """A helper on arrays that is so short that a call would cost as much again."""
    return cast(Function, _Helper(function, forceinline=True))


class _Helper:
    """Keeps Python from calling a function that has no machine code, which would crash it."""

    def __init__(self, function: Callable[..., object], forceinline: bool) -> None:
        options = {"pipeline_class": HelperCompiler, "no_cpython_wrapper": True, **_LEAN}
        self._compiled = numba.njit(function, forceinline=forceinline, **options, **_OPTIONS)

    @property
    def _numba_type_(self) -> object:
        return numba.typeof(self._compiled)


def _cached(function: Function, **options: object) -> Function:
    compiled = numba.njit(function, nogil=True, **options, **_OPTIONS)
    with contextlib.suppress(RuntimeError):  # with no folder to cache in, each process compiles
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


@helper
def power_of(value: complex) -> float:
    """abs(value) ** 2 without its square root."""
    return value.real * value.real + value.imag * value.imag


@helper
def times(first: complex, second: complex) -> complex:
    """numba's own product takes ten times as long to compile, for the sake of infinities."""
    a, b, c, d = first.real, first.imag, second.real, second.imag
    return complex(a * c - b * d, a * d + b * c)


@helper
def scaled(factor: np.float32, value: complex) -> complex:
    return complex(factor * value.real, factor * value.imag)


@helper
def clear(values: NDArray[np.inexact]) -> None:
    for k in range(len(values)):
        values[k] = 0


@helper
def total(values: Floats) -> np.float32:
    """numba's own `sum` adds one number at a time."""
    result = np.float32(0)
    for k in range(len(values)):
        result += values[k]
    return result


@helper
def dot(first: Floats, second: Floats) -> np.float32:
    result = np.float32(0)
    for k in range(len(first)):
        result += first[k] * second[k]
    return result
