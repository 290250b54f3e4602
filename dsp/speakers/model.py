"""Turns, and how many people may take them. The command line reads this, so it loads no numpy."""

from typing import NamedTuple

MOST_SPEAKERS = 8


class Turn(NamedTuple):
    """A stretch in which one person talks. The turns of different people may overlap."""

    speaker: int  # counted from 0
    start_s: float
    end_s: float
    confidence: float = 1.0  # that it is this speaker and not another
