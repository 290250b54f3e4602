"""Ogg, and Apple Lossless in CAF, decoded by libsndfile.

FFmpeg drops the last samples of some of these, and gives all Opus at 48 kHz.
"""

import contextlib
import os
from collections.abc import Iterator
from typing import BinaryIO

import soundfile as sf

from unbraid.dsp.arrays import Floats
from unbraid.files.audio.chunks import read_at
from unbraid.files.audio.containers import is_one_ogg_stream, lacks_its_end
from unbraid.files.audio.sound import LOSSY_DEPTH, PIECE_FRAMES, Depth, Sound, cut_short

_DEPTHS: dict[str, Depth] = {
    "VORBIS": LOSSY_DEPTH,
    "OPUS": LOSSY_DEPTH,
    "ALAC_16": "16",
    "ALAC_20": "24",
    "ALAC_24": "24",
}


class SndfileDecoder:
    """Raises ValueError unless the file is whole, and mono or stereo. The rest is for FFmpeg."""

    def __init__(self, file: BinaryIO) -> None:
        suited = read_at(file, 0, 4) == b"caff" or is_one_ogg_stream(file)
        if not suited or lacks_its_end(file):
            raise ValueError("not a whole Ogg or CAF file")
        file.seek(0)
        try:
            # By descriptor: Ctrl-C in the callbacks of a file object would pass for the file's end.
            self._file = sf.SoundFile(os.dup(file.fileno()))
        except sf.SoundFileError as error:
            raise ValueError("another codec") from error
        if self._file.subtype not in _DEPTHS or self._file.channels > 2:
            self.close()
            raise ValueError("another codec, or channels in an order of its own")
        self.sound = Sound(self._file.samplerate, self._file.channels, _DEPTHS[self._file.subtype])
        self.frames: int | None = self._file.frames
        self.tracks: tuple[str, ...] = (self._file.subtype_info,)
        self.warnings: list[str] = []

    def pieces(self, start: int) -> Iterator[Floats]:
        done = 0
        with contextlib.suppress(sf.SoundFileError):
            while len(piece := self._file.read(PIECE_FRAMES, "float32", always_2d=True)):
                yield piece[max(start - done, 0) :].T
                done += len(piece)
        if done < self._file.frames:
            self.warnings.append(cut_short(done, self.sound.rate))

    def close(self) -> None:
        self._file.close()
