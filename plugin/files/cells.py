"""Cells and numbers, as people and spreadsheets write them."""

import csv
import re
import unicodedata

from unbraid.dsp.errors import UnbraidError

_NUMBER = re.compile(r"[-+]?(\d{1,30}([.,]\d*)?|[.,]\d+)(e[-+]?0?\d{1,2})?", re.ASCII | re.I)
_CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):(\d\d?(?:[.,]\d*)?)", re.ASCII)
_COMMENT = re.compile(r"\s*#(?!N/A|[A-Z/0]+[!?])")
# A spreadsheet would compute a text that starts so, and pandas or R would take these for no value.
_NOT_TEXT = re.compile(r"[=+\-@]|(NA|N/A|n/a|<NA>|NULL|null|NaN|nan|None|#N/A|#NA)$")


def text_cell(text: str) -> str:
    """Text on one line, with an apostrophe in front if it would otherwise not stay text."""
    line = " ".join(text.replace("\0", " ").split())
    return f"'{line}" if _NOT_TEXT.match(line) else line


def text_in(cell: str) -> str:
    """What `text_cell` was given."""
    return cell[1:] if cell.startswith("'") and _NOT_TEXT.match(cell, 1) else cell


def is_comment(line: str) -> bool:
    """A spreadsheet's errors, such as #DIV/0!, start with the same sign, but are cells."""
    return bool(_COMMENT.match(line))


def cells_of(line: str, separator: str) -> list[str]:
    """A separator of " " stands for any run of blanks."""
    if separator == " ":
        return line.split()
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise UnbraidError(f"{line[:30]!r} is not a row of a table: {error}") from None
    return [cell.strip() for cell in cells]


def number_in(cell: str) -> float | None:
    """With either decimal mark, and digits of any width. None if it is anything else."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def seconds_in(cell: str) -> float | None:
    """A number of seconds, M:SS or H:MM:SS."""
    if clock := _CLOCK.fullmatch(cell):
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
    return number_in(cell)
