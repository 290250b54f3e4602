"""Says which of a recording's speakers each enrolled voice is."""

from collections.abc import Sequence

import numpy as np

from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.observations import unit

# The cosines below which a voice is taken not to be in the recording.
_LEAST_EMBEDDING, _LEAST_TIMBRE = 0.5, 0.4


def matches(enrolled: Sequence[Voice], found: Sequence[Voice]) -> list[int | None]:
    """For each enrolled voice its place in `found`, or None if it is none of them.

    One that has a speaker's name is them.
    """
    if not enrolled:
        return []
    from scipy.optimize import linear_sum_assignment  # slow to import

    likeness = np.array([[_likeness(one, other) for other in found] for one in enrolled])
    chosen: list[int | None] = [None] * len(enrolled)
    for row, column in zip(*linear_sum_assignment(likeness.clip(0), maximize=True), strict=True):
        if likeness[row, column] > 0:
            chosen[row] = int(column)
    return chosen


def _likeness(one: Voice, other: Voice) -> float:
    """Above 0 if they may be one person."""
    if one.name and one.name == other.name:
        return 10.0
    if one.network == other.network:
        return float(one.embedding @ other.embedding) - _LEAST_EMBEDDING
    if one.timbre.shape == other.timbre.shape:
        return float(unit(one.timbre[:-1]) @ unit(other.timbre[:-1])) - _LEAST_TIMBRE
    return -1.0
