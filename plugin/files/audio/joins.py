"""Where the parts of a file lie, if files were put end to end or something was added after one.

Recordings of internet radio are such chains. Decoders stop at a join, take the next part's header
for damage, or play what follows the sound.
"""

import itertools
import re
from collections.abc import Iterator
from typing import BinaryIO

from unbraid.files.audio.chunks import CAF, read_at, size_of, starts_chunk, walk
from unbraid.files.audio.containers import OGG_FIRST_PAGE, ogg_page_bytes

_BLOCK_BYTES = 1 << 20
_FLAC_MARKS = (b"fLaC\0\0\0\x22", b"fLaC\x80\0\0\x22")
_ID3V2 = re.compile(rb"ID3[\2-\4]\0.([\0-\x7f]{4})", re.S)
_ID3V1_BYTES = 128
# A layer III frame that borrows no bits from an earlier one, without and with a checksum.
_FIRST_FRAME = re.compile(rb"\xff([\xe3\xf3\xfb]..|[\xe2\xf2\xfa]....)\0", re.S)
_XING_OFFSETS = (13, 21, 36)  # where in its frame the encoder's header stands
_SHORTEST_MP3_BYTES = 2048
_LONGEST_EMPTY_W64_BYTES = 160


Part = tuple[int, int]  # its first byte, and the byte after its last


def parts_of(file: BinaryIO) -> list[Part]:
    """An ordinary file has one part, which is all of it."""
    head = read_at(file, 0, 24)
    end = min(_stated_end(file, head) or size_of(file), size_of(file))
    return list(itertools.pairwise([*_starts(file, head), end]))


def _stated_end(file: BinaryIO, head: bytes) -> int | None:
    """Where an AU, Wave64 or CAF file says that it ends, if it does. FFmpeg reads past that."""
    if head.startswith(b".snd"):
        offset, size = (int.from_bytes(head[at : at + 4], "big") for at in (4, 8))
        return offset + size if 0 < size < 0xFFFF_FFFF else None
    if head.startswith(b"riff"):  # Wave64
        size = int.from_bytes(head[16:24], "little")
        return size if size > _LONGEST_EMPTY_W64_BYTES else None
    if head.startswith(b"caff"):
        has_sound = False
        for name, start, size in walk(file, 8, CAF):
            has_sound |= name == b"data" and size > 4  # it starts with a count of edits
            if (end := start + size) + size % 2 >= size_of(file):
                break
            if has_sound and not any(starts_chunk(file, end + k, CAF) for k in (0, size % 2)):
                return end
    return None


def _starts(file: BinaryIO, head: bytes) -> list[int]:
    if head.startswith(OGG_FIRST_PAGE):
        return list(_ogg_starts(file))
    if head.startswith(_FLAC_MARKS):
        return [at for at, _ in _find(file, *_FLAC_MARKS)]
    if head.startswith(b"RIFF"):
        return list(_wav_starts(file))
    if _ID3V2.match(head) or _FIRST_FRAME.match(head):
        return list(_mp3_starts(file))
    return [0]


def _ogg_starts(file: BinaryIO) -> Iterator[int]:
    """The first pages of streams that play together follow one another."""
    previous_end = -1
    for at, _ in _find(file, OGG_FIRST_PAGE):
        if at != previous_end:
            yield at
        previous_end = at + ogg_page_bytes(file, at)


def _wav_starts(file: BinaryIO) -> Iterator[int]:
    yield (at := 0)
    while True:
        at += 8 + int.from_bytes(read_at(file, at + 4, 4), "little")
        if not (found := re.match(rb"(\0?)RIFF....WAVE", read_at(file, at, 13), re.S)):
            return
        yield (at := at + len(found[1]))


def _mp3_starts(file: BinaryIO) -> Iterator[int]:
    """A part opens with a tag or an encoder's header, or follows the tag that closed another."""
    yield 0
    sound_start = _after_tags(file, 0)
    for at, mark in _find(file, b"ID3", b"TAG", b"Xing\0\0\0", b"Info\0\0\0"):
        offsets = {b"ID3": (0,), b"TAG": (-_ID3V1_BYTES,)}.get(mark, _XING_OFFSETS)
        for start in (at - offset for offset in offsets):
            if start > sound_start + _SHORTEST_MP3_BYTES:
                frame = _after_tags(file, start)
                if _FIRST_FRAME.match(read_at(file, frame, 7)):
                    yield start
                    sound_start = frame


def _after_tags(file: BinaryIO, at: int) -> int:
    for _ in range(4):
        if not (tag := _ID3V2.match(read_at(file, at, 10))):
            break
        at += 10 + sum(byte << 7 * k for k, byte in enumerate(reversed(tag[1])))
        following = read_at(file, at, 4096)
        at += len(following) - len(following.lstrip(b"\0"))
    return at


def _find(file: BinaryIO, *marks: bytes) -> Iterator[tuple[int, bytes]]:
    """Every place of these marks, in order."""
    for start in range(0, size_of(file), _BLOCK_BYTES):
        block, found = read_at(file, start, _BLOCK_BYTES + max(map(len, marks))), []
        for mark in marks:
            at = -1
            while 0 <= (at := block.find(mark, at + 1)) < _BLOCK_BYTES:
                found.append((start + at, mark))
        yield from sorted(found)
