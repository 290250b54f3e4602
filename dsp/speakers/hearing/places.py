"""Where a sound sits between the channels, which is often the best evidence of who made it."""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.speakers.hearing.features import STEP_RATE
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


def step_places(audio: Floats, rate: int) -> Floats:
    """(steps, features): the level and time differences between the channels. Mono has none.

    A place is the covariance of neighbouring channels in a few bands, as a vector of unit length.
    The product of two places is 1 if they are the same.
    """
    if len(audio) == 1:
        return np.zeros((audio.shape[1] * STEP_RATE // rate, 0), np.float32)
    spectra, bands = (
        ChannelSpectra(rate, len(audio), WINDOW, 0).push(audio),
        8 if len(audio) <= 4 else 2,
    )
    spectra = spectra[..., _LOWEST_BIN : _LOWEST_BIN + _BINS]
    cross = np.float32(2**0.5) * spectra[1:] * spectra[:-1].conj()
    entries = np.concatenate([np.abs(spectra) ** 2, cross.real, cross.imag])
    banded = entries.reshape(*entries.shape[:2], bands, _BINS // bands).sum(-1)
    # The root keeps the lowest band from outvoting the rest, and faint bands from mattering.
    banded /= np.sqrt(banded[: len(spectra)].sum(0)) + np.float32(1e-20)
    return unit(banded.transpose(1, 0, 2).reshape(-1, len(entries) * bands))
