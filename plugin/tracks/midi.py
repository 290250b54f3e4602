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
from unbraid.dsp.pitch.notes.beats import BEATS_PER_BAR, TempoMap
from unbraid.dsp.pitch.notes.segmentation import Note, semitones
from unbraid.files.atomic import replacing
from unbraid.tracks.exportable import Exportable
from unbraid.tracks.transcription import Key

TICKS_PER_BEAT = 960
_BEND_RANGE_RPN, _MPE_ZONE_RPN = 0, 6
NOTE_OFF, NOTE_ON, CONTROL, PROGRAM, BEND = 0x80, 0x90, 0xB0, 0xC0, 0xE0
_TRACK_NAME, _END_OF_TRACK = b"\xff\x03", b"\xff\x2f\x00"
_RELEASE_VELOCITY = 64
_WIDEST_SETUP_TICKS = TICKS_PER_BEAT // 8  # between two steps of the set-up
_SLOWEST_TEMPO = 0xFFFFFF  # microseconds a beat

Notes = Sequence[Sequence[Note]]  # those of each voice
Whole = NDArray[np.int64]
Control = tuple[int, int, int]  # a channel, a controller and its value


def channel_of(voice: int, mpe: bool) -> int:
    """Counted from 0. MPE keeps the first channel for the zone as a whole.

    Eight voices stop short of channel 10, where General MIDI has its drums.
    """
    return voice + mpe


def bend_value(offset: float, bend_range: float) -> int:
    """The pitch wheel position for an offset in semitones."""
    return min(max(round(8192 * offset / bend_range), -8192), 8191)


def setup_steps(voice: int, voices: int, bend_range: int, mpe: bool) -> list[list[Control]]:
    """The control changes that come before a voice's first note, in steps that need time between.

    A VST3 host keeps only the last value that a controller has at one time, or in one block, and
    may reorder the controllers. So each is set once, and no null follows to overwrite the RPN's
    number. The zone comes before the bend range, which it would reset.
    """
    channel = channel_of(voice, mpe)
    select = [(channel, 101, 0), (channel, 100, _BEND_RANGE_RPN)]
    zone: list[Control] = []
    if mpe and voice == 0:
        select, zone = [(0, 101, 0), (0, 100, _MPE_ZONE_RPN), *select], [(0, 6, voices)]
    return [select, *[zone] * mpe, [(channel, 6, bend_range), (channel, 38, 0)]]


def midi_file(tracks: Exportable) -> mido.MidiFile:
    return mido.MidiFile(file=io.BytesIO(_file(tracks, None, None)), charset="utf-8")


def write_midi(
    tracks: Exportable, path: Path, notes: Notes | None = None, tempo_map: TempoMap | None = None
) -> None:
    """Write the notes and tempo map of `tracks`, or the given ones in their place.

    A given note bends with the contour in its `frames`, and holds its bend where those are
    unvoiced.
    """
    with replacing(path) as draft:
        draft.write_bytes(_file(tracks, notes, tempo_map))


def _file(tracks: Exportable, notes: Notes | None, tempo_map: TempoMap | None) -> bytes:
    found, voices = tracks.transcription(), len(tracks.names)
    notes, clock = notes or found.notes(), _Clock(tempo_map or found.tempo_map())
    cents = found.tuning_cents() if tracks.settings["bends"] else None
    first_s = min((note.start_s for own in notes for note in own), default=1)
    setup_ticks = min(max(int(clock.ticks(first_s)) // 3, 1), _WIDEST_SETUP_TICKS)
    end = int(clock.ticks(max(len(tracks.f0_hz) - 1, 0) / FRAME_RATE))
    chunks = [struct.pack(">4sI3H", b"MThd", 6, 1, voices, TICKS_PER_BEAT)]
    for voice, own in zip(range(voices), notes, strict=True):
        f0_hz = None if cents is None else _in_tune(tracks.f0_hz[:, voice], cents[:, voice])
        events = _performance(tracks, voice, own, f0_hz, clock, setup_ticks)
        track = _heading(tracks, voice, None if voice else found.key())
        track += _with_meta(events, [] if voice else clock.messages(), end)
        chunks += struct.pack(">4sI", b"MTrk", len(track)), track
    return b"".join(chunks)


class _Clock:
    """A tempo map as a file holds it, in whole microseconds a beat, so that ticks never drift."""

    def __init__(self, exact: TempoMap) -> None:
        self._tempos = np.rint(60e6 / exact.tempos_bpm).clip(1, _SLOWEST_TEMPO)
        times_s = np.append(0, np.cumsum(self._tempos * np.diff(exact.beats) / 1e6))
        self._map = TempoMap(times_s, exact.beats, exact.upbeats)

    def ticks(self, time_s: ArrayLike) -> Whole:
        return np.asarray(np.rint(TICKS_PER_BEAT * self._map.beat_at(time_s)), np.int64)

    def messages(self) -> list[mido.MetaMessage]:
        """Each with its tick as its time. Any upbeats get a short bar of their own."""
        changes = np.flatnonzero(np.diff(self._tempos, prepend=0))
        ticks, upbeats = self.ticks(self._map.times_s), self._map.upbeats
        bars = {0: upbeats, upbeats * TICKS_PER_BEAT: BEATS_PER_BAR}
        messages = [
            *(
                mido.MetaMessage("set_tempo", tempo=int(self._tempos[k]), time=int(ticks[k]))
                for k in changes
            ),
            *(mido.MetaMessage("time_signature", numerator=n, time=at) for at, n in bars.items()),
        ]
        return sorted(messages, key=lambda message: message.time)


def _in_tune(f0_hz: Floats, cents: Floats) -> Floats:
    return np.asarray(f0_hz * 2 ** (-cents / 1200), np.float32)


def _heading(tracks: Exportable, voice: int, key: Key | None) -> bytes:
    """What a track says of itself, all at tick 0."""
    name = tracks.names[voice].encode(errors="replace")
    messages = [_TRACK_NAME + _number(len(name)) + name]
    if key:
        messages.append(mido.MetaMessage("key_signature", key=key.signature).bytes())
    if program := int(tracks.settings["program"]):  # musicians count from 1, and MIDI from 0
        channel = channel_of(voice, bool(tracks.settings["mpe"]))
        messages.append(bytes([PROGRAM + channel, program - 1]))
    return b"".join(_number(0) + bytes(message) for message in messages)


def _performance(
    tracks: Exportable,
    voice: int,
    notes: Sequence[Note],
    f0_hz: Floats | None,
    clock: _Clock,
    setup_ticks: int,
) -> Whole:
    """A track's events in order of time. Without `f0_hz` it has no bends."""
    bend_range, mpe = int(tracks.settings["bend_range"]), bool(tracks.settings["mpe"])
    events = np.array(
        [
            (step * setup_ticks, CONTROL + channel, control, value)
            for step, controls in enumerate(setup_steps(voice, len(tracks.names), bend_range, mpe))
            for channel, control, value in controls
        ]
    )
    if notes:
        # A note that bends waits for its range, so one at the very start is a tick or two late.
        played = _played(notes, f0_hz, bend_range, clock, 0 if f0_hz is None else events[-1, 0])
        played[:, 1] += channel_of(voice, mpe)
        events = np.concatenate([events, played])
    return events[events[:, 0].argsort(kind="stable")]


def _with_meta(events: Whole, messages: list[mido.MetaMessage], end: int) -> bytes:
    """The rest of a track: its events, each message before those of its tick, and its end."""
    *groups, rest = np.split(events, events[:, 0].searchsorted([each.time for each in messages]))
    parts: list[bytes] = []
    now = 0
    for group, message in zip(groups, messages, strict=True):
        wait = message.time - (group[-1, 0] if len(group) else now)
        parts += _encoded(group, now), _number(wait), bytes(message.bytes())
        now = message.time
    wait = max(end - (rest[-1, 0] if len(rest) else now), 0)
    return b"".join([*parts, _encoded(rest, now), _number(wait), _END_OF_TRACK])


def _played(
    notes: Sequence[Note], f0_hz: Floats | None, bend_range: int, clock: _Clock, first_tick: int
) -> Whole:
    """The events of one note or more, in the order that those of one tick must keep.

    Where notes overlap, the later one takes over the channel's bend. Ticks are rounded from
    absolute time, so rounding never adds up.
    """
    notes = sorted(notes, key=lambda note: note.start_s)
    keys, velocities = np.array([(note.key, note.velocity) for note in notes]).T
    starts_s, ends_s = np.array([(note.start_s, note.end_s) for note in notes]).T
    starts = np.maximum(clock.ticks(starts_s), first_tick)
    ends = np.maximum(clock.ticks(ends_s), starts + 1)
    releases = _events(ends, NOTE_OFF, keys, _RELEASE_VELOCITY)[np.lexsort((keys, ends))]
    sounded = _events(starts, NOTE_ON, keys, velocities)
    if f0_hz is not None:
        owners, frames, values = _bends(notes, f0_hz, bend_range)
        lengths = np.array([len(note.frames) for note in notes])
        times_s = starts_s[owners] + (ends_s - starts_s)[owners] * frames / lengths[owners]
        ticks, is_first = clock.ticks(times_s), np.diff(owners, prepend=-1) > 0
        opening = np.zeros(len(notes), np.int64)
        opening[owners[is_first]] = values[is_first]
        untils = np.append(starts[1:], np.inf)
        later = ~is_first & (starts[owners] <= ticks) & (ticks <= untils[owners])
        parts = _wheel(starts, opening), sounded, _wheel(ticks[later], values[later])
        each = np.arange(len(notes))
        by_note = np.concatenate([each, each, owners[later]]).argsort(kind="stable")
        sounded = np.concatenate([np.concatenate(parts)[by_note], _wheel(ends.max(), 0)])
    return np.concatenate([releases, sounded])


def _bends(notes: Sequence[Note], f0_hz: Floats, bend_range: int) -> tuple[Whole, Whole, Whole]:
    """Each voiced frame that changes a note's bend: the note, its place in that, and the bend."""
    firsts, stops = np.array([(note.frames.start, note.frames.stop) for note in notes]).T
    centres = np.array([_centre(note, f0_hz) for note in notes], np.float64)
    lengths = np.maximum(np.minimum(stops, len(f0_hz)) - firsts, 0)
    owners = np.arange(len(notes)).repeat(lengths)
    frames = np.arange(len(owners)) - (lengths.cumsum() - lengths)[owners]
    contour = f0_hz[firsts[owners] + frames]
    owners, frames, contour = (column[contour > 0] for column in (owners, frames, contour))
    offsets = semitones(contour) - centres[owners]
    values = np.rint(8192 * offsets / bend_range).clip(-8192, 8191).astype(np.int64)
    changes = (np.diff(owners, prepend=-1) > 0) | (np.diff(values, prepend=0) != 0)
    return owners[changes], frames[changes], values[changes]


def _centre(note: Note, f0_hz: Floats) -> float:
    """A note that was moved to another key bends about its own middle, so as to sound there."""
    if note.key == note.centre or not (sung := f0_hz[note.frames.start : note.frames.stop]).any():
        return note.centre
    return float(np.median(semitones(sung[sung > 0])))


def _events(ticks: ArrayLike, status: int, first: ArrayLike, second: ArrayLike) -> Whole:
    """A row for each: its tick, its status byte, and its two bytes of data."""
    return np.column_stack(np.broadcast_arrays(ticks, status, first, second)).astype(np.int64)


def _wheel(ticks: ArrayLike, values: Whole | int) -> Whole:
    return _events(ticks, BEND, (values + 8192) & 0x7F, (values + 8192) >> 7)


def _encoded(events: Whole, since: int) -> bytes:
    """Each event's wait and bytes, from the tick `since` on. A repeated status is left out."""
    waits, needed = _digits(np.diff(events[:, 0], prepend=since))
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
