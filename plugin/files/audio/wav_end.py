"""Where the sound of a WAV file ends.

The stated size is too small when a recorder's battery dies, and a placeholder when a program writes
to a pipe. Yet most of what follows the stated end is not sound: chunks, tags, padding or rubbish.
"""

import re
from collections.abc import Callable
from typing import BinaryIO

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.files.audio.chunks import ChunkHeader, read_at, size_of, starts_chunk

_PLACEHOLDER = re.compile(r"0{8}|[7f]fff....|8000000.|[7f]f{15}")
_TAG = re.compile(rb"ID3[\2-\4]|APETAGEX|LYRICSBEGIN|TAG\+|TAG.{125}\Z", re.S)
# What programs add after sound of unstated size. Each is too long to occur in samples by chance.
_TRAILER = re.compile(
    rb"LIST...\0(INFO|adtl)|(id3|ID3) ....ID3|iXML...\0<|cue ...\0..\0\0|APETAGEX"
    rb"|ID3[\2-\4]\0\0[\0-\x7f]{4}[A-Z]{3}|TAG.{125}\Z",
    re.S,
)
_SEARCHED_BYTES = 1 << 18
_FEWEST_BYTES = 16  # less than this after the stated end is padding, or the start of a cut chunk
_JUDGED_FRAMES = 4096
_RUBBISH_RMS = 0.35  # text and random bytes, played as samples, are near 0.6 of full scale


def is_placeholder(size: int) -> bool:
    return bool(_PLACEHOLDER.fullmatch(f"{size:08x}"))


def sound_bytes(
    file: BinaryIO,
    data: ChunkHeader,
    layout: str,
    frame_bytes: int,
    samples: Callable[[bytes], Floats],
) -> int:
    """The true size of the `data` chunk. `samples` decodes whole frames."""
    end, stated_end = size_of(file), data.start + data.size

    def starts_other(at: int) -> bool:
        return starts_chunk(file, at, layout) or bool(_TAG.match(read_at(file, at, 129)))

    def rms(start: int, stop: int) -> float:
        start += (data.start - start) % frame_bytes
        raw = read_at(file, start, max(stop - start, 0) // frame_bytes * frame_bytes)
        values = np.nan_to_num(samples(raw), nan=2).clip(-2, 2)
        return float(np.sqrt(np.square(values).sum() / max(values.size, 1)))

    def sound_goes_on() -> bool:
        if starts_other(stated_end) or starts_other(stated_end + data.size % 2):
            return False
        if is_placeholder(data.size):
            return True
        at, span = _after_padding(file, stated_end), _JUDGED_FRAMES * frame_bytes
        if end - at < _FEWEST_BYTES or starts_other(at):
            return False
        before = rms(max(stated_end - span, data.start), stated_end)
        return rms(at, min(at + span, end)) < max(_RUBBISH_RMS, 1.5 * before)

    if stated_end <= end and not sound_goes_on():
        return data.size
    searched = max(end - _SEARCHED_BYTES, data.start)
    trailer = _TRAILER.search(read_at(file, searched, _SEARCHED_BYTES))
    return (searched + trailer.start() if trailer else end) - data.start


def _after_padding(file: BinaryIO, at: int) -> int:
    """Recorders fill the last sector, or all the space they reserved, with zeros or with ones."""
    while block := read_at(file, at, _SEARCHED_BYTES):
        rest = block.lstrip(b"\0\xff")
        at += len(block) - len(rest)
        if rest:
            break
    return at
