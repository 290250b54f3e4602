"""A recording and its analysis, read back with the corrections applied."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from unbraid.base.parameters import NOTES, Value, defaults
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Contours
from unbraid.project.arrays import ArrayFile
from unbraid.project.chunks import ChunkedContours, ChunkedStems
from unbraid.project.contours import correct_contours, correct_stems
from unbraid.project.corrections import NoteEdit, PitchCorrection
from unbraid.tracks.tracks import Tracks

BLOCK = 1 << 16


@dataclass(frozen=True)
class AnalysisCache:
    """Where everything is, and how to present it. It is small, and so can go to any process."""

    recording: Path
    rate: int
    audio: ArrayFile  # rows of (channels,)
    stems: ArrayFile | ChunkedStems  # rows of (stems − 1, channels); the last is what is left
    contours: ArrayFile | ChunkedContours  # rows of (3, speakers)
    stem_names: tuple[str, ...] = ()
    voice_names: tuple[str, ...] = ()  # by speaker; empty for a number that nobody has
    corrections: tuple[PitchCorrection | NoteEdit, ...] = ()
    note_settings: dict[str, Value] = field(default_factory=lambda: defaults(NOTES))

    @property
    def channels(self) -> int:
        return self.audio.shape[0]

    @property
    def speakers(self) -> list[int]:
        return [speaker for speaker, name in enumerate(self.voice_names) if name]

    def read_audio(self, start: int, stop: int) -> Floats:
        """(channels, samples)."""
        return self.audio.read(start, stop).T

    def read_stems(self, start: int, stop: int) -> Floats:
        """(stems, channels, samples), as far as the analysis has come."""
        parts = self.stems.read(start, stop).transpose(1, 2, 0)
        rest = self.read_audio(start, start + parts.shape[2]) - parts.sum(0)
        stems = np.concatenate([parts, rest[None]])
        correct_stems(stems, self.stem_names, self.corrections, start, self.rate)
        return stems

    def blocks(
        self, start: int = 0, stop: int | None = None, stems: Sequence[str] = ()
    ) -> Iterator[Floats]:
        """(channels, samples) of the recording, or of the sum of some of its stems."""
        stop = len(self.audio) if stop is None else min(stop, len(self.audio))
        rows = [self.stem_names.index(stem) for stem in stems]
        for first in range(start, stop, BLOCK):
            span = first, min(first + BLOCK, stop)
            yield self.read_stems(*span)[rows].sum(0) if rows else self.read_audio(*span)

    def read_contours(self, start: int = 0, stop: int | None = None) -> Contours:
        contours = Contours(*self.contours.read(start, stop).transpose(1, 0, 2))
        correct_contours(contours, self.corrections, start)
        return contours

    def tracks(self) -> Tracks:
        """With a column for every number, even one that nobody has."""
        return Tracks(*self.read_contours(), self.voice_names, self.note_settings)
