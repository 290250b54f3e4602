"""Keeping numerical libraries to one thread. The matrices are too small to gain from more."""

import os

_POOL_SIZES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def use_one_thread() -> None:
    """For libraries that are not loaded yet. Only a process of unbraid's own should call this."""
    os.environ.update(dict.fromkeys(_POOL_SIZES, "1"))
