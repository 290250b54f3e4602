"""The factorial state space: every combination of the components' states."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Ints
from unbraid.dsp.separation.fshmm.size import count_states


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
