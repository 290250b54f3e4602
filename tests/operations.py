"""Operations for the editor's workers, which import them from here."""

import os
import time
import warnings


def wait_for(path):
    """In one step, so that no other operation on its thread gets a turn."""
    while not path.exists():
        time.sleep(0.005)
    yield os.getpid()


def warn(text):
    warnings.warn(text, stacklevel=1)
    yield None


def compile_a_kernel():
    import numba

    yield numba.njit(lambda: 1)()
