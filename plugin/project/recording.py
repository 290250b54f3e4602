"""The file that a project is made from, and decoding it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import Sound
from unbraid.project.arrays import ArrayFile, cache_key

_BLOCK = 1 << 16


class Span(NamedTuple):
    """The part of a file to analyse."""

    start_s: float = 0.0
    end_s: float | None = None
    track: int | None = None  # counted from 1; None for the file's default


@dataclass(frozen=True)
class RecordingFile:
    path: Path
    span: Span
    sound: Sound  # of the span
    samples: int  # an estimate, for the whole file; 0 if it does not say
    size_bytes: int
    modified_ns: int
    film_format: str = ""  # the extension of a video that has its picture; empty if it has none

    @classmethod
    def of(cls, path: Path, span: Span) -> "RecordingFile":
        with AudioReader(path, span.track) as reader:
            sound, status = reader.sound.from_sample(round(span.start_s * reader.rate)), path.stat()
            sizes = reader.frames or 0, status.st_size, status.st_mtime_ns
            return cls(path, span, sound, *sizes, "" if reader.is_wav else _film_format(path))

    def reader(self) -> AudioReader:
        return AudioReader(self.path, self.span.track)

    def check_unchanged(self) -> None:
        with suppress(OSError):
            status = self.path.stat()
            if (status.st_size, status.st_mtime_ns) == (self.size_bytes, self.modified_ns):
                return
        raise UnbraidError("it changed while it was read: try again once it has been written")

    def audio_in(self, folder: Path) -> ArrayFile:
        """Where its decoded samples are kept, as rows of (channels,)."""
        key = cache_key(self.path, self.span, self.size_bytes, self.modified_ns)
        return ArrayFile(folder / f"{key}.audio", (self.sound.channels,))

    def decode(self, audio: ArrayFile, warnings: list[str]) -> Iterator[Floats]:
        """Fill `audio`, and yield each block on the way. The file's faults go to `warnings`."""
        start_s, end_s, _ = self.span
        rate = self.sound.rate
        start, stop = round(start_s * rate), None if end_s is None else round(end_s * rate)
        audio.clear()
        with self.reader() as reader:
            for block in reader.blocks(_BLOCK, start, stop):
                audio.write(len(audio), np.stack(list(block), -1))
                yield block
            warnings += reader.warnings
        self.check_unchanged()
        if start and not len(audio):
            raise UnbraidError(f"its sound ends before {start_s:g} s: give an earlier start")


def _film_format(path: Path) -> str:
    from unbraid.files.audio.film import film_format  # FFmpeg, which the window need not load

    try:
        return film_format(path)
    except UnbraidError:
        return ""
