"""Hidden folders for work in progress, and the locks that let several runs share an output folder.

A run holds a lock on each folder that it works in. The system frees the lock when the run dies, so
a folder whose lock is free was left by a killed run, and may be removed.
"""

import contextlib
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock

RECORDS = ".unbraid"

_DRAFTS, _LOCK = "drafts", "lock"
_LONGEST_WAIT_S = 30


@contextlib.contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Keep other runs from changing the results and records in `folder`, for a moment."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # a disk may be read-only, or have no locks
            if (folder / RECORDS).is_dir():
                held.enter_context(FileLock(folder / RECORDS / _LOCK, _LONGEST_WAIT_S))
        yield


@contextlib.contextmanager
def draft_folder(folder: Path, purpose: str, run: str) -> Iterator[Path]:
    """A new folder on the same disk as `folder`. Those of killed runs with this purpose go."""
    drafts = folder / RECORDS / _DRAFTS
    drafts.mkdir(parents=True, exist_ok=True)
    own = drafts / f"{purpose}-{run}-{secrets.token_hex(4)}"
    with contextlib.ExitStack() as held:
        with exclusively(folder):
            abandoned = list(filter(_is_abandoned, drafts.glob(f"{purpose}-*")))
            own.mkdir()
            held.callback(shutil.rmtree, own, ignore_errors=True)
            with contextlib.suppress(OSError):
                held.enter_context(FileLock(own / _LOCK, 0))
        for left in abandoned:
            shutil.rmtree(left, ignore_errors=True)
        yield own


def discard_run(folder: Path, run: str) -> None:
    """Remove the drafts that this run's workers left when they were stopped."""
    with contextlib.suppress(OSError):
        for drafts in (folder / RECORDS / _DRAFTS).glob(f"*-{run}-*"):
            shutil.rmtree(drafts, ignore_errors=True)


def _is_abandoned(drafts: Path) -> bool:
    with contextlib.suppress(OSError), FileLock(drafts / _LOCK, 0):
        return True
    return False
