"""Audacity's labels, and other tables with a start, an end and a name on each line."""

import re
from collections.abc import Sequence

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.files.cells import cells_of, seconds_in
from unbraid.files.turns.entry import Entry, filled_lines, time_in

_WHISPERX_SPEAKER = re.compile(r"\[\[(.+?)\]\]")  # it stands before the words that were said
_UNIT = r"([ _]?time)?([ _]?[(\[]?(s|sec|seconds)[)\]]?)?"
_HEADINGS = (f"(start|begin){_UNIT}", f"(end|stop){_UNIT}", "speaker|name", "label")
_MOST_TITLES = 10  # lines above the heading


def read_labels(text: str) -> list[Entry]:
    # Audacity puts a label's range of frequencies on a line of its own, after a backslash.
    lines = [(place, line) for place, line in filled_lines(text) if not line.startswith("\\")]
    if not lines:
        return []
    headings = (k for k, (_, line) in enumerate(lines[:_MOST_TITLES]) if _is_heading(line))
    lines = lines[next(headings, 0) :]
    separator = _separator(lines[0][1])
    rows = [(place, _cells(line, separator)) for place, line in lines]
    if seconds_in(rows[0][1][0]) is None:
        columns = _columns(*rows.pop(0))
        rows = [(place, [cells[k] for k in columns if k < len(cells)]) for place, cells in rows]
    entries = [_entry(place, cells, separator) for place, cells in rows]
    spoken = [(entry, _WHISPERX_SPEAKER.match(entry.name)) for entry in entries]
    return [entry._replace(name=found[1]) for entry, found in spoken if found] or entries


def _is_heading(line: str) -> bool:
    cells = _cells(line, _separator(line))
    return all(any(re.fullmatch(name, cell, re.I) for cell in cells) for name in _HEADINGS[:2])


def _separator(line: str) -> str:
    if "\t" in line:
        return "\t"
    if re.match(r"[\d.,:]*\d +[\d.]", line):
        return " "
    return next((mark for mark in ";," if mark in line), " ")


def _cells(line: str, separator: str) -> list[str]:
    if separator == "\t" and not line.startswith('"'):  # Audacity's quotes are part of the label
        return [cell.strip() for cell in line.split("\t")]
    return cells_of(line, separator)


def _columns(place: str, heading: list[str]) -> list[int]:
    """Where the start, the end and the name are."""
    starts, ends, speakers, labels = (
        [k for k, cell in enumerate(heading) if re.fullmatch(pattern, cell, re.I)]
        for pattern in _HEADINGS
    )
    if not (starts and ends and speakers + labels):
        raise UnbraidError(
            f"{place} is neither a turn nor a heading of start, end and speaker: give RTTM, "
            "a TextGrid, Audacity's labels or WhisperX's JSON"
        )
    return [starts[0], ends[0], (speakers + labels)[0]]


def _entry(place: str, cells: list[str], separator: str) -> Entry:
    start, end, *words = *cells, "", ""
    words = [word for word in words if word]
    if len(words) > 1 and separator != " ":
        raise UnbraidError(f"{place} has more than a start, an end and a name: head the columns")
    return Entry(place, " ".join(words), time_in(start, place), time_in(end, place))


def labels_text(names: Sequence[str], turns: Sequence[Turn]) -> str:
    labels = [" ".join(name.split()) for name in names]
    return "".join(f"{t.start_s:.6f}\t{t.end_s:.6f}\t{labels[t.speaker]}\n" for t in turns)
