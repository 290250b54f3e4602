"""Jobs that check a preset or a file before the window lets go of what it has."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from unbraid.base.parameters import NOTES, TRACKING, Parameter, Value, defaults
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import Sound
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.ui.work.session import SUFFIX, Choice, Session, load_session
from unbraid.ui.work.wire import Steps

Made = TypeVar("Made", PitchTracker, Separator)

AS_THE_STEMS_TRACK = Choice("two-voices", defaults(TRACKING))


@dataclass(frozen=True)
class Description:
    """All that the window needs to know of a processor, without loading its models."""

    preset: str
    summary: str
    parameters: dict[str, Parameter]
    values: dict[str, Value]
    voices: int  # how many it tracks
    stems: tuple[str, ...] = ()

    @property
    def choice(self) -> Choice:
        return Choice(self.preset, self.values)

    @property
    def gains(self) -> tuple[str, ...]:
        return tuple(f"{stem}_db" for stem in self.stems)

    @property
    def analysis(self) -> Choice:
        """Only the values whose change means analysing again."""
        instant = {*self.gains, *(parameter.name for parameter in NOTES)}
        return Choice(self.preset, {k: v for k, v in self.values.items() if k not in instant})


@dataclass(frozen=True)
class Opened:
    recording: Path
    sound: Sound
    samples: int  # an estimate; 0 if the file does not say
    size_bytes: int
    modified_ns: int
    session: Session | None
    described: dict[Kind, Description | None]  # the session's presets


def tracker(choice: Choice, voices: tuple[Voice, ...] = ()) -> PitchTracker:
    return _made(PitchTracker, choice, voices)


def separator(choice: Choice, voices: tuple[Voice, ...] = ()) -> Separator:
    return _made(Separator, choice, voices)


def _made(kind: type[Made], choice: Choice, voices: tuple[Voice, ...]) -> Made:
    """With as many of the voices as its preset takes."""
    made = kind(choice.preset)
    if wanted := voices[: made.voice_count]:
        made = kind(choice.preset, voices=wanted)
    made.update(**choice.values)
    return made


def described(kind: Kind, choice: Choice) -> Description:
    made = tracker(choice) if kind == "pitch" else separator(choice)
    preset, stems = made.preset, made.stem_names if isinstance(made, Separator) else ()
    details = made.parameters, made.values, made.voice_count, stems
    return Description(preset.reference, preset.description, *details)


def describe(kind: Kind, choice: Choice) -> Steps:
    yield described(kind, choice)


def save_preset(kind: Kind, choice: Choice, path: Path) -> Steps:
    (tracker(choice) if kind == "pitch" else separator(choice)).save_preset(path)
    yield described(kind, Choice(str(path)))


def inspect(path: Path) -> Steps:
    """A recording, or saved corrections with theirs."""
    session = load_session(path) if path.suffix.lower() == SUFFIX else None
    presets: dict[Kind, Description | None] = {}
    if session:
        presets["pitch"] = described("pitch", session.pitch)
        presets["stems"] = described("stems", session.stems) if session.stems else None
    recording = session.recording if session else path
    with AudioReader(recording) as reader:
        if next(reader.blocks(1024), None) is None:
            raise UnbraidError(f"{recording} holds no sound: copy or export it again")
        shape = reader.sound, reader.frames or 0
    status = recording.stat()
    yield Opened(recording.resolve(), *shape, status.st_size, status.st_mtime_ns, session, presets)
