"""The FS-HMM a frame at a time: forward filtering, and patterns that keep learning.

A frame is answered as soon as it is in. Each adapting pattern is the root of the ratio of two
fading sums over past frames, the bound that a multiplicative update would minimise. Transitions
stay as they start.
"""

from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Ints, clear, kernel, total
from unbraid.dsp.separation.fshmm import frame
from unbraid.dsp.separation.fshmm.frame import LEAST, WORK_ROWS, Spectral
from unbraid.dsp.separation.fshmm.markov import predict, weigh
from unbraid.dsp.separation.fshmm.model import FsHmm

GUESS_FRAMES = 0.01  # how many frames a pattern without a model is worth at the start
_KNEE_HZ = 500.0
RENEWAL = 0.01  # of the gains, each frame: a multiplicative update is slow to leave zero


def typical_spectrum(hz: Doubles) -> Floats:
    """A start for patterns without a model: flat at first, and then falling as music does."""
    slope = (1 / (1 + (hz / _KNEE_HZ) ** 2)).astype(np.float32)
    return np.asarray(slope / slope.mean())


class _Fixed(NamedTuple):
    """What the filter reads and never changes."""

    transitions: Doubles
    sources: Ints
    even_gains: Floats
    iterations: int
    keep: np.float32  # of the sums, from one frame to the next


class _Running(NamedTuple):
    gains: Floats  # (patterns,), of the last frame
    stages: Doubles  # as `predict` takes them: the last row is the next frame's prior
    sums: Floats  # (2, patterns, bands)


class _Room(NamedTuple):
    """For the work on one frame."""

    power: Floats
    scores: Doubles
    gain_slopes: Floats
    pattern_slopes: Floats
    work: Floats


class Filter:
    """One stream. `worth` is the number of frames that each pattern counts for at the start."""

    def __init__(
        self,
        model: FsHmm,
        even_gains: Floats,
        worth: Doubles,
        iterations: int,
        memory_frames: float,
    ) -> None:
        self._model, keep = model.spectral, np.float32(np.exp(-1 / memory_frames))
        self._fixed = _Fixed(model.transitions, model.sources, even_gains, iterations, keep)
        sums = np.stack([model.patterns, 1 / (model.patterns + LEAST)]) * worth[:, None]
        states, chains = model.states.members.shape
        stages = np.full((chains + 1, states), 1 / states)
        self._running = _Running(even_gains.copy(), stages, sums.astype(np.float32))
        bands = sums.shape[2]
        self._room = _Room(
            np.empty(bands, np.float32),
            np.empty(states),
            np.empty((states, chains, 2), np.float32),
            np.empty(sums.shape, np.float32),
            np.empty((WORK_ROWS, bands), np.float32),
        )
        self._sources = int(model.sources.max()) + 1

    def push(self, power: Floats) -> Floats:
        """(frames, bands), each at a mean of 1 or silent, to masks (sources, frames, bands)."""
        masks = np.zeros((len(power), self._sources, power.shape[1]), np.float32)
        _filter(self._model, self._fixed, self._running, self._room, power, masks)
        return masks.swapaxes(0, 1)


@kernel
def _filter(
    model: Spectral, fixed: _Fixed, running: _Running, room: _Room, frames: Floats, masks: Floats
) -> None:
    gains, stages, sums = running
    power, scores, gain_slopes, pattern_slopes, work = room
    posterior = stages[0]
    for n in range(len(frames)):
        if not total(frames[n]):  # digital silence teaches nothing
            continue
        for f in range(len(power)):
            power[f] = frames[n, f] + model.floor
        for p in range(len(gains)):
            gains[p] += RENEWAL * (fixed.even_gains[p] - gains[p])
        for _ in range(fixed.iterations):
            frame.score(model, power, gains, work, scores, gain_slopes)
            weigh(stages[-1], scores, posterior)
            frame.update_gains(model, power, gains, work, posterior, gain_slopes)
        frame.add_wiener_gains(model, fixed.sources, gains, work, posterior, masks[n])
        for p in range(len(gains)):
            clear(pattern_slopes[0, p])
            clear(pattern_slopes[1, p])
        frame.add_pattern_slopes(model, power, gains, work, posterior, pattern_slopes)
        _learn(model, pattern_slopes, fixed.keep, sums)
        predict(fixed.transitions, model.states, stages)


@kernel
def _learn(model: Spectral, slopes: Floats, keep: np.float32, sums: Floats) -> None:
    """Add a frame's slopes to the sums, and set each learning pattern from them, at a mean of 1."""
    patterns, least = model.patterns, np.float32(LEAST)
    for p in range(len(patterns)):
        if model.learning[p]:
            for f in range(patterns.shape[1]):
                old = patterns[p, f] + least
                sums[0, p, f] = keep * sums[0, p, f] + (slopes[0, p, f] * old + least) * old
                sums[1, p, f] = keep * sums[1, p, f] + slopes[1, p, f] + least / old
                patterns[p, f] = np.sqrt(sums[0, p, f] / sums[1, p, f])
            scale = np.float32(patterns.shape[1] / total(patterns[p]))
            for f in range(patterns.shape[1]):
                patterns[p, f] *= scale
                sums[0, p, f] *= scale
                sums[1, p, f] /= scale
