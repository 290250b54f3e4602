"""Cuts a pitch contour into notes, and gives each its key.

A small network says where notes begin: it has learned to tell a new note, or the same note sung
again, from a scoop, a slide or a swing of vibrato. If it hears the spectrum, it also says where a
note sounds, which leaves out the consonants. Otherwise every voiced frame is in a note. A note's
pitch is that of its steady part, and its key is the nearest in the singer's own tuning.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes import onsets
from unbraid.dsp.pitch.notes.bands import Bands
from unbraid.dsp.pitch.notes.singing import held_frames
from unbraid.dsp.pitch.notes.spans import SHORTEST_STEP, vowel_spans, whole_spans
from unbraid.dsp.pitch.notes.tuning import Sung, find_tuning
from unbraid.dsp.runs import runs

_WIDEST_VIBRATO = 2.0  # semitones either way
_STRAY_SEMITONES, _STRAY_FRAMES = 1.0, 22  # a glide: further off, for longer than vibrato stays
_CLEAR_FRAMES, _FOREGROUND_DB = 10, 12  # a pitch held for so long, this near the loudest, is a note
_CONSONANT_FRAMES = 12  # but so near a note of its pitch, it may be a hummed consonant
_QUIETEST_DB = -65.0
_LOUDEST_DB = -5.0


@dataclass(frozen=True)
class NoteSettings:
    min_note_s: float
    reach: float  # semitones that pitch bend can cover
    pitch_classes: tuple[int, ...]
    follow_tuning: bool = False
    find_key: bool = False  # if so, `pitch_classes` is a scale on C whose root is yet to be found

    @property
    def min_note_frames(self) -> int:
        return math.ceil(self.min_note_s * FRAME_RATE - 1e-6)


class Note(NamedTuple):
    start_s: float
    end_s: float
    key: int  # MIDI note number
    velocity: int
    frames: range  # the contour's frames that it was made from
    centre: int  # the key that bends are measured from: `key` before snapping to a scale


def semitones(f0_hz: Floats) -> Floats:
    """MIDI note numbers, with fractions. Unvoiced frames come out far below 0."""
    return np.asarray(69 + 12 * np.log2(np.maximum(f0_hz, 1e-3) / 440), np.float32)


def velocity(level_db: float) -> int:
    share = (level_db - _QUIETEST_DB) / (_LOUDEST_DB - _QUIETEST_DB)
    return min(max(round(127 * share), 1), 127)


def snapped(pitch: float, pitch_classes: tuple[int, ...]) -> int:
    if pitch % 1 != 0.5 and round(pitch) % 12 in pitch_classes:
        return round(pitch)
    near = range(round(pitch) - 6, round(pitch) + 7)
    return min((key for key in near if key % 12 in pitch_classes), key=lambda k: abs(k - pitch))


class Melody:
    """One voice's notes as they were sung, and their tuning. Finding these is most of the work."""

    def __init__(
        self,
        f0_hz: Floats,
        level_db: Floats,
        settings: NoteSettings,
        graph: Graph,
        bands_db: Bands | None = None,
    ) -> None:
        """`graph` is the network for onsets: the one that hears the spectrum, if that is given."""
        self._f0_hz, self._level_db = f0_hz, level_db
        self._sung = sung = _sung_notes(f0_hz, level_db, bands_db, settings.min_note_frames, graph)
        self._offsets = find_tuning(sung) if settings.follow_tuning else [0.0] * len(sung)

    def notes(self, settings: NoteSettings) -> list[Note]:
        """In order and never overlapping. The scale may differ from the one it had."""
        if not self._sung:
            return []
        pitch, notes = _unbroken(self._f0_hz) - self.tuning(), []
        for (frames, middle, _), offset in zip(self._sung, self._offsets, strict=True):
            notes += _within_reach(pitch, self._level_db, frames, middle - offset, settings)
        shortest = settings.min_note_frames
        return [note for note in notes if len(note.frames) >= shortest]

    def missed_share(self) -> float:
        """Of the frames that are loud and hold their pitch, the share that no note has near it."""
        pitch, noted = semitones(self._f0_hz), np.zeros(len(self._f0_hz), np.float32)
        for note in self._sung:
            noted[note.frames.start : note.frames.stop] = note.pitch
        if not len(held := held_frames(pitch, _CLEAR_FRAMES)):
            return 0.0
        level_db = self._level_db[held]
        held = held[level_db > np.quantile(level_db, 0.9) - _FOREGROUND_DB]
        near = noted.take(held[:, None] + _CONSONANT_FRAMES * np.arange(-1, 2), mode="clip")
        return float(np.mean(np.abs(near - pitch[held, None]).min(1) > _STRAY_SEMITONES))

    def tuning(self) -> Floats:
        """(frames,): the tuning of the latest note, in semitones."""
        edges = [0, *(note.frames.start for note in self._sung[1:]), len(self._f0_hz)]
        return np.array(self._offsets or [0], np.float32).repeat(np.diff(edges))


def _sung_notes(
    f0_hz: Floats, level_db: Floats, bands_db: Bands | None, shortest: int, graph: Graph
) -> list[Sung]:
    """The notes of `shortest` frames or more, before they are given keys."""
    if not (voiced := f0_hz > 0).any():
        return []
    chances = onsets.chances(graph, semitones(f0_hz), voiced, level_db, bands_db)
    if bands_db is None:
        pitch, steady = semitones(f0_hz), chances.steady
        spans = whole_spans(chances, voiced, shortest)
    else:
        pitch, steady = _unbroken(f0_hz), chances.steady * voiced
        spans = vowel_spans(chances, pitch, voiced, level_db, shortest)
    step = max(shortest, SHORTEST_STEP)
    return [note for span in spans for note in _without_glides(pitch, steady, span, step)]


def _unbroken(f0_hz: Floats) -> Floats:
    """In semitones. An unvoiced frame has the latest pitch, and any at the start have the first."""
    voiced = f0_hz > 0
    frames = np.where(voiced, np.arange(len(f0_hz), dtype=np.int32), np.int32(voiced.argmax()))
    return semitones(f0_hz[np.maximum.accumulate(frames)])


def _without_glides(pitch: Floats, steady: Floats, frames: range, shortest: int) -> list[Sung]:
    """One note, or several if the voice drifts away from it with no onset."""
    notes, waiting = [], [frames]
    while waiting:
        frames = waiting.pop()
        part, weights = pitch[frames.start : frames.stop], steady[frames.start : frames.stop]
        middle = _middle(part, weights + 1e-3)
        astray = np.abs(part - middle) > _STRAY_SEMITONES
        strays = runs(astray) if np.count_nonzero(astray) >= _STRAY_FRAMES else []
        edges = [edge for run in strays if len(run) >= _STRAY_FRAMES for edge in (run[0], run[-1])]
        if cuts := [edge for edge in edges if shortest <= edge <= len(frames) - shortest]:
            waiting += frames[cuts[0] :], frames[: cuts[0]]
        else:
            notes.append(Sung(frames, middle, float(weights.sum())))
    return notes


def _middle(pitch: Floats, weights: Floats) -> float:
    """The weighted mean, without the frames that are far from the weighted median."""
    order = pitch.argsort()
    median = pitch[order[weights[order].cumsum().searchsorted(weights.sum() / 2)]]
    weights = weights * (np.abs(pitch - median) < _WIDEST_VIBRATO)
    return float(median + (pitch - median) @ weights / weights.sum())


def _within_reach(
    pitch: Floats, level_db: Floats, frames: range, middle: float, settings: NoteSettings
) -> list[Note]:
    """One note, or several if a single one could not be bent far enough."""
    part, centre = pitch[frames.start : frames.stop], round(middle)
    if len(part) > 1 and np.abs(part - centre).max() > settings.reach:
        spread = np.maximum.accumulate(part) - np.minimum.accumulate(part)
        cut = int(np.clip(np.searchsorted(spread, spread[-1] / 2), 1, len(part) - 1))
        return [
            note
            for half in (frames[:cut], frames[cut:])
            for note in _within_reach(
                pitch, level_db, half, float(np.median(pitch[half])), settings
            )
        ]
    loudness = float(level_db[frames.start : frames.stop].max())
    times_s = frames.start / FRAME_RATE, frames.stop / FRAME_RATE
    key = snapped(middle, settings.pitch_classes)
    return [Note(*times_s, key, velocity(loudness), frames, centre)]
