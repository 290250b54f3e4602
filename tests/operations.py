"""Operations for the editor's workers, which import them from here."""

import os
import time
import warnings


def wait_for(path):
    """It does not report, so its worker follows no other order meanwhile."""
    while not path.exists():
        time.sleep(0.005)
    return os.getpid()


def warn(text):
    warnings.warn(text, stacklevel=1)


def compile_a_kernel():
    import numba

    return numba.njit(lambda: 1)()


def hold(path, report):
    """Reports what it is told, and has `path` for as long as it runs."""
    path.touch()
    try:
        while True:
            report(report(None))
            time.sleep(0.005)
    finally:
        time.sleep(0.1)
        path.unlink()
