"""A recording and its analysis, kept in scratch files so that memory does not grow with length."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from unbraid.base.parameters import NOTES, Value, defaults
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Contours
from unbraid.tracks.tracks import Tracks
from unbraid.ui.work.corrections import Correction, correct_stems, corrected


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

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """As many of these rows as there are so far."""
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
        return 4 * int(np.prod(self.shape))


@dataclass(frozen=True)
class AnalysisCache:
    """Where everything is, and how to present it. It is small, so each job is handed one."""

    recording: Path
    rate: int
    audio: ArrayFile  # rows of (channels,)
    stems: ArrayFile  # rows of (stems − 1, channels): the last stem is what these leave over
    contours: ArrayFile  # rows of (3, voices)
    stem_names: tuple[str, ...] = ()
    voice_names: tuple[str, ...] = ()
    corrections: tuple[Correction, ...] = ()
    note_settings: dict[str, Value] = field(default_factory=lambda: defaults(NOTES))

    @property
    def channels(self) -> int:
        return self.audio.shape[0]

    def read_audio(self, start: int, stop: int) -> Floats:
        """(channels, samples)."""
        return self.audio.read(start, stop).T

    def read_stems(self, start: int, stop: int) -> Floats:
        """(stems, channels, samples), corrected, as far as the analysis has come."""
        parts = self.stems.read(start, stop).transpose(1, 2, 0)
        rest = self.read_audio(start, start + parts.shape[2]) - parts.sum(0)
        stems = np.concatenate([parts, rest[None]])
        correct_stems(stems, self.stem_names, self.corrections, start, self.rate)
        return stems

    def read_contours(self, start: int = 0, stop: int | None = None) -> Contours:
        rows = self.contours.read(start, stop)
        return corrected(Contours(*rows.transpose(1, 0, 2)), self.corrections, start)

    def tracks(self, start: int = 0, stop: int | None = None) -> Tracks:
        """Corrected, with times counted from frame `start`."""
        return Tracks(*self.read_contours(start, stop), self.voice_names, self.note_settings)
