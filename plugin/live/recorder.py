"""A WAV file that grows as the audio comes in."""

from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.metadata.model import TIME_REFERENCE, Metadata
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.wav import wav_header

_SAMPLE_BYTES = 4


class Recorder:
    """The file has its final name and a valid header throughout, so a crash loses nothing."""

    def __init__(
        self, path: Path, rate: int, channels: int, time_reference: int | None = None
    ) -> None:
        self._path, self._frames = path, 0
        tags = {} if time_reference is None else {TIME_REFERENCE: str(time_reference)}
        self._sound = Sound(rate, channels, "float", metadata=Metadata(tags))
        if path.suffix.lower() != ".wav":
            raise UnbraidError(f"a recording is a WAV file: end {path} in .wav")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = path.open("xb", buffering=0)
            self._header_bytes = self._file.write(wav_header(self._sound, 0))
        except FileExistsError:
            raise UnbraidError(f"{path} exists: record to another name") from None
        except OSError as error:
            raise UnbraidError(f"cannot write {path}: {error.strerror}") from error

    def skip(self, samples: int) -> None:
        """Leave silence before the next block. The system fills the gap, however long it is."""
        self._frames += samples

    def write(self, block: Floats) -> None:
        end = self._header_bytes + self._frames * self._sound.channels * _SAMPLE_BYTES
        self._frames += block.shape[1]
        header = wav_header(self._sound, self._frames)
        try:
            self._file.seek(end)
            self._file.write(np.ascontiguousarray(block.T, "<f4").tobytes())
            if len(header) == self._header_bytes:  # past 4 GB, readers must go by the file's size
                self._file.seek(0)
                self._file.write(header)
        except OSError as error:
            raise UnbraidError(f"cannot write {self._path}: {error.strerror}") from error

    def close(self) -> None:
        self._file.close()
