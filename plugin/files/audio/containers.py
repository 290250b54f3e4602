"""Opening files for the decoders, and reading the facts about a container that they hide."""

import os
from pathlib import Path
from typing import BinaryIO

from unbraid.files.audio.chunks import CAF, read_at, size_of, walk

OGG_FIRST_PAGE = b"OggS\0\2" + bytes(8)  # with its flag, and a position of zero

_OGG_MARK = b"OggS\0"
_OGG_HEADER_BYTES, _LARGEST_OGG_PAGE, _OGG_LAST_PAGE = 27, 65_307, 4
_STREAMED_RIFF_SIZE = 0x7FFF_0000  # from here up, a size is a placeholder
_STREAMED_LONG_SIZE = 1 << 62


def open_nameless(path: Path) -> BinaryIO:
    """A file that does not know its name, so that a decoder cannot go by the extension.

    It has no buffer, so libsndfile may share its descriptor.
    """
    return os.fdopen(os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0)), "rb", buffering=0)


def native_path(path: Path) -> str | bytes:
    """A path as libsndfile takes any name: text on Windows, and the name's own bytes elsewhere."""
    return str(path) if os.name == "nt" else bytes(path)


def lacks_its_end(file: BinaryIO) -> bool:
    """Whether an Ogg, CAF, Wave64 or WAV file is cut short, which FFmpeg does not report."""
    head, end = read_at(file, 0, 24), size_of(file)
    if head.startswith(_OGG_MARK):
        tail = read_at(file, max(end - _LARGEST_OGG_PAGE, 0), _LARGEST_OGG_PAGE)
        page = tail[tail.rfind(_OGG_MARK) :]
        if len(page) < _OGG_HEADER_BYTES or not page[5] & _OGG_LAST_PAGE:
            return True
        return len(page) < ogg_page_bytes(file, end - len(page))
    if head.startswith(b"caff"):
        data = (chunk for chunk in walk(file, 8, CAF) if chunk.name in (b"data", b"pakt"))
        return any(end < chunk.start + chunk.size < _STREAMED_LONG_SIZE for chunk in data)
    if head.startswith(b"riff"):  # Wave64
        return end < int.from_bytes(head[16:24], "little") < _STREAMED_LONG_SIZE
    riff_size = int.from_bytes(head[4:8], "little")
    return head.startswith(b"RIFF") and end < riff_size < _STREAMED_RIFF_SIZE


def is_one_ogg_stream(file: BinaryIO) -> bool:
    """Streams that play together have their first pages side by side."""
    second_page = read_at(file, ogg_page_bytes(file, 0), len(OGG_FIRST_PAGE))
    return read_at(file, 0, len(OGG_FIRST_PAGE)) == OGG_FIRST_PAGE != second_page


def ogg_page_bytes(file: BinaryIO, at: int) -> int:
    """A page's header ends with the number of its segments, and their sizes follow."""
    segments = sum(read_at(file, at + _OGG_HEADER_BYTES - 1, 1))
    return _OGG_HEADER_BYTES + segments + sum(read_at(file, at + _OGG_HEADER_BYTES, segments))
