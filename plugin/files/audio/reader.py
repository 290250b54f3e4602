"""Reading the sound of any file, block by block. Files are judged by content, not by extension."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from unbraid.base.limits import check_stream
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.stream.queue import Queue
from unbraid.files.audio.containers import descriptor_of
from unbraid.files.audio.sndfile import SndfileDecoder
from unbraid.files.audio.sound import Decoder, NotAudioError
from unbraid.files.audio.wav import WavDecoder

_NOT_FINITE = "the file holds NaN or infinity, which was read as silence"


class AudioReader:
    """One pass through a file. Use it as a context manager.

    Attributes:
        frames: an estimate of the length, or None. The data alone says where it ends.
        sound: the bit depth, loudspeakers and time stamp, for writing more of its kind.
        warnings: what was wrong with the file, such as being cut short. Read them last.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.path = Path(path)
        with self._reading(), ExitStack() as opened:
            self._decoder = _decoder(opened.enter_context(_open(self.path)), self.path)
            opened.callback(self._decoder.close)
            self.sound, self.frames = self._decoder.sound, self._decoder.frames
            self.rate, self.channels = self.sound.rate, self.sound.channels
            self.warnings = self._decoder.warnings
            try:
                check_stream(self.rate, self.channels)
            except UnbraidError as error:
                raise UnbraidError(f"{self.path}: {error}") from None
            self._opened = opened.pop_all()

    def blocks(self, size: int, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """float32 (channels, size), from sample `start` up to `stop`. The last may be shorter."""
        queue = Queue(np.zeros((self.channels, 0), np.float32), -1)
        with self._reading():
            for piece in self._decoder.pieces(start):
                queue.push(piece if stop is None else piece[:, : max(stop - start, 0)])
                while len(queue) >= size:
                    yield self._finite(queue.pop(size))
                start += piece.shape[1]
                if stop is not None and start >= stop:
                    break
        if len(queue):
            yield self._finite(queue.pop(size))

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _finite(self, block: Floats) -> Floats:
        if not (finite := np.isfinite(block)).all():
            block[~finite] = 0
            if _NOT_FINITE not in self.warnings:
                self.warnings.append(_NOT_FINITE)
        return block

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise UnbraidError(f"{self.path} does not exist: check the path") from None
        except OSError as error:
            raise UnbraidError(f"cannot read {self.path}: {error.strerror or error}") from error


def _open(path: Path) -> BinaryIO:
    status = path.stat()
    if not stat.S_ISREG(status.st_mode):
        raise NotAudioError(f"{path} is not a file: name an audio file")
    if status.st_size == 0:
        raise NotAudioError(f"{path} is empty: copy or export it again")
    return os.fdopen(descriptor_of(path), "rb")


def _decoder(file: BinaryIO, path: Path) -> Decoder:
    with suppress(ValueError):
        return WavDecoder(file)
    with suppress(ValueError):
        return SndfileDecoder(file, path)
    from unbraid.files.audio.ffmpeg import (
        FfmpegDecoder,  # a tenth of a second that WAV need not pay
    )

    return FfmpegDecoder(file, str(path))
