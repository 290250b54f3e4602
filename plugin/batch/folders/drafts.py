"""Hidden folders for work in progress, and the locks that let several runs share an output folder.

A run holds a lock on each folder that it works in. The system frees the lock when the run dies, so
a folder whose lock is free was left by a run that stopped. The next run takes over its chunks.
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
FOUND = ".found"  # the suffix of the speakers that were found, which chunks are rendered from
_RESUMABLE = (FOUND, ".stem", ".pitch")  # plain data, each named after all that shapes it


@contextlib.contextmanager
def exclusively(folder: Path) -> Iterator[None]:
    """Keep other runs from changing the results and records in `folder`, for a moment."""
    with contextlib.ExitStack() as held:
        with contextlib.suppress(OSError):  # a disk may be read-only, or have no locks
            if (folder / RECORDS).is_dir():
                held.enter_context(FileLock(folder / RECORDS / _LOCK, _LONGEST_WAIT_S))
        yield


@contextlib.contextmanager
def draft_folder(folder: Path, purpose: str) -> Iterator[Path]:
    """A new folder on the same disk as `folder`, with the chunks of stopped runs of this purpose.

    It is removed afterwards, unless the work was stopped and there are chunks to go on from.
    """
    drafts = folder / RECORDS / _DRAFTS
    drafts.mkdir(parents=True, exist_ok=True)
    own, stopped = drafts / f"{purpose}-{secrets.token_hex(4)}", False
    try:
        with contextlib.ExitStack() as held:
            with exclusively(folder):
                abandoned = list(filter(_is_abandoned, drafts.glob(f"{purpose}-*")))
                own.mkdir()
                with contextlib.suppress(OSError):
                    held.enter_context(FileLock(own / _LOCK, 0))
                for left in abandoned:
                    _clear(left, own)
            yield own
    except BaseException as error:
        stopped = not isinstance(error, Exception) and any(own.glob(f"*{FOUND}"))
        raise
    finally:
        _clear(own, own.with_name(f"{own.name}-stopped") if stopped else None)


def _clear(drafts: Path, heir: Path | None) -> None:
    """Remove the folder. What a run can go on from moves to the `heir`."""
    with contextlib.suppress(OSError):
        for path in list(drafts.iterdir()):
            if heir and path.suffix in _RESUMABLE and not path.is_symlink():
                heir.mkdir(exist_ok=True)
                path.replace(heir / path.name)
    shutil.rmtree(drafts, ignore_errors=True)


def _is_abandoned(drafts: Path) -> bool:
    with contextlib.suppress(OSError), FileLock(drafts / _LOCK, 0):
        return True
    return False
