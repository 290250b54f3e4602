"""Writing stems at their recording's depth. They never clip, and any change is reported."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast, get_args

import numpy as np
import soundfile as sf

from unbraid.base.spelling import choose
from unbraid.dsp.arrays import Doubles
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.containers import native_path
from unbraid.files.audio.metadata.formats import add_metadata
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import INTEGER_DEPTHS, LOSSY_DEPTH, Depth, Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.wav import wav_header

_INTEGERS: dict[Depth, str] = {"8": "PCM_S8", "16": "PCM_16", "24": "PCM_24"}
_ANY: dict[Depth, str] = _INTEGERS | {"32": "PCM_32", "float": "FLOAT", "double": "DOUBLE"}
# The depths that each format holds, by libsndfile's names. The deepest is last.
FORMATS: dict[str, dict[Depth, str]] = {
    "wav": _ANY,
    "aiff": _ANY,
    "caf": _ANY,
    "flac": _INTEGERS,
    "ogg": {"24": "VORBIS"},
    **{format: {LOSSY_DEPTH: "by FFmpeg"} for format in ("mp3", "m4a", "opus")},
}
_LOSSY = ("ogg", "mp3", "m4a", "opus")
_MOST_CHANNELS = {"flac": 8, "ogg": 2, "mp3": 2, "m4a": 8, "opus": 8}
_USUAL_KBPS = {"mp3": (128, 192), "m4a": (96, 160), "opus": (64, 96)}  # for mono, and for a pair
_LEAST_KBPS, _MOST_KBPS = 8, 1536
# What MP3 has, by the lowest sample rate that has it.
_MP3_KBPS = {
    32_000: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
    16_000: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    0: (8, 16, 24, 32, 40, 48, 56, 64),
}
_MP3_RATES = (8000, 11_025, 12_000, 16_000, 22_050, 24_000, 32_000, 44_100, 48_000)
_LARGEST_AIFF_BYTES = 2**31 - 1024
_WIDTHS: dict[Depth, int] = {"8": 1, "16": 2, "24": 3, "32": 4, "float": 4, "double": 8}
_CUT_OFF = "a file was cut off, so the disk may be full"

Sink = Callable[[Doubles], object]


@dataclass(frozen=True)
class Encoding:
    format: str = "wav"
    depth: Depth | None = None  # None for the input's
    kbps: int | None = None  # None for what is usual

    @classmethod
    def named(
        cls, format: str, bit_depth: int | str | None, bitrate: int | str | None = None
    ) -> "Encoding":
        format = choose(format.lstrip("."), FORMATS, "format")
        if bitrate is not None and format not in _USUAL_KBPS:
            raise UnbraidError(
                f"{format} takes no bitrate: leave it out, or write mp3, m4a or opus"
            )
        if bit_depth is None:
            return cls(format, None, kbps_of(bitrate))
        depth = cast(Depth, str(bit_depth).strip().lower())
        if depth not in get_args(Depth):
            raise UnbraidError(f"the bit depth must be one of {', '.join(_ANY)}, not {bit_depth!r}")
        if format in _LOSSY or depth not in FORMATS[format]:
            raise UnbraidError(f"{format} has no bit depth of {depth}: leave it out, or write wav")
        return cls(format, depth)

    @property
    def is_lossy(self) -> bool:
        return self.format in _LOSSY

    @property
    def has_bitrate(self) -> bool:
        return self.format in _USUAL_KBPS

    def kbps_for(self, sound: Sound) -> int:
        """The nearest to the chosen bitrate that the codec has for this sound."""
        mono, pair = _USUAL_KBPS[self.format]
        kbps = self.kbps or max(mono, pair * sound.channels // 2)
        if self.format == "mp3":
            rate = sound.rate if sound.rate in _MP3_RATES else _MP3_RATES[-1]
            allowed = next(row for lowest, row in _MP3_KBPS.items() if rate >= lowest)
            return min(allowed, key=lambda each: abs(each - kbps))
        most = 256 if self.format == "opus" else 6 * sound.rate // 1000  # for each channel
        return min(kbps, most * sound.channels)

    def check(self, sound: Sound, frames: int | None = None) -> None:
        """Refuse a sound that the format cannot hold."""
        size = (frames or 0) * sound.channels * _WIDTHS[self.depth or sound.depth]
        if sound.channels > _MOST_CHANNELS.get(self.format, sound.channels):
            excess = f"{sound.channels} channels"
        elif self.format in ("flac", *_USUAL_KBPS) and frames == 0:
            excess = "a recording of no length"
        elif self.format == "aiff" and size > _LARGEST_AIFF_BYTES:
            excess = "more than 2 GB"
        else:
            return
        raise UnbraidError(f"{self.format} cannot hold {excess}: write wav instead")


def kbps_of(bitrate: int | str | None) -> int | None:
    """From 128, "128k" or 128000."""
    if bitrate is None:
        return None
    found = re.fullmatch(r"([0-9]{1,7}) ?(k|kbps|kb/s)?", str(bitrate).strip().lower())
    kbps = int(found[1]) if found else 0
    kbps = kbps // 1000 if found and not found[2] and kbps >= 1000 * _LEAST_KBPS else kbps
    if not _LEAST_KBPS <= kbps <= _MOST_KBPS:
        raise UnbraidError(
            f"the bitrate must be from {_LEAST_KBPS} to {_MOST_KBPS} kb/s, as in 128k, "
            f"not {bitrate!r}"
        )
    return kbps


def write_audio(
    spools: Sequence[Spool], paths: Sequence[Path | None], sound: Sound, encoding: Encoding
) -> list[str]:
    """Write sounds that belong together, all at one depth and gain, and say what had to change.

    One that has no path is not written. It still counts, so that the others come out the same.
    """
    depth, gain, notes = _fitted(spools, sound, encoding)
    sound, frames = replace(sound, depth=depth), spools[0].frames
    Encoding(encoding.format).check(sound, frames)
    steps = _steps(depth) if depth in INTEGER_DEPTHS else None
    if encoding.format == "mp3" and sound.rate not in _MP3_RATES:
        notes.append(f"written at {_MP3_RATES[-1]} Hz, since mp3 has no rate of {sound.rate} Hz")
    if encoding.kbps and (kbps := encoding.kbps_for(sound)) != encoding.kbps:
        notes.append(f"written at {kbps} kb/s, the nearest that {encoding.format} has for it")
    with ExitStack() as files:
        sinks = [
            files.enter_context(_sink(path, sound, frames, encoding)) if path else None
            for path in paths
        ]
        for blocks in zip(*(spool.blocks() for spool in spools), strict=True):
            # Each takes on the rounding error of those before it, so the files keep their sum.
            error = np.zeros(blocks[0].shape)
            for block, sink in zip(blocks, sinks, strict=True):
                sounds = block.any()  # most of a person's stem is silence
                samples = (
                    block * np.float64(gain * (steps or 1)) if sounds else np.zeros(block.shape)
                )
                if steps and sounds:
                    error += samples
                    np.rint(error, out=samples).clip(-steps, steps - 1, out=samples)
                    error -= samples
                if sink:
                    sink(samples)
    return notes


def _steps(depth: Depth) -> int:
    """From silence to full scale."""
    return 1 << (int(depth) - 1)


def _fitted(
    spools: Sequence[Spool], sound: Sound, encoding: Encoding
) -> tuple[Depth, float, list[str]]:
    held, depth, notes = FORMATS[encoding.format], encoding.depth or sound.depth, []
    if depth not in held:
        depth = list(held)[-1]
        if encoding.format not in _LOSSY:
            notes.append(f"written with {depth} bits, the most that {encoding.format} holds")
    if depth not in INTEGER_DEPTHS:
        return depth, 1, notes
    lowest, highest = min(s.lowest for s in spools), max(s.highest for s in spools)
    step, peak = 1 / _steps(depth), max(highest, -lowest)
    if lowest > -1 - step / 2 and highest < 1 - step / 2:
        return depth, 1, notes
    clips = f"a peak of {20 * math.log10(peak):+.2f} dBFS would clip"
    if encoding.depth is None and "float" in held:
        return "float", 1, [f"written as float, since {clips} at {depth} bits"]
    gain = (1 - step) / peak
    return depth, gain, [*notes, f"turned down by {-20 * math.log10(gain):.2f} dB, since {clips}"]


@contextmanager
def _sink(path: Path, sound: Sound, frames: int, encoding: Encoding) -> Iterator[Sink]:
    """Takes (samples, channels): for an integer depth in whole steps, else from −1 to 1."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if (format := encoding.format) == "wav":
        with path.open("wb") as file:
            file.write(wav_header(sound, frames))
            yield lambda samples: file.write(_wav_bytes(samples, sound.depth))
            file.write(bytes(file.tell() % 2))
        return
    if format in _USUAL_KBPS:
        from unbraid.files.audio.encoder import encoder

        with encoder(path, format, sound, frames, encoding.kbps_for(sound)) as encode:
            yield lambda samples: encode(samples / _steps(sound.depth))
    else:
        with _sndfile_sink(path, sound, frames, format) as sink:
            yield sink
    add_metadata(path, format, sound.metadata, frames, sound.rate)


@contextmanager
def _sndfile_sink(path: Path, sound: Sound, frames: int, format: str) -> Iterator[Sink]:
    subtype = FORMATS[format][sound.depth]
    try:
        with sf.SoundFile(
            native_path(path), "w", sound.rate, sound.channels, subtype, format=format
        ) as encoder:
            yield lambda samples: encoder.write(_typed(samples, sound.depth))
    except (sf.SoundFileError, AssertionError) as error:  # soundfile asserts that all was written
        raise OSError(_CUT_OFF) from error
    if not _is_whole(path, frames):
        raise OSError(_CUT_OFF)


def _is_whole(path: Path, frames: int) -> bool:
    """libsndfile says nothing of an error that comes as it closes a file."""
    with suppress(UnbraidError), AudioReader(path) as reader:
        found = sum(block.shape[1] for block in reader.blocks(reader.rate))
        return found >= frames and not reader.warnings
    return False


def _typed(samples: Doubles, depth: Depth) -> np.typing.NDArray[Any]:
    """Integers go to the top of 32 bits, as libsndfile takes them."""
    if depth in INTEGER_DEPTHS:
        return np.asarray(samples.astype("<i4") << (32 - int(depth)))
    return samples.astype(f"<f{_WIDTHS[depth]}")


def _wav_bytes(samples: Doubles, depth: Depth) -> bytes:
    if depth == "8":
        return (samples + 128).astype(np.uint8).tobytes()
    if depth == "24":
        return _typed(samples, depth).view([("", "u1"), ("top", "V3")])["top"].tobytes()
    return samples.astype(f"<{'i' if depth in INTEGER_DEPTHS else 'f'}{_WIDTHS[depth]}").tobytes()
