"""A coarse spectrum for each frame, in which the onset network hears syllables begin and end."""

import functools

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.resampler import Resampler

BANDS = 24
FLOOR_DB = -128

Bands = NDArray[np.int8]  # (frames, BANDS) in whole dBFS, so that an hour takes under 9 MB

_RATE, _WINDOW = 16_000, 400
_MEL_CORNER_HZ, _TOP_HZ = 700, 7500


class BandMeter:
    """One stream. Frame i is centred on i × 10 ms, and is out 14 ms later."""

    def __init__(self, rate: int, channels: int) -> None:
        self._downmix, self._resampler = Downmix(rate, channels), Resampler(rate, _RATE)
        self._framer = Framer(_WINDOW, _RATE // FRAME_RATE)
        self._tail = rate // 20

    def push(self, block: Floats, last: bool = False) -> Bands:
        """(channels, samples) in. The last push gives a few frames past the end."""
        mono = self._downmix.push(block)
        audio = self._resampler.push(np.pad(mono, (0, self._tail)) if last else mono)
        if not len(frames := self._framer.push(audio)):
            return np.zeros((0, BANDS), np.int8)
        window, filters = _constants()
        powers = np.square(np.abs(np.fft.rfft(frames * window))) @ filters
        return np.asarray(np.rint(10 * np.log10(powers + 1e-20)).clip(FLOOR_DB, 127), np.int8)


@functools.cache
def _constants() -> tuple[Floats, Floats]:
    """A Hann window, and (bins, BANDS) triangles on the mel scale."""
    window = np.sin(np.pi * np.arange(_WINDOW) / _WINDOW) ** 2 * 2 / _WINDOW
    mels = np.log1p(np.fft.rfftfreq(_WINDOW, 1 / _RATE) / _MEL_CORNER_HZ)
    places = mels * (BANDS + 1) / np.log1p(_TOP_HZ / _MEL_CORNER_HZ)
    filters = np.maximum(1 - np.abs(places[:, None] - np.arange(1, BANDS + 1)), 0)
    return window.astype(np.float32), filters.astype(np.float32)
