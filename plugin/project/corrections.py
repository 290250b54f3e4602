"""Every kind of correction. They apply in order, and any one of them can be left out.

A `speaker` is a person's number, counted from 0, as in a Turn. People keep their numbers when
another is merged away, so that no correction has to be numbered again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from unbraid.base.parameters import MUTE_DB
from unbraid.dsp.mix.model import RangeGain, Redaction
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Doubt, Turn

VOICE_STEMS = tuple(f"voice{speaker + 1}" for speaker in range(MOST_SPEAKERS))  # by speaker
BACKGROUND = "background"


class Person(NamedTuple):
    speaker: int
    name: str
    voice: Voice | None = None  # one who was added by hand or imported has no model


@dataclass(frozen=True)
class Diarisation:
    """Who is in a recording, in the order of their numbers, and their turns in order of time."""

    people: tuple[Person, ...] = ()
    turns: tuple[Turn, ...] = ()
    doubts: tuple[Doubt, ...] = ()  # the stretches that are worth a listen
    warnings: tuple[str, ...] = ()  # of the survey that found them
    models: tuple[tuple[str, str], ...] = ()  # that survey's, each with its checksum or revision

    @property
    def speakers(self) -> tuple[int, ...]:
        return tuple(person.speaker for person in self.people)

    @property
    def names(self) -> tuple[str, ...]:
        """By speaker. A number that nobody has is given an empty name."""
        named = {person.speaker: person.name for person in self.people}
        return tuple(named.get(speaker, "") for speaker in range(max(named, default=0) + 1))


class SpeakerNote(NamedTuple):
    speaker: int
    start_s: float
    end_s: float
    key: int
    velocity: int
    first: int = 0  # it bends as the contour does from this frame
    stop: int = 0  # and up to this one
    centre: int = 0  # the key that the bends are measured from


@dataclass(frozen=True)
class Swap:
    """From frame `start` up to `stop`, the first two voices change places, with their stems."""

    start: int
    stop: int


@dataclass(frozen=True)
class Silence:
    """A voice has no pitch in these frames, and its stem is silent."""

    start: int
    stop: int
    speaker: int


@dataclass(frozen=True)
class Unvoice:
    """A voice has no pitch in these frames. Its stem stays."""

    start: int
    stop: int
    speaker: int


@dataclass(frozen=True)
class Transpose:
    start: int
    stop: int
    speaker: int
    octaves: int


@dataclass(frozen=True)
class SetPitch:
    """A voice has these pitches, one for each frame. Where one is 0, the contour stays."""

    start: int
    stop: int
    speaker: int
    f0_hz: tuple[float, ...]


@dataclass(frozen=True)
class NoteEdit:
    """Removes some notes and adds others. An added note stays as it is when settings change."""

    text: str
    removed: tuple[SpeakerNote, ...] = ()
    added: tuple[SpeakerNote, ...] = ()


@dataclass(frozen=True)
class TurnEdit:
    """The `removed` stretches are cut out of their speakers' turns, and others are added."""

    text: str
    removed: tuple[Turn, ...] = ()
    added: tuple[Turn, ...] = ()


@dataclass(frozen=True)
class AddSpeaker:
    speaker: int
    name: str


@dataclass(frozen=True)
class Rename:
    speaker: int
    name: str


@dataclass(frozen=True)
class Merge:
    speaker: int
    into: int


@dataclass(frozen=True)
class SetSpeakers:
    """Replaces all speakers and turns, after an import or a new count of speakers."""

    text: str
    diarisation: Diarisation


@dataclass(frozen=True)
class RedactSpeaker:
    """Nothing of any stem is heard during this person's turns."""

    speaker: int
    bleep: bool = False


PitchCorrection = Swap | Silence | Unvoice | Transpose | SetPitch
SpeakerCorrection = TurnEdit | AddSpeaker | Rename | Merge | SetSpeakers
MixCorrection = RangeGain | Redaction | RedactSpeaker
Correction = PitchCorrection | NoteEdit | SpeakerCorrection | MixCorrection


def span_of(correction: Correction) -> tuple[float, float] | None:
    """The times that it touches, or None if it holds for the whole recording."""
    if isinstance(correction, PitchCorrection):
        return correction.start / FRAME_RATE, correction.stop / FRAME_RATE
    if isinstance(correction, RangeGain | Redaction):
        return correction.start_s, correction.end_s
    if isinstance(correction, NoteEdit | TurnEdit):
        parts: list[SpeakerNote | Turn] = [*correction.removed, *correction.added]
        if parts:
            return min(part.start_s for part in parts), max(part.end_s for part in parts)
    return None


def of_tracks(corrections: Sequence[Correction]) -> tuple[PitchCorrection | NoteEdit, ...]:
    """The corrections of pitch and notes. Each follows its speech if that goes to someone else."""
    kept: list[PitchCorrection | NoteEdit] = []
    for correction in corrections:
        if isinstance(correction, Merge | TurnEdit):
            kept = [_reassigned(earlier, correction) for earlier in kept]
        elif isinstance(correction, PitchCorrection | NoteEdit):
            kept.append(correction)
    return tuple(kept)


def _reassigned(
    earlier: PitchCorrection | NoteEdit, later: Merge | TurnEdit
) -> PitchCorrection | NoteEdit:
    def moved(notes: tuple[SpeakerNote, ...]) -> tuple[SpeakerNote, ...]:
        return tuple(n._replace(speaker=heir(later, n.speaker, n.start_s, n.end_s)) for n in notes)

    if isinstance(earlier, NoteEdit):
        return NoteEdit(earlier.text, moved(earlier.removed), moved(earlier.added))
    if isinstance(earlier, Swap):
        return earlier
    speaker = heir(later, earlier.speaker, earlier.start / FRAME_RATE, earlier.stop / FRAME_RATE)
    return earlier if speaker == earlier.speaker else replace(earlier, speaker=speaker)


def heir(change: Merge | TurnEdit, speaker: int, start_s: float, end_s: float) -> int:
    """Who has this speaker's speech after the change."""
    if isinstance(change, Merge):
        return change.into if speaker == change.speaker else speaker
    middle_s = (start_s + end_s) / 2
    losers, gainers = (
        [turn.speaker for turn in turns if turn.start_s <= middle_s < turn.end_s]
        for turns in (change.removed, change.added)
    )
    return gainers[0] if gainers and speaker in losers and speaker not in gainers else speaker


def text_of(correction: Correction, names: Sequence[str]) -> str:
    """What it does, in a few words. `names` are the voices', by speaker."""

    def name(speaker: int) -> str:
        return (names[speaker] if speaker < len(names) else "") or f"Voice {speaker + 1}"

    def whose(speaker: int) -> str:
        return f" ({name(speaker)})" * (len(names) > 1)

    match correction:
        case Swap():
            return "Swap the voices"
        case Silence(speaker=speaker):
            return f"Silence {name(speaker)}"
        case Unvoice(speaker=speaker):
            return f"Unvoice{whose(speaker)}"
        case Transpose(speaker=speaker, octaves=octaves):
            return f"Octave {'up' if octaves > 0 else 'down'}{whose(speaker)}"
        case SetPitch(speaker=speaker):
            return f"Choose candidates{whose(speaker)}"
        case AddSpeaker(_, new_name):
            return f"Add {new_name}"
        case Rename(speaker, new_name):
            return f"Name voice {speaker + 1} {new_name}"
        case Merge(speaker, into):
            return f"Merge voice {speaker + 1} into {name(into)}"
        case RangeGain(stem, _, _, gain_db):
            who = name(VOICE_STEMS.index(stem)) if stem in VOICE_STEMS else f"the {stem}"
            return f"Mute {who}" if gain_db <= MUTE_DB else f"Turn {who} down by {-gain_db:g} dB"
        case Redaction(bleep=bleep):
            return "Redact" + " with a bleep" * bleep
        case RedactSpeaker(speaker, bleep):
            return f"Redact {name(speaker)}" + " with a bleep" * bleep
        case _:
            return correction.text
