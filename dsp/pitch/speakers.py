"""Sorts syllables between two speakers, or finds that there is only one.

A timbre is an embedding followed by a bias. A speaker is the direction of their summed
embeddings, and embedding · direction + bias is the log odds that a peak is theirs rather than
anyone's. So the best split is the one that makes the two sums longest.
"""

from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel

_FRAME_WEIGHT = 0.12  # neighbouring frames say much the same, so each counts for little
_APART = 0.6  # log odds, for each frame in which two syllables sound at once, that two people do
_TOGETHER = 3.0  # log odds that one person says two syllables in a row
_PAUSE_FRAMES = 30
_NEIGHBOURS = 5
_SWEEPS = 6


class Split(NamedTuple):
    second: Floats  # (syllables,): the probability that each is the second speaker's
    sums: Floats  # (2, dimensions), anchors included
    frames: Floats  # (2,)
    merit: float  # log odds of this split against all being one speaker


def direction(sums: Floats) -> Floats:
    """Summed timbres as the vectors whose product with a timbre is its log odds; 0 for none."""
    length = np.linalg.norm(sums[..., :-1], axis=-1, keepdims=True)
    return np.concatenate([sums[..., :-1] / (length + 1e-9), length > 0], -1, dtype=np.float32)


def first_guess(timbre: Floats) -> Floats:
    """A split across the direction in which the syllables differ most."""
    embeddings = timbre[:, :-1]
    common = direction(timbre.sum(0))[:-1]
    rest = embeddings - np.outer(embeddings @ common, common)
    along = rest @ rest[np.argmax(np.square(rest).sum(1))]
    for _ in range(5):
        along = rest @ (along @ rest / (np.linalg.norm(along) + 1e-9))
    return np.asarray(along > 0, np.float32)


def refine(
    timbre: Floats,
    spans: Ints,
    anchors: Floats,
    anchor_frames: Floats,
    second: Floats,
    stranger: float,
) -> Split:
    """Improve the split `second` by mean-field sweeps.

    Anchors are sums that keep their lanes. An empty lane scores `stranger` for each frame.
    """
    second, lengths = second.astype(np.float32), np.diff(spans)[:, 0].astype(np.float32)
    shares = np.stack([1 - second, second])
    sums = anchors + shares @ timbre
    ties = _ties(spans)
    _sweep(timbre, ties, stranger * lengths, second, sums)
    shares = np.stack([1 - second, second])
    before = np.maximum(np.arange(len(second))[:, None] - np.arange(1, _NEIGHBOURS + 1), 0)
    parted = np.abs(second[:, None] - second[before])
    norms = np.linalg.norm([*sums[:, :-1], sums[:, :-1].sum(0)], axis=1)
    merit = _FRAME_WEIGHT * (norms[0] + norms[1] - norms[2]) - (ties * parted).sum()
    frames = anchor_frames + shares @ lengths
    return Split(second, sums, frames, float(merit))


@kernel
def _ties(spans: Ints) -> Floats:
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
    for a in range(1, len(spans)):
        if not (crowded[a] or crowded[a - 1]) and spans[a, 0] - spans[a - 1, 1] < _PAUSE_FRAMES:
            ties[a, 0] = _TOGETHER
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
