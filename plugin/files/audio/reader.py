"""Reading the sound of any file, block by block. Files are judged by content, not by extension."""

import os
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from unbraid.base.array_layout import DAMAGE, without_damage
from unbraid.base.limits import check_stream
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.stream.queue import Queue
from unbraid.files.audio.chunks import size_of
from unbraid.files.audio.containers import open_nameless
from unbraid.files.audio.joined import JoinedDecoder
from unbraid.files.audio.joins import parts_of
from unbraid.files.audio.metadata.formats import read_metadata
from unbraid.files.audio.sndfile import SndfileDecoder
from unbraid.files.audio.sound import AudioDecoder, NotAudioError
from unbraid.files.audio.wav import WavDecoder

_DAMAGED = f"the file holds {DAMAGE}, which were read as silence"


class AudioReader:
    """One pass through a file. Use it as a context manager.

    Args:
        track: which sound track, counted from 1. Without it, a file that has several warns.

    Attributes:
        is_wav: whether it is a plain WAV file, which has nothing but sound.
        frames: an estimate of the length, or None. The data alone says where it ends.
        sound: the bit depth, loudspeakers and metadata, for writing stems that match.
        tracks: a description of each of the file's sound tracks.
        warnings: what was wrong with the file, such as being cut short. Read them last.
    """

    def __init__(self, path: str | os.PathLike[str], track: int | None = None) -> None:
        self.path = Path(path)
        with self._reading(), ExitStack() as opened:
            file = opened.enter_context(_open(self.path))
            decoder_of = partial(_decoder, name=str(self.path), track=track)
            parts = parts_of(file)
            is_plain = parts == [(0, size_of(file))]
            self._decoder = decoder_of(file) if is_plain else JoinedDecoder(file, parts, decoder_of)
            opened.callback(self._decoder.close)
            self.is_wav = isinstance(self._decoder, WavDecoder)
            self.frames, self.tracks = self._decoder.frames, self._decoder.tracks
            self.rate, self.channels = self._decoder.sound.rate, self._decoder.sound.channels
            self.warnings = self._decoder.warnings
            try:
                check_stream(self.rate, self.channels)
            except UnbraidError as error:
                raise UnbraidError(f"{self.path}: {error}") from None
            with _open(self.path) as again:  # the decoder must keep its place in the file
                self.sound = replace(self._decoder.sound, metadata=read_metadata(again, self.rate))
            self._opened = opened.pop_all()

    def blocks(self, size: int, start: int = 0, stop: int | None = None) -> Iterator[Floats]:
        """float32 (channels, size), from sample `start` up to `stop`. The last may be shorter."""
        queue = Queue(np.zeros((self.channels, 0), np.float32), -1)
        with self._reading():
            for piece in self._decoder.pieces(start):
                queue.push(piece if stop is None else piece[:, : max(stop - start, 0)])
                while len(queue) >= size:
                    yield self._mended(queue.pop(size))
                start += piece.shape[1]
                if stop is not None and start >= stop:
                    break
        if len(queue):
            yield self._mended(queue.pop(size))

    def close(self) -> None:
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _mended(self, block: Floats) -> Floats:
        if (mended := without_damage(block)) is not block and _DAMAGED not in self.warnings:
            self.warnings.append(_DAMAGED)
        return mended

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
    return open_nameless(path)


def _decoder(file: BinaryIO, name: str, track: int | None) -> AudioDecoder:
    if track in (None, 1):
        with suppress(ValueError):
            return WavDecoder(file)
        with suppress(ValueError):
            return SndfileDecoder(file)
    # Importing FFmpeg takes a tenth of a second, which WAV need not pay.
    from unbraid.files.audio.ffmpeg import FfmpegDecoder

    return FfmpegDecoder(file, name, track)
