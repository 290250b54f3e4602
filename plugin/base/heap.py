"""Tells glibc what to do with freed memory. Other allocators are left as they are."""

import ctypes
import gc
import sys

_LIBC = ctypes.CDLL(None) if sys.platform == "linux" else None
_TRIM_THRESHOLD, _MMAP_THRESHOLD, _MMAP_MAX, _ARENA_MAX = -1, -3, -4, -8  # see mallopt(3)


def share_one_heap() -> None:
    """What one thread frees then serves another. Large arrays stay out of it, to leave no gaps."""
    if _LIBC and hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_ARENA_MAX, 1)
        _LIBC.mallopt(_MMAP_THRESHOLD, 4 << 20)
        _LIBC.mallopt(_TRIM_THRESHOLD, 16 << 20)


def keep_what_is_freed() -> None:
    """For work that makes the same large arrays over and over, and would page each in afresh."""
    if _LIBC and hasattr(_LIBC, "mallopt"):
        _LIBC.mallopt(_MMAP_MAX, 0)
        _LIBC.mallopt(_TRIM_THRESHOLD, -1)


def return_what_is_free(*, trim: bool = True) -> None:
    """Without `trim` the pages stay with this process, which spares faulting them in again."""
    gc.collect(1)  # a processor and its stream refer to each other
    if trim and _LIBC and hasattr(_LIBC, "malloc_trim"):
        _LIBC.malloc_trim(0)
