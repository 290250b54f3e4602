"""What every reader of turns gives and shares."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from unbraid.dsp.errors import UnbraidError
from unbraid.files.cells import seconds_in

_LONGEST_LINE = 100_000
_MOST_WORDS_IN_A_NAME = 5

Warn = Callable[[str], object]


class Entry(NamedTuple):
    """A turn as a file states it."""

    place: str  # for messages, as in "line 12"
    name: str
    start_s: float
    end_s: float
    confidence: float = 1.0
    recording: str = ""  # where the format says which one the turn is of


def filled_lines(text: str) -> Iterator[tuple[str, str]]:
    """Each line with its place, but for blank lines and rows of empty cells."""
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > _LONGEST_LINE:
            raise UnbraidError(f"line {number} is too long for a turn: is it the right file?")
        if line.strip().strip(',;"'):
            yield f"line {number}", line.strip()


def time_in(cell: str, place: str) -> float:
    if (time_s := seconds_in(cell)) is None:
        raise UnbraidError(f"{place} has {cell[:30]!r}, where a time in seconds belongs")
    return time_s


def is_name(text: str) -> bool:
    """Whether it reads as a name, such as "spk 2" or "Ana de la Cruz", and not as talk."""
    words = text.split()
    if not words or len(words) > _MOST_WORDS_IN_A_NAME or text.endswith(("?", "!", ",")):
        return False
    return len(words) == 1 or not (words[-1][0].islower() or words[-1].endswith("."))


def left_out(places: Sequence[str], what: str, why: str, warn: Warn) -> None:
    """Say how many of `what`, such as "line", were left out, and where the first is."""
    if len(places) == 1:
        warn(f"1 {what} {why} was left out ({places[0]})")
    elif places:
        warn(f"{len(places)} {what}s {why} were left out (the first is {places[0]})")
