"""The FS-HMM as a model of this recording's music, learned as it plays.

Its first source is the speech, whose variance the network gives for every frame. Its second is an
NMF that is fitted to whatever that leaves. So the patterns learn most where the music is alone,
and then say what it was doing underneath the speech.
"""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra, kernel
from unbraid.dsp.separation.features import FRAME_MS, HOP_S, SINGLE_BINS
from unbraid.dsp.separation.fshmm.filtering import GUESS_FRAMES, Filter, typical_spectrum
from unbraid.dsp.separation.fshmm.frame import LEAST
from unbraid.dsp.separation.fshmm.model import Component, FsHmm
from unbraid.dsp.separation.fshmm.sources import random_components

_BINS = SINGLE_BINS  # up to 2.7 kHz, where notes have partials of their own to learn
_MEMORY_S = 2.0
_FLOOR = 0.05  # of a frame's mean power: fainter detail is not fitted
_MOST_EXCESS = np.float32(10)  # the music is at most this many times the network's guess


class MusicModel:
    def __init__(self, patterns: int, iterations: int, weight: float) -> None:
        spectrum = typical_spectrum(np.arange(_BINS) * 1000 / FRAME_MS)
        speech = Component(spectrum[None], np.ones((1, 1)), held=("patterns", "gains"))
        music = random_components(patterns, 1, spectrum, np.random.default_rng(0), source=1)
        gains = np.array([1] + [1 / patterns] * patterns, np.float32)
        model, worth = FsHmm([speech, *music], _FLOOR), np.full(len(gains), GUESS_FRAMES)
        self._filter = Filter(model, gains, worth, iterations, _MEMORY_S / HOP_S)
        self._weight = np.float32(weight)

    def refine(self, spectra: Spectra, speech: Floats) -> None:
        """Moves `speech`, a mask (frames, bins), in place towards the FS-HMM's Wiener mask."""
        power, variance = _powers(spectra, speech)
        _blend(self._filter.push(power, variance)[1].copy(), self._weight, speech)


def _powers(spectra: Spectra, speech: Floats) -> tuple[Floats, Floats]:
    """Of the mixture and of its speech, over all channels and relative to the frame's mean."""
    low = spectra[..., :_BINS]
    power = (low.real**2 + low.imag**2).sum(0)
    power /= power.mean(1, np.float64, keepdims=True) + 1e-40
    return power, power * speech[:, :_BINS] ** 2 + np.float32(LEAST)


@kernel
def _blend(music: Floats, weight: np.float32, speech: Floats) -> None:
    one = np.float32(1)
    for t in range(len(speech)):
        for k in range(_BINS):
            mask = speech[t, k]
            most = (_MOST_EXCESS * (one - mask)) ** 2
            speech[t, k] += weight * (one - min(music[t, k], most / (most + mask * mask)) - mask)
