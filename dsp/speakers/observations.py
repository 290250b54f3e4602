"""What the speaker network hears, in the form that the later stages read."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats

POOL_STEPS = 4
POOL_S = 0.16
NOBODY_ODDS = -12.0  # the log odds of talk where there is none for certain
_CHUNK_POOLS = 2000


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

    def in_talk(self) -> "Observations":
        """With the embeddings and places scaled down wherever nobody seems to talk."""
        talk = probability(self.odds[..., 0]).mean(1, keepdims=True).astype(self.odds.dtype)
        return Observations(self.embeddings * talk, self.places * talk, self.odds)

    def overlap_share(self) -> float:
        """The share of the talk in which two people talk at once."""
        talk = self.odds[..., 0] > 0
        return float((talk & (self.odds[..., 1] > 0)).sum() / max(talk.sum(), 1))

    def chunks(self) -> Iterator[tuple[slice, "Observations"]]:
        """A long recording is kept as float16, and only a few minutes are widened at a time."""
        for start in range(0, max(len(self.odds), 1), _CHUNK_POOLS):
            yield (pools := slice(start, start + _CHUNK_POOLS)), self.at(pools)

    def at(self, pools: slice | NDArray[np.intp]) -> "Observations":
        return Observations(*(column[pools].astype(np.float32, copy=False) for column in self))


def unit(vectors: Floats) -> Floats:
    """Each row at unit length, or zero if it has no length."""
    lengths = np.sqrt(np.square(vectors).sum(-1, keepdims=True))
    return np.asarray(vectors / (lengths + np.float32(1e-20)), np.float32)


def probability(odds: Floats) -> Floats:
    return np.asarray(0.5 + 0.5 * np.tanh(odds / 2), np.float32)
