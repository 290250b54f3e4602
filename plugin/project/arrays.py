"""Long arrays that are kept in scratch files, so that memory does not grow with length."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError


@dataclass(frozen=True)
class ArrayFile:
    """Rows of float32 in a file, which one process appends to while others read it.

    It is read rather than mapped, since mapped pages count towards a process's memory.
    """

    path: Path
    shape: tuple[int, ...]  # of a row

    def __len__(self) -> int:
        try:
            return self.path.stat().st_size // self._row_bytes
        except FileNotFoundError:
            return 0

    def append(self, rows: Floats) -> None:
        try:
            with self.path.open("ab") as file:
                file.write(np.ascontiguousarray(rows, np.float32).data)
        except OSError as error:
            raise UnbraidError(
                f"cannot keep the analysis in {self.path.parent}: {error.strerror}. "
                "Make room there, or set TMPDIR to a larger disk"
            ) from error

    def write(self, rows: Floats) -> None:
        with self.replacing() as draft:
            draft.append(rows)

    @contextmanager
    def replacing(self) -> Iterator["ArrayFile"]:
        """A draft that then takes the file's place, so that a reader never sees a part of it."""
        draft = ArrayFile(self.path.with_suffix(".part"), self.shape)
        draft.clear()
        try:
            draft.append(np.zeros(0, np.float32))
            yield draft
            draft.path.replace(self.path)
        finally:
            draft.clear()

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
