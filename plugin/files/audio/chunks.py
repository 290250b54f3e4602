"""The chunks that WAV, AIFF and CAF files are made of: a name, a size and a body."""

import os
import re
import struct
from collections.abc import Collection, Iterator
from typing import BinaryIO, NamedTuple

# The layout of a chunk's name and size, for `struct`.
RIFF, IFF, CAF = "<4sI", ">4sI", ">4sQ"

_LARGEST_BODY_BYTES = 16 << 20  # of a chunk that is not the sound
_MOST_CHUNKS = 20_000
_NAME = re.compile(rb"[!-~][ -~]{3}")


class ChunkHeader(NamedTuple):
    name: bytes
    start: int  # of its body
    size: int  # as stated, which may be more than the file holds


def read_at(file: BinaryIO, at: int, count: int) -> bytes:
    file.seek(at)
    return file.read(count)


def size_of(file: BinaryIO) -> int:
    return file.seek(0, os.SEEK_END)


def wav_layout(file: BinaryIO) -> str | None:
    """None if the file is not a WAV."""
    head = read_at(file, 0, 12)
    layouts = {b"RIFF": RIFF, b"RF64": RIFF, b"BW64": RIFF, b"RIFX": IFF}
    return layouts.get(head[:4]) if head[8:] == b"WAVE" else None


def walk(file: BinaryIO, at: int, layout: str) -> Iterator[ChunkHeader]:
    """The chunks from `at` on. The caller may read the file between them."""
    header, end, long_size = struct.Struct(layout), size_of(file), None
    for _ in range(_MOST_CHUNKS):
        if at > end or len(raw := read_at(file, at, header.size)) < header.size:
            return
        name, size = header.unpack(raw)
        at += header.size
        if name == b"ds64":  # RF64 keeps the size of the sound here
            long_size = int.from_bytes(read_at(file, at + 8, 8), "little")
        elif name == b"data" and long_size is not None:
            size = long_size
        yield ChunkHeader(name, at, size)
        at += size
        # A byte of padding follows an odd size, but some programs leave it out.
        if size % 2 and at < end and not starts_chunk(file, at, layout):
            at += 1


def bodies(
    file: BinaryIO, at: int, layout: str, names: Collection[bytes]
) -> Iterator[tuple[bytes, bytes]]:
    """The name and body of each chunk that is whole and has one of these names."""
    for name, start, size in walk(file, at, layout):
        wanted = name in names and size <= _LARGEST_BODY_BYTES
        if wanted and len(body := read_at(file, start, size)) == size:
            yield name, body


def starts_chunk(file: BinaryIO, at: int, layout: str) -> bool:
    """Whether a readable name and a likely size stand at `at`, as samples almost never do."""
    raw = read_at(file, at, count := struct.calcsize(layout))
    if len(raw) < count or not _NAME.match(raw):
        return False
    size: int = struct.unpack(layout, raw)[1]
    return size < _LARGEST_BODY_BYTES or at + count + size == size_of(file)


def chunk(name: bytes, body: bytes, layout: str = RIFF) -> bytes:
    padding = bytes(0 if layout == CAF else len(body) % 2)
    return struct.pack(layout, name, len(body)) + body + padding
