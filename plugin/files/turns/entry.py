"""A turn as a file states it."""

from collections.abc import Iterator
from typing import NamedTuple

from unbraid.dsp.errors import UnbraidError
from unbraid.files.cells import is_comment, seconds_in


class Entry(NamedTuple):
    place: str  # for messages, as in "line 12"
    name: str
    start_s: float
    end_s: float
    confidence: float = 1.0


def filled_lines(text: str) -> Iterator[tuple[str, str]]:
    """Each line with its place, but for blank lines, rows of empty cells and comments."""
    for number, line in enumerate(text.split("\n"), 1):
        is_remark = is_comment(line) or line.lstrip().startswith((";;", "sep="))
        if line.strip().strip(',;"') and not is_remark:
            yield f"line {number}", line.strip()


def time_in(cell: str, place: str) -> float:
    if (time_s := seconds_in(cell)) is None:
        raise UnbraidError(f"{place} has {cell[:30]!r}, where a time in seconds belongs")
    return time_s
