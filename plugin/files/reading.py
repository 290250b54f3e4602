"""Reading files that fit in memory, and text as any editor saves it."""

import codecs
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from unbraid.dsp.errors import UnbraidError

# Windows-1252 differs from Latin-1 only here, and leaves five of these bytes without a letter.
_WINDOWS_1252 = {k: bytes([k]).decode("cp1252", "ignore") or chr(k) for k in range(0x80, 0xA0)}
_BINARY = re.compile(rb"[\0-\x08]")
_MOST_JSON_VALUES = 4_000_000  # each may take a hundred bytes of memory, and two of text


def read_bytes(path: Path, limit: int) -> bytes:
    if "\0" in str(path):
        raise UnbraidError(f"{str(path)!r} cannot be a file's name: check the path")
    try:
        if path.exists() and not path.is_file():
            raise UnbraidError(f"{path} is not a file: name the file itself")
        if path.stat().st_size > limit:
            raise UnbraidError(
                f"{path} is over the limit of {limit >> 20} MB: is it the right file?"
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise UnbraidError(f"{path} does not exist: check the path") from None
    except OSError as error:
        raise UnbraidError(f"cannot read {path}: {error.strerror}") from error


def read_text(path: Path, limit: int, on_legacy: Callable[[], object] | None = None) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with any line ends.

    Any other text is refused, unless `on_legacy` is given. That is then called, and the text is
    read as Windows-1252.
    """
    data = read_bytes(path, limit)
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        encoding = "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if on_legacy is None or encoding != "utf-8" or _BINARY.search(data):
            line = data.count(b"\n", 0, error.start) + 1
            raise UnbraidError(
                f"{path}, line {line}, is not Unicode text: save it as UTF-8"
            ) from None
        on_legacy()
        text = legacy_text(data.removeprefix(codecs.BOM_UTF8))
    # Python's csv module doubles the carriage return on Windows, unless it is told not to.
    text = text.lstrip("\ufeff").replace("\r\r\n", "\n").replace("\r\n", "\n")
    return text.replace("\r", "\n").rstrip("\x1a")


def legacy_text(data: bytes) -> str:
    """Windows-1252, the commonest of the old encodings. Different bytes give different text."""
    return data.decode("latin-1").translate(_WINDOWS_1252)


def parse_json(text: str) -> Any:
    """Like `json.loads`, but text that is nested too deeply or holds too much is a ValueError."""
    if sum(map(text.count, ",[{")) > _MOST_JSON_VALUES:
        raise ValueError(f"it holds over {_MOST_JSON_VALUES:,} values, the limit")
    try:
        return json.loads(text)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
