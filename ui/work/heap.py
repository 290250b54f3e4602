"""Keeps glibc from holding on to memory that a worker has freed. Other allocators need no help."""

import ctypes
import sys

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _ARENA_MAX = -1, -3, -8  # see mallopt(3)


def share_one_heap() -> None:
    """What one thread frees then serves another. Large arrays stay out of it, to leave no gaps."""
    if _LIBC and hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_ARENA_MAX, 1)
        _LIBC.mallopt(_MMAP_THRESHOLD, 4 << 20)
        _LIBC.mallopt(_TRIM_THRESHOLD, 16 << 20)


def return_what_is_free() -> None:
    if _LIBC and hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
