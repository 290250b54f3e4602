"""A model of this recording's music, learned as it plays.

It is the FS-HMM's music model, one state to a component, fitted beside a speech source whose
variance a network supplies. Bins count for less the more speech they hold, so the patterns learn
the music and then say what it was doing underneath the speech.
"""

import numpy as np

from unbraid.dsp.arrays import Floats

_TINY = np.float32(1e-9)


class MusicModel:
    """Weighted KL-NMF on magnitudes, whose patterns carry on from block to block."""

    def __init__(self, components: int, bins: int, iterations: int, memory: float) -> None:
        self._iterations, self._memory = iterations, np.float32(memory)
        self._patterns = np.random.default_rng(0).uniform(0.5, 1.5, (components, bins)).astype("f4")
        self._explained, self._expected = np.zeros((2, components, bins), np.float32)
        self._fresh = True

    def fit(self, magnitudes: Floats, weights: Floats) -> Floats:
        """The music's magnitudes, from (frames, bins) of the mixture's and how far to trust each."""
        level = magnitudes.mean()
        if level == 0:
            return magnitudes
        target, patterns = weights * (magnitudes / level), self._patterns
        if self._fresh:
            patterns *= (target.sum(0) + _TINY) / (weights.sum(0) + _TINY)
        gains = np.ones((len(target), len(patterns)), np.float32) / len(patterns)
        for _ in range(self._iterations * (1 + self._fresh)):
            gains *= (target / (gains @ patterns + _TINY)) @ patterns.T
            gains /= weights @ patterns.T + _TINY
            np.maximum(gains, _TINY, out=gains)
            explained = patterns * (gains.T @ (target / (gains @ patterns + _TINY)))
            explained += self._explained
            expected = gains.T @ weights + self._expected
            patterns = (explained + _TINY) / (expected + np.float32(1e-4))
        scale = patterns.mean(1, keepdims=True)
        self._patterns, self._fresh = patterns / scale, False
        self._explained, self._expected = self._memory * explained, self._memory * expected * scale
        return np.asarray(gains @ patterns * level, np.float32)
