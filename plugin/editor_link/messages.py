"""What a hosted processor and its windows say to each other."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from unbraid.base.parameters import Parameter, Value
from unbraid.config.preset import Kind
from unbraid.dsp.pitch.model import Contours, Voice

if TYPE_CHECKING:
    from unbraid.processors.processor import Processor


@dataclass(frozen=True)
class Changed:
    """New parameter values. Either end sends it, and a window's change is not echoed back."""

    values: dict[str, Value]


# To a window


@dataclass(frozen=True)
class Hosted:
    """What the plugin runs. It is sent first, and again when the preset or the voices change."""

    kind: Kind
    preset: str  # a shipped preset's name, or the path that a user's preset came from
    stems: tuple[str, ...]  # none for a tracker
    voices: tuple[str, ...]  # the names of the enrolled voices
    tracked: int  # how many contours it sends, which is also how many voices it can enrol
    parameters: tuple[Parameter, ...]
    values: dict[str, Value]
    finds_speakers: bool = False

    @classmethod
    def of(cls, processor: "Processor", preset: str) -> "Hosted":
        kind, stems = processor.preset.kind, getattr(processor, "stem_names", ())
        names = tuple(voice.name for voice in processor.voices)
        parameters = tuple(processor.parameters.values())
        details = processor.voice_count, parameters, processor.values, processor.finds_speakers
        return cls(kind, preset, stems, names, *details)


@dataclass(frozen=True)
class Frames:
    """The next frames of the live contours, 10 ms apart."""

    contours: Contours


@dataclass(frozen=True)
class StemPeaks:
    """The peak level of each stem after its gain, since the last such message."""

    peaks: tuple[float, ...]


@dataclass(frozen=True)
class Health:
    late_blocks: int = 0  # how many have passed dry so far, because the worker was late
    latency_ms: float = 0
    problem: str = ""  # why the plugin is not processing, if it is not


@dataclass(frozen=True)
class Take:
    """A part of the host's timeline that is captured to a file."""

    path: Path
    state: Literal["waiting", "recording", "recorded", "cancelled", "missing"] = "waiting"
    seconds: float = 0  # how much has been played into it
    start_s: float = 0  # where the file begins on the timeline: at a bar line, or else at 0
    bar: int = 0  # that bar's number; 0 if the host counts no bars
    tempo_bpm: float = 0  # 0 if the host names none
    voices: tuple[Voice, ...] = ()  # those that the plugin has enrolled, once it is recorded


NO_TAKE = Take(Path(), "cancelled")


@dataclass(frozen=True)
class Refused:
    """A change was not made. A `Hosted` follows, to put the controls back."""

    reason: str


Update = Hosted | Changed | Frames | StemPeaks | Health | Take | Refused


# From a window


@dataclass(frozen=True)
class ChoosePreset:
    """Load a preset, by name or by full path, with its own parameter values."""

    preset: str


@dataclass(frozen=True)
class EnrolVoices:
    """The full paths of voice models, which are copied into the project; none to clear."""

    paths: tuple[str, ...]


@dataclass(frozen=True)
class StartCapture:
    """Record to this new file from when the host plays, until it stops or jumps."""

    path: Path


@dataclass(frozen=True)
class StopCapture:
    pass


@dataclass(frozen=True)
class OpenEditor:
    pass


Command = Changed | ChoosePreset | EnrolVoices | StartCapture | StopCapture | OpenEditor
