"""The FS-HMM as a model of this recording's music, learned as it plays.

Its first source is the speech, whose variance the network gives for every frame. Its second is an
NMF that is fitted to whatever that leaves. So the patterns learn most where the music is alone,
and then say what it was doing underneath the speech.

No component has more than one state, so the updates of `fshmm/filtering.py` need no posterior here.
"""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra, dot, kernel, total
from unbraid.dsp.separation.fshmm.filtering import GUESS_FRAMES, RENEWAL, typical_spectrum
from unbraid.dsp.separation.fshmm.sources import jittered
from unbraid.dsp.separation.networks.features import FRAME_MS, HOP_S, SINGLE_BINS

NO_MUSIC = 10**-3.5  # of the power: with less than this, there is no music worth modelling

_BINS = SINGLE_BINS  # up to 2.7 kHz, where notes have partials of their own to learn
_KEEP = np.float32(np.exp(-HOP_S / 2.0))  # a memory of 2 s
_FLOOR = np.float32(0.05)  # of a frame's mean power: fainter detail is not fitted
_MOST_EXCESS = 10  # the music is at most this many times the network's guess
_LEAST = np.float32(1e-9)


class MusicModel:
    def __init__(self, patterns: int, iterations: int, weight: float) -> None:
        spectrum = typical_spectrum(np.arange(_BINS) * 1000 / FRAME_MS)
        self._patterns = jittered(spectrum, (patterns, _BINS), np.random.default_rng(0))
        self._sums = np.float32(GUESS_FRAMES) * np.stack([self._patterns, 1 / self._patterns])
        self._gains = np.full(patterns, 1 / patterns, np.float32)
        self._iterations, self._weight = iterations, np.float32(weight)

    def refine(self, spectra: Spectra, speech: Floats) -> None:
        """Moves `speech`, a mask (frames, bins), in place towards the FS-HMM's Wiener mask."""
        low, mask = spectra[..., :_BINS], speech[:, :_BINS]
        power = (low.real**2 + low.imag**2).sum(0)
        power /= power.mean(1, np.float64, keepdims=True) + 1e-40
        frames = np.flatnonzero((power * (1 - mask) ** 2).mean(1) > NO_MUSIC)
        power, mask = power[frames], mask[frames]
        variance, music = power * mask**2 + _LEAST, np.empty_like(power)
        up, down = np.empty((2, _BINS), np.float32)
        state = self._patterns, self._gains, self._sums, up, down
        _filter(power + _FLOOR, variance + _FLOOR, self._iterations, *state, music)
        most = (_MOST_EXCESS * (1 - mask)) ** 2
        share = np.minimum(music / (music + variance), most / (most + mask**2))
        speech[frames, :_BINS] = mask + self._weight * (1 - share - mask)


@kernel
def _filter(
    power: Floats,
    known: Floats,
    iterations: int,
    patterns: Floats,
    gains: Floats,
    sums: Floats,
    up: Floats,
    down: Floats,
    music: Floats,
) -> None:
    """Fills in each frame's variance of the `music`, beside the variance that is `known`.

    `up` and `down` are room for the two terms of the likelihood's slope.
    """
    count, bins = patterns.shape
    for t in range(len(power)):
        for p in range(count):
            gains[p] += RENEWAL * (1 / count - gains[p])
        for iteration in range(iterations + 1):
            for k in range(bins):
                up[k] = 0
            for p in range(count):
                gain = gains[p]
                for k in range(bins):
                    up[k] += gain * patterns[p, k]
            for k in range(bins):
                music[t, k], down[k] = up[k], np.float32(1) / (known[t, k] + up[k])
                up[k] = power[t, k] * down[k] * down[k]
            for p in range(count if iteration < iterations else 0):
                gains[p] = max(gains[p] * dot(patterns[p], up) / dot(patterns[p], down), _LEAST)
        for p in range(count):
            pattern, rise, fall, gain = patterns[p], sums[0, p], sums[1, p], gains[p]
            for k in range(bins):
                old = pattern[k] + _LEAST
                rise[k] = _KEEP * rise[k] + (gain * up[k] * old + _LEAST) * old
                fall[k] = _KEEP * fall[k] + gain * down[k] + _LEAST / old
                pattern[k] = np.sqrt(rise[k] / fall[k])
            scale = np.float32(bins) / total(pattern)
            for k in range(bins):
                pattern[k], rise[k], fall[k] = pattern[k] * scale, rise[k] * scale, fall[k] / scale
