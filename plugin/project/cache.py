"""A recording and its analysis, read back with the corrections applied."""

from collections.abc import Callable, Iterator, Sequence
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

Advance = Callable[[float], object]  # takes the share that is done, and may raise to stop the work

_BLOCK_S = 2
_MOST_BLOCK_SAMPLES = 1 << 20  # over all the channels


def no_progress(share: float) -> None:
    """The Advance of a caller who does not ask."""


@dataclass(frozen=True)
class AnalysisCache:
    """Where everything is, and how to present it. It is small, and so can go to any process."""

    recording: Path
    rate: int
    audio: ArrayFile  # rows of (channels,)
    stems: ChunkedStems
    contours: ChunkedContours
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
        stems = self.stems.read(start, stop)
        correct_stems(stems, self.stem_names, self.corrections, start, self.rate)
        return stems

    def spans(self, start: int, stop: int | None, advance: Advance) -> Iterator[tuple[int, int]]:
        """The blocks in which to read these samples."""
        stop = len(self.audio) if stop is None else min(stop, len(self.audio))
        step = min(_BLOCK_S * self.rate, _MOST_BLOCK_SAMPLES // self.channels)
        for first in range(start, stop, step):
            advance((first - start) / (stop - start))
            yield first, min(first + step, stop)

    def blocks(
        self,
        start: int = 0,
        stop: int | None = None,
        stems: Sequence[str] = (),
        advance: Advance = no_progress,
    ) -> Iterator[Floats]:
        """(channels, samples) of the recording, or of the sum of some of its stems."""
        rows = [self.stem_names.index(stem) for stem in stems]
        for span in self.spans(start, stop, advance):
            yield self.read_stems(*span)[rows].sum(0) if rows else self.read_audio(*span)

    def read_contours(self, start: int = 0, stop: int | None = None) -> Contours:
        contours = Contours(*self.contours.read(start, stop))
        correct_contours(contours, self.corrections, start)
        return contours

    def tracks(self) -> Tracks:
        """With a column for every number, even one that nobody has."""
        contours, bands_db = self.read_contours(), None
        if len(ready := self.contours.bands.read(0, frames := len(contours.f0_hz))):
            bands_db = np.pad(ready.astype(np.int8), ((0, frames - len(ready)), (0, 0)), "edge")
        return Tracks(*contours, self.voice_names, self.note_settings, bands_db)
