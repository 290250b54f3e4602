"""Where a sound sits between the channels, which is often the best evidence of who made it."""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.speakers.features import STEP_RATE
from unbraid.dsp.speakers.observations import unit
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.resampler import Resampler
from unbraid.dsp.stream.stft import rfft

RATE = 8000
WINDOW = RATE // STEP_RATE  # 40 ms, so a bin is 25 Hz wide
_LOWEST_BIN, _BINS = 6, 128  # from 150 Hz to 3.35 kHz


class ChannelSpectra:
    def __init__(self, rate: int, channels: int, hop: int, lead: int) -> None:
        self._resamplers = [Resampler(rate, RATE) for _ in range(channels)]
        self._framer = Framer(WINDOW, hop, lead, (channels,))
        self._window = np.hanning(WINDOW).astype(np.float32)

    def push(self, block: Floats) -> Spectra:
        rows = [each.push(row) for each, row in zip(self._resamplers, block, strict=True)]
        return rfft(self._framer.push(np.stack(rows)) * self._window)


class StepPlaces:
    """The level and time differences between the channels, for each step of 40 ms.

    A place is the covariance of neighbouring channels in a few bands, as a vector of unit length.
    The product of two places is 1 if they are the same.
    """

    def __init__(self, rate: int, channels: int) -> None:
        self._spectra = ChannelSpectra(rate, channels, WINDOW, 0)
        self._bands = 8 if channels <= 4 else 2
        self.features = self._bands * (3 * channels - 2)

    def push(self, block: Floats) -> Floats:
        spectra = self._spectra.push(block)[..., _LOWEST_BIN : _LOWEST_BIN + _BINS]
        cross = np.float32(2**0.5) * spectra[1:] * spectra[:-1].conj()
        entries = np.concatenate([np.abs(spectra) ** 2, cross.real, cross.imag])
        banded = entries.reshape(*entries.shape[:2], self._bands, _BINS // self._bands).sum(-1)
        # The root keeps the lowest band from outvoting the rest, and faint bands from mattering.
        banded /= np.sqrt(banded[: len(spectra)].sum(0)) + np.float32(1e-20)
        return unit(banded.transpose(1, 0, 2).reshape(-1, self.features))
