"""Cuts a pitch contour into notes as it arrives, without the hindsight that `notes` has.

A note holds until there is good reason to end it, and pitch bend covers the meantime. The clearer
the reason, the sooner it acts: a leap takes three frames, a steady step seven, and a drift a whole
cycle of vibrato, so that vibrato itself never does.
"""

import math
from collections import deque
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.segmentation import NoteSettings, snapped, velocity

_HYSTERESIS = 0.7  # semitones from the note's centre; the next key begins at 0.5
_LEAP, _LEAP_FRAMES = 2.5, 3  # semitones; wider than any vibrato, from crest to trough
_LANDED = 1.0  # semitones a frame; any faster, and the leap is still under way
_STEADY, _STEADY_FRAMES = 0.2, 7  # wobble as a share of the step; a crest of vibrato has more
_VIBRATO_FRAMES = 18
_DIP_DB = 6.0  # down by this and up again is a repeated note


class Held(NamedTuple):
    key: int
    velocity: int
    centre: int  # the key that bends are measured from: `key` before snapping to a scale
    number: int  # counts the notes, so that a repeated one differs


class NoteFollower:
    """One voice. `settings` may change at any time; its grid is not used."""

    def __init__(self, settings: NoteSettings) -> None:
        self.settings = settings
        self._held: Held | None = None
        self._notes, self._began_on = 0, 0.0
        self._pitches: deque[float] = deque(maxlen=_VIBRATO_FRAMES)
        self._begin()

    def push(self, pitch: float, level_db: float) -> Held | None:
        """The note that sounds in this frame. `pitch` is in semitones, negative if unvoiced."""
        if pitch < 0:
            self.release()
            return None
        self._pitches.append(pitch)
        self._age += 1
        repeated = self._rises_from_dip(level_db)
        target = None
        if self._held and abs(pitch - self._held.centre) > self.settings.reach:
            target = pitch
        elif self._age >= math.ceil(self.settings.min_note_s * FRAME_RATE - 1e-6):
            if self._held is None or repeated:
                target = median(self._latest(_LEAP_FRAMES))
            else:
                target = self._departure(self._held.centre)
        if target is not None:
            if abs(pitch - round(target)) > self.settings.reach:
                target = pitch
            self._notes, self._began_on = self._notes + 1, target
            key = snapped(target, self.settings.pitch_classes)
            self._held = Held(key, velocity(level_db), round(target), self._notes)
            self._begin()
        return self._held

    def release(self) -> None:
        self._held = None
        self._begin()

    def _begin(self) -> None:
        self._pitches.clear()
        self._age = 0  # frames of this note, or of the wait for a first one
        self._peak_db, self._dip_db = -math.inf, math.inf

    def _latest(self, frames: int) -> list[float]:
        return list(self._pitches)[-frames:]

    def _rises_from_dip(self, level_db: float) -> bool:
        if level_db <= self._peak_db - _DIP_DB:
            self._dip_db = min(self._dip_db, level_db)
        self._peak_db = max(self._peak_db, level_db)
        return level_db >= self._dip_db + _DIP_DB

    def _departure(self, centre: int) -> float | None:
        """The pitch that the voice has moved to, if it has left `centre`."""
        leap, step = self._latest(_LEAP_FRAMES), self._latest(_STEADY_FRAMES)
        if len(leap) == _LEAP_FRAMES and all(abs(pitch - centre) > _LEAP for pitch in leap):
            return leap[-1] if abs(leap[-1] - leap[-2]) < _LANDED else None
        wobble, size = max(step) - min(step), abs(median(step) - self._began_on)
        if len(step) == _STEADY_FRAMES and wobble < _STEADY * size:
            settled = median(step)
        elif len(self._pitches) == _VIBRATO_FRAMES:
            settled = fmean(self._pitches)
            # Halfway through a step, the mean lies on a key that nobody sang.
            if self._crossings(settled) < 2:
                return None
        else:
            return None
        return settled if abs(settled - centre) > _HYSTERESIS else None

    def _crossings(self, level: float) -> int:
        above = [pitch > level for pitch in self._pitches]
        return sum(a != b for a, b in pairwise(above))
