"""Finds how many people talk in a recording, and a model of each.

Windows of one person's talk are first sorted into too many clusters. The models and the turns are
then improved in alternation, and the two most alike clusters are merged, until all that are left
are clearly different people.
"""

from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.speakers.model import MOST_SPEAKERS, POOL_S, POOL_STEPS, Observations, unit
from unbraid.dsp.speakers.turn_decoder import SpeakerModels, TurnDecoder

_WINDOW_POOLS = 8  # 1.3 s
_EXCERPT_POOLS = 50  # 8 s
_MOST_EXCERPTS = 150  # so a long recording is judged by 20 minutes, spread over its length
_FIRST_CLUSTERS = 12


@dataclass(frozen=True)
class Limits:
    same_voice: float = 0.6  # the cosine between two clusters above which they are one person
    place: float = 1.0  # how much a difference in place takes from that cosine
    least_talk_s: float = 2.0
    scatter: float = 0.3


LIMITS = Limits()


def find_models(
    heard: Observations, count: int | None, enrolled: Floats, limits: Limits = LIMITS
) -> SpeakerModels:
    """At most `count` models, or as many as there are people.

    `enrolled` has the embeddings of known voices. Clusters that match two of them stay apart.
    """
    heard = _excerpts(heard)
    weights = _first_clusters(heard)
    while True:
        for _ in range(2):
            weights = solo_weights(heard, SpeakerModels.fit(heard, weights))
        talk_s = weights.sum(0) * POOL_S
        if len(talk_s) <= (count or 1):
            return SpeakerModels.fit(heard, weights)
        if talk_s.min() < limits.least_talk_s * (1 if count is None else 0.25):
            weights = np.delete(weights, talk_s.argmin(), 1)
            continue
        likeness = _likeness(heard, weights, enrolled, limits)
        first, second = np.unravel_index(likeness.argmax(), likeness.shape)
        too_many = count is not None or len(talk_s) > MOST_SPEAKERS
        if likeness[first, second] < limits.same_voice and not too_many:
            return SpeakerModels.fit(heard, weights)
        weights[:, first] += weights[:, second]
        weights = np.delete(weights, second, 1)


def solo_weights(heard: Observations, models: SpeakerModels) -> Floats:
    """(pools, speakers): the part of each pool in which each speaker talks alone."""
    return alone_in_pools(TurnDecoder(models).push(heard, last=True))


def alone_in_pools(talking: Flags) -> Floats:
    alone = talking & (talking.sum(1, keepdims=True) == 1)
    return np.asarray(alone.reshape(-1, POOL_STEPS, talking.shape[1]).mean(1), np.float32)


def _excerpts(heard: Observations) -> Observations:
    starts = np.arange(0, len(heard.odds), _EXCERPT_POOLS)
    talk = np.add.reduceat((heard.odds[..., 0] > 0).sum(1), starts)
    starts = starts[talk > 0] if talk.any() else starts[:1]
    chosen = np.linspace(0, len(starts) - 1, min(len(starts), _MOST_EXCERPTS)).round().astype(int)
    return Observations.join([heard.part(s, s + _EXCERPT_POOLS) for s in starts[chosen]])


def _first_clusters(heard: Observations) -> Floats:
    """Ward's method, on the windows in which mostly one person talks."""
    from scipy.cluster import hierarchy  # slow to import, and only a survey needs it

    solo = heard.solo()
    starts = np.arange(0, len(solo), _WINDOW_POOLS)
    clear = np.add.reduceat(solo, starts) >= _WINDOW_POOLS / 2
    if clear.sum() < 2:
        return np.ones((len(solo), 1), np.float32)
    sums = (np.add.reduceat(rows * solo[:, None], starts)[clear] for rows in heard[:2])
    tree = hierarchy.ward(np.concatenate([unit(each) for each in sums], 1))
    labels = np.zeros(len(starts), int)
    labels[clear] = hierarchy.fcluster(tree, min(_FIRST_CLUSTERS, clear.sum() // 2), "maxclust")
    members = labels.repeat(_WINDOW_POOLS)[: len(solo), None] == np.arange(1, labels.max() + 1)
    return np.asarray(members * solo[:, None], np.float32)


def _likeness(heard: Observations, weights: Floats, enrolled: Floats, limits: Limits) -> Floats:
    """The cosine between each two clusters, as it would be if both had talked for long.

    A model fitted to a few seconds holds some of their words as well as the voice. That lowers its
    cosine with every other model, by a factor that depends on its length.
    """
    models = SpeakerModels.fit(heard, weights)
    purity = np.sqrt(1 + limits.scatter * 4 / (weights.sum(0) * POOL_S + 1e-6))
    likeness = models.embeddings @ models.embeddings.T * np.outer(purity, purity)
    if models.places.size:
        likeness -= limits.place * (1 - models.places @ models.places.T)
    if len(enrolled) > 1:
        matches = unit(models.embeddings[:, : enrolled.shape[1]]) @ enrolled.T
        owner = np.where(matches.max(1) > limits.same_voice, matches.argmax(1), -1)
        likeness -= (owner[:, None] != owner) & (np.minimum.outer(owner, owner) >= 0)
    np.fill_diagonal(likeness, -np.inf)
    return np.asarray(likeness, np.float32)
