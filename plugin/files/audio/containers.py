"""What a container's first and last bytes tell, where the decoders keep it to themselves."""

import os
from pathlib import Path
from typing import BinaryIO

_OGG_MARK = b"OggS\0"
_OGG_HEADER_BYTES, _LARGEST_OGG_PAGE, _OGG_LAST_PAGE = 27, 65_307, 4
_OGG_SERIAL = slice(14, 18)
_STREAMED_RIFF_SIZE = 0x7FFF_0000  # from here up, a size is a placeholder


def descriptor_of(path: Path) -> int:
    """Open for reading. A descriptor has no name, so a decoder cannot go by the extension."""
    return os.open(path, os.O_RDONLY | getattr(os, "O_BINARY", 0))


def native_path(path: Path) -> str | bytes:
    """A path as libsndfile takes any name: text on Windows, and the name's own bytes elsewhere."""
    return str(path) if os.name == "nt" else bytes(path)


def head_of(file: BinaryIO) -> bytes:
    """The first bytes. It leaves the file at its start."""
    file.seek(0)
    head = file.read(_OGG_HEADER_BYTES)
    file.seek(0)
    return head


def lacks_its_end(file: BinaryIO) -> bool:
    """For the containers whose length FFmpeg takes from what is left of them."""
    head, end = head_of(file), os.fstat(file.fileno()).st_size
    if head.startswith(_OGG_MARK):
        page = _last_ogg_page(file)
        if len(page) < _OGG_HEADER_BYTES or not page[5] & _OGG_LAST_PAGE:
            return True
        body = _OGG_HEADER_BYTES + page[26]  # after the sizes of its segments
        return len(page) < body + sum(page[_OGG_HEADER_BYTES:body])
    if head.startswith(b"caff"):
        at = file.seek(8)
        while len(chunk := file.read(12)) == 12:
            size = int.from_bytes(chunk[4:], "big", signed=True)  # −1 for "to the end"
            if size < 0 or (at := at + 12 + size) > end:
                break
            file.seek(at)
        return at > end
    if head.startswith(b"riff"):  # Wave64
        return int.from_bytes(head[16:24], "little") > end
    riff_size = int.from_bytes(head[4:8], "little")
    return head.startswith(b"RIFF") and end < riff_size < _STREAMED_RIFF_SIZE


def is_one_ogg_stream(file: BinaryIO) -> bool:
    """Recordings of internet radio are chains of them."""
    head = head_of(file)
    return head.startswith(_OGG_MARK) and head[_OGG_SERIAL] == _last_ogg_page(file)[_OGG_SERIAL]


def _last_ogg_page(file: BinaryIO) -> bytes:
    file.seek(max(os.fstat(file.fileno()).st_size - _LARGEST_OGG_PAGE, 0))
    return _OGG_MARK + file.read().rpartition(_OGG_MARK)[2]
