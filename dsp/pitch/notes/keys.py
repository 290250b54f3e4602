"""Finds the key of a melody from how long it stays on each pitch class."""

from collections.abc import Iterable, Sequence

import numpy as np

from unbraid.dsp.arrays import Doubles

Scale = tuple[int, ...]  # semitones above the root

# Staying within the scale counts most, so that as few notes as possible have to move. The root and
# its triad decide between scales that have the same notes, such as C major and A minor.
_IN_SCALE, _IN_TRIAD, _ON_ROOT = 8.0, 0.5, 0.5
_TRIAD = (0, 3, 4, 7)  # with whichever third the scale has
_ENDING_SHARE = 0.1  # the extra weight of the last note, as melodies tend to end on the root


def pitch_classes(root: int, scale: Scale) -> tuple[int, ...]:
    return tuple((root + step) % 12 for step in scale)


def class_weights(keys: Iterable[int], lengths: Iterable[float]) -> Doubles:
    """(12,): the weight of each pitch class in one melody, from its notes in order."""
    weights = np.zeros(12)
    for key, length in zip(keys, lengths, strict=True):
        weights[key % 12] += length
    if weights.any():
        weights[key % 12] += _ENDING_SHARE * weights.sum()
    return weights


def best_key(
    weights: Doubles, scales: Sequence[Scale], root: int | None = None
) -> tuple[int, Scale]:
    """The root, from 0 for C, and the one of `scales` that fit these pitch classes best."""

    def fit(key: tuple[int, Scale]) -> float:
        root, scale = key
        return sum(
            float(weights[(root + step) % 12])
            * (_IN_SCALE + _IN_TRIAD * (step in _TRIAD) + _ON_ROOT * (step == 0))
            for step in scale
        )

    roots = range(12) if root is None else [root]
    return max(((each, scale) for scale in scales for each in roots), key=fit)
