"""The metadata of WAV: INFO tags, cue points, Broadcast WAV's bext chunk, iXML and ID3."""

import io
import struct
from typing import BinaryIO

from unbraid.files.audio.chunks import bodies, chunk
from unbraid.files.audio.metadata.model import (
    IXML,
    TIME_REFERENCE,
    Marker,
    Metadata,
    fitted,
    text_of,
)

_INFO = {
    "title": b"INAM",
    "artist": b"IART",
    "album": b"IPRD",
    "date": b"ICRD",
    "comment": b"ICMT",
    "genre": b"IGNR",
    "copyright": b"ICOP",
    "track": b"ITRK",
    "language": b"ILNG",
    "encoded_by": b"ITCH",
    "engineer": b"IENG",
    "keywords": b"IKEY",
    "subject": b"ISBJ",
    "source": b"ISRC",
    "medium": b"IMED",
    "archival_location": b"IARL",
    "commissioned_by": b"ICMS",
}
_INFO_TAGS = {name: key for key, name in _INFO.items()} | {b"IPRT": "track"}
# EBU Tech 3285. The loudness figures after the UMID are left out, as they are not a stem's.
_BEXT_TEXTS = {
    "description": 256,
    "originator": 32,
    "originator_reference": 32,
    "origination_date": 10,
    "origination_time": 8,
}
_BEXT = "".join(f"{size}s" for size in _BEXT_TEXTS.values()) + "IIH64s190x"
_BEXT_TAGS = {*_BEXT_TEXTS, TIME_REFERENCE, "umid", "coding_history"}
_CUE = "II4sIII"  # its number, place in the playlist, chunk, two offsets of blocks, and sample
_REGION = "II4s8x"  # its cue's number, length and purpose
_LAST_SAMPLE = 0xFFFF_FFFF


def read_riff(file: BinaryIO, layout: str) -> Metadata:
    order, id3 = layout[0], Metadata()
    tags: dict[str, str] = {}
    starts: dict[int, int] = {}
    lists = {b"INFO": b"", b"adtl": b""}
    names = (b"LIST", b"cue ", b"bext", b"iXML", b"id3 ", b"ID3 ")
    for name, body in bodies(file, 12, layout, names):
        if name == b"bext":
            tags |= _bext_tags(body, order)
        elif name == b"iXML":
            tags[IXML] = text_of(body)
        elif name == b"cue ":
            whole = body[4 : len(body) - (len(body) - 4) % struct.calcsize(order + _CUE)]
            starts = {cue[0]: cue[-1] for cue in struct.iter_unpack(order + _CUE, whole)}
        elif name == b"LIST" and body[:4] in lists:
            lists[body[:4]] += body[4:] + bytes(len(body) % 2)
        elif name != b"LIST":
            from unbraid.files.audio.metadata.id3 import read_id3

            id3 = read_id3(body)
    for name, body in bodies(io.BytesIO(lists[b"INFO"]), 0, layout, _INFO_TAGS):
        tags[_INFO_TAGS[name]] = text_of(body)
    return Metadata(tags, _markers(starts, lists[b"adtl"], layout)) | id3


def riff_chunks(metadata: Metadata, frames: int) -> bytes:
    """What INFO and bext cannot hold goes in an ID3 chunk, with the INFO tags once more."""
    tags, chunks = dict(metadata.tags), []
    if metadata.time_reference is not None:
        chunks.append(chunk(b"bext", _bext_body(metadata)))
        tags = {key: text for key, text in tags.items() if key not in _BEXT_TAGS}
    if IXML in tags:
        chunks.append(chunk(b"iXML", tags.pop(IXML).encode()))
    info = [chunk(_INFO[key], text.encode() + b"\0") for key, text in tags.items() if key in _INFO]
    if info:
        chunks.append(chunk(b"LIST", b"INFO" + b"".join(info)))
    if markers := [m for m in metadata.markers_within(frames) if m.start <= _LAST_SAMPLE]:
        chunks.append(_cue_chunks(markers))
    if metadata.cover or len(info) < len(tags):
        from unbraid.files.audio.metadata.id3 import id3_bytes

        chunks.append(chunk(b"id3 ", id3_bytes(Metadata(tags, cover=metadata.cover))))
    return b"".join(chunks)


def _bext_tags(body: bytes, order: str) -> dict[str, str]:
    size = struct.calcsize(order + _BEXT)
    *texts, low, high, _, umid = struct.unpack_from(order + _BEXT, body.ljust(size, b"\0"))
    return dict(zip(_BEXT_TEXTS, map(text_of, texts), strict=True)) | {
        TIME_REFERENCE: str(high << 32 | low),
        "umid": f"0x{umid.hex().upper()}" if any(umid) else "",
        "coding_history": text_of(body[size:]),
    }


def _bext_body(metadata: Metadata) -> bytes:
    tags = metadata.tags
    texts = [fitted(tags.get(key, ""), size) for key, size in _BEXT_TEXTS.items()]
    high, low = divmod((metadata.time_reference or 0) % 2**64, 2**32)
    try:
        umid = bytes.fromhex(tags.get("umid", "").removeprefix("0x"))
    except ValueError:
        umid = b""
    history = tags.get("coding_history", "").encode()
    return struct.pack(f"<{_BEXT}", *texts, low, high, 1, umid) + history


def _markers(starts: dict[int, int], notes: bytes, layout: str) -> tuple[Marker, ...]:
    """A cue's name and length are kept apart from it, under its number."""
    lengths: dict[int, int] = {}
    names: dict[int, str] = {}
    for name, body in bodies(io.BytesIO(notes), 0, layout, (b"labl", b"note", b"ltxt")):
        number, length = struct.unpack_from(f"{layout[0]}II", body.ljust(8, b"\0"))
        if name == b"ltxt":
            lengths[number] = length
        elif name == b"labl" or not names.get(number):
            names[number] = text_of(body[4:]) or names.get(number, "")
    return tuple(Marker(at, lengths.get(n, 0), names.get(n, "")) for n, at in starts.items())


def _cue_chunks(markers: list[Marker]) -> bytes:
    """FFmpeg stops reading names at the first length, so all the names come first."""
    cues, names, lengths = [struct.pack("<I", len(markers))], [], []
    for number, (start, length, name) in enumerate(markers, 1):
        cues.append(struct.pack(f"<{_CUE}", number, start, b"data", 0, 0, start))
        if name:
            names.append(chunk(b"labl", struct.pack("<I", number) + name.encode() + b"\0"))
        if length:
            region = struct.pack(f"<{_REGION}", number, min(length, _LAST_SAMPLE), b"rgn ")
            lengths.append(chunk(b"ltxt", region))
    listed = chunk(b"LIST", b"adtl" + b"".join(names + lengths)) if names or lengths else b""
    return chunk(b"cue ", b"".join(cues)) + listed
