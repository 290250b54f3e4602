"""A bounded, varied collection of short excerpts in which one person talks."""

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.features import STEP
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit

_POOLS = 10  # 1.6 s
_SAMPLES = _POOLS * POOL_STEPS * STEP
_MOST = 200  # which take 10 MB
_NEIGHBOURS = 8  # by whose likeness an excerpt is judged to be redundant
_CHOSEN = 5  # of one speaker, to learn their timbre from
_LEAST_SOLO = 0.6


class Excerpts:
    """Once it is full it drops the most redundant, so that whoever says little is still kept."""

    def __init__(self) -> None:
        self._first_pools: list[int] = []
        self._embeddings: list[Floats] = []
        self._audio: list[NDArray[np.float16]] = []
        self._pools_heard = 0

    def hear(self, heard: Observations, mono: Floats) -> None:
        """The next observations, and the audio that they are of."""
        solo = heard.solo()
        for start, audio in zip(
            range(0, len(solo), _POOLS), mono.reshape(-1, _SAMPLES), strict=True
        ):
            pools = slice(start, start + _POOLS)
            if solo[pools].mean() >= _LEAST_SOLO:
                self._first_pools.append(self._pools_heard + start)
                self._embeddings.append(unit(heard.embeddings[pools].sum(0)))
                self._audio.append((audio / (2 * np.abs(audio).max() + 1e-20)).astype(np.float16))
            if len(self._audio) > _MOST:
                self._drop_one()
        self._pools_heard += len(solo)

    def _drop_one(self) -> None:
        embeddings = np.stack(self._embeddings)
        nearest = np.sort(embeddings @ embeddings.T)[:, -_NEIGHBOURS:]
        k = int(nearest.sum(1).argmax())
        del self._first_pools[k], self._embeddings[k], self._audio[k]

    def of(self, weights: Floats, embedding: Floats) -> Floats:
        """The most typical excerpts of one speaker, end to end.

        `weights` is (pools, speakers), with this speaker's part of each pool in its first column.
        """
        talk = [weights[first : first + _POOLS].sum(0) for first in self._first_pools]
        own = [k for k, parts in enumerate(talk) if parts[0] > 10 * parts[1:].sum() + _POOLS / 3]
        own.sort(key=lambda k: -float(self._embeddings[k] @ embedding))
        chosen = [self._audio[k] for k in own[:_CHOSEN]]
        return np.concatenate([np.zeros(_SAMPLES // _POOLS), *chosen], dtype=np.float32)
