"""Handing sound to FFmpeg: MP3, AAC and Opus, and the sound of films."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.files.audio.sound import Sound

# By format: the muxer, its options, and the codec. Tags are added afterwards.
_KINDS = {
    "mp3": ("mp3", {"id3v2_version": "0"}, "libmp3lame"),
    "m4a": ("ipod", {"movflags": "+faststart"}, "aac"),
    "opus": ("opus", {"fflags": "+bitexact"}, "libopus"),  # or its serial number is random
}
_COMMON_RATE = 48_000
_LAME_DELAY = 576


def layout_of(channels: int, mask: int = 0) -> str:
    """FFmpeg's name for the loudspeakers: those of a WAV's mask, or else the usual ones."""
    if mask.bit_count() == channels:
        return hex(mask)
    return f"{channels}c" if channels <= 8 else hex((1 << channels) - 1)


def frame_of(block: Floats | Doubles, rate: int, layout: str, start: int) -> Any:
    """`block` is (samples, channels), and begins at sample `start`."""
    samples = np.ascontiguousarray(block, np.float32).reshape(1, -1)
    frame = av.AudioFrame.from_ndarray(samples, "flt", layout)
    frame.sample_rate, frame.time_base, frame.pts = rate, Fraction(1, rate), start
    return frame


class SoundTrack:
    """A new track in a container. Sound at a rate that the codec lacks is resampled."""

    def __init__(self, container: Any, codec: str, sound: Sound, kbps: int) -> None:
        self._rate, self._done = sound.rate, 0
        rates = av.Codec(codec, "w").audio_rates or [sound.rate]
        rate = sound.rate if sound.rate in rates else _COMMON_RATE
        layout = layout_of(sound.channels, sound.channel_mask if codec.startswith("pcm") else 0)
        self.stream = container.add_stream(codec, rate, layout=layout)
        self.stream.codec_context.bit_rate = 1000 * kbps
        if codec == "libopus":
            # Otherwise it strays far from the bitrate.
            self.stream.codec_context.options = {"vbr": "constrained"}

    def packets(self, block: Floats | Doubles | None) -> Any:
        """Those that are ready after this block of (samples, channels). None ends the sound."""
        if block is None:
            return self.stream.encode()
        frame = frame_of(block, self._rate, self.stream.codec_context.layout.name, self._done)
        self._done += len(block)
        return self.stream.encode(frame)


@contextmanager
def encoder(
    path: Path, format: str, sound: Sound, frames: int, kbps: int
) -> Iterator[Callable[[Doubles], object]]:
    """It takes blocks of (samples, channels)."""
    muxer, options, codec = _KINDS[format]
    with av.open(f"file:{path}", "w", muxer, container_options=options) as container:
        track = SoundTrack(container, codec, sound, kbps)
        if format == "m4a":
            add_chapters(container, sound, frames)
        yield lambda block: container.mux(track.packets(block))
        container.mux(track.packets(None))
    if format == "mp3":
        _state_the_delay(path)


def _state_the_delay(path: Path) -> None:
    """The FFmpeg in PyAV 19 understates LAME's delay in the header, so the sound would be late."""
    with path.open("r+b") as file:
        head = bytearray(file.read(192))
        if (tag := head.find(b"Lav")) < 0:
            return
        padding = int.from_bytes(head[tag + 22 : tag + 24]) & 0xFFF
        head[tag + 21 : tag + 24] = (_LAME_DELAY << 12 | padding).to_bytes(3)
        checksum = 0  # CRC-16 of all that comes before it
        for byte in head[: tag + 34]:
            checksum ^= byte
            for _ in range(8):
                checksum = checksum >> 1 ^ 0xA001 * (checksum & 1)
        head[tag + 34 : tag + 36] = checksum.to_bytes(2)
        file.seek(0)
        file.write(head)


def add_chapters(container: Any, sound: Sound, frames: int, lead: int = 0) -> None:
    """`lead` samples come before the sound."""
    chapters = [(lead + at, length, name) for at, length, name in sound.metadata.chapters(frames)]
    if chapters and container.format.name in ("ipod", "mp4", "mov"):
        # These lay chapters end to end from the start, so a gap would move all that follow it.
        named = {0: ""} | {start: name for start, _, name in chapters}
        ends = [*list(named)[1:], lead + frames]
        chapters = [(at, end - at, named[at]) for at, end in zip(named, ends, strict=True)]
    container.set_chapters(
        [
            {
                "id": number,
                "start": start,
                "end": start + length,
                "time_base": Fraction(1, sound.rate),
                "metadata": {"title": name},
            }
            for number, (start, length, name) in enumerate(chapters, 1)
        ]
    )
