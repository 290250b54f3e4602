"""The FHMM for any voice: chains that prefer small steps in pitch, and few changes of turn."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from unbraid.dsp.pitch.decoders.viterbi import Viterbi
from unbraid.dsp.pitch.model import FRAME_RATE, Search
from unbraid.dsp.pitch.transitions import IMPOSSIBLE, OFF_GRID, Transitions
from unbraid.dsp.settings import Within

Cost = Annotated[float, Within(0, 100)]  # in units of log likelihood

_GRID_SEMITONES = np.arange(0, 58, 0.25)
_LOWEST_HZ = 45.0
_FREE_SEMITONES = 0.5  # a voice moves this much in a frame as a matter of course


@dataclass(frozen=True)
class GlideSettings:
    lag_ms: Annotated[int, Within(0, 60_000)] = 1000
    semitone_cost: Cost = 1.5
    leap_cost: Cost = 12.0  # the most that a step in pitch costs
    voicing_cost: Cost = 0.6  # of starting or stopping within a turn
    turn_cost: Cost = 6.0  # of starting to talk
    floor_cost: Cost = 0.06  # of each unvoiced frame in a turn, so that a long pause ends it

    def start(self, search: Search) -> Viterbi:
        return Viterbi((self.chain, self.chain), search.voices, self.lag_ms * FRAME_RATE // 1000)

    @cached_property
    def chain(self) -> Transitions:
        steps = np.abs(np.subtract.outer(_GRID_SEMITONES, _GRID_SEMITONES))
        gliding = np.maximum(steps - _FREE_SEMITONES, 0) * self.semitone_cost
        cost = np.pad(np.minimum(gliding, self.leap_cost), (OFF_GRID, 0))
        unvoiced, away, pitches = 0, 1, slice(OFF_GRID, None)
        cost[unvoiced, pitches] = cost[pitches, unvoiced] = self.voicing_cost
        cost[away, pitches] = self.voicing_cost + self.turn_cost
        cost[pitches, away] = -IMPOSSIBLE
        cost[away, unvoiced] = self.turn_cost
        cost[unvoiced, unvoiced] = self.floor_cost
        grid_hz = _LOWEST_HZ * 2 ** (_GRID_SEMITONES / 12)
        log_next = -cost.astype(np.float32)
        return Transitions(grid_hz.astype(np.float32), log_next, log_next[away].copy())
