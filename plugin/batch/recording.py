"""An input as a job sees it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.reader import AudioReader

_BLOCK_S = 2
_MOST_BLOCK_SAMPLES = 1 << 20  # over all the channels
_FIRST_PASS_SHARE = 0.4  # of the progress


class Span(NamedTuple):
    """The part of each input to render."""

    start_s: float
    end_s: float | None
    track: int | None = None  # counted from 1; None for the file's default


class Recording:
    """The part of an input that is to be rendered.

    Attributes:
        frames: an estimate of its length, or 0 if there is none.
        whole_s: an estimate of the whole input's length, or None.
        blocks: the sound, as (channels, samples). They can be read once.
        advance: takes the share that is done. Reading `blocks` calls it.
        warnings: what was wrong with the file, as far as it has been read.
    """

    def __init__(self, reader: AudioReader, span: Span, advance: Callable[[float], None]) -> None:
        self.path, self.span, self.advance = reader.path, span, advance
        self._start = round(span.start_s * reader.rate)
        self._stop = None if span.end_s is None else round(span.end_s * reader.rate)
        end = min((n for n in (reader.frames, self._stop) if n is not None), default=0)
        self.frames = max(end - self._start, 0)
        self.whole_s = None if reader.frames is None else reader.frames / reader.rate
        self.sound = reader.sound.from_sample(self._start)
        self.warnings = reader.warnings
        self._fraction = 0.0
        self.blocks = self._read(reader, 1)

    def first_pass(self) -> Iterator[Floats]:
        """The same as `blocks`, for a job that must hear it all before it starts on those."""
        with AudioReader(self.path, self.span.track) as reader:
            yield from self._read(reader, _FIRST_PASS_SHARE)
            self.warnings += reader.warnings

    def _read(self, reader: AudioReader, until: float) -> Iterator[Floats]:
        done, since = 0, self._fraction
        size = min(_BLOCK_S * reader.rate, _MOST_BLOCK_SAMPLES // reader.channels)
        self.advance(since)
        for block in reader.blocks(size, self._start, self._stop):
            yield block
            done += block.shape[1]
            share = min(done / self.frames, 1) if self.frames else 0
            self._fraction = since + (until - since) * share
            self.advance(self._fraction)
        if self._start and not done:
            raise UnbraidError(
                f"its sound ends before {self.span.start_s:g} s: give an earlier start"
            )
