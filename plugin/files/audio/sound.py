"""What is known of a file's sound, and what a decoder of it promises."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Protocol

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.metadata.model import Metadata

Depth = Literal["8", "16", "24", "32", "float", "double"]

INTEGER_DEPTHS: tuple[Depth, ...] = ("8", "16", "24", "32")
LOSSY_DEPTH: Depth = "24"
PIECE_FRAMES = 1 << 16

_SUFFIXES = {
    *(".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".caf"),
    *(".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".aac", ".wma"),
}


class NotAudioError(UnbraidError):
    """The file is not damaged audio: it is something else altogether."""


@dataclass(frozen=True)
class Sound:
    """All that a stem inherits from its input."""

    rate: int
    channels: int
    depth: Depth
    channel_mask: int = 0  # WAV's bit for each loudspeaker; 0 where the file names none
    metadata: Metadata = field(default_factory=Metadata)

    def from_sample(self, start: int) -> "Sound":
        """The sound of an excerpt that begins at this sample."""
        return replace(self, metadata=self.metadata.from_sample(start))


class AudioDecoder(Protocol):
    sound: Sound  # without its metadata
    tracks: tuple[str, ...]  # a description of each of the file's sound tracks
    frames: int | None  # an estimate
    warnings: list[str]  # complete once the last piece is out

    def pieces(self, start: int) -> Iterator[Floats]:
        """(channels, samples) of any length, from sample `start` until the data ends."""

    def close(self) -> None: ...


def is_named_as_audio(path: Path) -> bool:
    return path.suffix.strip().lower() in _SUFFIXES


def cut_short(frames: int, rate: int) -> str:
    return f"the file is cut short: its sound ends at {frames / rate:.2f} s"
