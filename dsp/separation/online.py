"""The FS-HMM separator for live streams: forward filtering, and patterns that keep learning.

A frame is answered as soon as it is in. Each adapting pattern is the root of the ratio of two
fading sums over past frames, the bound that a multiplicative update would minimise. Transitions
stay as they start.
"""

from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Ints, Spectra, kernel
from unbraid.dsp.separation.fshmm import frame
from unbraid.dsp.separation.fshmm.frame import LEAST, WORK_ROWS, Spectral
from unbraid.dsp.separation.fshmm.markov import predict, weigh
from unbraid.dsp.separation.fshmm.sources import MixtureSettings
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.settings import Within

_KNEE_HZ = 500.0  # patterns without a model start flat up to here, and then fall as music does
_GUESS_FRAMES = 0.01  # how many frames such a start is worth
_LEARNED_FRAMES = 10.0  # and how many a learned pattern that adapts is worth
_RENEWAL = 0.01  # of the gains, each frame: a multiplicative update is slow to leave zero


@dataclass(frozen=True)
class OnlineSettings(MixtureSettings):
    iterations: Annotated[int, Within(1, 200)] = 10
    memory_s: Annotated[float, Within(0.05, 600)] = 0.5

    def start(self, stream: Stream) -> "Online":
        return Online(self, stream)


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


class Online:
    lookahead_frames = 0

    def __init__(self, settings: OnlineSettings, stream: Stream) -> None:
        self._stems, self._bands = len(settings.stems), settings.bands(stream.stft)
        slope = (1 / (1 + (self._bands.hz / _KNEE_HZ) ** 2)).astype(np.float32)
        rng = np.random.default_rng(settings.seed)
        model = settings.mixture(self._bands, slope / slope.mean(), rng)
        self._model, even = model.spectral, settings.even_gains()
        keep = np.float32(np.exp(-settings.frame_ms / 2000 / settings.memory_s))
        self._fixed = _Fixed(model.transitions, model.sources, even, settings.iterations, keep)
        worth = np.array([_LEARNED_FRAMES if s.model else _GUESS_FRAMES for s in settings.sources])
        sums = np.stack([model.patterns, 1 / (model.patterns + LEAST)]) * worth[model.sources, None]
        states, chains = model.states.members.shape
        stages = np.full((chains + 1, states), 1 / states)
        self._running = _Running(even.copy(), stages, sums.astype(np.float32))

    def push(self, audio: Floats, spectra: Spectra, last: bool) -> Floats:
        power = self._bands.power(spectra)[0]
        masks = np.zeros((len(power), self._stems, power.shape[1]), np.float32)
        _filter(self._model, self._fixed, self._running, power, masks)
        return self._bands.spread(masks.swapaxes(0, 1))


@kernel
def _filter(
    model: Spectral, fixed: _Fixed, running: _Running, frames: Floats, masks: Floats
) -> None:
    gains, stages, sums = running
    posterior, scores = stages[0], np.empty(stages.shape[1])
    gain_slopes = np.empty((len(scores), len(model.states.sizes), 2), np.float32)
    pattern_slopes, work = np.empty_like(sums), np.empty((WORK_ROWS, sums.shape[2]), np.float32)
    power = np.empty(frames.shape[1], np.float32)
    for n in range(len(frames)):
        if not frames[n].any():  # digital silence teaches nothing
            continue
        for f in range(len(power)):
            power[f] = frames[n, f] + model.floor
        for p in range(len(gains)):
            gains[p] += _RENEWAL * (fixed.even_gains[p] - gains[p])
        for _ in range(fixed.iterations):
            frame.score(model, power, gains, work, scores, gain_slopes)
            weigh(stages[-1], scores, posterior)
            frame.update_gains(model, power, gains, work, posterior, gain_slopes)
        frame.add_wiener_gains(model, fixed.sources, gains, work, posterior, masks[n])
        pattern_slopes[:] = 0
        frame.add_pattern_slopes(model, power, gains, work, posterior, pattern_slopes)
        _learn(model, pattern_slopes, fixed.keep, sums)
        predict(fixed.transitions, model.states, stages)


@kernel
def _learn(model: Spectral, slopes: Floats, keep: np.float32, sums: Floats) -> None:
    """Add a frame's slopes to the sums, and set each learning pattern from them, at a mean of 1."""
    patterns, least = model.patterns, np.float32(LEAST)
    for p in range(len(patterns)):
        if model.learning[p]:
            total = np.float32(0)
            for f in range(patterns.shape[1]):
                old = patterns[p, f] + least
                sums[0, p, f] = keep * sums[0, p, f] + (slopes[0, p, f] * old + least) * old
                sums[1, p, f] = keep * sums[1, p, f] + slopes[1, p, f] + least / old
                patterns[p, f] = np.sqrt(sums[0, p, f] / sums[1, p, f])
                total += patterns[p, f]
            scale = np.float32(patterns.shape[1] / total)
            for f in range(patterns.shape[1]):
                patterns[p, f] *= scale
                sums[0, p, f] *= scale
                sums[1, p, f] /= scale
