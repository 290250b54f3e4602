"""Reading pitch as people save it: any separator, either decimal mark, with or without a header."""

import csv
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.errors import UnbraidError
from unbraid.files.reading import read_text

SUFFIXES = (".pitch.csv", ".csv", ".tsv", ".f0", ".txt")

_LARGEST_BYTES = 128 << 20
_MOST_CELLS = 30_000_000
_GAP_HOPS = 2.5  # rounded times can put neighbours two hops apart
_LOWEST_HZ = 20
_NO_PITCH = {"", "-", "nan", "na", "n/a", "#n/a", "null", "none", "--undefined--"}
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2}|e[-+]0\d\d)?", re.ASCII)
_DATA = re.compile(
    r"""[\s"',;]*([-+−]?[.,]?\d[\d.e+-]*|nan?|#?n/a|null|none|--undefined--)([\s"',;]|$)""", re.I
)
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")  # but not a spreadsheet's errors
_TIME = re.compile(r"time|^(t|s|ms|sec|secs|seconds)(?![a-z])")
_MILLISECONDS = re.compile(r"(?<![a-z])(ms|msec|millis)")
_PITCH = re.compile(r"hz|f0|pitch|freq")
_NOT_PITCH = re.compile(r"conf|prob|voiced|voicing|strength|^(frame|index|$)")
_SECOND_VOICE = re.compile(r"voice[ _]?2")

Line = tuple[int, str]


class PitchTable(NamedTuple):
    time_s: Doubles  # (rows,), rising
    f0_hz: Doubles  # (rows, voices): 0 where unvoiced, and negative where unknown
    hop_s: float

    def at(self, time_s: Doubles) -> Doubles:
        """The nearest rows. Beyond either end it is unvoiced."""
        rows = np.rint(np.interp(time_s, self.time_s, np.arange(len(self.time_s)))).astype(int)
        covered = np.abs(self.time_s[rows] - time_s) <= _GAP_HOPS * self.hop_s
        return np.where(covered[:, None], self.f0_hz[rows], 0.0)


def table_name(path: Path) -> str | None:
    """The file's name without its suffix, if that is a table's."""
    endings = (suffix for suffix in SUFFIXES if path.name.lower().endswith(suffix))
    return next((path.name[: -len(suffix)] for suffix in endings), None)


def read_pitch_table(path: Path, hop_s: float = 0.01) -> PitchTable:
    """One or two voices. Rows are `hop_s` apart, from 0, unless there is a column of times.

    Times that the table skips are unvoiced, as are empty cells.
    """
    if not 1e-4 <= hop_s <= 1:
        raise UnbraidError(f"the hop must be from 0.1 to 1000 ms, not {1000 * hop_s:g}")
    text = unicodedata.normalize("NFKC", read_text(path, _LARGEST_BYTES))  # full-width digits
    try:
        return _parse(text, hop_s)
    except (UnbraidError, csv.Error) as error:
        raise UnbraidError(f"{path}: {error}") from None


def _parse(text: str, hop_s: float) -> PitchTable:
    heading, lines = _heading_and_rows(text)
    separator = _separator(heading, [line for _, line in lines])
    width = max(len(_cells(line, separator)) for _, line in lines[:1000])
    names = _names(heading.casefold(), separator, width)
    values = _values(lines, separator, names, width)
    clock, columns = _columns(names, values)
    f0_hz = np.nan_to_num(values[:, columns])
    if clock is None:  # a row's place is its time, so blank rows count
        return PitchTable(np.arange(len(f0_hz), dtype=np.float64) * hop_s, f0_hz, hop_s)
    filled = np.flatnonzero(~np.isnan(values).all(1))
    if not len(filled):
        raise UnbraidError("its column of times is empty: fill it in")
    values, f0_hz = values[filled], f0_hz[filled]
    in_ms = clock < len(names) and _MILLISECONDS.search(names[clock])
    time_s = values[:, clock] / (1000 if in_ms else 1)
    if not (rising := np.diff(time_s, prepend=-np.inf) > 0).all():
        number, _ = lines[filled[rising.argmin()]]
        raise UnbraidError(f"line {number} has no time later than the last: sort the rows by time")
    return _without_gaps(
        time_s, f0_hz, float(np.median(np.diff(time_s))) if rising[1:].any() else hop_s
    )


def _heading_and_rows(text: str) -> tuple[str, list[Line]]:
    """The last line of words before the numbers, and the numbered lines that follow it."""
    lines = list(enumerate(text.split("\n"), 1))
    filled = [k for k, (_, line) in enumerate(lines) if line.strip(' \t,;"\xa0')]
    first = next((k for k in filled if _DATA.match(lines[k][1])), None)
    if first is None:
        raise UnbraidError("it has no rows of numbers: give a time and a pitch on each line")
    words = [k for k in filled if k < first]
    while len(words) > 1 and _is_spoilt_row(lines[words[-1]][1], lines[words[-2]][1]):
        first = words.pop()
    above = words[-1] if words else -1
    while first > above + 1 and lines[first - 1][1].strip(" "):  # empty cells, not empty lines
        first -= 1
    rows = [row for row in lines[first : filled[-1] + 1] if not _COMMENT.match(row[1])]
    return lines[above][1].lstrip("#% ") if above >= 0 else "", rows


def _is_spoilt_row(line: str, above: str) -> bool:
    """Whether it has a word in its first cell, but numbers under the other names of a heading."""
    cells, names = (re.split(r"[,;\t]", each) for each in (line, above))
    numbers = all(_NUMBER.fullmatch(cell.strip()) for cell in cells[1:])
    return len(cells) == len(names) > 1 and numbers and bool(_PITCH.search(above.casefold()))


def _separator(heading: str, lines: list[str]) -> str:
    """A space stands for any run of blanks."""
    text = "\n".join(line.strip(" ") for line in lines if line.strip())
    for mark in ";\t":
        if mark in text:
            return mark
    if "," not in text or re.search(r"\d +[-\d]", text):
        return " "
    if "," in heading or not re.fullmatch(r"[-\d,\n]*", text) or re.search(r",.*,", text):
        return ","
    # What is left looks like 120,5 on every line: one decimal number, or two whole ones.
    if _PITCH.search(heading.casefold()) or re.search(r"(?m),(0\d+|[1-9])$|^[^,\n]+$", text):
        return " "
    raise UnbraidError(
        f"{lines[-1].strip()!r} could be one number or two: add a line that names the columns"
    )


def _cells(line: str, separator: str) -> list[str]:
    cells = (
        line.split()
        if separator == " "
        else next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    )
    return [cell.strip().strip("\"'").strip() for cell in cells]


def _names(heading: str, separator: str, width: int) -> list[str]:
    """One for each column, or none if the heading is only a title or is in another language."""
    if separator == " ":  # "Time (s)  F0 (Hz)" is two names
        names = re.findall(r"[^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?", heading)
    else:
        names = _cells(heading, separator)
    fits = len(names) == width or (separator != " " and len(names) > 1)
    return names if fits and any(_TIME.search(n) or _PITCH.search(n) for n in names) else []


def _values(lines: list[Line], separator: str, names: list[str], width: int) -> Doubles:
    """(rows, columns), with NaN for an empty cell."""
    if len(lines) * max(len(names), width) > _MOST_CELLS:
        raise UnbraidError("it is too large: keep only the columns of time and pitch")
    values = np.full((len(lines), len(names) or width), np.nan)
    clock, pitches = _named_columns(names)
    skipped = set(range(len(names))) - {clock, *pitches}
    for row, (number, line) in zip(values, lines, strict=True):
        cells = _cells(line, separator)
        if any(cells[len(row) :]):
            raise UnbraidError(
                f"line {number} has {len(cells)} cells, not {len(row)}: with decimal commas, "
                "separate the cells by semicolons"
            )
        for k, cell in enumerate(cells):
            if k not in skipped and (cell := cell.lower().replace("−", "-")) not in _NO_PITCH:
                if not _NUMBER.fullmatch(cell):
                    raise UnbraidError(f"line {number} has {cell[:30]!r}: put a plain number there")
                row[k] = float(cell.replace(",", "."))
    return values


def _named_columns(names: list[str]) -> tuple[int | None, list[int]]:
    clock = next((k for k, name in enumerate(names) if _TIME.search(name)), None)
    others = [k for k, name in enumerate(names) if k != clock and not _NOT_PITCH.search(name)]
    columns = [k for k in others if _PITCH.search(names[k])] or others
    return clock, sorted(columns, key=lambda k: bool(_SECOND_VOICE.search(names[k])))


def _columns(names: list[str], values: Doubles) -> tuple[int | None, list[int]]:
    """Which column is the time, if any is, and which are pitch."""
    if names:
        clock, columns = _named_columns(names)
    else:
        filled = np.flatnonzero(~np.isnan(values).all(0)).tolist() or [0]
        first = values[:, filled[0]]
        first = first[~np.isnan(first)]
        too_low = np.any((first > 0) & (first < _LOWEST_HZ))  # to be a pitch
        timed = len(filled) > 1 and (too_low or (len(first) > 20 and np.all(np.diff(first) > 0)))
        clock, columns = (filled[0], filled[1:]) if timed else (None, filled)
    highest = np.nan_to_num(values).max(0)
    columns = [k for k in columns if not 0 < highest[k] < _LOWEST_HZ]  # such as a confidence
    if not 1 <= len(columns) <= 2:
        raise UnbraidError(
            f"it has {len(columns)} columns of pitch in hertz, not one or two: head them "
            "time_s,voice1_hz,voice2_hz"
        )
    return clock, columns


def _without_gaps(time_s: Doubles, f0_hz: Doubles, hop_s: float) -> PitchTable:
    if hop_s >= 1:
        raise UnbraidError(
            f"its times are {hop_s:g} apart, so they are not seconds: if they are milliseconds, "
            "head the column time_ms"
        )
    hops = np.diff(time_s, prepend=min(time_s[0], 0) - hop_s) / hop_s
    if hops.sum() > _MOST_CELLS:
        raise UnbraidError(f"its last time, {time_s[-1]:g} s, is too late: count from the start")
    rows = np.where(hops > _GAP_HOPS, np.rint(hops), 1).astype(int).cumsum() - 1
    filled = np.zeros((rows[-1] + 1, f0_hz.shape[1]))
    filled[rows] = f0_hz
    every = np.arange(len(filled))
    before_first = np.maximum(rows[0] - every, 0) * hop_s
    return PitchTable(np.interp(every, rows, time_s) - before_first, filled, hop_s)
