"""Reading uncompressed WAV, RIFX and RF64, and making their headers.

libsndfile and FFmpeg both believe a data size that is too small, as a recorder leaves it when its
battery dies, and soundfile gives no access to the channel mask.
"""

import struct
from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.files.audio.chunks import ChunkHeader, chunk, read_at, walk, wav_layout
from unbraid.files.audio.metadata.riff import riff_chunks
from unbraid.files.audio.sound import LOSSY_DEPTH, PIECE_FRAMES, Depth, Sound, cut_short
from unbraid.files.audio.wav_end import is_placeholder, sound_bytes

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


class WavDecoder:
    """Reads uncompressed WAV. Raises ValueError for any other file."""

    def __init__(self, file: BinaryIO) -> None:
        if not (layout := wav_layout(file)):
            raise ValueError("not a WAV file")
        self._file, self._order = file, layout[0]
        chunks: dict[bytes, ChunkHeader] = {}
        for found in walk(file, 12, layout):
            chunks.setdefault(found.name, found)
            if chunks.keys() >= {b"fmt ", b"data"}:
                break
        try:
            self._data, self.sound = chunks[b"data"], self._sound(chunks[b"fmt "])
        except (KeyError, struct.error, ZeroDivisionError) as error:
            raise ValueError("compressed, or its header is damaged") from error
        size = sound_bytes(file, self._data, layout, self._frame_bytes, self._samples)
        self._frames = size // self._frame_bytes
        self.frames: int | None = self._frames
        self.tracks: tuple[str, ...] = ("PCM",)
        self.warnings = self._size_warnings(size)

    def pieces(self, start: int) -> Iterator[Floats]:
        for first in range(start, self._frames, PIECE_FRAMES):
            size = min(PIECE_FRAMES, self._frames - first) * self._frame_bytes
            raw = read_at(self._file, self._data.start + first * self._frame_bytes, size)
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

    def _sound(self, fmt: ChunkHeader) -> Sound:
        body, mask = read_at(self._file, fmt.start, 28), 0
        tag, channels, rate, _, align, bits = struct.unpack_from(f"{self._order}HHIIHH", body)
        if tag == _EXTENSIBLE:
            mask, tag = struct.unpack_from(f"{self._order}II", body, 20)
        # The block alignment knows of padding, as for 24 bits in 32, but is sometimes nonsense.
        width = align // channels if bits <= 8 * (align // channels) <= 32 else -(-bits // 8)
        self._tag: int = tag
        self._width: int = width
        self._frame_bytes: int = width * channels
        return Sound(rate, channels, _DEPTHS[tag, width], mask)

    def _size_warnings(self, found: int) -> list[str]:
        if is_placeholder(stated := self._data.size):
            return []
        if found < stated:
            return [cut_short(self._frames, self.sound.rate)]
        if found >= stated + self._frame_bytes:
            return ["the header understates the length: the file was read to its end"]
        return []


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
        chunks = chunk(b"fmt ", struct.pack("<HHIIHH", _EXTENSIBLE, *fields) + extension)
    else:
        no_extension = b"" if tag == _PCM else bytes(2)
        chunks = chunk(b"fmt ", struct.pack("<HHIIHH", tag, *fields) + no_extension)
    if tag != _PCM:
        chunks += chunk(b"fact", struct.pack("<I", min(frames, 0xFFFF_FFFF)))
    chunks += riff_chunks(sound.metadata, frames)
    riff_size = 4 + len(chunks) + 8 + size + size % 2
    if riff_size <= _LARGEST_RIFF_BYTES:
        sizes = struct.pack("<I", riff_size), struct.pack("<I", size)
        return b"RIFF" + sizes[0] + b"WAVE" + chunks + b"data" + sizes[1]
    ds64 = chunk(b"ds64", struct.pack("<QQQI", riff_size + 36, size, frames, 0))
    return b"RF64\xff\xff\xff\xffWAVE" + ds64 + chunks + b"data\xff\xff\xff\xff"
