"""Finds how far a singer is from A = 440 Hz, as that drifts through a take.

A hidden Markov model takes one step for each note. Its states are the tunings, and one more for
pitches that keep to no scale, as in speech. Leaving that state has a cost, which a take earns
back by notes that agree on a tuning, and by holding its notes at all. The second matters because
real singers scatter so widely that their pitches alone often look like talk's.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.pitch.model import FRAME_RATE

_OFFSETS = np.array([0, *np.arange(-30, 31) / 20])  # semitones; the first state is the untuned one
_SPREAD = 0.18  # semitones: how far a note typically lies from the singer's own tuning
_STRAYS = 0.15  # the share of notes that may lie anywhere
_START_COST = 3.5  # in log likelihood, of a take that has a tuning from its first note
_HELD_CREDIT, _BRIEF_DEBIT = 0.6, 0.3  # what a held note earns, and any other loses
_HELD_SHARE = 0.6  # a held note counts in full, and is steady for this share of its length
_MOST_CREDIT = 7.0
_SWITCH_COST = 9.0  # of taking up a tuning later, or giving it up
_DRIFT_COST = 16.0  # for each semitone
_WANDERING = 0.4  # semitones: a tuning that moves further must fit its notes better than chance
_CHANCE_AGREEMENT = 0.25  # the mean cosine of the notes' errors, where a semitone is a full circle
_FIRST_OFFSETS = -0.55, 0.45  # a take starts within these, as singers are more often flat
_FULL_FRAMES = 15  # a note that is steady for this long counts in full
_REPEAT_WEIGHT = 0.2  # the same pitch again says little about the scale
_NEW_TAKE_FRAMES = 10 * FRAME_RATE  # after such a pause, the earlier tuning is forgotten


class Sung(NamedTuple):
    """A note as it was sung, before it is given a key."""

    frames: range
    pitch: float  # a MIDI note number, with its fraction
    steady_frames: float  # how long it stayed on that pitch, vibrato included


def _entering(cost: float) -> Doubles:
    """What it costs to go from the untuned state to each."""
    allowed = np.clip(_OFFSETS[1:], *_FIRST_OFFSETS) == _OFFSETS[1:]
    return np.append(0, np.where(allowed, cost, np.inf))


def _costs() -> Doubles:
    """[to, from]."""
    costs = _DRIFT_COST * np.abs(np.subtract.outer(_OFFSETS, _OFFSETS))
    costs[0], costs[:, 0] = _SWITCH_COST, _entering(_SWITCH_COST)
    return np.asarray(costs)


_COSTS = _costs()
_CONCENTRATION = (2 * np.pi * _SPREAD) ** -2  # of a von Mises distribution around each key
_MEAN_DENSITY = float(np.i0(_CONCENTRATION))


class Tuner:
    """The Viterbi recursion, for one voice."""

    def __init__(self) -> None:
        self._scores = -_entering(_START_COST)
        self._last: Sung | None = None
        self._credit = 0.0

    @property
    def state(self) -> int:
        return int(self._scores.argmax())

    @property
    def offset(self) -> float:
        """In semitones, going by the notes so far."""
        return float(_OFFSETS[self.state])

    def push(self, note: Sung) -> NDArray[np.uint8]:
        """Returns, for each state, the best state of the note before."""
        last, self._last = self._last, note
        weight = min(note.steady_frames / _FULL_FRAMES, 1)
        if last is None or _starts_a_take(note, last):
            origins, scores = np.full(len(_OFFSETS), self.state), -_entering(_START_COST)
            self._credit = 0.0
        else:
            moves = self._scores - _COSTS
            origins, scores = moves.argmax(1), moves.max(1)
            weight *= _REPEAT_WEIGHT if abs(note.pitch - last.pitch) < 0.5 else 1
        near = np.exp(_CONCENTRATION * np.cos(2 * np.pi * (note.pitch - _OFFSETS[1:])))
        scores[1:] += weight * np.log(_STRAYS + (1 - _STRAYS) * near / _MEAN_DENSITY)
        is_held = note.steady_frames >= max(_FULL_FRAMES, _HELD_SHARE * len(note.frames))
        earned = _HELD_CREDIT * weight if is_held else -_BRIEF_DEBIT
        credit = min(max(self._credit + earned, 0), _MOST_CREDIT)
        scores[1:] += credit - self._credit
        self._scores, self._credit = scores, credit
        return origins.astype(np.uint8)


def find_tuning(notes: Sequence[Sung]) -> list[float]:
    """The tuning at each note, in semitones above A = 440 Hz."""
    tuner = Tuner()
    origins = [tuner.push(note) for note in notes]
    state, offsets = tuner.state, []
    for origin in reversed(origins):
        offsets.append(float(_OFFSETS[state]))
        state = origin[state]
    found = np.array(offsets[::-1])
    pitches = np.array([note.pitch for note in notes])
    pauses = [k for k in range(1, len(notes)) if _starts_a_take(notes[k], notes[k - 1])]
    for take in np.split(np.arange(len(notes)), pauses):
        if _follows_chance(pitches[take], found[take]):
            found[take] = 0
    return [float(offset) for offset in found]


def _starts_a_take(note: Sung, last: Sung) -> bool:
    return note.frames.start - last.frames.stop > _NEW_TAKE_FRAMES


def _follows_chance(pitches: Doubles, offsets: Doubles) -> bool:
    """A tuning that is free to wander finds some agreement even in pitches that have no scale."""
    pitches, offsets = pitches[offsets != 0], offsets[offsets != 0]
    if not len(offsets) or np.ptp(offsets) <= _WANDERING:
        return False
    return bool(np.cos(2 * np.pi * (pitches - offsets)).mean() < _CHANCE_AGREEMENT)
