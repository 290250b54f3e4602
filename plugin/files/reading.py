"""Reading files that fit in memory, and text as any editor saves it."""

import codecs
from pathlib import Path

from unbraid.dsp.errors import UnbraidError


def read_bytes(path: Path, limit: int) -> bytes:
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


def read_text(path: Path, limit: int) -> str:
    """UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, with any line ends."""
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
        line = data.count(b"\n", 0, error.start) + 1
        raise UnbraidError(f"{path}, line {line}, is not Unicode text: save it as UTF-8") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
