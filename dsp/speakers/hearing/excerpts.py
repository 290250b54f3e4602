"""A bounded, varied collection of short excerpts in which one person talks."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.hearing.features import STEP
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit

MOST = 200  # which take 10 MB

_POOLS = 10  # 1.6 s
_SAMPLES = _POOLS * POOL_STEPS * STEP
_MOST_IN_SECTION = 40
_NEIGHBOURS = 8  # by whose likeness an excerpt is judged to be redundant
_CHOSEN = 5  # of one speaker, to learn their timbre from
_LEAST_SOLO = 0.5


class Excerpt(NamedTuple):
    first_pool: int
    embedding: Floats
    audio: NDArray[np.float16]


def excerpts_in(heard: Observations, mono: Floats, first_pool: int) -> list[Excerpt]:
    solo, found = heard.solo(), []
    for start in range(0, len(solo), _POOLS):
        if solo[pools := slice(start, start + _POOLS)].mean() >= _LEAST_SOLO:
            audio = mono[start * POOL_STEPS * STEP :][:_SAMPLES]
            audio = (audio / (2 * np.abs(audio).max() + 1e-20)).astype(np.float16)
            found.append(Excerpt(first_pool + start, unit(heard.embeddings[pools].sum(0)), audio))
    return thinned(found, _MOST_IN_SECTION)


def thinned(excerpts: list[Excerpt], most: int) -> list[Excerpt]:
    """Without the most redundant, so that whoever says little is still kept."""
    kept, embeddings = list(range(len(excerpts))), np.array([e.embedding for e in excerpts])
    cosines = embeddings @ embeddings.T
    while len(kept) > most:
        del kept[np.sort(cosines[kept][:, kept])[:, -_NEIGHBOURS:].sum(1).argmax()]
    return [excerpts[k] for k in kept]


def talk_of(speaker: int, excerpts: list[Excerpt], weights: Floats) -> Floats:
    """A speaker's most typical excerpts, end to end.

    `weights` is (pools, speakers): the part of each pool in which each talks alone.
    """
    talk = (weights[each.first_pool :][:_POOLS].sum(0) for each in excerpts)
    own = [
        each
        for each, parts in zip(excerpts, talk, strict=True)
        if parts[speaker] > 10 * (parts.sum() - parts[speaker]) + _POOLS / 4
    ]
    usual = np.sum([each.embedding for each in own], 0)
    own.sort(key=lambda each: -float(each.embedding @ usual))
    silence = np.zeros(_SAMPLES // _POOLS)
    return np.concatenate([silence, *(each.audio for each in own[:_CHOSEN])], dtype=np.float32)
