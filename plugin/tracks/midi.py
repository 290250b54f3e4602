"""Tracks as a type 1 MIDI file: a named track and a channel for each voice.

An hour of talk has some hundred thousand bends, so events are kept and encoded as arrays.
"""

import io
import struct
from collections.abc import Sequence
from pathlib import Path

import mido
import numpy as np
from numpy.typing import ArrayLike, NDArray

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import Note, semitones
from unbraid.files.atomic import replacing
from unbraid.tracks.exportable import Exportable, HasSignature

TICKS_PER_BEAT = 960
_BEND_RANGE_RPN, _MPE_ZONE_RPN = 0, 6
_NOTE_OFF, _NOTE_ON, _CONTROL, _PROGRAM, _BEND = 0x80, 0x90, 0xB0, 0xC0, 0xE0
_TRACK_NAME, _END_OF_TRACK = b"\xff\x03", b"\xff\x2f\x00"
_RELEASE_VELOCITY = 64

Notes = Sequence[Sequence[Note]]  # those of each voice
Whole = NDArray[np.int64]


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
    return mido.MidiFile(file=io.BytesIO(_file(tracks, notes)), charset="utf-8")


def write_midi(tracks: Exportable, path: Path, notes: Notes | None = None) -> None:
    """Write the notes of `tracks`, or the given `notes` in their place.

    A given note bends with the contour in its `frames`, and holds its bend where those are
    unvoiced.
    """
    with replacing(path) as draft:
        draft.write_bytes(_file(tracks, notes))


def _file(tracks: Exportable, notes: Notes | None) -> bytes:
    found, voices = tracks.transcription(), len(tracks.names)
    cents = found.tuning_cents() if tracks.settings["bends"] else None
    chunks = [struct.pack(">4sI3H", b"MThd", 6, 1, voices, TICKS_PER_BEAT)]
    for voice, own in zip(range(voices), notes or found.notes(), strict=True):
        f0_hz = None if cents is None else _in_tune(tracks.f0_hz[:, voice], cents[:, voice])
        track = _heading(tracks, voice, None if voice else found.key())
        track += _performance(tracks, voice, own, f0_hz)
        chunks += struct.pack(">4sI", b"MTrk", len(track)), track
    return b"".join(chunks)


def _in_tune(f0_hz: Floats, cents: Floats) -> Floats:
    return np.asarray(f0_hz * 2 ** (-cents / 1200), np.float32)


def _heading(tracks: Exportable, voice: int, key: HasSignature | None) -> bytes:
    """What a track says of itself, all at tick 0."""
    name = tracks.names[voice].encode(errors="replace")
    messages = [_TRACK_NAME + _number(len(name)) + name]
    if voice == 0:
        messages.append(mido.MetaMessage("set_tempo", tempo=_tempo(tracks)).bytes())
        messages.append(mido.MetaMessage("time_signature", numerator=4, denominator=4).bytes())
    if key:
        messages.append(mido.MetaMessage("key_signature", key=key.signature).bytes())
    if program := int(tracks.settings["program"]):  # musicians count from 1, and MIDI from 0
        channel = channel_of(voice, bool(tracks.settings["mpe"]))
        messages.append(bytes([_PROGRAM + channel, program - 1]))
    return b"".join(_number(0) + bytes(message) for message in messages)


def _tempo(tracks: Exportable) -> int:
    """In microseconds a beat."""
    return int(mido.bpm2tempo(float(tracks.settings["tempo_bpm"])))


def _performance(
    tracks: Exportable, voice: int, notes: Sequence[Note], f0_hz: Floats | None
) -> bytes:
    """The rest of a track. Without `f0_hz` it has no bends."""
    bend_range, mpe = int(tracks.settings["bend_range"]), bool(tracks.settings["mpe"])
    ticks_per_s = TICKS_PER_BEAT * 1e6 / _tempo(tracks)
    events = np.array(
        [
            (0, _CONTROL + each["channel"], each["control"], each["value"])
            for each in setup_controls(voice, len(tracks.names), bend_range, mpe)
        ]
    )
    if notes:
        played = _played(notes, f0_hz, bend_range, ticks_per_s)
        played[:, 1] += channel_of(voice, mpe)
        events = np.concatenate([events, played])
    end = round(max(len(tracks.f0_hz) - 1, 0) / FRAME_RATE * ticks_per_s)
    return _encoded(events) + _number(max(end - events[-1, 0], 0)) + _END_OF_TRACK


def _played(
    notes: Sequence[Note], f0_hz: Floats | None, bend_range: int, ticks_per_s: float
) -> Whole:
    """The events of one note or more, in order of time.

    Where notes overlap, the later one takes over the channel's bend. Ticks are rounded from
    absolute time, so rounding never adds up.
    """
    notes = sorted(notes, key=lambda note: note.start_s)
    keys, velocities = np.array([(note.key, note.velocity) for note in notes]).T
    starts_s, ends_s = np.array([(note.start_s, note.end_s) for note in notes]).T
    starts = np.maximum(np.rint(starts_s * ticks_per_s), 0).astype(np.int64)
    ends = np.maximum(np.rint(ends_s * ticks_per_s).astype(np.int64), starts + 1)
    releases = _events(ends, _NOTE_OFF, keys, _RELEASE_VELOCITY)[np.lexsort((keys, ends))]
    sounded = _events(starts, _NOTE_ON, keys, velocities)
    if f0_hz is not None:
        owners, frames, values = _bends(notes, f0_hz, bend_range)
        lengths = np.array([len(note.frames) for note in notes])
        times_s = starts_s[owners] + (ends_s - starts_s)[owners] * frames / lengths[owners]
        ticks, is_first = np.rint(times_s * ticks_per_s), np.diff(owners, prepend=-1) > 0
        opening = np.zeros(len(notes), np.int64)
        opening[owners[is_first]] = values[is_first]
        untils = np.append(starts[1:], np.inf)
        later = ~is_first & (starts[owners] <= ticks) & (ticks <= untils[owners])
        parts = _wheel(starts, opening), sounded, _wheel(ticks[later], values[later])
        each = np.arange(len(notes))
        by_note = np.concatenate([each, each, owners[later]]).argsort(kind="stable")
        sounded = np.concatenate([np.concatenate(parts)[by_note], _wheel(ends.max(), 0)])
    events = np.concatenate([releases, sounded])
    return events[events[:, 0].argsort(kind="stable")]


def _bends(notes: Sequence[Note], f0_hz: Floats, bend_range: int) -> tuple[Whole, Whole, Whole]:
    """Each voiced frame that changes a note's bend: the note, its place in that, and the bend."""
    firsts, stops, centres = np.array([(n.frames.start, n.frames.stop, n.centre) for n in notes]).T
    lengths = np.maximum(np.minimum(stops, len(f0_hz)) - firsts, 0)
    owners = np.arange(len(notes)).repeat(lengths)
    frames = np.arange(len(owners)) - (lengths.cumsum() - lengths)[owners]
    contour = f0_hz[firsts[owners] + frames]
    owners, frames, contour = (column[contour > 0] for column in (owners, frames, contour))
    offsets = semitones(contour) - centres[owners]
    values = np.rint(8192 * offsets / bend_range).clip(-8192, 8191).astype(np.int64)
    changes = (np.diff(owners, prepend=-1) > 0) | (np.diff(values, prepend=0) != 0)
    return owners[changes], frames[changes], values[changes]


def _events(ticks: ArrayLike, status: int, first: ArrayLike, second: ArrayLike) -> Whole:
    """A row for each: its tick, its status byte, and its two bytes of data."""
    return np.column_stack(np.broadcast_arrays(ticks, status, first, second)).astype(np.int64)


def _wheel(ticks: ArrayLike, values: Whole | int) -> Whole:
    return _events(ticks, _BEND, (values + 8192) & 0x7F, (values + 8192) >> 7)


def _encoded(events: Whole) -> bytes:
    """Each event's wait and its bytes. A status that repeats is left out."""
    waits, needed = _digits(np.diff(events[:, 0], prepend=0))
    written = np.ones((len(events), 3), bool)
    written[1:, 0] = events[1:, 1] != events[:-1, 1]
    rows = np.hstack([waits, events[:, 1:].astype(np.uint8)])
    return bytes(rows[np.hstack([needed, written])])


def _number(value: int) -> bytes:
    digits, needed = _digits(np.array([value]))
    return digits[needed].tobytes()


def _digits(values: Whole) -> tuple[NDArray[np.uint8], Flags]:
    """Numbers in MIDI's form, seven bits to a byte, and which of those bytes each one needs."""
    shifts = np.arange(28, -1, -7)
    shifted, is_last = values[:, None] >> shifts, shifts == 0
    return (shifted & 0x7F | 0x80 * ~is_last).astype(np.uint8), (shifted > 0) | is_last
