"""A chosen preset with its values, and what is known of the processor that it makes."""

from collections.abc import Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from unbraid.base.parameters import NOTES, TRACKING, Parameter, Value, gain_factor
from unbraid.config.preset import DEFAULTS, Kind
from unbraid.dsp.pitch.model import Voice
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.project.corrections import BACKGROUND, VOICE_STEMS
from unbraid.project.presets import content_name, packed

Made = TypeVar("Made", PitchTracker, Separator)


@dataclass(frozen=True)
class Choice:
    """A preset, by name or path, and the values set over it."""

    preset: str
    values: dict[str, Value] = field(default_factory=dict)


@dataclass(frozen=True)
class Description:
    """All that is needed to plan for a processor and show it, without loading its models."""

    preset: str
    summary: str
    parameters: dict[str, Parameter]
    values: dict[str, Value]
    voices: int  # how many it tracks
    stems: tuple[str, ...] = ()  # all that it can have
    finds_speakers: bool = False
    content: str = ""  # a hash of the user's own preset and its models, which they may edit
    maker: type[Any] | None = None  # the processor's class, if it is a user's subclass

    @property
    def choice(self) -> Choice:
        return Choice(self.preset, self.values)

    def processor(self, voices: tuple[Voice, ...] = ()) -> PitchTracker | Separator:
        maker: Any = self.maker or (Separator if self.stems else PitchTracker)
        made: PitchTracker | Separator = _made(maker, self.choice, voices)
        return made

    @property
    def gains(self) -> tuple[str, ...]:
        return tuple(f"{stem}_db" for stem in self.stems)

    def factors(self, stems: tuple[str, ...], silenced: Container[str] = ()) -> tuple[float, ...]:
        """The gain of each of these stems."""
        return tuple(
            0.0 if stem in silenced else gain_factor(self.values.get(f"{stem}_db", 0))
            for stem in stems
        )

    @property
    def analysis(self) -> Choice:
        """Only the values whose change means analysing again."""
        instant = {*self.gains, *(parameter.name for parameter in NOTES)}
        return Choice(self.preset, {k: v for k, v in self.values.items() if k not in instant})


def tracker(choice: Choice, voices: tuple[Voice, ...] = ()) -> PitchTracker:
    return _made(PitchTracker, choice, voices)


def separator(choice: Choice, voices: tuple[Voice, ...] = ()) -> Separator:
    return _made(Separator, choice, voices)


def processor(kind: Kind, choice: Choice) -> PitchTracker | Separator:
    return tracker(choice) if kind == "pitch" else separator(choice)


def described(kind: Kind, choice: Choice) -> Description:
    return description_of(processor(kind, choice))


def description_of(made: PitchTracker | Separator) -> Description:
    preset, stems = made.preset, tuple[str, ...]()
    if isinstance(made, Separator):
        stems = (*VOICE_STEMS, BACKGROUND) if made.finds_speakers else made.stem_names
    details = made.parameters, made.values, made.voice_count, stems, made.finds_speakers
    content = content_name(packed(preset.kind, preset.reference))
    maker = None if type(made) in (PitchTracker, Separator) else type(made)
    return Description(preset.reference, preset.description, *details, content, maker)


def shares_tracks(stems: Description, pitch: Description) -> bool:
    """Whether the tracks that steer the separator are those asked for, so no tracker need run."""
    tuned = any(pitch.values[parameter.name] != parameter.default for parameter in TRACKING)
    alike = pitch.preset == DEFAULTS["pitch"] or Path(pitch.preset).stem == Path(stems.preset).stem
    return bool(stems.voices) and alike and not tuned


def _made(kind: type[Made], choice: Choice, voices: tuple[Voice, ...]) -> Made:
    """With as many of the voices as its preset takes."""
    made = kind(choice.preset)
    if wanted := voices[: made.voice_count]:
        made = kind(choice.preset, voices=wanted)
    made.update(**choice.values)
    return made
