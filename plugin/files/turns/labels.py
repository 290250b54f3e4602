"""Audacity's labels, and other tables with a start, an end and a name in each row."""

import itertools
import re
from collections.abc import Iterator, Sequence

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.files.cells import cells_of, is_comment, seconds_in, text_in
from unbraid.files.turns.entry import Entry, Warn, filled_lines, left_out, time_in

_UNIT = r"([ _]?time)?([ _]?[(\[]?(s|sec|seconds)[)\]]?)?"
# The headings of each column, with the better ones first.
_START, _END = [f"(start|begin){_UNIT}"], [f"(end|stop){_UNIT}"]
_SPEAKER = ["speaker", "speaker[ _]?(name|id|label)", "name", "label", "talker|participant"]
_RECORDING = ["recording"]
_MOST_TITLES = 10  # lines above the heading
_PYANNOTE = re.compile(r"^\[ *([\d:.]+) --> +([\d:.]+)\] \S+ ", re.M)  # how it prints a result
_WHISPERX_SPEAKER = re.compile(r"\[\[(.+?)\]\]")  # it stands before the words that were said

Line = tuple[str, str]  # its place and its text


def read_labels(text: str, warn: Warn) -> list[Entry]:
    lines, remarks = list[Line](), list[Line]()
    for place, line in filled_lines(_PYANNOTE.sub(r"\1\t\2\t", text)):
        # Audacity puts a label's range of frequencies on a line of its own, after a backslash.
        if not line.startswith(("\\", "sep=")):
            (remarks if is_comment(line) or line.startswith(";; ") else lines).append((place, line))
    if not lines:
        return []
    top = next((k for k, (_, line) in enumerate(lines[:_MOST_TITLES]) if _is_heading(line)), 0)
    separator = _separator(lines[top][1])
    passed = [place for place, line in remarks + lines[:top] if _has_times(line, separator)]
    left_out(passed, "line", "of times in a comment or title", warn)
    rows = _rows(lines[top:], separator)
    place, heading = next(rows)
    if seconds_in(heading[0]) is not None:
        entries = [_plain(*row, separator) for row in itertools.chain([(place, heading)], rows)]
    else:
        columns = [_column(heading, names) for names in (_START, _END, _SPEAKER, _RECORDING)]
        if None in columns[:3]:
            raise UnbraidError(f"{place} is neither a turn nor a heading of start, end and speaker")
        if separator == " " and columns[2] == len(heading) - 1:  # the name may have blanks in it
            rows = ((at, [*row[: columns[2]], " ".join(row[columns[2] :])]) for at, row in rows)
        entries = [_headed(at, row, columns) for at, row in rows if row != heading]
    return _without_words(entries, warn)


def _is_heading(line: str) -> bool:
    cells = cells_of(line, _separator(line))
    return None not in (_column(cells, _START), _column(cells, _END))


def _has_times(line: str, separator: str) -> bool:
    cells = line.lstrip("#; ").split(separator.strip(" ") or None)
    return sum(seconds_in(cell.strip(' "')) is not None for cell in cells) > 1


def _separator(line: str) -> str:
    if "\t" in line:
        return "\t"
    if re.match(r"[\d.,:]*\d +[\d.]", line):
        return " "
    return next((mark for mark in ";,|" if mark in line), " ")


def _rows(lines: list[Line], separator: str) -> Iterator[tuple[str, list[str]]]:
    first = 0
    while first < len(lines):
        end = _row_end(lines, first, separator)
        place, row = lines[first][0], " ".join(line for _, line in lines[first:end])
        plain = separator == "\t" and not row.startswith('"')  # Audacity's quotes are in the label
        yield place, [*map(str.strip, row.split("\t"))] if plain else cells_of(row, separator)
        first = end


def _row_end(lines: list[Line], first: int, separator: str) -> int:
    """A quoted cell may hold line breaks. A stray quote must not swallow the rows below it."""
    for k in range(first + 1, len(lines)) if lines[first][1].count('"') % 2 else ():
        line, closes = lines[k][1], lines[k][1].count('"') % 2
        if _has_times(line.partition('"')[0] if closes else line, separator):
            break
        if closes:
            return k + 1
    return first + 1


def _column(heading: list[str], names: list[str]) -> int | None:
    found = (
        k for name in names for k, cell in enumerate(heading) if re.fullmatch(name, cell, re.I)
    )
    return next(found, None)


def _headed(place: str, cells: list[str], columns: list[int | None]) -> Entry:
    start, end, name, of = ("" if k is None or k >= len(cells) else cells[k] for k in columns)
    return Entry(place, text_in(name), time_in(start, place), time_in(end, place), 1.0, text_in(of))


def _plain(place: str, cells: list[str], separator: str) -> Entry:
    start, end, *words = *cells, "", ""
    words = [word for word in words if word]
    if len(words) > 1 and separator != " ":
        raise UnbraidError(f"{place} has more than a start, an end and a name: head the columns")
    return Entry(place, " ".join(words), time_in(start, place), time_in(end, place))


def _without_words(entries: list[Entry], warn: Warn) -> list[Entry]:
    """WhisperX writes "[[Ana]]Hello". Among plain names, "[[laughs]]" is a remark."""
    found = [(entry, _WHISPERX_SPEAKER.match(entry.name)) for entry in entries]
    marked = [entry._replace(name=mark[1]) for entry, mark in found if mark]
    plain = [entry for entry, mark in found if not mark]
    worded = any(mark and mark.end() < len(entry.name) for entry, mark in found)
    kept, dropped = (marked, plain) if worded or len(marked) > len(plain) else (plain, marked)
    left_out([entry.place for entry in dropped], "label", "with no speaker", warn)
    return kept


def labels_text(names: Sequence[str], turns: Sequence[Turn]) -> str:
    labels = [" ".join(name.split()) for name in names]
    return "".join(f"{t.start_s:.6f}\t{t.end_s:.6f}\t{labels[t.speaker]}\n" for t in turns)
