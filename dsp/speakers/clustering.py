"""Finds how many people talk in a recording, and a model of each.

Windows of one person's talk are first sorted into too many clusters. The models and the turns are
then improved in alternation, and the two most alike clusters are merged, until all that are left
are clearly different people.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.speakers.observations import POOL_S, Observations, unit
from unbraid.dsp.speakers.turn_decoder import SpeakerModels, solo_path

_WINDOW_POOLS = 12  # 1.9 s
_EXCERPT_POOLS = 48  # 7.7 s
_MOST_EXCERPTS = 150  # so a long recording is judged by 20 minutes, spread over its length
_FIRST_CLUSTERS = 16
_PHRASE_POOLS = 12  # over which the words leave their mark on an embedding
_MOST_NOISE = 0.6  # the share of a cluster's squared length that may be put down to its words
_LEAST_RUN_POOLS = 6


@dataclass(frozen=True)
class Limits:
    same_voice: float = 0.63  # the likeness above which two clusters are one person
    other_place: float = 1.0  # what a difference in place takes from their likeness
    succession: float = 0.5  # what it gains if one only starts when the other has finished
    overlap: float = 2.0  # what it loses, times the share of the talk in which two people talk
    least_talk_s: float = 2.0


LIMITS = Limits()
# A standard model's embeddings have more in common, and its windows overlap.
STANDARD_MODEL_LIMITS = Limits(same_voice=0.93, succession=0.2, overlap=0.0)


def find_models(
    heard: Observations,
    count: int | None,
    enrolled: Floats,
    most: int = MOST_SPEAKERS,
    limits: Limits = LIMITS,
) -> SpeakerModels:
    """At most `count` models, or as many as there are people, up to `most`.

    `enrolled` has the embeddings of known voices. Clusters that match two of them stay apart.
    """
    heard = _excerpts(heard)
    least_s = limits.least_talk_s * (1 if count is None else 0.25)
    for weights, likeness in _mergers(heard, enrolled, least_s, limits):
        clusters = weights.shape[1]
        if clusters <= (count or most) and (count or likeness < limits.same_voice):
            break
    return SpeakerModels.fit(heard, weights)


def _mergers(
    heard: Observations, enrolled: Floats, least_s: float, limits: Limits
) -> Iterator[tuple[Floats, float]]:
    """Ever fewer clusters as (pools, clusters) weights, and the likeness of the two most alike."""
    weights, solo = _first_clusters(heard), heard.solo()
    while weights.shape[1] > 1:
        for _ in range(2):
            path = solo_path(heard, SpeakerModels.fit(heard, weights))
            weights = np.eye(weights.shape[1], dtype=np.float32)[path] * solo[:, None]
        talk_s = weights.sum(0) * POOL_S
        if talk_s.min() < least_s:
            weights = np.delete(weights, talk_s.argmin(), 1)
            continue
        likeness = _likeness(heard, weights, enrolled, limits)
        first, second = np.unravel_index(likeness.argmax(), likeness.shape)
        yield weights, float(likeness[first, second])
        merged = weights[:, first] + weights[:, second]
        weights = np.column_stack([np.delete(weights, [first, second], 1), merged])
    yield solo[:, None] + np.float32(1e-3), -np.inf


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
        return solo[:, None]
    sums = (np.add.reduceat(rows * solo[:, None], starts)[clear] for rows in heard[:2])
    tree = hierarchy.ward(np.concatenate([unit(each) for each in sums], 1))
    labels = np.zeros(len(starts), int)
    labels[clear] = hierarchy.fcluster(tree, min(_FIRST_CLUSTERS, clear.sum() // 2 + 1), "maxclust")
    members = labels.repeat(_WINDOW_POOLS)[: len(solo), None] == np.arange(1, labels.max() + 1)
    return np.asarray(members * solo[:, None], np.float32)


def _likeness(heard: Observations, weights: Floats, enrolled: Floats, limits: Limits) -> Floats:
    """(clusters, clusters). For two that talk in turn in one place, it is their voices' cosine."""
    models = SpeakerModels.fit(heard, weights)
    likeness = _cosines(heard.embeddings, weights)
    # Among many clusters, as in a news programme, it is no surprise if two never take turns.
    likeness += limits.succession / (len(likeness) - 1) / _alternations(weights) ** 2
    # Nobody talks over themselves, so overlaps tell against the last merger above all.
    likeness -= limits.overlap * heard.overlap_share() / (len(likeness) - 1) ** 2
    if models.places.size:
        likeness -= limits.other_place * (1 - models.places @ models.places.T)
    if len(enrolled) > 1:
        matches = unit(models.embeddings[:, : enrolled.shape[1]]) @ enrolled.T
        owner = np.where(matches.max(1) > LIMITS.same_voice, matches.argmax(1), -1)
        likeness -= (owner[:, None] != owner) & (np.minimum.outer(owner, owner) >= 0)
    np.fill_diagonal(likeness, -np.inf)
    return np.asarray(likeness, np.float32)


def _cosines(embeddings: Floats, weights: Floats) -> Floats:
    """The cosine between each two clusters, as it would be if both had talked for long.

    The sum of a few phrases holds their words as well as the voice, which makes it longer. Only the
    products of different phrases are free of that, so a cluster's length is taken from those.
    """
    spare = (0, -len(weights) % _PHRASE_POOLS), (0, 0)
    shares, rows = (
        np.pad(each, spare).reshape(-1, _PHRASE_POOLS, each.shape[1])
        for each in (weights, embeddings)
    )
    phrases = shares.transpose(0, 2, 1) @ rows
    sums = phrases.sum(0)
    squares = np.square(sums).sum(1)
    squares -= np.minimum(np.square(phrases).sum((0, 2)), _MOST_NOISE * squares)
    return np.asarray(sums @ sums.T / np.sqrt(np.outer(squares, squares) + 1e-9))


def _alternations(weights: Floats) -> Floats:
    """How often the talk passes between each two clusters: at least once.

    People in a conversation take turns. Two clusters that do not are more often one person, whose
    microphone or room has changed.
    """
    labels = weights.argmax(1)[weights.any(1)]
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    runs = labels[starts[np.diff(starts, append=len(labels)) >= _LEAST_RUN_POOLS]]
    counts = np.ones((weights.shape[1],) * 2, np.float32)
    for first, second in np.ndindex(counts.shape):
        of_pair = runs[(runs == first) | (runs == second)]
        counts[first, second] = max(int(np.count_nonzero(np.diff(of_pair))), 1)
    return counts
