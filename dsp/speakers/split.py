"""Sorts syllables between two speakers, or finds that there is only one.

A timbre is an embedding followed by a bias. A speaker is the direction of their summed
embeddings, and embedding · direction + bias is the log odds that a peak is theirs rather than
anyone's. So the best split is the one that makes the two sums longest.
"""

from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel
from unbraid.dsp.speakers.syllables import Syllables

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


def first_guesses(timbre: Floats) -> list[Floats]:
    """Splits across the directions in which the syllables differ most.

    Among a few, the first direction is often vowel against vowel, so the next ones are tried too.
    """
    embeddings = timbre[:, :-1]
    common = direction(timbre.sum(0))[:-1]
    rest = embeddings - np.outer(embeddings @ common, common)
    directions = np.linalg.eigh(rest.T @ rest).eigenvectors.T[::-1]
    count = min(len(timbre) - 1, _DIRECTIONS) if 1 < len(timbre) < _FEW else 1
    return list((directions[:count] @ rest.T > 0).astype(np.float32))


def refine(
    syllables: Syllables,
    anchors: Floats,
    anchor_frames: Floats,
    second: Floats,
    unknown_score: float,
) -> Split:
    """Improve the split `second` by mean-field sweeps.

    Anchors are sums that keep their lanes. An empty lane scores `unknown_score` for each frame.
    """
    timbre, spans = syllables.timbre, syllables.spans
    second, lengths = second.astype(np.float32), np.diff(spans)[:, 0].astype(np.float32)
    shares = np.stack([1 - second, second])
    sums = anchors + shares @ timbre
    ties = _ties(spans, syllables.ends_hz)
    _sweep(timbre, ties, unknown_score * lengths, second, sums)
    shares = np.stack([1 - second, second])
    before = np.maximum(np.arange(len(second))[:, None] - np.arange(1, _NEIGHBOURS + 1), 0)
    parted = np.abs(second[:, None] - second[before])
    norms = np.linalg.norm([*sums[:, :-1], sums[:, :-1].sum(0)], axis=1)
    score = _FRAME_WEIGHT * (norms[0] + norms[1] - norms[2]) - (ties * parted).sum()
    frames = anchor_frames + shares @ lengths
    return Split(second, sums, frames, float(score))


@kernel
def _ties(spans: Ints, ends_hz: Floats) -> Floats:
    """[a, n]: log odds that syllables a and a − 1 − n are one person's."""
    ties = np.zeros((len(spans), _NEIGHBOURS), np.float32)
    crowded = np.zeros(len(spans), np.bool_)
    for a in range(len(spans)):
        for n in range(min(a, _NEIGHBOURS)):
            b = a - 1 - n
            shared = spans[b, 1] - max(spans[a, 0], spans[b, 0])
            if shared > 2:
                ties[a, n] = -_APART * shared
                crowded[a] = crowded[b] = True
            else:
                pause = max(spans[a, 0] - spans[b, 1], 0)
                step = 12 * abs(np.log2(ends_hz[a, 0] / ends_hz[b, 1])) / _LINE_SEMITONES
                ties[a, n] = _IN_LINE * max(1 - step, -1) * np.exp(-pause / _LINE_FRAMES)
    for a in range(1, len(spans)):
        if not (crowded[a] or crowded[a - 1]) and spans[a, 0] - spans[a - 1, 1] < _PAUSE_FRAMES:
            ties[a, 0] += _TOGETHER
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
                score = product / np.sqrt(square) + timbre[a, -1] if square > 1 else unheard[a]
                odds += _FRAME_WEIGHT * score * (2 * lane - 1)
            for n in range(_NEIGHBOURS):
                if a - 1 - n >= 0:
                    odds += ties[a, n] * (2 * second[a - 1 - n] - 1)
                if a + 1 + n < count:
                    odds += ties[a + 1 + n, n] * (2 * second[a + 1 + n] - 1)
            change = np.float32(0.5 + 0.5 * np.tanh(odds / 2)) - second[a]
            second[a] += change
            for d in range(dimensions):
                sums[0, d] -= change * timbre[a, d]
                sums[1, d] += change * timbre[a, d]
