"""Tracks as a type 1 MIDI file: a named track and a channel for each voice."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import mido
import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import Note, semitones
from unbraid.files.atomic import replacing
from unbraid.tracks.tracks import Tracks

TICKS_PER_BEAT = 960
_BEND_RANGE_RPN, _MPE_ZONE_RPN = 0, 6

Timed = Iterator[tuple[float, str, dict[str, int]]]  # seconds, message type, its fields


def channel_of(voice: int, mpe: bool) -> int:
    """Counted from 0. MPE keeps the first channel for the zone as a whole."""
    return voice + mpe


def bend_value(offset: float, bend_range: float) -> int:
    """The pitch wheel position for an offset in semitones."""
    return min(max(round(8192 * offset / bend_range), -8192), 8191)


def setup_controls(voice: int, voices: int, bend_range: int, mpe: bool) -> list[dict[str, int]]:
    """The control changes that come before a voice's first note."""
    numbers = [(0, _MPE_ZONE_RPN, voices)] if mpe and voice == 0 else []
    numbers.append((channel_of(voice, mpe), _BEND_RANGE_RPN, bend_range))
    return [
        {"channel": channel, "control": control, "value": value}
        for channel, number, amount in numbers
        for control, value in (
            (101, 0),
            (100, number),
            (6, amount),
            (38, 0),
            (101, 127),
            (100, 127),
        )
    ]


def midi_file(tracks: Tracks) -> mido.MidiFile:
    return _file([mido.MidiTrack(track) for track in _tracks(tracks)])


def write_midi(tracks: Tracks, path: Path) -> None:
    with replacing(path) as draft:
        # mido walks a track once, so an hour's messages need never exist all at once.
        _file(_tracks(tracks)).save(draft)


def _file(tracks: list[Any]) -> mido.MidiFile:
    return mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_BEAT, charset="utf-8", tracks=tracks)


def _tracks(tracks: Tracks) -> list[Iterable[Any]]:
    return [_track(tracks, voice, notes) for voice, notes in enumerate(tracks.notes())]


def _track(tracks: Tracks, voice: int, notes: list[Note]) -> Iterator[Any]:
    settings = tracks.settings
    tempo = mido.bpm2tempo(float(settings["tempo_bpm"]))
    bend_range, mpe = int(settings["bend_range"]), bool(settings["mpe"])
    yield mido.MetaMessage("track_name", name=tracks.names[voice].encode(errors="replace").decode())
    if voice == 0:
        yield mido.MetaMessage("set_tempo", tempo=tempo)
    for control in setup_controls(voice, len(tracks.names), bend_range, mpe):
        yield mido.Message("control_change", **control)
    pitch = semitones(tracks.f0_hz[:, voice]) if settings["bends"] else None
    # Ticks are rounded from absolute time and then differenced, so rounding never adds up.
    ticks_per_s, now, channel = TICKS_PER_BEAT * 1e6 / tempo, 0, channel_of(voice, mpe)
    for time_s, kind, fields in _events(notes, pitch, bend_range):
        tick = max(round(time_s * ticks_per_s), now)
        yield mido.Message(kind, skip_checks=True, channel=channel, time=tick - now, **fields)
        now = tick
    end = round(max(len(tracks.f0_hz) - 1, 0) / FRAME_RATE * ticks_per_s)
    yield mido.MetaMessage("end_of_track", time=max(end - now, 0))


def _events(notes: list[Note], pitch: Floats | None, bend_range: int) -> Timed:
    for note in notes:
        bends = _bends(note, pitch, bend_range) if pitch is not None else []
        yield from bends[:1]
        yield note.start_s, "note_on", {"note": note.key, "velocity": note.velocity}
        yield from bends[1:]
        yield note.end_s, "note_off", {"note": note.key, "velocity": 64}
    if notes and pitch is not None:
        yield notes[-1].end_s, "pitchwheel", {"pitch": 0}


def _bends(note: Note, pitch: Floats, bend_range: int) -> list[tuple[float, str, dict[str, int]]]:
    """A bend for each frame that changes it, spread over the note's length."""
    offsets = (pitch[note.frames.start : note.frames.stop] - note.centre).tolist()
    values = [bend_value(offset, bend_range) for offset in offsets]
    times_s = np.linspace(note.start_s, note.end_s, len(values), endpoint=False).tolist()
    return [
        (times_s[k], "pitchwheel", {"pitch": value})
        for k, value in enumerate(values)
        if k == 0 or value != values[k - 1]
    ]
