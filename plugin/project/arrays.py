"""Long arrays that are kept in scratch files, so that memory does not grow with length."""

import hashlib
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unbraid import __version__
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError


def cache_key(*inputs: object) -> str:
    """A file name that is the same for the same inputs, in this version of unbraid."""
    return hashlib.sha256(ascii((__version__, inputs)).encode()).hexdigest()[:20]


@dataclass(frozen=True)
class ArrayFile:
    """Rows of float32 in a file, which one process writes while others read it.

    It is read rather than mapped, since mapped pages count towards a process's memory.
    """

    path: Path
    shape: tuple[int, ...]  # of a row

    def __len__(self) -> int:
        try:
            return self.path.stat().st_size // self._row_bytes
        except FileNotFoundError:
            return 0

    def write(self, start: int, rows: Floats) -> None:
        """From row `start` on. Zeros are skipped over, and on most disks take no room."""
        if not len(rows):
            return
        if not rows.any():
            start, rows = start + len(rows) - 1, rows[-1:]
        try:
            self.path.touch()
            with self.path.open("r+b") as file:
                file.seek(start * self._row_bytes)
                file.write(np.ascontiguousarray(rows, np.float32).data)
        except OSError as error:
            raise UnbraidError(
                f"cannot write the analysis to {self.path.parent}: {error.strerror}. Make room "
                "there, or choose another output folder, or for the editor another TMPDIR"
            ) from error

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """The rows from `start` up to `stop`, or as many as have been written."""
        stop = len(self) if stop is None else min(stop, len(self))
        rows = np.zeros((max(stop - start, 0), *self.shape), np.float32)
        try:
            with self.path.open("rb") as file:
                file.seek(start * self._row_bytes)
                file.readinto(rows.reshape(-1).data)
        except FileNotFoundError:  # not begun yet, or just replaced by a newer analysis
            return rows[:0]
        return rows

    @property
    def _row_bytes(self) -> int:
        return 4 * math.prod(self.shape)
