"""Praat's text files, in their long and their short form.

Both forms hold the same values in the same order. The long one only adds words around them.
"""

import re
from collections.abc import Iterator

from unbraid.dsp.errors import UnbraidError
from unbraid.files.cells import number_in

_HEAD = re.compile(r'\s*(file type\s*=\s*)?"ootextfile', re.I)
# A quoted text, a comment, an index, or a word that may be a number.
_TOKEN = re.compile(
    r'"((?:[^"]++|"")*+)"|![^\n]*|\[[^\[\]\n]*\]|(?<![^\s"=\]])([-+−.,\d][^\s"=\[]*)'
)


def is_praat(text: str) -> bool:
    return bool(_HEAD.match(text))


def header(kind: str, length_s: float) -> str:
    return f'File type = "ooTextFile"\nObject class = "{kind}"\n\nxmin = 0\nxmax = {length_s}\n'


class PraatValues:
    """Hands out a file's values one by one.

    Attributes:
        line: where the last value stood.
    """

    def __init__(self, text: str, kind: str) -> None:
        if not is_praat(text):
            raise UnbraidError(f"it is no {kind} in text form: use Save as text file in Praat")
        self.line = 1
        self._values = self._scan(text)
        self.text()
        if (found := self.text()).casefold() != kind.casefold():
            raise UnbraidError(f"it is a Praat {found[:30]!r}, where a {kind} is needed")

    def text(self) -> str:
        if not isinstance(value := self._next(), str):
            raise UnbraidError(f"line {self.line} has {value:g}, where a quoted text belongs")
        return value

    def number(self) -> float:
        if isinstance(value := self._next(), str):
            raise UnbraidError(f"line {self.line} has {value[:30]!r}, where a number belongs")
        return value

    def count(self) -> int:
        if (value := self.number()) < 0 or value % 1:
            raise UnbraidError(f"line {self.line} has {value:g}, where a count belongs")
        return int(value)

    def expect_end(self) -> None:
        if next(self._values, None) is not None:
            raise UnbraidError(f"line {self.line} is past the stated size: correct the size")

    def _next(self) -> str | float:
        if (value := next(self._values, None)) is None:
            raise UnbraidError(f"it is cut short after line {self.line}: save it again from Praat")
        return value

    def _scan(self, text: str) -> Iterator[str | float]:
        counted = 0
        for token in _TOKEN.finditer(text):
            value = number_in(token[2] or "") if token[1] is None else token[1].replace('""', '"')
            if value is not None:
                self.line += text.count("\n", counted, token.start())
                counted = token.start()
                yield value
