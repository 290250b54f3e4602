"""Sorts syllables between two speakers, or finds that there is only one.

A timbre is an embedding followed by a bias. A speaker is the direction of their summed
embeddings, and embedding · direction + bias is the log odds that a peak is theirs rather than
anyone's. So the best split is the one that makes the two sums longest.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Flags, Floats, Ints, kernel
from unbraid.dsp.lanes.syllables import Syllables

_FRAME_WEIGHT = 0.12  # neighbouring frames say much the same, so each counts for little
_APART = 0.6  # log odds, for each frame in which two syllables sound at once, that two people do
_TOGETHER = 3.0  # log odds that one person says two syllables in a row
_PAUSE_FRAMES = 30
_IN_LINE = 3.0  # and that one takes up the pitch at which the other stopped; a leap reverses it
_LINE_SEMITONES, _LINE_FRAMES = 2.0, 8.0  # the step, and the pause, over which that fades
_FEW, _DIRECTIONS = 100, 3
_NEIGHBOURS = 5
_SWEEPS = 6


class Split(NamedTuple):
    second: Floats  # (syllables,): the probability that each is the second speaker's
    sums: Floats  # (2, dimensions), anchors included
    frames: Floats  # (2,)
    score: float  # log odds of this split against all being one speaker


def direction(sums: Floats) -> Floats:
    """Summed timbres as the vectors whose product with a timbre is its log odds; 0 for none."""
    length = np.linalg.norm(sums[..., :-1], axis=-1, keepdims=True)
    return np.concatenate([sums[..., :-1] / (length + 1e-9), length > 0], -1, dtype=np.float32)


def parting_score(sums: Floats) -> float:
    """The log odds, by timbre, that two sums are of two speakers and not of one."""
    first, second, both = np.linalg.norm([*sums[:, :-1], sums[:, :-1].sum(0)], axis=1)
    return float(_FRAME_WEIGHT * (first + second - both))


def first_guesses(timbre: Floats) -> list[Floats]:
    """Splits across the directions in which the syllables differ most.

    Among a few, the first direction is often vowel against vowel, so the next ones are tried too.
    """
    embeddings = timbre[:, :-1]
    common = direction(timbre.sum(0))[:-1]
    rest = embeddings - np.outer(embeddings @ common, common)
    directions = np.linalg.svd(rest, full_matrices=False).Vh
    count = min(len(timbre) - 1, _DIRECTIONS) if 1 < len(timbre) < _FEW else 1
    return list((directions[:count] @ rest.T > 0).astype(np.float32))


def best_split(
    syllables: Syllables,
    anchors: Floats,
    anchor_frames: Floats,
    guesses: Iterable[Floats],
    unknown_score: float,
) -> Split:
    """Improve each guess at `Split.second` by mean-field sweeps, and keep the best.

    Anchors are sums that keep their lanes. An empty lane scores `unknown_score` for each frame.
    """
    timbre, spans = syllables.timbre, syllables.spans
    lengths = np.diff(spans)[:, 0].astype(np.float32)
    earlier = np.arange(len(spans))[:, None] - np.arange(1, _NEIGHBOURS + 1)
    before = np.maximum(earlier, 0)
    ties = _ties(spans, syllables.ends_hz, before, earlier >= 0)

    def refined(guess: Floats) -> Split:
        second = guess.astype(np.float32)
        sums = anchors + np.array([1 - second, second]) @ timbre
        _sweep(timbre, ties, unknown_score * lengths, second, sums)
        parted = np.abs(second[:, None] - second[before])
        score = parting_score(sums) - (ties * parted).sum()
        frames = anchor_frames + np.array([1 - second, second]) @ lengths
        return Split(second, sums, frames, float(score))

    return max(map(refined, guesses), key=lambda split: split.score)


def _ties(spans: Ints, ends_hz: Floats, before: Ints, exists: Flags) -> Floats:
    """[a, n]: log odds that syllable a and the one at `before[a, n]` are one person's."""
    starts, stops = spans[:, :1], spans[before, 1]
    shared, pauses = stops - np.maximum(starts, spans[before, 0]), starts - stops
    steps = 12 * np.abs(np.log2(ends_hz[:, :1] / ends_hz[before, 1])) / _LINE_SEMITONES
    in_line = _IN_LINE * np.maximum(1 - steps, -1) * np.exp(-np.maximum(pauses, 0) / _LINE_FRAMES)
    at_once = exists & (shared > 2)
    ties: Floats = np.where(at_once, -_APART * shared, in_line * exists).astype(np.float32)
    crowded = at_once.any(1)
    crowded[before[at_once]] = True
    ties[1:, 0] += _TOGETHER * (~(crowded[1:] | crowded[:-1]) & (pauses[1:, 0] < _PAUSE_FRAMES))
    return ties


@kernel
def _sweep(timbre: Floats, ties: Floats, unheard: Floats, second: Floats, sums: Floats) -> None:
    count, dimensions = timbre.shape
    for _ in range(_SWEEPS):
        for a in range(count):
            odds = np.float32(0)
            for lane in range(2):
                share = second[a] if lane else 1 - second[a]
                product = square = np.float32(0)
                for d in range(dimensions - 1):  # against the others: it has no vote on itself
                    others = sums[lane, d] - share * timbre[a, d]
                    product += others * timbre[a, d]
                    square += others * others
                score = product / math.sqrt(square) + timbre[a, -1] if square > 1 else unheard[a]
                odds += _FRAME_WEIGHT * score * (2 * lane - 1)
            for n in range(_NEIGHBOURS):
                if a - 1 - n >= 0:
                    odds += ties[a, n] * (2 * second[a - 1 - n] - 1)
                if a + 1 + n < count:
                    odds += ties[a + 1 + n, n] * (2 * second[a + 1 + n] - 1)
            change = np.float32(0.5 + 0.5 * math.tanh(odds / 2)) - second[a]
            second[a] += change
            for d in range(dimensions):
                sums[0, d] -= change * timbre[a, d]
                sums[1, d] += change * timbre[a, d]
