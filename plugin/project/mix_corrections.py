"""The mix that a project asks for: its steps, its range gains and its redactions."""

from dataclasses import replace

from unbraid.dsp.mix.model import RangeGain, Redaction
from unbraid.project.corrections import (
    BACKGROUND,
    VOICE_STEMS,
    Diarisation,
    Merge,
    RedactSpeaker,
    SetSpeakers,
    TurnEdit,
    heir,
)
from unbraid.project.file import Edits
from unbraid.project.mixing import Mix, redactions_of
from unbraid.project.turns import corrected_speakers


def mix_of(edits: Edits) -> Mix:
    """A range gain follows its speech to another stem, and a person's redaction their turns.

    When all the speakers are replaced, what was redacted until then stays so.
    """
    gains, ranges, people = list[RangeGain](), list[Redaction](), list[RedactSpeaker]()

    def of_people(corrections: int) -> list[Redaction]:
        if not (people and edits.found):
            return []
        then = corrected_speakers(edits.found, edits.corrections[:corrections])
        return [r for each in people for r in redactions_of(then, each.speaker, each.bleep)]

    for place, each in enumerate(edits.corrections):
        match each:
            case RangeGain():
                gains.append(each)
            case Redaction():
                ranges.append(each)
            case RedactSpeaker():
                people.append(each)
            case Merge(speaker, into) if edits.found:
                people = [replace(p, speaker=into) if p.speaker == speaker else p for p in people]
            case SetSpeakers():
                ranges, people = ranges + of_people(place), []
        if isinstance(each, Merge | TurnEdit | SetSpeakers) and edits.found:
            gains = [replace(gain, stem=_stem_after(each, gain)) for gain in gains]
    return Mix(edits.mix, (*gains, *ranges, *of_people(len(edits.corrections))))


def _stem_after(change: Merge | TurnEdit | SetSpeakers, gain: RangeGain) -> str:
    if gain.stem not in VOICE_STEMS:
        return gain.stem
    if isinstance(change, SetSpeakers):
        return _stem_at(change.diarisation, (gain.start_s + gain.end_s) / 2)
    return VOICE_STEMS[heir(change, VOICE_STEMS.index(gain.stem), gain.start_s, gain.end_s)]


def _stem_at(diarisation: Diarisation, time_s: float) -> str:
    turns = (turn for turn in diarisation.turns if turn.start_s <= time_s < turn.end_s)
    return next((VOICE_STEMS[turn.speaker] for turn in turns), BACKGROUND)
