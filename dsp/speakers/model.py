"""Turns, and how many people may take them. The command line reads this, so it loads no numpy."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

MOST_SPEAKERS = 8


class Turn(NamedTuple):
    """A stretch in which one person talks. The turns of different people may overlap."""

    speaker: int  # counted from 0
    start_s: float
    end_s: float
    confidence: float = 1.0  # that it is this speaker and not another


class Doubt(NamedTuple):
    """A stretch that is worth a listen."""

    kind: Literal["who", "missed", "same", "split"]
    start_s: float
    end_s: float
    speaker: int | None = None  # who has it now
    other: int | None = None

    def text(self, names: Sequence[str]) -> str:
        speaker, other = ("" if k is None else names[k] for k in (self.speaker, self.other))
        return {
            "who": f"this may be {other or 'someone else'} and not {speaker}",
            "missed": f"someone may be talking over {speaker}"
            if speaker
            else "speech may have gone to the background",
            "same": f"{speaker} and {other} may be one person",
            "split": f"{speaker} may be two people",
        }[self.kind]
