"""Finds how many people talk in a recording, and where each talks alone.

Pieces of one person's talk are first sorted into too many clusters. The models and the turns are
then improved in alternation, and the two most alike clusters are merged, until one is left.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.diarisation.turn_decoder import SpeakerModels, solo_path
from unbraid.dsp.speakers.diarisation.votes import Votes
from unbraid.dsp.speakers.observations import POOL_S, Observations, unit

_PIECE_POOLS = 12  # 1.9 s. Embeddings within this span are correlated, as they share words.
_PAUSE_POOLS = 6  # a longer pause ends a piece, and a shorter run is no turn
_MOST_PIECES = 800  # so a long recording is judged by 20 minutes, spread over its length
_FIRST_CLUSTERS = 20
_LEAST_TALK_S = 0.6
_VOICE_SHARE = 0.45  # of a piece's squared length, as a rule; the rest is its words
_IDENTICAL = 0.361  # the likeness of two equal voices, whatever the range of a model's cosines
_MOST_OVERLAP = 0.13  # a greater share says no more
_REPEAT = 0.9  # pieces with this cosine are the same audio, played again

Pools = NDArray[np.intp]


@dataclass(frozen=True)
class Weights:
    """What each kind of evidence adds to the cosine between two clusters, or takes from it."""

    other_place: float = 0.15  # with more, overlaps between two microphones become a person
    newcomer: float = 0.23  # little talk says little, and is seldom a new person
    half_talk_s: float = 1.0  # the talk at which that counts as much as the cosine
    votes: float = 0.55
    even_vote: float = 0.4  # a vote for "different" is trusted more than one for "same"
    half_votes: float = 3.0  # the windows' worth of votes that count half
    overlap: float = 2.0  # times the share of overlap, since nobody talks over themselves
    succession: float = 0.6  # two who never take turns are often one, in another room
    long_s: float = 10.0  # the talk that it takes for that to be a surprise


WEIGHTS = Weights()


class Clustering(NamedTuple):
    """One stage of the merging."""

    labels: NDArray[np.int8]  # (pools,): each one's cluster, or −1
    pair: tuple[int, int]  # the two that are most alike
    likeness: float  # theirs: above 0 if they seem to be one person
    by_sound: float  # the same, without what it gains if they never take turns

    @property
    def clusters(self) -> int:
        return max(int(self.labels.max()) + 1, 1)

    def weights(self) -> Floats:
        """(pools, clusters): 1 where each talks alone."""
        return np.asarray(self.labels[:, None] == np.arange(self.clusters), np.float32)


def clusterings(
    heard: Observations, votes: Votes, unusual: Floats, same_voice: float
) -> list[Clustering]:
    """Ever fewer clusters, down to one. `unusual` says which pools are whispers or laughs."""
    solo, stages = _Solo(heard, votes), []
    members = solo.first_clusters()  # (solo pools, clusters)
    while members.shape[1] > 1:
        path = solo_path(solo.heard, SpeakerModels.fit(solo.heard, members))
        members = np.asarray(path[:, None] == np.unique(path), np.float32)
        talk_s = members.sum(0) * POOL_S
        if talk_s.min() < _LEAST_TALK_S or len(talk_s) == 1:
            members = np.delete(members, talk_s.argmin(), 1)
            continue
        stage, cosines = solo.stage(members.argmax(1)), solo.cosines(members)
        voices = (cosines - same_voice) * np.float32(_IDENTICAL / (1.001 - same_voice))
        by_sound = _likeness(solo, members, voices, *votes.apart(stage.weights()))
        # A whisper or a laugh is no new person, so it joins whoever it is most like.
        odd = unusual[solo.pools] @ members > members.sum(0) / 2
        by_sound = np.where(odd[:, None] != odd, 1 + cosines, by_sound)
        likeness = by_sound + _succession(members)
        np.fill_diagonal(likeness, -np.inf)
        first, second = divmod(int(likeness.argmax()), len(likeness))
        pair = first, second
        stages.append(Clustering(stage.labels, pair, float(likeness[pair]), float(by_sound[pair])))
        members[:, first] += members[:, second]
        members = np.delete(members, second, 1)
    return [*stages, solo.stage(np.zeros_like(solo.pools))]


class _Solo:
    """The pools in which one person talks, cut into pieces at pauses and changes of speaker."""

    def __init__(self, heard: Observations, votes: Votes) -> None:
        from scipy import sparse  # slow to import, and only a survey needs it

        pools = np.flatnonzero(heard.solo() > 0.5)
        breaks = (np.diff(pools, prepend=-99) > _PAUSE_POOLS) | (votes.changes(pools) > 0.5)
        runs = np.split(pools, np.flatnonzero(breaks))[1:]
        pieces = [cut for run in runs for cut in np.array_split(run, -(-len(run) // _PIECE_POOLS))]
        share = _MOST_PIECES / max(len(pieces), 1)  # they are kept in tens, for the votes' sake
        pieces = [piece for k, piece in enumerate(pieces) if k // 10 * share % 1 < share]
        self.pools = np.concatenate([pools[:0], *pieces])
        self.heard, self.overlap = heard.at(self.pools), min(heard.overlap_share(), _MOST_OVERLAP)
        self._total, self._lengths = len(heard.odds), np.array([len(p) for p in pieces], int)
        self._within = np.arange(_PIECE_POOLS) < self._lengths[:, None]
        self._embeddings = self._in_pieces(self.heard.embeddings)
        directions = unit(self._embeddings.sum(1))
        self._twins = sparse.csr_array(directions @ directions.T > _REPEAT)  # each is its own too

    def stage(self, labels: Pools) -> Clustering:
        everywhere = np.full(self._total, -1, np.int8)
        everywhere[self.pools] = labels
        return Clustering(everywhere, (0, 0), -np.inf, -np.inf)

    def first_clusters(self) -> Floats:
        """By Ward's method."""
        from scipy.cluster import hierarchy  # slow to import, and only a survey needs it

        clear, labels = self._lengths * POOL_S >= _LEAST_TALK_S, np.zeros_like(self._lengths)
        if clear.sum() > 1:
            parts = self._embeddings, self._in_pieces(self.heard.places)
            tree = hierarchy.ward(np.concatenate([unit(each[clear].sum(1)) for each in parts], 1))
            count = min(_FIRST_CLUSTERS, clear.sum() // 2 + 1)
            labels[clear] = hierarchy.fcluster(tree, count, "maxclust")
        clusters = np.arange(labels.max(initial=0)) + 1
        return np.asarray(labels.repeat(self._lengths)[:, None] == clusters, np.float32)

    def cosines(self, members: Floats) -> Floats:
        """The cosine between each two clusters, as it would be if both had talked for long.

        The mean of a few pieces holds their words as well as the voice, which makes it longer. Only
        the products of different pieces are free of that, so a cluster's length is taken from
        those, and from one more pair that has the usual share of voice.
        """
        shares = self._in_pieces(members).mT
        sums, sizes = shares @ self._embeddings, shares.sum(2)  # (pieces, clusters, ...)
        whole, size = sums.sum(0), sizes.sum(0)  # (clusters, dimensions), (clusters,)
        repeats = [np.vdot(each, self._twins @ each) for each in sums.swapaxes(0, 1)]
        products = np.vecdot(whole, whole) - repeats
        pairs = size**2 - (sizes * (self._twins @ sizes)).sum(0)
        spans = _VOICE_SHARE * sizes + (1 - _VOICE_SHARE) * _PIECE_POOLS
        usual = _VOICE_SHARE * np.vecdot(sums, sums).sum(0) / (spans * sizes).sum(0)
        squares = (products + _PIECE_POOLS**2 * usual) / (pairs + _PIECE_POOLS**2)
        means = whole / (size * np.sqrt(np.maximum(squares, 0.4 * usual)) + 1e-9)[:, None]
        return np.asarray(means @ means.T, np.float32)

    def _in_pieces(self, rows: Floats) -> Floats:
        """From (pools, columns) to (pieces, _PIECE_POOLS, columns), filled up with zeros."""
        cut = np.zeros((*self._within.shape, rows.shape[1]), np.float32)
        cut[self._within] = rows
        return cut


def _likeness(solo: _Solo, members: Floats, voices: Floats, apart: Floats, votes: Floats) -> Floats:
    """(clusters, clusters): above 0 for two that seem to be one person."""
    if (places := unit(members.T @ solo.heard.places)).size:
        voices = np.asarray(voices - WEIGHTS.other_place * (1 - places @ places.T), np.float32)
    talk_s = members.sum(0) * POOL_S
    lesser_s, meetings = np.minimum.outer(talk_s, talk_s), np.outer(talk_s, talk_s)
    sure = lesser_s / (lesser_s + WEIGHTS.half_talk_s)
    likeness = sure * voices + (1 - sure) * WEIGHTS.newcomer
    likeness -= WEIGHTS.votes * (apart - WEIGHTS.even_vote) * votes / (votes + WEIGHTS.half_votes)
    likeness -= WEIGHTS.overlap * solo.overlap * meetings / np.triu(meetings, 1).sum()
    return np.asarray(likeness)


def _succession(members: Floats) -> Floats:
    talk_s = members.sum(0) * POOL_S
    # Among many clusters, as in a news programme, it is no surprise if two never take turns.
    surprise = np.minimum(np.minimum.outer(talk_s, talk_s) / WEIGHTS.long_s, 1) / (len(talk_s) - 1)
    return np.asarray(WEIGHTS.succession * surprise / _alternations(members) ** 2)


def _alternations(members: Floats) -> Floats:
    """How often the talk passes between each two clusters: at least once."""
    labels = members.argmax(1)
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    runs = labels[starts[np.diff(starts, append=len(labels)) >= _PAUSE_POOLS]]
    each = runs == np.arange(members.shape[1])[:, None]  # (clusters, runs)
    latest = np.maximum.accumulate(np.where(each, np.arange(len(runs)), -1), 1)[:, :-1]
    # A run follows another cluster's, if that one has talked since its own cluster last did.
    follows = latest > latest[runs[1:], np.arange(len(runs) - 1)]
    counts = follows.astype(np.float32) @ each[:, 1:].T
    return np.asarray(np.maximum(counts + counts.T, 1))
