"""A model of this recording's music, learned as it plays.

It is the FS-HMM's music source, with one state to a component, beside a speech source whose
variance a network supplies. Bins count for less the more speech they hold, so the patterns learn
the music and then say what it was doing underneath the speech. The fit is weighted KL-NMF on
magnitudes, which minds the loud partials that matter here more than the paper's IS divergence.
"""

from typing import Any

import numpy as np

from unbraid.dsp.arrays import Floats, dot, kernel, total

_TINY = np.float32(1e-9)
_HEARSAY = np.float32(0.004)  # the weight of the network's own idea of the music


class MusicModel:
    """Its methods take (frames, bins) of the mixture's magnitudes, none of them silent, and of the
    share that the network gives to the music. They return the music's magnitudes.
    """

    def __init__(self, patterns: int, bins: int, iterations: int, memory: float) -> None:
        self._iterations, self._memory = iterations, np.float32(memory)
        self._patterns = np.random.default_rng(0).uniform(0.5, 1.5, (patterns, bins)).astype("f4")
        self._explained, self._expected = np.zeros((2, patterns, bins), np.float32)
        self.trained = False

    def explain(self, magnitudes: Floats, share: Floats) -> Floats:
        """With the patterns as they are."""
        return _explain(magnitudes, share, self._patterns, self._iterations)

    def learn(self, magnitudes: Floats, share: Floats) -> Floats:
        """Fitting the patterns too, to these frames and to what is remembered of earlier ones."""
        level = magnitudes.mean() + np.float32(1e-30)
        (target, weights), patterns = _weighted(magnitudes / level, share), self._patterns
        if not self.trained:
            patterns = patterns * (target.sum(0) + _TINY) / weights.sum(0)
        gains = np.ones((len(target), len(patterns)), np.float32)
        for _ in range(self._iterations * (1 if self.trained else 2)):
            gains = _better_gains(gains, patterns, target, weights)
            ratio = target / (gains @ patterns + _TINY)
            explained = self._explained + patterns * (gains.T @ ratio)
            expected = self._expected + gains.T @ weights
            patterns = (explained + _TINY) / (expected + np.float32(1e-4))
        scale = patterns.mean(1, keepdims=True)
        # The offset lets a pattern come back to a bin that has long been empty.
        self._patterns, self.trained = patterns / scale + np.float32(1e-4), True
        self._explained, self._expected = self._memory * explained, self._memory * expected * scale
        return np.asarray(gains @ patterns * level, np.float32)


def _weighted(magnitudes: Floats, share: Floats) -> tuple[Floats, Floats]:
    """What to fit, times its weight; and that weight. Under pure speech the target is silence."""
    trust = share * share
    return magnitudes * (trust + _HEARSAY * share), trust + _HEARSAY


_weighted_bin: Any = kernel(_weighted)  # the same for one bin, within a kernel


@kernel
def _explain(magnitudes: Floats, share: Floats, patterns: Floats, iterations: int) -> Floats:
    """`_better_gains` a frame at a time: live, a dozen calls to numpy would cost far more."""
    count, bins = patterns.shape
    music, target = np.empty_like(magnitudes), np.empty(bins, np.float32)
    weights, ratio = np.empty_like(target), np.empty_like(target)
    gains, expected = np.empty(count, np.float32), np.empty(count, np.float32)
    for t in range(len(music)):
        model = music[t]
        level = total(magnitudes[t]) / np.float32(bins) + np.float32(1e-30)
        for k in range(bins):
            target[k], weights[k] = _weighted_bin(magnitudes[t, k] / level, share[t, k])
        for p in range(count):
            gains[p], expected[p] = 1, dot(weights, patterns[p]) + _TINY
        for _ in range(iterations):
            _mix(gains, patterns, model)
            for k in range(bins):
                ratio[k] = target[k] / (model[k] + _TINY)
            for p in range(count):
                gains[p] = max(gains[p] * dot(ratio, patterns[p]) / expected[p], _TINY)
        _mix(gains * level, patterns, model)
    return music


@kernel
def _mix(gains: Floats, patterns: Floats, out: Floats) -> None:
    out[:] = 0
    for p, gain in enumerate(gains):
        for k in range(len(out)):
            out[k] += gain * patterns[p, k]


def _better_gains(gains: Floats, patterns: Floats, target: Floats, weights: Floats) -> Floats:
    pull = (target / (gains @ patterns + _TINY)) @ patterns.T
    return np.maximum(gains * pull / (weights @ patterns.T + _TINY), _TINY)
