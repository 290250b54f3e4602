"""What the speaker network hears, in the form that the later stages read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats

POOL_STEPS = 4
POOL_S = 0.16


class Observations(NamedTuple):
    """What was heard in each pool: four steps of the speaker network, or 160 ms."""

    embeddings: Floats  # (pools, dimensions): of unit length where a voice is clear, else shorter
    places: Floats  # (pools, features): how the sound sits between the channels; none for mono
    odds: Floats  # (pools, POOL_STEPS, 2): log odds that anybody talks, and that two people do

    @classmethod
    def join(cls, parts: Sequence["Observations"]) -> "Observations":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def solo(self) -> Floats:
        """(pools,): the part of each pool in which exactly one person talks."""
        one = (self.odds[..., 0] > 0) & (self.odds[..., 1] < 0)
        return np.asarray(one.mean(1), np.float32)

    def part(self, start: int, stop: int) -> "Observations":
        return Observations(*(column[start:stop].astype(np.float32) for column in self))


def unit(vectors: Floats) -> Floats:
    """Each row at unit length, or zero if it has no length."""
    lengths = np.sqrt(np.square(vectors).sum(-1, keepdims=True))
    return np.asarray(vectors / (lengths + np.float32(1e-20)), np.float32)
