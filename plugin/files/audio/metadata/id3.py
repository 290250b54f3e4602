"""ID3 tags, which MP3 has at its start, and WAV and AIFF in a chunk."""

import io
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from unbraid.files.audio.metadata.model import Marker, Metadata

id3 = import_module("mutagen.id3")  # its classes have no type annotations

_FRAMES = {
    "title": "TIT2",
    "artist": "TPE1",
    "album": "TALB",
    "album_artist": "TPE2",
    "performer": "TPE3",
    "composer": "TCOM",
    "date": "TDRC",
    "genre": "TCON",
    "copyright": "TCOP",
    "track": "TRCK",
    "disc": "TPOS",
    "language": "TLAN",
    "publisher": "TPUB",
    "encoded_by": "TENC",
    "grouping": "TIT1",
    "encoder": "TSSE",
}
_TAGS = {frame: key for key, frame in _FRAMES.items()} | {"COMM": "comment", "USLT": "lyrics"}
_HEADER_BYTES = 10  # it ends with the size of the rest, seven bits to a byte
_MOST_CHAPTERS = 255  # in a table of contents


def read_id3(data: bytes) -> Metadata:
    """Its text and its cover. A damaged tag has neither."""
    try:
        frames = id3.ID3(io.BytesIO(data), load_v1=False).values()
    except Exception:  # mutagen has many ways to fail, and none should cost the sound
        return Metadata()
    tags, cover = {}, b""
    for frame in frames:
        if frame.FrameID == "APIC":
            cover = cover or frame.data
        elif text := getattr(frame, "text", None):
            key = getattr(frame, "desc", "") or _TAGS.get(frame.FrameID, frame.FrameID)
            tags[key] = text if isinstance(text, str) else ";".join(map(str, text))
    return Metadata(tags, cover=cover)


def id3_bytes(metadata: Metadata, chapters: Sequence[Marker] = (), rate: int = 1) -> bytes:
    tag, utf8 = id3.ID3(), id3.Encoding.UTF8
    for key, text in metadata.tags.items():
        kind = id3.Frames.get(_FRAMES.get(key, key.upper()))
        if key == "comment":
            tag.add(id3.COMM(utf8, "XXX", "", text))
        elif key.partition("-")[0] == "lyrics":
            tag.add(id3.USLT(utf8, "XXX", "", text))
        elif kind and issubclass(kind, id3.TextFrame) and kind not in (id3.TXXX, id3.COMM):
            tag.add(kind(utf8, text))
        else:
            tag.add(id3.TXXX(utf8, key, text))
    if metadata.cover:
        tag.add(
            id3.APIC(utf8, metadata.cover_type, id3.PictureType.COVER_FRONT, "", metadata.cover)
        )
    names = [f"chapter{number}" for number in range(len(chapters))]
    in_order = []  # mutagen would sort them by size, and players list them as they are stored
    for element, (start, length, title) in zip(names, chapters, strict=True):
        times_ms = round(1000 * start / rate), round(1000 * (start + length) / rate)
        titles, alone = [id3.TIT2(utf8, title)] if title else [], id3.ID3()
        alone.add(id3.CHAP(element, *times_ms, sub_frames=titles))
        in_order.append(_saved(alone)[_HEADER_BYTES:])
    if names:
        flags = id3.CTOCFlags.TOP_LEVEL | id3.CTOCFlags.ORDERED
        tag.add(id3.CTOC("contents", flags, names[:_MOST_CHAPTERS]))
    saved = _saved(tag)
    frames = b"".join([saved[_HEADER_BYTES:], *in_order])
    size = bytes(len(frames) >> shift & 0x7F for shift in (21, 14, 7, 0))
    return saved[: _HEADER_BYTES - len(size)] + size + frames


def _saved(tag: Any) -> bytes:
    data = io.BytesIO()
    tag.save(data, padding=lambda _: 0)
    return data.getvalue()
