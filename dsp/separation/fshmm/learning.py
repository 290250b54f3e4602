"""Learning a source from recordings of it alone: the paper's training step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.separation.fshmm.bands import Bands, regrid
from unbraid.dsp.separation.fshmm.estimators import em_mu
from unbraid.dsp.separation.fshmm.model import FsHmm
from unbraid.dsp.separation.fshmm.size import MOST_WORKING_BYTES, bytes_per_frame, check_count
from unbraid.dsp.separation.fshmm.sources import (
    FLOOR_DB,
    FRAME_MS,
    LONGEST_FRAME_MS,
    SHORTEST_FRAME_MS,
    Source,
    half_overlapping,
    jittered,
    random_components,
)
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.stft import Analysis

_MOST_ITERATIONS = 1000
_PASSAGE_FRAMES = 64  # kept or dropped together, so that their transitions survive
_MOST_FRAMES = 20_000  # ten minutes; a sample of this size stands for longer material
_PAUSE_DB = -15.0  # of a frame against its passage
_SILENCE_DB = -35.0  # of a passage against its recording


@dataclass(frozen=True)
class LearningSettings:
    components: int  # this and `states` as `shape_to_learn` gives them
    states: int
    iterations: int = 100
    frame_ms: float = FRAME_MS
    seed: int = 0

    def __post_init__(self) -> None:
        check_count("iterations", self.iterations, _MOST_ITERATIONS)
        if not SHORTEST_FRAME_MS <= self.frame_ms <= LONGEST_FRAME_MS:
            raise UnbraidError(
                f"frame_ms must be from {SHORTEST_FRAME_MS} to {LONGEST_FRAME_MS}, "
                f"not {self.frame_ms:g}"
            )

    @property
    def sizes(self) -> list[int]:
        return [self.states] * self.components


class Learner:
    """Hears any amount of a sound in flat memory, and then fits a model to it.

    The model goes as far up as a recording at `rate` does, which should be the lowest rate heard.
    """

    def __init__(self, settings: LearningSettings, rate: int) -> None:
        self._settings, self._rng = settings, np.random.default_rng(settings.seed)
        self._hz = Bands(half_overlapping(rate, settings.frame_ms)).hz
        frames = min(_MOST_FRAMES, MOST_WORKING_BYTES // bytes_per_frame(settings.sizes))
        self._room, self._offered = frames // _PASSAGE_FRAMES, 0
        self._passages: list[tuple[int, float, Floats]] = []  # recording, level, power
        self._levels: list[float] = []  # of each recording

    def hear(self, blocks: Iterable[Floats], rate: int) -> None:
        """One recording, in blocks of (channels, samples)."""
        stft = half_overlapping(rate, self._settings.frame_ms)
        bands, analysis = Bands(stft), None
        frames, levels = Queue(np.zeros((0, len(bands.hz)), np.float32)), Queue(np.zeros(0))
        passage_levels = []
        for block in blocks:
            analysis = analysis or Analysis(stft, len(block))
            power, level = bands.power(analysis.push(block))
            frames.push(power)
            levels.push(level)
            while len(frames) >= _PASSAGE_FRAMES:
                passage_levels.append(self._offer(bands, frames, levels))
        if len(frames):
            passage_levels.append(self._offer(bands, frames, levels))
        self._levels.append(float(np.mean(passage_levels or 0)))

    def fit(self, progress: Callable[[float], object] = lambda done: None) -> Source:
        """EM-MU from a random start. `progress` is told the fraction done."""
        settings, floor = self._settings, np.float32(10 ** (FLOOR_DB / 10))
        least = np.array(self._levels) * 10 ** (_SILENCE_DB / 10)
        heard = [power for recording, level, power in self._passages if level > least[recording]]
        if (found := sum(map(len, heard))) < (needed := sum(settings.sizes)):
            hop_s = settings.frame_ms / 2000
            raise UnbraidError(
                f"{found * hop_s:.1f} s of sound is too little to learn {needed} patterns from: "
                f"give at least {needed * hop_s + 0.05:.1f} s without pauses, or learn fewer"
            )
        power = np.concatenate(heard) + floor
        shape = (settings.components, settings.states)
        model = FsHmm(random_components(*shape, power.mean(0), self._rng), float(floor))
        even = np.full(needed, 1 / settings.components, np.float32)
        gains = jittered(even, (len(power), needed), self._rng)
        for i in range(settings.iterations):
            em_mu(model, power, gains)
            progress((i + 1) / settings.iterations)
        blocks = model.transitions.reshape(*shape, *shape)
        return Source(
            self._hz,
            model.unit_patterns().reshape(*shape, -1),
            np.einsum("kikj->kij", blocks).copy(),
        )

    def _offer(self, bands: Bands, frames: Queue[np.float32], loudness: Queue[np.float64]) -> float:
        """Take a passage and return its level. Less its pauses, it is as likely kept as any."""
        power, levels = frames.pop(_PASSAGE_FRAMES), loudness.pop(_PASSAGE_FRAMES)
        if not (level := float(levels.mean())):
            return level
        sounding = regrid(power[levels > level * 10 ** (_PAUSE_DB / 10)], bands.hz, self._hz)
        passage = (len(self._levels), level, sounding)
        self._offered += 1
        if len(self._passages) < self._room:
            self._passages.append(passage)
        elif (place := self._rng.integers(self._offered)) < self._room:
            self._passages[place] = passage
        return level
