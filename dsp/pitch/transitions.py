"""How one voice moves from frame to frame: a Markov chain's side of the FHMM."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from unbraid.dsp.arrays import Floats, Ints
from unbraid.dsp.pitch.model import UNVOICED

IMPOSSIBLE = np.float32(-1e9)
OFF_GRID = 2  # states before the pitches: UNVOICED, then AWAY


@dataclass(frozen=True, eq=False)
class Transitions:
    """A chain over the states UNVOICED, AWAY, and then each pitch of a rising grid.

    Candidates need not lie on the grid: each takes the nearest state's probabilities. That is
    what lets any front end feed any decoder.
    """

    grid_hz: Floats
    log_next: Floats  # [from, to]
    log_prior: Floats

    def states(self, f0_hz: Floats) -> Ints:
        on_grid = OFF_GRID + self._edges_hz.searchsorted(f0_hz)
        return np.where(f0_hz > UNVOICED, on_grid, f0_hz < UNVOICED).astype(np.int32)

    @cached_property
    def _edges_hz(self) -> Floats:
        return np.asarray(np.sqrt(self.grid_hz[1:] * self.grid_hz[:-1]))


def count_transitions(grid_hz: Floats, contours: Iterable[Floats]) -> Floats:
    """[from, to] counts over the states of `Transitions`."""
    size = len(grid_hz) + OFF_GRID
    counts = np.zeros((size, size), np.float32)
    chain = Transitions(grid_hz, counts, counts[0])
    for f0_hz in contours:
        states = chain.states(f0_hz)
        np.add.at(counts, (states[:-1], states[1:]), 1)
    return counts
