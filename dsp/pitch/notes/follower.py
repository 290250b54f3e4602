"""Cuts a pitch contour into notes as it arrives, without the hindsight that `notes` has.

A note holds until there is good reason to end it, and pitch bend covers the meantime. The clearer
the reason, the sooner it acts: a leap takes three frames, a steady step seven, and a drift a whole
cycle of vibrato, so that vibrato itself never does. The tuning and the key are those of the notes
so far.
"""

import math
from collections import deque
from itertools import islice, pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from unbraid.dsp.pitch.notes.keys import best_key, pitch_classes
from unbraid.dsp.pitch.notes.segmentation import NoteSettings, snapped, velocity
from unbraid.dsp.pitch.notes.tuning import Sung, Tuner

_HYSTERESIS = 0.7  # semitones from the note's centre; the next key begins at 0.5
_LEAP, _LEAP_FRAMES = 2.5, 3  # semitones; wider than any vibrato, from crest to trough
_LANDED = 1.0  # semitones a frame; any faster, and the leap is still under way
_STEADY, _STEADY_FRAMES = 0.2, 7  # wobble as a share of the step; a crest of vibrato has more
_VIBRATO_FRAMES = 18
_DIP_DB = 6.0  # down by this and up again is a repeated note
_KEPT_FRAMES = 200  # of a note, from which its pitch is judged once it has ended
_ON_PITCH = 0.4  # semitones
_KEY_MEMORY = 0.98  # what each note leaves of the earlier ones' weight, so that the key can change


class Held(NamedTuple):
    key: int
    velocity: int
    centre: float  # bends are measured from it, so that a note that was moved sounds at its key
    number: int  # counts the notes, so that a repeated one differs


class NoteFollower:
    """One voice. `settings` may change at any time."""

    def __init__(self, settings: NoteSettings) -> None:
        self.settings = settings
        self._held: Held | None = None
        self._notes, self._began_on = 0, 0.0
        self._pitches: deque[float] = deque(maxlen=_KEPT_FRAMES)
        self._frame, self._tuner, self._class_weights = 0, Tuner(), np.zeros(12)
        self._begin()

    def push(self, pitch: float, level_db: float) -> Held | None:
        """The note that sounds in this frame. `pitch` is in semitones, negative if unvoiced."""
        self._frame += 1
        if pitch < 0:
            self.release()
            return None
        self._pitches.append(pitch)
        self._age += 1
        repeated = self._rises_from_dip(level_db)
        target = None
        if self._held and abs(pitch - self._held.centre) > self.settings.reach:
            target = pitch
        elif self._age >= self.settings.min_note_frames:
            if self._held is None or repeated:
                target = median(self._latest(_LEAP_FRAMES))
            else:
                target = self._departure(self._held.centre)
        if target is not None:
            self.release()
            tuning = self._tuner.offset if self.settings.follow_tuning else 0.0
            if abs(pitch - tuning - round(target - tuning)) > self.settings.reach:
                target = pitch
            self._notes, self._began_on = self._notes + 1, target
            nearest = round(target - tuning)
            key = snapped(target - tuning, self._scale(nearest))
            centre = nearest + tuning if key == nearest else target
            self._held = Held(key, velocity(level_db), centre, self._notes)
        return self._held

    def release(self) -> None:
        if self._held and self._pitches:
            self._learn(range(self._frame - self._age, self._frame))
        self._held = None
        self._begin()

    def _learn(self, frames: range) -> None:
        """From the note that has just ended."""
        middle = median(self._pitches)
        steady = sum(abs(pitch - middle) < _ON_PITCH for pitch in self._pitches)
        self._tuner.push(Sung(frames, middle, steady))
        tuning = self._tuner.offset if self.settings.follow_tuning else 0.0
        self._class_weights *= _KEY_MEMORY
        self._class_weights[round(middle - tuning) % 12] += len(self._pitches)

    def _scale(self, key: int) -> tuple[int, ...]:
        """The pitch classes on offer for a new note. It has a vote too, so early notes stay put."""
        if not self.settings.find_key:
            return self.settings.pitch_classes
        weights = self._class_weights + _VIBRATO_FRAMES * (np.arange(12) == key % 12)
        return pitch_classes(*best_key(weights, [self.settings.pitch_classes]))

    def _begin(self) -> None:
        self._pitches.clear()
        self._age = 0  # frames of this note, or of the wait for a first one
        self._peak_db, self._dip_db = -math.inf, math.inf

    def _latest(self, frames: int) -> list[float]:
        return list(islice(reversed(self._pitches), frames))[::-1]

    def _rises_from_dip(self, level_db: float) -> bool:
        if level_db <= self._peak_db - _DIP_DB:
            self._dip_db = min(self._dip_db, level_db)
        self._peak_db = max(self._peak_db, level_db)
        return level_db >= self._dip_db + _DIP_DB

    def _departure(self, centre: float) -> float | None:
        """The pitch that the voice has moved to, if it has left `centre`."""
        leap, step = self._latest(_LEAP_FRAMES), self._latest(_STEADY_FRAMES)
        if len(leap) == _LEAP_FRAMES and all(abs(pitch - centre) > _LEAP for pitch in leap):
            return leap[-1] if abs(leap[-1] - leap[-2]) < _LANDED else None
        wobble, size = max(step) - min(step), abs(median(step) - self._began_on)
        if len(step) == _STEADY_FRAMES and wobble < _STEADY * size:
            settled = median(step)
        elif len(cycle := self._latest(_VIBRATO_FRAMES)) == _VIBRATO_FRAMES:
            settled = fmean(cycle)
            # Halfway through a step, the mean lies on a key that nobody sang.
            if sum((a > settled) != (b > settled) for a, b in pairwise(cycle)) < 2:
                return None
        else:
            return None
        return settled if abs(settled - centre) > _HYSTERESIS else None
