"""Tracks as a type 1 MIDI file: a named track and a channel for each voice."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import mido
import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import Note, semitones
from unbraid.files.atomic import replacing
from unbraid.tracks.exportable import Exportable

TICKS_PER_BEAT = 960
_BEND_RANGE_RPN, _MPE_ZONE_RPN = 0, 6

Notes = Sequence[Sequence[Note]]  # those of each voice
Event = tuple[int, str, dict[str, int]]  # the tick, the message's type, and its fields


def channel_of(voice: int, mpe: bool) -> int:
    """Counted from 0. MPE keeps the first channel for the zone as a whole.

    Eight voices stop short of channel 10, where General MIDI has its drums.
    """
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


def midi_file(tracks: Exportable, notes: Notes | None = None) -> mido.MidiFile:
    return _file([mido.MidiTrack(track) for track in _tracks(tracks, notes)])


def write_midi(tracks: Exportable, path: Path, notes: Notes | None = None) -> None:
    """Write the notes of `tracks`, or the given `notes` in their place.

    A given note bends with the contour in its `frames`, and holds its bend where those are
    unvoiced.
    """
    with replacing(path) as draft:
        # mido walks a track once, so an hour's messages need never exist all at once.
        _file(_tracks(tracks, notes)).save(draft)


def _file(tracks: list[Any]) -> mido.MidiFile:
    return mido.MidiFile(type=1, ticks_per_beat=TICKS_PER_BEAT, charset="utf-8", tracks=tracks)


def _tracks(tracks: Exportable, notes: Notes | None) -> list[Iterable[Any]]:
    by_voice = zip(range(len(tracks.names)), notes or tracks.notes(), strict=True)
    in_tune_hz = np.asarray(tracks.f0_hz * 2 ** (-tracks.tuning_cents() / 1200), np.float32)
    return [_track(tracks, voice, own, in_tune_hz[:, voice]) for voice, own in by_voice]


def _track(
    tracks: Exportable, voice: int, notes: Sequence[Note], in_tune_hz: Floats
) -> Iterator[Any]:
    settings = tracks.settings
    tempo = mido.bpm2tempo(float(settings["tempo_bpm"]))
    bend_range, mpe = int(settings["bend_range"]), bool(settings["mpe"])
    yield mido.MetaMessage("track_name", name=tracks.names[voice].encode(errors="replace").decode())
    if voice == 0:
        yield mido.MetaMessage("set_tempo", tempo=tempo)
        yield mido.MetaMessage("time_signature", numerator=4, denominator=4)
        if key := tracks.key():
            yield mido.MetaMessage("key_signature", key=key.signature)
    if program := int(settings["program"]):  # musicians count them from 1, and MIDI from 0
        yield mido.Message("program_change", channel=channel_of(voice, mpe), program=program - 1)
    for control in setup_controls(voice, len(tracks.names), bend_range, mpe):
        yield mido.Message("control_change", **control)
    f0_hz = in_tune_hz if settings["bends"] else None
    # Ticks are rounded from absolute time and then differenced, so rounding never adds up.
    ticks_per_s, now, channel = TICKS_PER_BEAT * 1e6 / tempo, 0, channel_of(voice, mpe)
    for tick, kind, fields in _events(notes, f0_hz, bend_range, ticks_per_s):
        yield mido.Message(kind, skip_checks=True, channel=channel, time=tick - now, **fields)
        now = tick
    end = round(max(len(tracks.f0_hz) - 1, 0) / FRAME_RATE * ticks_per_s)
    yield mido.MetaMessage("end_of_track", time=max(end - now, 0))


def _events(
    notes: Sequence[Note], f0_hz: Floats | None, bend_range: int, ticks_per_s: float
) -> Iterator[Event]:
    """In order of time. Where notes overlap, the later one takes over the channel's bend."""
    notes = sorted(notes, key=lambda note: note.start_s)
    starts = [max(round(note.start_s * ticks_per_s), 0) for note in notes]
    ends = [max(round(n.end_s * ticks_per_s), at + 1) for n, at in zip(notes, starts, strict=True)]

    def onsets_and_bends() -> Iterator[Event]:
        for note, start, until in zip(notes, starts, [*starts[1:], math.inf], strict=False):
            bends = _bends(note, f0_hz, bend_range) if f0_hz is not None else []
            for _, value in bends[:1]:
                yield start, "pitchwheel", {"pitch": value}
            yield start, "note_on", {"note": note.key, "velocity": note.velocity}
            for time_s, value in bends[1:]:
                if start <= (tick := round(time_s * ticks_per_s)) <= until:
                    yield tick, "pitchwheel", {"pitch": value}

    releases = (
        (end, "note_off", {"note": key, "velocity": 64})
        for end, key in sorted(zip(ends, (note.key for note in notes), strict=True))
    )
    yield from heapq.merge(releases, onsets_and_bends(), key=lambda event: event[0])
    if notes and f0_hz is not None:
        yield max(ends), "pitchwheel", {"pitch": 0}


def _bends(note: Note, f0_hz: Floats, bend_range: int) -> list[tuple[float, int]]:
    """The time and value of a bend for each frame that changes it, spread over the note."""
    contour = f0_hz[note.frames.start : note.frames.stop]
    if not (voiced := np.flatnonzero(contour)).size:
        return [(note.start_s, 0)]
    offsets = (semitones(contour[voiced]) - note.centre).tolist()
    values = [bend_value(offset, bend_range) for offset in offsets]
    times_s = (note.start_s + (note.end_s - note.start_s) * voiced / len(note.frames)).tolist()
    return [
        (times_s[k], value) for k, value in enumerate(values) if not k or value != values[k - 1]
    ]
