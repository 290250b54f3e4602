"""A pass of one processor over a recording, chunk by chunk."""

from collections.abc import Iterator
from contextlib import nullcontext
from dataclasses import dataclass

import numpy as np

from unbraid.base import heap
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Contours, Voice
from unbraid.dsp.pitch.notes.bands import Bands
from unbraid.dsp.second_core import one_core
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.project.cache import Advance, AnalysisCache
from unbraid.project.choices import Description
from unbraid.project.chunks import CHUNK_S, Chunk, Chunked, ChunkedContours, ChunkedStems
from unbraid.project.contours import following
from unbraid.tracks.turns import Turns

# In samples a second, over all channels. A second core makes a stream hold more of its audio, and
# wider inputs have no memory to spare.
_WIDEST_ON_TWO_CORES = 2 * 96_000


@dataclass(frozen=True)
class Pass:
    """A separator fills `stems`, and may keep the tracks that steer it. A tracker has no stems."""

    source: AnalysisCache  # with no corrections
    method: Description
    voices: dict[int, Voice]  # the models, by speaker
    stems: ChunkedStems | None
    contours: ChunkedContours | None
    heard: tuple[str, ...] = ()  # the stems of `source` to listen to, in place of its audio
    guide: ChunkedContours | None = None  # the tracks whose order of voices it keeps to

    @property
    def results(self) -> list[Chunked]:
        return [each for each in (self.stems, self.contours) if each is not None]

    def missing(self) -> list[Chunk]:
        chunks = self.results[0].chunks
        return [c for c in chunks if not all(each.is_finished(c) for each in self.results)]

    def render(self, chunk: Chunk, advance: Advance) -> None:
        # The gaps that the last piece left would add to this one, unless the recording is short.
        heap.return_what_is_free(trim=len(self.source.audio) > CHUNK_S * self.source.rate)
        is_wide = self.source.rate * self.source.channels > _WIDEST_ON_TWO_CORES
        with one_core() if is_wide else nullcontext():
            self._render(chunk, advance)

    def _render(self, chunk: Chunk, advance: Advance) -> None:
        made, rate = self._processor(chunk), self.source.rate
        if isinstance(made, Separator):
            made.keeps_tracks = self.contours is not None
        start_s, stop_s = chunk.heard_s
        sample, frame = start_s * rate, start_s * FRAME_RATE
        blocks = self.source.blocks(sample, stop_s * rate, self.heard, advance)
        for stems in _stream(made, blocks, self.source.channels, rate):
            if self.stems:
                self.stems.write(chunk, sample, stems)
                sample += stems[0].shape[1]
            found, bands_db = _new_frames(made)
            if found and self.contours is not None:
                stop = frame + len(found.f0_hz)
                if self.guide is not None:
                    found = following(found, self.guide.read(frame, stop)[0])
                if bands_db is not None and not chunk.turns:
                    self.contours.bands.write(frame, bands_db.astype(np.float32))
                self.contours.write(chunk, frame, np.stack(found, axis=1))
                frame = stop

    def _processor(self, chunk: Chunk) -> PitchTracker | Separator:
        """Where there are turns, it knows only of those who speak in the chunk."""
        if not chunk.turns:
            return self.method.processor(tuple(self.voices.values()))
        voices = [self.voices[speaker] for speaker in chunk.columns if speaker in self.voices]
        turns = Turns(tuple(map(str, chunk.columns)), chunk.turns).between(*chunk.heard_s)
        return self.method.processor().with_speakers(voices, turns)


def _new_frames(made: PitchTracker | Separator) -> tuple[Contours | None, Bands | None]:
    if isinstance(made, Separator):
        return made.new_frames(keep=False), None
    new = made.new_tracks(keep=False)
    return Contours(new.f0_hz, new.confidence, new.level_db), new.bands_db


def _stream(
    made: PitchTracker | Separator, blocks: Iterator[Floats], channels: int, rate: int
) -> Iterator[list[Floats]]:
    """The stems of each block, and then of the flush. A tracker gives none."""
    nothing = np.zeros((channels, 0), np.float32)  # a short block would not show its layout
    if isinstance(made, Separator):
        made.stems(nothing, rate, reset=False)
        yield from (list(made.stems(block, rate, reset=False).values()) for block in blocks)
        yield from (list(stems.values()) for stems in made.drain_stems())
        return
    made.listen(nothing, rate)
    for block in blocks:
        made.listen(block, rate)
        yield []
    made.flush()
    yield []
