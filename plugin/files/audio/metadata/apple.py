"""The metadata of AIFF and CAF. FFmpeg reads their tags, but not their markers."""

import struct
from pathlib import Path
from typing import BinaryIO

from unbraid.files.audio.chunks import CAF, IFF, bodies, chunk, size_of, walk
from unbraid.files.audio.metadata.model import IXML, Marker, Metadata, fitted, text_of

_AIFF_TEXTS = {"title": b"NAME", "artist": b"AUTH", "copyright": b"(c) ", "comment": b"ANNO"}
_AIFF_MARKER = struct.Struct(">HIB")  # its number, its sample, and the length of its name
_MOST_AIFF_MARKERS = 0x7FFF
_CAF_MARKER = struct.Struct(">4xdI12x")  # its sample, and the number of its name
_CAF_STRING = struct.Struct(">Iq")  # its number, and its offset among the strings


def read_aiff(file: BinaryIO) -> Metadata:
    markers, at = [], 2
    body = dict(bodies(file, 12, IFF, [b"MARK"])).get(b"MARK", b"")
    while at + _AIFF_MARKER.size <= len(body):
        _, start, length = _AIFF_MARKER.unpack_from(body, at)
        at += _AIFF_MARKER.size
        markers.append(Marker(start, name=text_of(body[at : at + length])))
        at += length | 1  # with the byte for its length, a name fills an even number
    return Metadata(markers=tuple(markers))


def add_to_aiff(path: Path, metadata: Metadata, frames: int) -> None:
    from unbraid.files.audio.metadata.id3 import id3_bytes

    tags = metadata.tags
    chunks = {name: tags[key].encode() for key, name in _AIFF_TEXTS.items() if key in tags}
    if markers := metadata.markers_within(frames)[:_MOST_AIFF_MARKERS]:
        entries = [struct.pack(">H", len(markers))]
        for number, marker in enumerate(markers, 1):
            name = fitted(marker.name, 255)
            entry = _AIFF_MARKER.pack(number, marker.start, len(name)) + name
            entries.append(entry + bytes(len(entry) % 2))
        chunks[b"MARK"] = b"".join(entries)
    if tags or metadata.cover:
        chunks[b"ID3 "] = id3_bytes(metadata)
    with path.open("rb+") as file:
        file.write(bytes(size_of(file) % 2))
        file.writelines(chunk(name, body, IFF) for name, body in chunks.items())
        size = file.tell() - 8
        file.seek(4)
        file.write(struct.pack(">I", size))


def read_caf(file: BinaryIO) -> Metadata:
    found = dict(bodies(file, 8, CAF, (b"mark", b"strg", b"iXML")))
    strings = found.get(b"strg", b"")
    first = 4 + _CAF_STRING.size * int.from_bytes(strings[:4], "big")
    offsets = dict(_records(_CAF_STRING, strings[4:first]))

    def name(number: int) -> str:
        at = first + int(offsets.get(number, len(strings)))
        return text_of(strings[at : at + 1024])

    markers = tuple(
        Marker(round(start), name=name(number))
        for start, number in _records(_CAF_MARKER, found.get(b"mark", b"")[8:])
        if 0 <= start < 2**53
    )
    return Metadata({IXML: text_of(found.get(b"iXML", b""))}, markers)


def add_to_caf(path: Path, metadata: Metadata, frames: int) -> None:
    tags, chunks = dict(metadata.tags), {}
    if IXML in tags:
        chunks[b"iXML"] = tags.pop(IXML).encode()
    if tags:
        pairs = "".join(f"{key}\0{text}\0" for key, text in tags.items())
        chunks[b"info"] = struct.pack(">I", len(tags)) + pairs.encode()
    if markers := metadata.markers_within(frames):
        marks, index, names = bytearray(), bytearray(), bytearray()
        for number, marker in enumerate(markers, 1):
            marks += _CAF_MARKER.pack(marker.start, number)
            index += _CAF_STRING.pack(number, len(names))
            names += marker.name.encode() + b"\0"
        chunks[b"mark"] = struct.pack(">4xI", len(markers)) + marks
        chunks[b"strg"] = struct.pack(">I", len(markers)) + index + names
    with path.open("rb+") as file:
        *_, last = walk(file, 8, CAF)
        file.seek(last.start + last.size)  # libsndfile pads an odd size, which CAF does not allow
        file.writelines(chunk(name, body, CAF) for name, body in chunks.items())


def _records(layout: struct.Struct, data: bytes) -> list[tuple[int, int]]:
    return list(layout.iter_unpack(data[: len(data) - len(data) % layout.size]))
