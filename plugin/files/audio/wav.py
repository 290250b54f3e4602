"""Reading uncompressed WAV, RIFX and RF64, and making their headers.

libsndfile and FFmpeg both believe a data size that is too small, as a recorder leaves it when its
battery dies, and soundfile gives no access to the channel mask or to Broadcast WAV's time.
"""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.files.audio.sound import LOSSY_DEPTH, PIECE_FRAMES, Depth, Sound, cut_short

_LARGEST_RIFF_BYTES = 0xFFFF_FFFF
_PCM, _FLOAT, _A_LAW, _MU_LAW, _EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
# What stems inherit, by format tag and bytes in a sample.
_DEPTHS: dict[tuple[int, int], Depth] = {
    (_PCM, 1): "8",
    (_PCM, 2): "16",
    (_PCM, 3): "24",
    (_PCM, 4): "32",
    (_FLOAT, 4): "float",
    (_FLOAT, 8): "double",
    (_A_LAW, 1): LOSSY_DEPTH,
    (_MU_LAW, 1): LOSSY_DEPTH,
}
_GUID_TAIL = bytes.fromhex("000000001000800000aa00389b71")
_TIME_REFERENCE_AT, _BEXT_BYTES = 338, 602
_STREAMED_SIZE = re.compile(r"[7f]fff....|8000000.")  # what programs put when writing to a pipe
_CHUNK_NAME = re.compile(rb"[A-Za-z_][\w ]{3}")
_ID3V1_BYTES = 128
_SECTOR_BYTES = 4096  # some recorders fill the last one with zeros
_MOST_CHUNKS = 1000


@dataclass(frozen=True)
class _Chunk:
    start: int
    size: int


class WavDecoder:
    """Reads uncompressed WAV. Raises ValueError for any other file."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._end = file, os.fstat(file.fileno()).st_size
        magic = self._read(0, 12)
        if magic[:4] not in (b"RIFF", b"RIFX", b"RF64", b"BW64") or magic[8:] != b"WAVE":
            raise ValueError("not a WAV file")
        self._order = ">" if magic[:4] == b"RIFX" else "<"
        try:
            chunks = self._chunks()
            self._data, self.sound = chunks[b"data"], self._sound(chunks)
        except (KeyError, struct.error, ZeroDivisionError) as error:
            raise ValueError("compressed, or its header is damaged") from error
        self._frames = self._data.size // self._frame_bytes
        self.frames: int | None = self._frames
        self.warnings = self._size_warnings()

    def pieces(self, start: int) -> Iterator[Floats]:
        for first in range(start, self._frames, PIECE_FRAMES):
            size = min(PIECE_FRAMES, self._frames - first) * self._frame_bytes
            raw = self._read(self._data.start + first * self._frame_bytes, size)
            whole = raw[: len(raw) - len(raw) % self._frame_bytes]  # the file may have shrunk
            yield self._samples(whole).reshape(-1, self.sound.channels).T

    def close(self) -> None:
        """The file is its opener's to close, and nothing else is held."""

    def _samples(self, raw: bytes) -> Floats:
        if self._tag == _FLOAT:
            with np.errstate(over="ignore", invalid="ignore"):
                return np.frombuffer(raw, f"{self._order}f{self._width}").astype(np.float32)
        codes = np.frombuffer(raw, np.uint8)
        if self._width == 1:
            return _byte_values(self._tag)[codes]
        if self._width == 3:  # with a zero byte below it, a sample is one of 32 bits
            ends = (0, 1) if self._order == ">" else (1, 0)
            codes = np.pad(codes.reshape(-1, 3), ((0, 0), ends)).ravel()
        steps = codes.view(f"{self._order}i{self._width + self._width % 2}")
        return steps.astype(np.float32) / np.float32(-np.iinfo(steps.dtype).min)

    def _chunks(self) -> dict[bytes, _Chunk]:
        chunks: dict[bytes, _Chunk] = {}
        at = 12
        for _ in range(_MOST_CHUNKS):
            if at + 8 > self._end:
                break
            name, size = self._unpack(at, "4sI")
            if name == b"data" and name not in chunks:
                if b"ds64" in chunks:
                    (size,) = self._unpack(chunks[b"ds64"].start + 8, "Q")
                self._stated_bytes = size
                if not self._ends_data(at + 8 + size, size % 2):
                    size = self._end - at - 8
            chunks.setdefault(name, _Chunk(at + 8, size))
            at += 8 + size + size % 2
        return chunks

    def _ends_data(self, at: int, padding: int) -> bool:
        """Whether `at` holds the file's end, a chunk, a tag or filling, and not more sound."""
        left = self._end - at
        if self._stated_bytes and 0 < left < _SECTOR_BYTES and not any(self._read(at, left)):
            return True
        for start in {at, at + padding}:
            left = self._end - start
            head = self._read(start, 8) if left > 0 else b""
            tagged = head[:4] in (b"ID3\2", b"ID3\3", b"ID3\4", b"APET", b"LIST")
            if left == 0 or tagged or (head[:3] == b"TAG" and left == _ID3V1_BYTES):
                return True
            if len(head) == 8 and _CHUNK_NAME.match(head):
                (size,) = self._unpack(start + 4, "I")
                if size <= left:
                    return True
        return False

    def _sound(self, chunks: dict[bytes, _Chunk]) -> Sound:
        at, mask, time_reference = chunks[b"fmt "].start, 0, None
        tag, channels, rate, _, align, bits = self._unpack(at, "HHIIHH")
        if tag == _EXTENSIBLE:
            mask, tag = self._unpack(at + 20, "II")
        # The block alignment knows of padding, as for 24 bits in 32, but is sometimes nonsense.
        width = align // channels if bits <= 8 * (align // channels) <= 32 else -(-bits // 8)
        self._tag: int = tag
        self._width: int = width
        self._frame_bytes: int = width * channels
        if b"bext" in chunks and chunks[b"bext"].size >= _TIME_REFERENCE_AT + 8:
            low, high = self._unpack(chunks[b"bext"].start + _TIME_REFERENCE_AT, "II")
            time_reference = high << 32 | low
        return Sound(rate, channels, _DEPTHS[tag, width], mask, time_reference)

    def _size_warnings(self) -> list[str]:
        stated, found = self._stated_bytes, self._data.size
        if stated == 0 or _STREAMED_SIZE.fullmatch(f"{stated:08x}"):
            return []
        if found < stated:
            return [cut_short(self._frames, self.sound.rate)]
        if found >= stated + self._frame_bytes:
            return ["the header understates the length: the file was read to its end"]
        return []

    def _read(self, at: int, count: int) -> bytes:
        self._file.seek(at)
        return self._file.read(count)

    def _unpack(self, at: int, fields: str) -> tuple[Any, ...]:
        layout = struct.Struct(self._order + fields)
        return layout.unpack(self._read(at, layout.size))


def _byte_values(tag: int) -> Floats:
    """What each of the 256 bytes stands for, in 8-bit PCM or by one of G.711's laws."""
    codes = np.arange(256)
    if tag == _PCM:
        return (codes / 128 - 1).astype(np.float32)
    bits = codes ^ (0x55 if tag == _A_LAW else 0xFF)
    octave, step = bits >> 4 & 7, bits & 15
    if tag == _A_LAW:
        size = (16 * step + 8 + 256 * (octave > 0)) << np.maximum(octave - 1, 0)
    else:
        size = ((8 * step + 132) << octave) - 132
    return np.asarray(np.where(codes > 127, size, -size) / 32768, np.float32)


def wav_header(sound: Sound, frames: int) -> bytes:
    """All that comes before the samples: WAV where they fit, and RF64 where they do not."""
    tag, width = next(key for key, depth in _DEPTHS.items() if depth == sound.depth)
    align = width * sound.channels
    size = frames * align
    fields = sound.channels, sound.rate, sound.rate * align, align, 8 * width
    if sound.channels > 2 or sound.channel_mask:
        extension = struct.pack("<HHIH", 22, 8 * width, sound.channel_mask, tag) + _GUID_TAIL
        chunks = _chunk(b"fmt ", struct.pack("<HHIIHH", _EXTENSIBLE, *fields) + extension)
    else:
        no_extension = b"" if tag == _PCM else bytes(2)
        chunks = _chunk(b"fmt ", struct.pack("<HHIIHH", tag, *fields) + no_extension)
    if tag != _PCM:
        chunks += _chunk(b"fact", struct.pack("<I", min(frames, 0xFFFF_FFFF)))
    if sound.time_reference is not None:
        time = bytes(_TIME_REFERENCE_AT) + struct.pack("<QH", sound.time_reference % 2**64, 1)
        chunks += _chunk(b"bext", time.ljust(_BEXT_BYTES, b"\0"))
    riff_size = 4 + len(chunks) + 8 + size + size % 2
    if riff_size <= _LARGEST_RIFF_BYTES:
        sizes = struct.pack("<I", riff_size), struct.pack("<I", size)
        return b"RIFF" + sizes[0] + b"WAVE" + chunks + b"data" + sizes[1]
    ds64 = _chunk(b"ds64", struct.pack("<QQQI", riff_size + 36, size, frames, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + ds64 + chunks + b"data\xff\xff\xff\xff"


def _chunk(name: bytes, body: bytes) -> bytes:
    return name + struct.pack("<I", len(body)) + body
