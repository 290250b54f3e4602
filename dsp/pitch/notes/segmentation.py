"""Cuts a pitch contour into notes.

Within a voiced stretch, the notes are the steps that fit the contour best when each step has a
price. That is hysteresis with hindsight: a swing of vibrato or a scoop is too brief to pay for a
step, and a real step is placed where it began. A dip in level makes a step cheap, and a deep one
forces it, which splits repeated notes.
"""

import math
import sys
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel, total
from unbraid.dsp.pitch.model import FRAME_RATE

_STEP_PRICE = 7.0  # in semitones × frames of misfit
_WORST_MISFIT = 1.0  # semitones; capped, so that a deep scoop costs no more than a shallow one
_FREE_DIP_DB = 6.0  # a dip this deep pays for a step by itself
_DIP_REACH = 8  # frames on each side in which the level must come back
_VIBRATO_FRAMES = 17  # one cycle at 6 Hz
_LEVELS_PER_SEMITONE = 3
_SHORTEST_STEP = 7  # frames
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
    near = range(round(pitch) - 6, round(pitch) + 7)
    return min((key for key in near if key % 12 in pitch_classes), key=lambda k: abs(k - pitch))


def find_notes(f0_hz: Floats, level_db: Floats, settings: NoteSettings) -> list[Note]:
    """One voice's notes, in order and never overlapping."""
    pitch, level_db = semitones(f0_hz), np.ascontiguousarray(level_db, np.float32)
    shortest = math.ceil(settings.min_note_s * FRAME_RATE - 1e-6)
    edges = np.flatnonzero(np.diff(f0_hz > 0, prepend=False, append=False)).tolist()
    notes: list[Note] = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        if stop - start < shortest:
            continue
        run = slice(start, stop)
        cuts = _steps(pitch[run], level_db[run], max(shortest, _SHORTEST_STEP)) + start
        for first, last in pairwise(cuts.tolist()):
            notes += _within_reach(pitch, level_db, first, last, settings)
    notes = [note for note in notes if len(note.frames) >= shortest]
    return _quantised(notes, settings.grid_s) if settings.grid_s else notes


def _within_reach(
    pitch: Floats, level_db: Floats, start: int, stop: int, settings: NoteSettings
) -> list[Note]:
    """One note, or several if a single one could not be bent far enough."""
    part = pitch[start:stop]
    middle = float(np.sort(part)[len(part) // 2])
    centre = round(middle)
    if len(part) > 1 and np.abs(part - centre).max() > settings.reach:
        spread = np.maximum.accumulate(part) - np.minimum.accumulate(part)
        cut = start + int(np.clip(np.searchsorted(spread, spread[-1] / 2), 1, len(part) - 1))
        halves = (start, cut), (cut, stop)
        return [n for half in halves for n in _within_reach(pitch, level_db, *half, settings)]
    key, loudness = snapped(middle, settings.pitch_classes), float(level_db[start:stop].max())
    times_s = start / FRAME_RATE, stop / FRAME_RATE
    return [Note(*times_s, key, velocity(loudness), range(start, stop), centre)]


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


@kernel
def _extremes(values: Floats) -> tuple[np.float32, np.float32]:
    """numba's own `min` and `max` take a second to compile."""
    lowest = highest = values[0]
    for value in values:
        lowest, highest = min(lowest, value), max(highest, value)
    return lowest, highest


@kernel
def _prices(level_db: Floats) -> Floats:
    """What a new note costs at each frame: less at the bottom of a dip in level."""
    prices = np.full(len(level_db), _STEP_PRICE, np.float32)
    for t in range(1, len(level_db) - 1):
        if level_db[t] <= level_db[t - 1] and level_db[t] < level_db[t + 1]:
            before = _extremes(level_db[max(t - _DIP_REACH, 0) : t])[1]
            after = _extremes(level_db[t + 1 : t + 1 + _DIP_REACH])[1]
            dip_db = min(before, after) - level_db[t]
            prices[t] *= max(1 - dip_db / _FREE_DIP_DB, -0.2)
    return prices


@kernel
def _misfits(pitch: Floats) -> Floats:
    """Running totals, (frames + 1, levels), of how far the contour is from each steady level.

    A frame is as near as the nearer of itself and the mean of a cycle of vibrato around it.
    """
    lowest, highest = _extremes(pitch)
    levels = int((highest - lowest) * _LEVELS_PER_SEMITONE) + 2
    totals = np.zeros((len(pitch) + 1, levels), np.float32)
    for t in range(len(pitch)):
        start = max(min(t - _VIBRATO_FRAMES // 2, len(pitch) - _VIBRATO_FRAMES), 0)
        cycle = pitch[start : start + _VIBRATO_FRAMES]
        mean = total(cycle) / len(cycle)
        for k in range(levels):
            level = lowest + k / _LEVELS_PER_SEMITONE
            off = min(abs(pitch[t] - level), abs(mean - level), _WORST_MISFIT)
            totals[t + 1, k] = totals[t, k] + off
    return totals


@kernel
def _steps(pitch: Floats, level_db: Floats, shortest: int) -> Ints:
    """The cheapest cuts, from 0 to len(pitch), that leave no step under `shortest` frames."""
    frames = len(pitch)
    totals, prices = _misfits(pitch), _prices(level_db)
    opened = np.zeros(totals.shape[1], np.float32)  # best cost of a start, less the total there
    opened_at = np.zeros(totals.shape[1], np.int32)
    cost, began = np.zeros(frames + 1, np.float32), np.zeros(frames + 1, np.int32)
    for stop in range(shortest, frames + 1):
        start, cost[stop] = stop - shortest, np.inf
        for k in range(len(opened)):
            fresh = cost[start] + prices[start] - totals[start, k]
            if start >= shortest and fresh < opened[k]:
                opened[k], opened_at[k] = fresh, start
            if opened[k] + totals[stop, k] < cost[stop]:
                cost[stop], began[stop] = opened[k] + totals[stop, k], opened_at[k]
    cuts = np.full(frames + 1, frames, np.int32)
    first = frames
    while cuts[first] > 0:
        cuts[first - 1] = began[cuts[first]]
        first -= 1
    return cuts[first:]
