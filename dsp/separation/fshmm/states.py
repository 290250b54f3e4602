"""The factorial state space: every combination of the components' states."""

import math
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Ints
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.separation.fshmm.bands import MOST_BANDS

MOST_STATES = 4096  # about as slow as real time at 50 iterations
MOST_PATTERNS = 512
MOST_WORKING_BYTES = 256 << 20


class States(NamedTuple):
    """Patterns are numbered through all components in order, one for each of their states.

    A component with several states is a chain. One with a single state, as in NMF, sounds in
    every factorial state, and so adds nothing to their number.
    """

    shared: Ints  # the pattern of each one-state component
    starts: Ints  # each chain's first pattern
    sizes: Ints  # each chain's number of states
    members: Ints  # (factorial states, chains): the pattern that each chain sounds

    @classmethod
    def of(cls, sizes: Sequence[int]) -> "States":
        count = count_states(sizes)
        every = np.array(sizes, np.int32)
        starts, chain = np.cumsum(every, dtype=np.int32) - every, every > 1
        choices = np.indices(every[chain].tolist()).reshape(-1, count).T
        members = np.ascontiguousarray(choices + starts[chain], np.int32)
        return cls(starts[~chain], starts[chain], every[chain], members)


def count_states(sizes: Sequence[int]) -> int:
    """J₁ × … × J_K, if a model of that size can be run."""
    count = math.prod(sizes)
    if count > MOST_STATES:
        spelt = f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"
        raise UnbraidError(
            f"a state space of {spelt} states is over the limit of {MOST_STATES:,}: the states of "
            "all components multiply, so use fewer, or make a source an NMF (one state)"
        )
    if sum(sizes) > MOST_PATTERNS:
        raise UnbraidError(
            f"{sum(sizes):,} spectral patterns is over the limit of {MOST_PATTERNS}: "
            "use fewer components or states"
        )
    return count


def bytes_per_frame(sizes: Sequence[int], plain_em: bool = False) -> int:
    """Roughly what an iteration holds for each frame: scores, posteriors, slopes and gains."""
    chains = sum(size > 1 for size in sizes)
    per_pattern = 4 * MOST_BANDS if plain_em else 8
    return math.prod(sizes) * (16 + 8 * chains) + sum(sizes) * per_pattern + 8 * MOST_BANDS
