"""Finds the beat of a melody from when its notes begin, as the tempo drifts.

A beam search gives each note a place in the bar's grid (Cemgil and Kappen, 2003). Each guess has a
Kalman filter of its own for the time and the length of a beat, and is scored by how usual its
rhythm is, and how near the notes fall to where it expects them. A smooth curve through the places
of the best guess is the tempo map.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles
from unbraid.dsp.pitch.notes.beats import BEATS_PER_BAR, TempoMap
from unbraid.dsp.pitch.notes.segmentation import Note

_PARTS = 12  # of a beat, which gives both sixteenth notes and triplets a place
_FEWEST_NOTES = 4
_TOGETHER_S = 0.06  # notes of two voices that begin within this are one onset
_GUESSES = 120
_HINT_RATIO = 1.45  # the tempo starts within this of the hint, either way
_HINT_COST = 0.6  # for each note, at an octave from the hint
_TIMING_S = 0.028  # how far a note typically lies from its place
_SLIP_S = 0.012  # how far the beat itself typically moves in one beat,
_DRIFT = 0.011  # and its length, as a share
_BREATH = 0.25  # the share of a rest by which the next note may be early or late
_SHORTEST_REST_S = 0.15
_STRAY_COST, _STRAY_S = 2.5, 0.1  # of a note with no place, and the length that adds 1 to that
_AGAIN = 0.5  # the log odds in favour of a note as long as the one before
_BEND_S = 0.02  # of the final curve: the change in a beat's length that is as likely as _TIMING_S

# The chance that the next note comes at a place in the beat, if none has come sooner.
_USUAL = {0: 0.6, 3: 0.04, 4: 0.015, 6: 0.3, 8: 0.005, 9: 0.07}
# A note off the beat is nearly always followed by one at the next stronger place.
_SOON = {3: {6: 0.8, 0: 0.8}, 4: {8: 0.9, 0: 0.8}, 6: {0: 0.85}, 8: {0: 0.9}, 9: {0: 0.9}}
_LONGEST_STEP = 3 * _PARTS  # longer ones cost as the last beat of this does

Whole = NDArray[np.int64]


class _Guesses(NamedTuple):
    """A row for each. All but the score are as of the latest note that it gave a place."""

    score: Doubles
    place: Whole  # in _PARTS
    step: Whole  # from the place before
    time_s: Doubles
    beat_s: Doubles
    time_variance: Doubles
    covariance: Doubles
    beat_variance: Doubles

    def rows(self, rows: Whole) -> "_Guesses":
        return _Guesses._make(column[rows] for column in self)


def find_beats(
    voices: Sequence[Sequence[Note]], hint_bpm: float, beat_one_s: float = 0
) -> TempoMap | None:
    """None if there are too few notes. A `beat_one_s` of 0 is found from the notes as well."""
    starts_s, rests_s = _onsets(voices)
    if len(starts_s) < _FEWEST_NOTES:
        return None
    away_s = np.abs(starts_s - beat_one_s)
    on_beat = int(away_s.argmin()) if beat_one_s and away_s.min() < 2 * _TOGETHER_S else None
    kept, places = _places(starts_s, rests_s, 60 / hint_bpm, on_beat)
    if len(kept) < _FEWEST_NOTES:
        return None
    beats = places / _PARTS
    times_s = _smooth_beats(starts_s[kept], rests_s[kept], beats)
    # The map begins with the first note, so that nothing is sung in the time that is stretched.
    points = np.append(beats[0], np.arange(1, len(times_s)))
    points_s = np.interp(points, np.arange(len(times_s)), times_s)
    points_s[0] = max(points_s[0], 0.001)
    found = TempoMap.through(points_s, points, _likeliest_beat_one(beats))
    if not beat_one_s:
        return found
    upbeats = round(float(found.beat_at(beat_one_s))) % BEATS_PER_BAR
    return TempoMap(found.times_s, found.beats, upbeats)


def _onsets(voices: Sequence[Sequence[Note]]) -> tuple[Doubles, Doubles]:
    """When notes begin, and for how long all the voices have rested before each."""
    starts_s, ends_s = np.reshape(sorted(n[:2] for notes in voices for n in notes), (-1, 2)).T
    rests_s = starts_s - np.append(starts_s[:1], np.maximum.accumulate(ends_s)[:-1])
    apart = np.diff(starts_s, prepend=-np.inf) > _TOGETHER_S
    return starts_s[apart], np.maximum(rests_s[apart] - _SHORTEST_REST_S, 0)


def _step_scores() -> Doubles:
    """[place in the beat, step]: the log chance of that step to the next note."""
    scores = np.full((_PARTS, _LONGEST_STEP + 1), -np.inf)
    for place in _USUAL:
        waiting = 1.0
        for step in range(2, _LONGEST_STEP + 1):
            soon = _SOON.get(place, {}) if place + step <= _PARTS else {}
            if (landing := (place + step) % _PARTS) in _USUAL and step >= 3:
                chance = soon.get(
                    landing, _USUAL[landing] / (1 if step < _PARTS - place + 1 else 1.5)
                )
                scores[place, step] = math.log(waiting * chance)
                waiting *= 1 - chance
    return scores


_STEP_SCORES = _step_scores()


def _places(
    starts_s: Doubles, rests_s: Doubles, hint_s: float, on_beat: int | None
) -> tuple[Whole, Whole]:
    """The notes that have a place, and those places. The note `on_beat` must be on one."""
    guesses, history = _first_guesses(starts_s[0], hint_s), []
    lengths_s = np.minimum(np.diff(starts_s, append=np.inf), np.diff(starts_s, prepend=-np.inf))
    first_places = guesses.place
    if on_beat == 0:
        guesses.score[first_places > 0] = -np.inf
    for note in range(1, len(starts_s)):
        placed, origins = _placed(guesses, starts_s[note], rests_s[note], hint_s)
        stray_cost = _STRAY_COST + min(lengths_s[note] / _STRAY_S, 4)
        if note == on_beat:
            placed.score[placed.place % _PARTS > 0] -= 1e3
            stray_cost += 1e3
        strayed = guesses._replace(score=guesses.score - stray_cost)
        both = _Guesses._make(map(np.concatenate, zip(placed, strayed, strict=True)))
        origins = np.append(origins, np.arange(len(strayed.score)))
        best = _best_distinct(both)
        guesses = both.rows(best)
        history.append(np.stack([origins[best], guesses.place], dtype=np.int32))
    guess, backwards = 0, []
    for origins, places in reversed(history):
        backwards.append(places[guess])
        guess = origins[guess]
    path = np.array([first_places[guess], *backwards[::-1]], np.int64)
    kept = np.flatnonzero(np.diff(path, prepend=-1))
    return kept, path[kept]


def _first_guesses(start_s: float, hint_s: float) -> _Guesses:
    ratios = np.geomspace(1 / _HINT_RATIO, _HINT_RATIO, 19)
    beat_s, place = np.tile(hint_s * ratios, len(_USUAL)), np.repeat(list(_USUAL), len(ratios))
    ones = np.ones(len(place))
    score = 1.5 * np.log([_USUAL[each] for each in place.tolist()])
    spreads = _TIMING_S**2 * ones, 0 * ones, (0.02 * beat_s) ** 2
    return _Guesses(score, place, 0 * place, start_s * ones, beat_s, *spreads)


def _placed(old: _Guesses, start_s: float, rest_s: float, hint_s: float) -> tuple[_Guesses, Whole]:
    """Every place within half a beat of a note's time, and the guess that each goes on from."""
    expected = np.rint(_PARTS * (start_s - old.time_s) / old.beat_s).astype(np.int64)
    steps = np.maximum(expected[:, None] + np.arange(-_PARTS // 2, _PARTS // 2 + 1), 0)
    folded = np.minimum(steps, _LONGEST_STEP - (_LONGEST_STEP - steps) % _PARTS)
    usual = _STEP_SCORES[old.place[:, None] % _PARTS, folded]
    origins, column = np.nonzero(np.isfinite(usual))
    step, old = steps[origins, column], old.rows(origins)

    beats = step / _PARTS
    drift = (_DRIFT * old.beat_s) ** 2 * np.minimum(beats, 4 * BEATS_PER_BAR)
    covariance = old.covariance + beats * old.beat_variance
    variance = old.time_variance + beats * (old.covariance + covariance + _SLIP_S**2)
    variance += (_BREATH * rest_s) ** 2
    late_s, spread = start_s - old.time_s - beats * old.beat_s, variance + _TIMING_S**2
    beat_s = old.beat_s + covariance / spread * late_s
    beat_s = beat_s.clip(hint_s / 2, hint_s * 2)

    score = old.score + usual[origins, column] + _AGAIN * (step == old.step)
    score -= (late_s**2 / spread + np.log(2 * np.pi * spread)) / 2
    score -= _HINT_COST * np.log2(beat_s / hint_s) ** 2
    doubt = _TIMING_S**2 / spread  # the share of the surprise that is put down to the note alone
    beat_variance = old.beat_variance + drift - covariance**2 / spread
    state = start_s - doubt * late_s, beat_s, doubt * variance, doubt * covariance, beat_variance
    return _Guesses(score, old.place + step, step, *state), origins


def _best_distinct(guesses: _Guesses) -> Whole:
    """The best guesses in order, with only one of those that would go on alike."""
    order = np.argsort(-guesses.score, kind="stable")
    tempo = np.rint(50 * np.log(guesses.beat_s))
    kinds = (tempo * _PARTS + guesses.place % _PARTS) * 16 + np.rint(guesses.time_s / 0.05) % 16
    return order[np.sort(np.unique(kinds[order], return_index=True)[1])[:_GUESSES]]


def _smooth_beats(starts_s: Doubles, rests_s: Doubles, beats: Doubles) -> Doubles:
    """The time of each whole beat, by least squares: near the notes, and even but for the rests."""
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    whole, part = np.divmod(beats, 1)
    count, rows = int(whole[-1]) + 3, np.tile(np.arange(len(beats)), 2)
    between = np.append(1 - part, part), (rows, np.append(whole, whole + 1).astype(int))
    at_notes = sparse.csr_matrix(between, (len(beats), count))
    inner = np.arange(1, count - 1)
    sides = (
        np.minimum(beats.searchsorted(inner, side), len(beats) - 1) for side in ("left", "right")
    )
    freedom_s = _BEND_S + _BREATH * np.minimum(np.maximum(*(rests_s[side] for side in sides)), 1)
    second_difference = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (count - 2, count))
    bends = sparse.diags(_TIMING_S / freedom_s) @ second_difference
    times_s = spsolve((at_notes.T @ at_notes + bends.T @ bends).tocsc(), at_notes.T @ starts_s)
    least_s = _SHORTEST_REST_S / 2 * np.arange(count)  # however wild the notes, time goes forward
    return np.asarray(np.maximum.accumulate(times_s - least_s) + least_s)


def _likeliest_beat_one(beats: Doubles) -> int:
    """A bar tends to begin with a long note, and a tune with a bar or just before one."""
    lengths = np.minimum(np.diff(beats, append=beats[-1] + 2), 2.5)
    on_beat = beats % 1 == 0
    counts = beats[on_beat].astype(int) % BEATS_PER_BAR
    weights = np.bincount(counts, lengths[on_beat], BEATS_PER_BAR).astype(float)
    weights[math.ceil(beats[0]) % BEATS_PER_BAR] += 1 + 0.25 * weights.max()
    return int((weights + 0.3 * np.roll(weights, 2)).argmax())
