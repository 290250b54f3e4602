"""Every kind of correction. They apply in order, and any one of them can be left out.

A lane is a voice's place in the tracks, counted from 0. A speaker keeps their lane when another
is merged away, so that no correction has to be numbered again.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Turn

VOICE_STEMS = tuple(f"voice{lane + 1}" for lane in range(MOST_SPEAKERS))  # by lane
BACKGROUND = "background"


class Speaker(NamedTuple):
    lane: int
    name: str
    voice: Voice | None = None  # one who was added by hand or imported has no model


@dataclass(frozen=True)
class Roster:
    """Who is in a recording, in the order of their lanes, and their turns in order of time."""

    people: tuple[Speaker, ...] = ()
    turns: tuple[Turn, ...] = ()  # a turn's `speaker` is a lane

    @property
    def lanes(self) -> tuple[int, ...]:
        return tuple(person.lane for person in self.people)

    @property
    def names(self) -> tuple[str, ...]:
        """By lane. A lane that nobody has is given an empty name."""
        named = {person.lane: person.name for person in self.people}
        return tuple(named.get(lane, "") for lane in range(max(named, default=0) + 1))


class LaneNote(NamedTuple):
    lane: int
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
    lane: int


@dataclass(frozen=True)
class Unvoice:
    """A voice has no pitch in these frames. Its stem stays."""

    start: int
    stop: int
    lane: int


@dataclass(frozen=True)
class Transpose:
    start: int
    stop: int
    lane: int
    octaves: int


@dataclass(frozen=True)
class SetPitch:
    """A voice has these pitches, one for each frame. Where one is 0, the contour stays."""

    start: int
    stop: int
    lane: int
    f0_hz: tuple[float, ...]


@dataclass(frozen=True)
class NoteEdit:
    """Removes some notes and adds others. An added note stays as it is when settings change."""

    text: str
    removed: tuple[LaneNote, ...] = ()
    added: tuple[LaneNote, ...] = ()


@dataclass(frozen=True)
class TurnEdit:
    """The `removed` stretches are cut out of their speakers' turns, and others are added."""

    text: str
    removed: tuple[Turn, ...] = ()
    added: tuple[Turn, ...] = ()


@dataclass(frozen=True)
class AddSpeaker:
    lane: int
    name: str


@dataclass(frozen=True)
class Rename:
    lane: int
    name: str


@dataclass(frozen=True)
class Merge:
    lane: int
    into: int


@dataclass(frozen=True)
class SetSpeakers:
    """Replaces all speakers and turns, after an import or a new count of speakers."""

    text: str
    speakers: Roster


PitchCorrection = Swap | Silence | Unvoice | Transpose | SetPitch
SpeakerCorrection = TurnEdit | AddSpeaker | Rename | Merge | SetSpeakers
Correction = PitchCorrection | NoteEdit | SpeakerCorrection


def span_of(correction: Correction) -> tuple[float, float] | None:
    """The times that it touches, or None if it holds for the whole recording."""
    if isinstance(correction, PitchCorrection):
        return correction.start / FRAME_RATE, correction.stop / FRAME_RATE
    if isinstance(correction, NoteEdit | TurnEdit):
        parts: list[LaneNote | Turn] = [*correction.removed, *correction.added]
        if parts:
            return min(part.start_s for part in parts), max(part.end_s for part in parts)
    return None


def of_tracks(corrections: Sequence[Correction]) -> tuple[PitchCorrection | NoteEdit, ...]:
    """The corrections of pitch and notes. Each follows its speech if that changes lanes."""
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
    def moved(notes: tuple[LaneNote, ...]) -> tuple[LaneNote, ...]:
        return tuple(n._replace(lane=_new_lane(later, n.lane, n.start_s, n.end_s)) for n in notes)

    if isinstance(earlier, NoteEdit):
        return NoteEdit(earlier.text, moved(earlier.removed), moved(earlier.added))
    if isinstance(earlier, Swap):
        return earlier
    lane = _new_lane(later, earlier.lane, earlier.start / FRAME_RATE, earlier.stop / FRAME_RATE)
    return earlier if lane == earlier.lane else replace(earlier, lane=lane)


def _new_lane(change: Merge | TurnEdit, lane: int, start_s: float, end_s: float) -> int:
    if isinstance(change, Merge):
        return change.into if lane == change.lane else lane
    middle_s = (start_s + end_s) / 2
    losers, gainers = (
        [turn.speaker for turn in turns if turn.start_s <= middle_s < turn.end_s]
        for turns in (change.removed, change.added)
    )
    return gainers[0] if gainers and lane in losers and lane not in gainers else lane


def text_of(correction: Correction, names: Sequence[str]) -> str:
    """What it does, in a few words. `names` are the voices', by lane."""

    def name(lane: int) -> str:
        return (names[lane] if lane < len(names) else "") or f"Voice {lane + 1}"

    def whose(lane: int) -> str:
        return f" ({name(lane)})" * (len(names) > 1)

    match correction:
        case Swap():
            return "Swap the voices"
        case Silence(lane=lane):
            return f"Silence {name(lane)}"
        case Unvoice(lane=lane):
            return f"Unvoice{whose(lane)}"
        case Transpose(lane=lane, octaves=octaves):
            return f"Octave {'up' if octaves > 0 else 'down'}{whose(lane)}"
        case SetPitch(lane=lane):
            return f"Choose candidates{whose(lane)}"
        case AddSpeaker(_, new_name):
            return f"Add {new_name}"
        case Rename(lane, new_name):
            return f"Name voice {lane + 1} {new_name}"
        case Merge(lane, into):
            return f"Merge voice {lane + 1} into {name(into)}"
        case _:
            return correction.text
