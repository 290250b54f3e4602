"""Cuts a pitch contour into notes, and gives each its key.

Every voiced stretch begins a note. Within one, a small network says where the others begin: it has
learned to tell a new note, or the same note sung again, from a scoop, a slide or a swing of
vibrato. A note's pitch is that of its steady part, and its key is the nearest in the singer's own
tuning.
"""

import bisect
import math
import sys
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes import onsets
from unbraid.dsp.pitch.notes.tuning import Sung, find_tuning

_LIKELY_ONSET = 0.5
_ONSET_WINDOW = np.hanning(11) / 3  # gathers the chance of an onset from the frames around it
_SHORTEST_STEP = 7  # frames of a note that is joined to another
_WIDEST_VIBRATO = 2.0  # semitones either way
_STRAY_SEMITONES, _STRAY_FRAMES = 1.0, 22  # a glide: further off, for longer than vibrato stays
_QUIETEST_DB = -65.0
_LOUDEST_DB = -5.0


@dataclass(frozen=True)
class NoteSettings:
    min_note_s: float
    reach: float  # semitones that pitch bend can cover
    pitch_classes: tuple[int, ...]
    grid_s: float  # 0 for no grid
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
        self, f0_hz: Floats, level_db: Floats, settings: NoteSettings, graph: Graph
    ) -> None:
        """`graph` is the network for onsets."""
        self._f0_hz, self._level_db = f0_hz, level_db
        self._sung = sung = _sung_notes(f0_hz, level_db, settings.min_note_frames, graph)
        self._offsets = find_tuning(sung) if settings.follow_tuning else [0.0] * len(sung)

    def notes(self, settings: NoteSettings) -> list[Note]:
        """In order and never overlapping. The scale and grid may differ from those it had."""
        pitch, notes = semitones(self._f0_hz) - self.tuning(), []
        for (frames, middle, _), offset in zip(self._sung, self._offsets, strict=True):
            notes += _within_reach(pitch, self._level_db, frames, middle - offset, settings)
        shortest = settings.min_note_frames
        notes = [note for note in notes if len(note.frames) >= shortest]
        return _quantised(notes, settings.grid_s) if settings.grid_s else notes

    def tuning(self) -> Floats:
        """(frames,): the tuning of the latest note, in semitones."""
        edges = [0, *(note.frames.start for note in self._sung[1:]), len(self._f0_hz)]
        return np.array(self._offsets or [0], np.float32).repeat(np.diff(edges))


def _sung_notes(f0_hz: Floats, level_db: Floats, shortest: int, graph: Graph) -> list[Sung]:
    """The notes of `shortest` frames or more, before they are given keys."""
    runs = [run for run in _runs(f0_hz > 0) if len(run) >= shortest]
    if not runs:
        return []
    pitch, shortest = semitones(f0_hz), max(shortest, _SHORTEST_STEP)
    onset, steady = onsets.chances(graph, pitch, f0_hz > 0, level_db)
    onset = np.convolve(onset, _ONSET_WINDOW)[len(_ONSET_WINDOW) // 2 :].astype(np.float32)
    inner = onset[1:-1]
    is_peak = (inner > _LIKELY_ONSET) & (inner > onset[:-2]) & (inner >= onset[2:])
    peaks = (np.flatnonzero(is_peak) + 1).tolist()
    return [
        note
        for run in runs
        for cuts in pairwise(_cuts(onset, peaks, run, shortest))
        for note in _without_glides(pitch, steady, range(*cuts), shortest)
    ]


def _runs(flags: Flags) -> list[range]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(map(range, edges[::2], edges[1::2]))


def _cuts(onset: Floats, peaks: list[int], run: range, shortest: int) -> list[int]:
    """The ends of `run`, and the likeliest `peaks` in it that leave no note under `shortest`."""
    cuts = [run.start, run.stop]
    inside = peaks[bisect.bisect(peaks, run.start) : bisect.bisect_left(peaks, run.stop)]
    for peak in sorted(inside, key=lambda peak: -onset[peak]):
        place = bisect.bisect(cuts, peak)
        if min(peak - cuts[place - 1], cuts[place] - peak) >= shortest:
            cuts.insert(place, peak)
    return cuts


def _without_glides(pitch: Floats, steady: Floats, frames: range, shortest: int) -> list[Sung]:
    """One note, or several if the voice drifts away from it with no onset."""
    notes, waiting = [], [frames]
    while waiting:
        frames = waiting.pop()
        part, weights = pitch[frames.start : frames.stop], steady[frames.start : frames.stop]
        middle = _middle(part, weights + 1e-3)
        astray = np.abs(part - middle) > _STRAY_SEMITONES
        strays = _runs(astray) if np.count_nonzero(astray) >= _STRAY_FRAMES else []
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


def _quantised(notes: list[Note], grid_s: float) -> list[Note]:
    """Each note fills a cell or more. Of two that start in one cell, the longer stays."""
    by_cell: dict[int, Note] = {}
    for note in notes:
        cell = round(note.start_s / grid_s)
        if cell not in by_cell or len(note.frames) > len(by_cell[cell].frames):
            by_cell[cell] = note
    moved = []
    for cell, following in pairwise([*by_cell, sys.maxsize]):
        note = by_cell[cell]
        end = min(max(round(note.end_s / grid_s), cell + 1), following)
        moved.append(note._replace(start_s=cell * grid_s, end_s=end * grid_s))
    return moved
