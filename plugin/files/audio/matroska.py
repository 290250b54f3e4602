"""The size at which a Matroska film is shown, which PyAV cannot hand to its muxer.

The picture's track is written with spaces after its title. The size then takes their room, so
nothing else in the file has to move.
"""

from collections.abc import Iterator
from pathlib import Path

ROOM_IN_A_TITLE = " " * 64

_SEGMENT, _TRACKS, _TRACK, _NAME, _VIDEO, _VOID = 0x18538067, 0x1654AE6B, 0xAE, 0x536E, 0xE0, 0xEC
_DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT = 0x54B0, 0x54BA, 0x54B2
_HEADER_BYTES = 1 << 20  # the first track lies well within them


def set_display_size(path: Path, width: int, height: int) -> None:
    """Of the first track."""
    with path.open("rb+") as file:
        data = file.read(_HEADER_BYTES)
        track = slice(0, len(data))
        for wanted in (_SEGMENT, _TRACKS, _TRACK):
            track = next(body for name, _, body in _elements(data, track) if name == wanted)
        new = b""
        for name, whole, body in _elements(data, track):
            if name == _NAME:
                title = data[body].rstrip(b" ")
                new += _element(name, title) if title else b""
            elif name == _VIDEO:
                display = _DISPLAY_WIDTH, _DISPLAY_HEIGHT, _DISPLAY_UNIT
                kept = [data[part] for n, part, _ in _elements(data, body) if n not in display]
                kept += map(_element, display, (width.to_bytes(4), height.to_bytes(4)))
                new += _element(name, b"".join(kept))
            else:
                new += data[whole]
        spare = track.stop - track.start - len(new) - len(_element(_VOID, b""))
        file.seek(track.start)
        file.write(new + _element(_VOID, bytes(spare)))


def _elements(data: bytes, within: slice) -> Iterator[tuple[int, slice, slice]]:
    """Each one's name, where all of it lies, and where its body does."""
    at = within.start
    while at < within.stop:
        # The zeros that lead a name or a size say how many more bytes it has.
        size_at = at + 9 - data[at].bit_length()
        start = size_at + 9 - data[size_at].bit_length()
        stop = start + int.from_bytes(data[size_at:start]) - (1 << 7 * (start - size_at))
        yield int.from_bytes(data[at:size_at]), slice(at, stop), slice(start, stop)
        at = stop


def _element(name: int, body: bytes) -> bytes:
    return name.to_bytes(-(-name.bit_length() // 8)) + (1 << 28 | len(body)).to_bytes(4) + body
