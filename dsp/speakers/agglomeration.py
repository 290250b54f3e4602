"""Finds how many people talk in a recording, and where each talks alone.

Pieces of one person's talk are first sorted into too many clusters. The models and the turns are
then improved in alternation, and the two most alike clusters are merged, until one is left.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.observations import POOL_S, Observations, unit
from unbraid.dsp.speakers.turn_decoder import SpeakerModels, solo_path
from unbraid.dsp.speakers.votes import Votes

_PIECE_POOLS = 12  # 1.9 s. Embeddings within this span are correlated, as they share words.
_MOST_PIECES = 800  # so a long recording is judged by 20 minutes, spread over its length
_FIRST_CLUSTERS = 20

Pools = NDArray[np.intp]


@dataclass(frozen=True)
class Weights:
    other_place: float = 1.0
    votes: float = 0.6
    even_vote: float = 0.3
    half_votes: float = 0.5
    half_talk_s: float = 1.0
    newcomer: float = 0.05
    least_talk_s: float = 0.6
    voice_share: float = 0.55
    prior_pairs: float = 1.0
    repeat: float = 0.9
    succession: float = 0.0
    pause: float = 3
    change: float = 0.5
    first: float = 2
    sweeps: float = 1
    solo_votes: float = 1


WEIGHTS = Weights()


class Clustering(NamedTuple):
    """One stage of the merging."""

    labels: NDArray[np.int8]  # (pools,): each one's cluster, or −1
    pair: tuple[int, int]  # the two that are most alike
    likeness: float  # theirs: above 0 if they seem to be one person

    @property
    def count(self) -> int:
        return max(int(self.labels.max()) + 1, 1)

    def weights(self) -> Floats:
        """(pools, clusters): 1 where each talks alone."""
        return np.asarray(self.labels[:, None] == np.arange(self.count), np.float32)


def clusterings(heard: Observations, votes: Votes, same_voice: float) -> list[Clustering]:
    """Ever fewer clusters, down to one."""
    pools, pieces = _pieces(heard, votes)
    solo, stages = heard.at(pools), []
    labels = np.full(len(heard.odds), -1, np.int8)
    if not len(pools):
        return [Clustering(labels, (0, 0), -np.inf)]
    means = np.add.reduceat(solo.embeddings, pieces) / np.diff(pieces, append=len(pools))[:, None]
    members = _first_clusters(solo, pieces)
    twins = np.nonzero(unit(means) @ unit(means).T > WEIGHTS.repeat)

    def everywhere(members: Floats) -> Floats:
        weights = np.zeros((len(labels), members.shape[1]), np.float32)
        weights[pools] = members
        return weights

    while members.shape[1] > 1:
        for _ in range(int(WEIGHTS.sweeps)):
            said = votes.for_speakers(everywhere(members))[pools] * WEIGHTS.solo_votes
            path = solo_path(solo, SpeakerModels.fit(solo, members), said)
            members = np.eye(members.shape[1], dtype=np.float32)[path]
        members = members[:, members.any(0)]
        talk_s = members.sum(0) * POOL_S
        if talk_s.min() < WEIGHTS.least_talk_s or len(talk_s) == 1:
            members = np.delete(members, talk_s.argmin(), 1)
            continue
        likeness = _cosines(solo.embeddings, members, pieces, twins) - same_voice
        sure = np.minimum.outer(talk_s, talk_s)
        sure /= sure + WEIGHTS.half_talk_s
        likeness = sure * likeness + (1 - sure) * WEIGHTS.newcomer
        apart, windows = votes.apart(everywhere(members))
        likeness -= (
            WEIGHTS.votes * (apart - WEIGHTS.even_vote) * windows / (windows + WEIGHTS.half_votes)
        )
        if (places := SpeakerModels.fit(solo, members).places).size:
            likeness -= WEIGHTS.other_place * (1 - places @ places.T)
        if WEIGHTS.succession:
            likeness += WEIGHTS.succession / (len(likeness) - 1) / _alternations(members) ** 2
        np.fill_diagonal(likeness, -np.inf)
        first, second = map(int, np.unravel_index(likeness.argmax(), likeness.shape))
        labels[pools] = members.argmax(1)
        stages.append(Clustering(labels.copy(), (first, second), float(likeness[first, second])))
        members[:, first] += members[:, second]
        members = np.delete(members, second, 1)
    labels[pools] = 0
    return [*stages, Clustering(labels, (0, 0), -np.inf)]


def _pieces(heard: Observations, votes: Votes) -> tuple[Pools, Pools]:
    """The pools in which one person talks, and the places among them at which a piece starts."""
    pools = np.flatnonzero(heard.solo() > 0.5)
    breaks = (np.diff(pools, prepend=-99) > WEIGHTS.pause) | (votes.changes(pools) > WEIGHTS.change)
    runs = np.split(pools, np.flatnonzero(breaks))[1:]
    pieces = [piece for run in runs for piece in np.array_split(run, -(-len(run) // _PIECE_POOLS))]
    if len(pieces) > _MOST_PIECES:  # they are kept in tens, since votes compare neighbours
        share = _MOST_PIECES / len(pieces)
        pieces = [piece for k, piece in enumerate(pieces) if k // 10 * share % 1 < share]
    return np.concatenate([pools[:0], *pieces]), np.cumsum([0, *map(len, pieces)])[:-1]


def _first_clusters(solo: Observations, pieces: Pools) -> Floats:
    """(pools, clusters), by Ward's method."""
    from scipy.cluster import hierarchy  # slow to import, and only a survey needs it

    lengths, labels = np.diff(pieces, append=len(solo.odds)), np.zeros(len(pieces), int)
    clear = lengths * POOL_S >= WEIGHTS.least_talk_s
    if clear.sum() < 2:
        return np.ones((len(solo.odds), 1), np.float32)
    sums = np.concatenate([unit(np.add.reduceat(rows, pieces)[clear]) for rows in solo[:2]], 1)
    count = min(_FIRST_CLUSTERS, int(clear.sum() / WEIGHTS.first) + 1)
    labels[clear] = hierarchy.fcluster(hierarchy.ward(sums), count, "maxclust")
    return np.asarray(labels.repeat(lengths)[:, None] == np.arange(labels.max()) + 1, np.float32)


def _cosines(
    embeddings: Floats, members: Floats, pieces: Pools, twins: tuple[Pools, ...]
) -> Floats:
    """The cosine between each two clusters, as it would be if both had talked for long.

    The mean of a few pieces holds their words as well as the voice, which makes it longer. Only the
    products of different pieces are free of that, so a cluster's length is taken from those.
    `twins` are the pairs that are not different: a piece and itself, or audio that is played again.
    """
    means, squares = members.T @ embeddings / members.sum(0)[:, None], []
    for member in members.T:
        sums, sizes = (np.add.reduceat(x, pieces) for x in (embeddings * member[:, None], member))
        first, second = twins
        products = np.square(sums.sum(0)).sum() - (sums[first] * sums[second]).sum()
        pairs = sizes.sum() ** 2 - sizes[first] @ sizes[second]
        share = WEIGHTS.voice_share
        own = np.square(sums).sum() / (sizes + (1 - share) * (_PIECE_POOLS - sizes)).dot(sizes)
        prior = WEIGHTS.prior_pairs * _PIECE_POOLS**2
        squares.append(max((products + prior * share * own) / (pairs + prior), 0.4 * share * own))
    return np.asarray(means @ means.T / np.sqrt(np.outer(squares, squares) + 1e-9), np.float32)


def _alternations(weights: Floats) -> Floats:
    """How often the talk passes between each two clusters: at least once.

    People in a conversation take turns. Two clusters that do not are more often one person, whose
    microphone or room has changed.
    """
    labels = weights.argmax(1)[weights.any(1)]
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    runs = labels[starts[np.diff(starts, append=len(labels)) >= 6]]
    counts = np.ones((weights.shape[1],) * 2, np.float32)
    for first, second in np.ndindex(counts.shape):
        of_pair = runs[(runs == first) | (runs == second)]
        counts[first, second] = max(int(np.count_nonzero(np.diff(of_pair))), 1)
    return counts
