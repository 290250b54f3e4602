"""How large a model may be. This imports nothing heavy, so that a refusal comes at once."""

import math
from collections.abc import Sequence
from decimal import Decimal

from unbraid.dsp.errors import UnbraidError

MOST_STATES = 4096  # already slower than real time
MOST_PATTERNS = 512
MOST_BANDS = 480  # enough for the longest frame
MOST_WORKING_BYTES = 256 << 20

_LEARNED_STATES = 16  # the paper's, for speech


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


def shape_to_learn(components: int | None, states: int | None) -> tuple[int, int]:
    """Components and states, checked. Components alone mean an NMF; otherwise it is an S-HMM."""
    if states is None:
        states = _LEARNED_STATES if components is None else 1
    components = 1 if components is None else components
    check_count("components", components, MOST_PATTERNS)
    check_count("states", states, MOST_STATES)
    count_states([states] * components)
    return components, states


def check_count(name: str, value: int, most: int) -> None:
    if not hasattr(value, "__index__") or not 1 <= value <= most:
        raise UnbraidError(f"{name} must be a whole number from 1 to {most}, not {value!r}")
