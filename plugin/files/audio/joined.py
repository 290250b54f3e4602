"""Reading the parts of a joined file as one sound."""

import itertools
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import BinaryIO, get_args

import numpy as np

from unbraid.base.limits import check_stream
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.stream.resampler import Resampler
from unbraid.files.audio.chunks import read_at
from unbraid.files.audio.joins import Part
from unbraid.files.audio.sound import AudioDecoder, Depth, Sound

_COPIED_BYTES = 1 << 20


class JoinedDecoder:
    """It has the highest rate, the most channels and the greatest depth of any part."""

    def __init__(
        self, file: BinaryIO, parts: Sequence[Part], decoder_of: Callable[[BinaryIO], AudioDecoder]
    ) -> None:
        self._file, self._decoder_of = file, decoder_of
        self._parts: list[Part] = []
        self.warnings: list[str] = []
        sounds, length_s, refusals = [], 0.0, []
        for part in parts:
            try:
                with self._opened(part) as decoder:
                    length_s += (decoder.frames or 0) / check_stream(
                        decoder.sound.rate, decoder.sound.channels
                    )
                    self.tracks: tuple[str, ...] = decoder.tracks
                    self._parts.append(part)
                    sounds.append(decoder.sound)
            except UnbraidError as error:
                refusals.append(error)
        if not sounds:
            raise refusals[0]
        if refusals:
            self.warnings.append(
                f"{len(refusals)} of its {len(parts)} parts cannot be read, and were left out"
            )
        self.sound = replace(
            max(sounds, key=lambda sound: sound.channels),
            rate=max(sound.rate for sound in sounds),
            depth=max((sound.depth for sound in sounds), key=get_args(Depth).index),
        )
        self.frames = round(length_s * self.sound.rate) or None

    def pieces(self, start: int) -> Iterator[Floats]:
        for number, part in enumerate(self._parts, 1):
            with self._opened(part) as decoder:
                for piece in _converted(decoder, self.sound):
                    yield piece[:, start:]
                    start = max(start - piece.shape[1], 0)
                place = f"in part {number}, " if len(self._parts) > 1 else ""
                self.warnings += [place + warning for warning in decoder.warnings]

    def close(self) -> None:
        """A part is open only while it is read."""

    @contextmanager
    def _opened(self, part: Part) -> Iterator[AudioDecoder]:
        """The decoders need a real file, so the part is copied to one."""
        start, stop = part
        with tempfile.TemporaryFile() as copy:
            for at in range(start, stop, _COPIED_BYTES):
                copy.write(read_at(self._file, at, min(_COPIED_BYTES, stop - at)))
            copy.flush()
            with (
                open(copy.fileno(), "rb", buffering=0, closefd=False) as unbuffered,
                closing(self._decoder_of(unbuffered)) as decoder,
            ):
                yield decoder


def _converted(decoder: AudioDecoder, to: Sound) -> Iterator[Floats]:
    """Mono goes to both left and right. Any other channel that a part lacks is silent."""
    own = decoder.sound
    resamplers = [Resampler(own.rate, to.rate) for _ in range(own.channels)]
    run_out = np.zeros((own.channels, resamplers[0].lookahead), np.float32)
    for piece in itertools.chain(decoder.pieces(0), [run_out]):
        rows = [each.push(row) for each, row in zip(resamplers, piece, strict=True)]
        wide = np.zeros((to.channels, len(rows[0])), np.float32)
        wide[: max(own.channels, 2)] = rows
        yield wide
