"""A tempo map: where the beats and bars of a recording lie, and notes moved on to its grid."""

import math
import sys
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.pitch.notes.segmentation import Note

BEATS_PER_BAR = 4

_SHORTEST_LEAD_IN_S = 0.06  # a whole beat in less time would be a tempo that DAWs refuse


@dataclass(frozen=True, eq=False)
class TempoMap:
    """Points that pair a time with a count of beats. Both rise, and the first pair is (0, 0).

    The tempo is steady from each point to the next, and the last tempo goes on for ever.
    """

    times_s: Doubles
    beats: Doubles
    upbeats: int = 0  # the beats before the first bar line, fewer than BEATS_PER_BAR

    @classmethod
    def steady(cls, tempo_bpm: float, beat_one_s: float = 0) -> "TempoMap":
        """One tempo, with a bar line at `beat_one_s`."""
        beat_s = 60 / tempo_bpm
        first_s = beat_one_s % beat_s
        beats = np.arange(3)
        return cls.through(first_s + beats * beat_s, beats, round((beat_one_s - first_s) / beat_s))

    @classmethod
    def through(cls, times_s: ArrayLike, beats: ArrayLike, beat_one: int) -> "TempoMap":
        """From three or more points at or after 0 s, whose beats are counted from anywhere.

        A MIDI file starts on a beat, so the time before the first point is stretched to make it so.
        """
        times_s, beats = np.array(times_s, float), np.array(beats, float)
        beat_s = (times_s[1] - times_s[0]) / (beats[1] - beats[0])
        if beats[0] % 1 == 0 and times_s[0] < _SHORTEST_LEAD_IN_S:
            times_s[0] = 0
        else:
            start = min(round(beats[0] - times_s[0] / beat_s), math.ceil(beats[0]) - 1)
            times_s, beats = np.append(0, times_s), np.append(start, beats)
        return cls(times_s, beats - beats[0], int(beat_one - beats[0]) % BEATS_PER_BAR)

    def beat_at(self, time_s: ArrayLike) -> Doubles:
        """The beats since the start, with their fractions."""
        return _along(time_s, self.times_s, self.beats)

    def time_at(self, beat: ArrayLike) -> Doubles:
        """In seconds: the inverse of `beat_at`."""
        return _along(beat, self.beats, self.times_s)

    @property
    def tempos_bpm(self) -> Doubles:
        """The tempo from each point to the next."""
        return 60 * np.diff(self.beats) / np.diff(self.times_s)

    @property
    def tempo_bpm(self) -> float:
        """The usual tempo: the median, without the stretched time before the first beat."""
        return float(np.median(self.tempos_bpm[1:]))

    def next_bar_s(self, time_s: float) -> float:
        """The time of the first bar line that is not before `time_s`."""
        bars = math.ceil((float(self.beat_at(max(time_s, 0))) - self.upbeats) / BEATS_PER_BAR)
        return float(self.time_at(self.upbeats + bars * BEATS_PER_BAR))

    def after(self, start_s: float) -> "TempoMap":
        """The map of the part from `start_s` on, with its times counted from there."""
        first = math.ceil(float(self.beat_at(start_s)) - 1e-9)
        beats = np.union1d(first + np.arange(3), self.beats[self.beats > first])
        times_s = np.maximum(self.time_at(beats) - start_s, 0)
        return self.through(times_s, beats, self.upbeats) if start_s else self

    def quantised(self, notes: list[Note], cell_beats: float) -> list[Note]:
        """Each note fills a cell or more. Of two that start in one cell, the longer stays."""
        spans = self.beat_at(np.reshape([note[:2] for note in notes], (-1, 2))) / cell_beats
        by_cell: dict[int, tuple[Note, int]] = {}
        for note, (cell, end) in zip(notes, np.rint(spans).astype(int).tolist(), strict=True):
            if cell not in by_cell or len(note.frames) > len(by_cell[cell][0].frames):
                by_cell[cell] = note, end
        cells = [
            (cell, min(max(by_cell[cell][1], cell + 1), following))
            for cell, following in pairwise([*by_cell, sys.maxsize])
        ]
        times_s = self.time_at(np.multiply(cells, cell_beats)).tolist()
        return [
            note._replace(start_s=start_s, end_s=end_s)
            for (note, _), (start_s, end_s) in zip(by_cell.values(), times_s, strict=True)
        ]


def _along(at: ArrayLike, xs: Doubles, ys: Doubles) -> Doubles:
    """Straight lines between the points, of which the first and the last have no end."""
    at = np.asarray(at, float)
    left = np.clip(xs.searchsorted(at, "right") - 1, 0, len(xs) - 2)
    return np.asarray(ys[left] + (at - xs[left]) * (np.diff(ys) / np.diff(xs))[left])
