"""Corrections and speakers as JSON holds them, with times in seconds and voices counted from 1.

Reading checks every value, and raises ValueError or one of its like for any that cannot be.
"""

import base64
from typing import Any, get_args

from unbraid.base.parameters import MUTE_DB
from unbraid.dsp.mix.model import RangeGain, Redaction
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.dsp.speakers.model import MOST_SPEAKERS, Doubt, Turn
from unbraid.files.models import model_bytes, model_from_bytes
from unbraid.project import corrections as kinds
from unbraid.project.corrections import Correction, Diarisation, Person, SpeakerNote
from unbraid.project.effects import InstalledEffect

Table = dict[str, Any]

_LONGEST_S = 7 * 24 * 3600


def of_voice(model: Voice) -> str:
    return base64.b64encode(model_bytes(model)).decode()


def voice(text: str) -> Voice:
    return model_from_bytes(Voice, base64.b64decode(text, validate=True), "a voice in it")


def of_diarisation(found: Diarisation) -> Table:
    people = [
        {"voice": speaker + 1, "name": name, "model": model and of_voice(model)}
        for speaker, name, model in found.people
    ]
    doubts = [
        [kind, float(start_s), float(end_s), *(None if k is None else int(k) + 1 for k in who)]
        for kind, start_s, end_s, *who in found.doubts
    ]
    survey = {"doubts": doubts, "warnings": found.warnings, "models": dict(found.models)}
    return {"speakers": people, "turns": _rows(found.turns), **survey}


def diarisation(table: Table) -> Diarisation:
    people = [
        Person(_speaker(each["voice"]), _name(each["name"]), each["model"] and voice(each["model"]))
        for each in table["speakers"]
    ]
    found = Diarisation(
        tuple(people),
        tuple(map(_turn, table["turns"])),
        tuple(_doubt(row, {p.speaker for p in people}) for row in table.get("doubts", ())),
        tuple(map(_name, table.get("warnings", ()))),
        tuple((_name(name), _name(mark)) for name, mark in table.get("models", {}).items()),
    )
    heard = {turn.speaker for turn in found.turns}
    if not people or list(found.speakers) != sorted({*found.speakers, *heard}):
        raise ValueError("the speakers are out of order, or a turn has none")
    return found


def of_correction(each: Correction) -> Table:
    match each:
        case kinds.Swap():
            return {"do": "swap", **_times(each)}
        case kinds.Silence(speaker=speaker):
            return {"do": "silence", "voice": speaker + 1, **_times(each)}
        case kinds.Unvoice(speaker=speaker):
            return {"do": "unvoice", "voice": speaker + 1, **_times(each)}
        case kinds.Transpose(speaker=speaker, octaves=octaves):
            return {"do": "transpose", "voice": speaker + 1, **_times(each), "octaves": octaves}
        case kinds.SetPitch(speaker=speaker, f0_hz=f0_hz):
            return {"do": "pitch", "voice": speaker + 1, **_times(each), "f0_hz": f0_hz}
        case kinds.NoteEdit() | kinds.TurnEdit():
            do = "notes" if isinstance(each, kinds.NoteEdit) else "turns"
            changes = {"removed": _rows(each.removed), "added": _rows(each.added)}
            return {"do": do, "text": each.text, **changes}
        case kinds.AddSpeaker(speaker, name):
            return {"do": "add", "voice": speaker + 1, "name": name}
        case kinds.Rename(speaker, name):
            return {"do": "rename", "voice": speaker + 1, "name": name}
        case kinds.Merge(speaker, into):
            return {"do": "merge", "voice": speaker + 1, "into": into + 1}
        case kinds.SetSpeakers(text, found):
            return {"do": "speakers", "text": text, **of_diarisation(found)}
        case RangeGain():
            return {"do": "gain", **vars(each)}
        case Redaction():
            return {"do": "redact", **vars(each)}
        case kinds.RedactSpeaker(speaker, bleep):
            return {"do": "redact", "voice": speaker + 1, "bleep": bleep}


def correction(table: Table) -> Correction:
    match table:
        case {"do": "swap"}:
            return kinds.Swap(*_frames(table))
        case {"do": "silence", "voice": number}:
            return kinds.Silence(*_frames(table), _speaker(number))
        case {"do": "unvoice", "voice": number}:
            return kinds.Unvoice(*_frames(table), _speaker(number))
        case {"do": "transpose", "voice": number, "octaves": octaves}:
            return kinds.Transpose(*_frames(table), _speaker(number), whole(octaves, -8, 8))
        case {"do": "pitch", "voice": number, "f0_hz": f0_hz}:
            start, stop = _frames(table)
            if len(f0_hz) != stop - start:
                raise ValueError("there is not one pitch for each frame")
            pitches = tuple(_number(hz, 0, 5000) for hz in f0_hz)
            return kinds.SetPitch(start, stop, _speaker(number), pitches)
        case {"do": "notes", "text": str(text), "removed": removed, "added": added}:
            return kinds.NoteEdit(text, tuple(map(_note, removed)), tuple(map(_note, added)))
        case {"do": "turns", "text": str(text), "removed": removed, "added": added}:
            return kinds.TurnEdit(text, tuple(map(_turn, removed)), tuple(map(_turn, added)))
        case {"do": "add", "voice": number, "name": name}:
            return kinds.AddSpeaker(_speaker(number), _name(name))
        case {"do": "rename", "voice": number, "name": name}:
            return kinds.Rename(_speaker(number), _name(name))
        case {"do": "merge", "voice": number, "into": into}:
            return kinds.Merge(_speaker(number), _speaker(into))
        case {"do": "speakers", "text": str(text)}:
            return kinds.SetSpeakers(text, diarisation(table))
        case {"do": "gain", "stem": stem, "start_s": start_s, "end_s": end_s, "gain_db": gain_db}:
            return RangeGain(_name(stem), *_span(start_s, end_s), _number(gain_db, MUTE_DB, 0))
        case {"do": "redact", "start_s": start_s, "end_s": end_s, "bleep": bool(bleep)}:
            return Redaction(*_span(start_s, end_s), bleep)
        case {"do": "redact", "voice": number, "bleep": bool(bleep)}:
            return kinds.RedactSpeaker(_speaker(number), bleep)
    raise ValueError("not a correction")


def stems(names: Any) -> frozenset[str]:
    if not isinstance(names, list):
        raise ValueError("not a list of stems")
    return frozenset(map(_name, names))


def effect(table: Table) -> InstalledEffect:
    return InstalledEffect(_name(table["bundle"]), _name(table["name"]))


def whole(value: Any, low: int, high: int) -> int:
    if _number(value, low, high) % 1:
        raise ValueError(f"{value} is not a whole number")
    return int(value)


def _number(value: Any, low: float, high: float) -> float:
    if not low <= value <= high:
        raise ValueError(f"{value} is not from {low} to {high}")
    return float(value)


def _speaker(number: Any) -> int:
    return whole(number, 1, MOST_SPEAKERS) - 1


def _name(text: Any) -> str:
    if not (isinstance(text, str) and text):
        raise ValueError("not a name")
    return text


def _span(start_s: Any, end_s: Any) -> tuple[float, float]:
    if not start_s < end_s:
        raise ValueError("it does not end after it starts")
    return _number(start_s, 0, _LONGEST_S), _number(end_s, 0, _LONGEST_S)


def _times(each: kinds.PitchCorrection) -> Table:
    return {"start_s": each.start / FRAME_RATE, "end_s": each.stop / FRAME_RATE}


def _frames(table: Table) -> tuple[int, int]:
    start_s, end_s = _span(table["start_s"], table["end_s"])
    return round(start_s * FRAME_RATE), round(end_s * FRAME_RATE)


def _rows(items: tuple[Turn, ...] | tuple[SpeakerNote, ...]) -> list[list[float]]:
    """Each is its voice, and then its other fields in order."""
    return [[speaker + 1, *rest] for speaker, *rest in items]


def _turn(row: Any) -> Turn:
    number, start_s, end_s, confidence = row
    return Turn(_speaker(number), *_span(start_s, end_s), _number(confidence, 0, 1))


def _doubt(row: Any, present: set[int]) -> Doubt:
    kind, start_s, end_s, *numbers = row
    speaker, other = (None if number is None else _speaker(number) for number in numbers)
    if kind not in get_args(Doubt.__annotations__["kind"]) or {speaker, other} - {None, *present}:
        raise ValueError("not a doubt about these speakers")
    return Doubt(kind, *_span(start_s, end_s), speaker, other)


def _note(row: Any) -> SpeakerNote:
    number, start_s, end_s, key, velocity, first, stop, centre = row
    frames = (whole(frame, 0, _LONGEST_S * FRAME_RATE) for frame in (first, stop))
    sound = whole(key, 0, 127), whole(velocity, 1, 127), *frames, whole(centre, 0, 127)
    return SpeakerNote(_speaker(number), *_span(start_s, end_s), *sound)
