"""Tables of numbers as people save them: any separator, either decimal mark, with any heading."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.errors import UnbraidError
from unbraid.files.cells import cells_of, is_comment, number_in, seconds_in

MOST_CELLS = 30_000_000
_MOST_COLUMNS = 300

_NO_VALUE = ("", "-", "nan", "na", "n/a", "#n/a", "null", "none", "--undefined--")
_WORDS = dict.fromkeys(_NO_VALUE, np.nan) | {"true": 1.0, "false": 0.0}
_STARTS_WITH_A_VALUE = re.compile(
    r"""[\s"',;]*+([-+−]?([.,]?\d[\d.:e+-]*+|inf)|nan?|#?n/a|#[a-z/0]+[!?]|null|none"""
    r"""|--undefined--)([\s"',;]|$)""",
    re.I,
)
_PITCH_HEADING = re.compile("hz|f0|pitch|freq", re.I)

Line = tuple[int, str]


@dataclass(frozen=True)
class Table:
    """Its rows are all the lines below the heading, but for comments."""

    heading: str  # the last line of words above the numbers, in lower case
    names: list[str]  # of each column; empty texts if the heading does not name them
    values: Doubles  # (rows, columns), with NaN for a cell that holds no number
    lines: list[Line]  # each row's number and text
    faults: dict[int, str]  # what is wrong with each column that has words among its numbers

    @classmethod
    def of(cls, text: str) -> "Table":
        heading, lines = _heading_and_rows(text)
        filled = [line for _, line in lines if not _is_empty(line)]
        separator = _separator(heading, filled)
        width = max(len(_cells(line, separator)) for line in filled[:1000])
        names = _names(heading, separator, width)
        if len(names) > _MOST_COLUMNS or len(lines) * len(names) > MOST_CELLS:
            raise UnbraidError("it is too large: keep only the columns that are needed")
        values, faults = _values(lines, separator, len(names))
        return cls(heading, names, values, lines, faults)

    def column(self, k: int) -> Doubles:
        """Its numbers, or an error if it holds anything else."""
        if k in self.faults:
            raise UnbraidError(self.faults[k])
        return self.values[:, k]

    def title(self, k: int) -> str:
        return f"column {self.names[k][:30]!r}" if self.names[k] else f"column {k + 1}"

    def line_of(self, rows: NDArray[np.bool_]) -> str:
        """The place of the first of these rows."""
        return f"line {self.lines[int(rows.argmax())][0]}"

    def empty_rows(self) -> NDArray[np.bool_]:
        return np.array([_is_empty(line) for _, line in self.lines])

    def blank_rows(self) -> NDArray[np.bool_]:
        """Those that have not even a separator, and so may be only layout."""
        return np.array([not line.strip(" ") for _, line in self.lines])


def _is_empty(line: str) -> bool:
    return not line.strip(' \t,;"\xa0')


def _heading_and_rows(text: str) -> tuple[str, list[Line]]:
    lines = list(enumerate(text.removesuffix("\n").split("\n"), 1))
    filled = [k for k, (_, line) in enumerate(lines) if not _is_empty(line)]
    if (first := next((k for k in filled if _is_row(lines[k][1])), None)) is None:
        raise UnbraidError("it has no rows of numbers: give a time and a pitch on each line")
    words = [k for k in filled if k < first]
    # A remark may stand between the heading and the rows, but the heading may be a comment too.
    words = [k for k in words if not _is_remark(lines[k][1])] or words
    if len(words) > 1 and _is_spoilt_row(lines[words[-1]][1], lines[words[-2]][1]):
        words.pop()
    above = words[-1] if words else -1
    rows = [row for row in lines[above + 1 :] if not _is_remark(row[1])]
    return lines[above][1].lstrip("#% ").casefold() if words else "", rows


def _is_remark(line: str) -> bool:
    return is_comment(line) or line.startswith("sep=")


def _is_row(line: str) -> bool:
    """Whether it has values, even if a word such as a file's name comes first."""
    if is_comment(line):
        return False
    cells, words = (_count_numbers(parts) for parts in (re.split(r"[,;\t]", line), line.split()))
    return bool(_STARTS_WITH_A_VALUE.match(line)) or cells > 1 or 2 * words > len(line.split())


def _is_spoilt_row(line: str, above: str) -> bool:
    """Whether it has a number among its words, and the true heading is above it."""
    under_heading = _PITCH_HEADING.search(above) and not _PITCH_HEADING.search(line)
    return bool(under_heading and _count_numbers(re.split(r"[,;\s]", line)))


def _count_numbers(cells: list[str]) -> int:
    return sum(number_in(cell.strip(' "')) is not None for cell in cells)


def _separator(heading: str, lines: list[str]) -> str:
    """A space stands for any run of blanks."""
    text = "\n".join(line.strip(" ") for line in lines)
    sample = lines[:100]
    for mark in ";\t|":
        if 2 * sum(mark in line for line in sample) >= len(sample):
            return mark
    named = heading.count(",") and all(line.count(",") == heading.count(",") for line in sample)
    if "," not in text or (re.search(r"\d +[-\d]", text) and not named):
        return " "
    if "," in heading or not re.fullmatch(r"[-\d,\n]*", text) or re.search(r",.*,", text):
        return ","
    # What is left looks like 120,5 on every line: one decimal number, or two whole ones.
    if _PITCH_HEADING.search(heading) or re.search(r"(?m),(0\d+|[1-9])$|^[^,\n]+$", text):
        return " "
    raise UnbraidError(
        f"{lines[-1].strip()[:30]!r} could be one number or two: add a line that names the columns"
    )


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip("\"'").strip() for cell in cells_of(line, separator)]


def _names(heading: str, separator: str, width: int) -> list[str]:
    if separator != " ":
        names = _cells(heading, separator)
        return names if len(names) > 1 else [""] * width
    if width == 1:
        return [heading.strip(' "')]
    # "Time (s)  F0 (Hz)" is two names.
    names = re.findall(r"[^\s(\[]+(?: ?[(\[][^()\[\]]*[)\]])?", heading.replace('"', ""))
    return names if len(names) == width else [""] * width


def _values(lines: list[Line], separator: str, width: int) -> tuple[Doubles, dict[int, str]]:
    values, faults = np.full((len(lines), width), np.nan), dict[int, str]()
    for row, (number, line) in zip(values, lines, strict=True):
        cells = [] if _is_empty(line) else _cells(line.lower(), separator)
        if any(cells[width:]):
            raise UnbraidError(
                f"line {number} has {len(cells)} cells, not {width}: with decimal commas, "
                "separate the cells by semicolons"
            )
        for k, cell in enumerate(cells[:width]):
            if (value := _WORDS[cell] if cell in _WORDS else seconds_in(cell)) is not None:
                row[k] = value
            elif k not in faults:
                faults[k] = f"line {number} has {cell[:30]!r}: put a plain number there"
    return values, faults
