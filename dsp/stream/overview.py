"""A log-frequency spectrogram for the eye, whose size is bounded however long the audio is."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.resampler import Resampler
from unbraid.dsp.stream.stft import rfft

ROWS_HZ = np.geomspace(45, 3600, 304)

_RATE = 8000
_HOP = 80
_SIZE = 512
_PADDED = 2048
_FLOOR_DB = -120.0


class Overview:
    """Columns start 10 ms apart. When `columns` are full, neighbours merge to make room."""

    def __init__(self, rate: int, channels: int, columns: int = 4096) -> None:
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, _RATE)
        self._framer = Framer(_SIZE, _HOP)
        self._window = (np.hanning(_SIZE) * 4 / _SIZE).astype(np.float32)
        self._bins = np.rint(ROWS_HZ * _PADDED / _RATE).astype(int)
        self._sums = np.zeros((columns // 2 * 2, len(ROWS_HZ)), np.float32)
        self._frames, self._frames_per_column = 0, 1

    @property
    def column_s(self) -> float:
        return self._frames_per_column * _HOP / _RATE

    def push(self, block: Floats) -> None:
        """(channels, samples)."""
        frames = self._framer.push(self._resampler.push(self._downmix.push(block)))
        for power in np.abs(rfft(frames * self._window, _PADDED)[:, self._bins]) ** 2:
            if self._frames == len(self._sums) * self._frames_per_column:
                merged = self._sums[::2] + self._sums[1::2]
                self._sums = np.concatenate([merged, np.zeros_like(merged)])
                self._frames_per_column *= 2
            self._sums[self._frames // self._frames_per_column] += power
            self._frames += 1

    def image_db(self) -> Floats:
        """(columns, rows) so far, in dBFS."""
        power = self._sums[: -(-self._frames // self._frames_per_column)] / self._frames_per_column
        return np.asarray(10 * np.log10(power + 10 ** (_FLOOR_DB / 10)), np.float32)
