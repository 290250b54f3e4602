"""A hidden Markov model of a conversation, whose path says who talks in each step.

Its states are each speaker pausing, each speaker talking, and each pair talking at once. The
speaker network says how many people talk, and the speakers' models say which ones.
"""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Flags, Floats, Ints, kernel
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit
from unbraid.dsp.stream.queue import Queue

BLOCK_STEPS = 200  # are decided at a time
AHEAD_STEPS = 200  # once this many more have been seen
_ELSEWHERE = 0.15  # what sound from a third place counts against an overlap
_SOLO_STEPS = 2  # what a pool counts for while the models are still rough


@dataclass(frozen=True)
class Costs:
    """In units of log likelihood."""

    voice: float = 6.0  # for each step, times the cosine between its embedding and a speaker's
    place: float = 9.0  # the same for places, which show even a single word
    two_places: float = 50.0  # for an overlap, times the part of a place that needs both speakers
    speech_bias: float = 0.0  # added to the network's log odds that anybody talks
    overlap_bias: float = -0.3  # and that two do
    edge: float = 2.5  # of a speaker starting or stopping
    change: float = 4.0  # of the next speaker being another
    answer: float = 1.0  # the same after a pause, where that is no surprise


COSTS = Costs()


class SpeakerModels(NamedTuple):
    """The directions of each speaker's summed observations. Rows of zeros stand for nobody."""

    embeddings: Floats  # (speakers, dimensions)
    places: Floats  # (speakers, features)

    @classmethod
    def fit(cls, heard: Observations, weights: Floats) -> "SpeakerModels":
        """`weights` is (pools, speakers)."""
        sums = [(weights[k].T @ e.embeddings, weights[k].T @ e.places) for k, e in heard.chunks()]
        return cls(*(unit(np.sum(parts, 0)) for parts in zip(*sums, strict=True)))

    def scores(self, heard: Observations, costs: Costs = COSTS) -> Floats:
        """(pools, speakers): the log likelihood of one step, up to a constant."""
        scores = costs.voice * (heard.embeddings @ self.embeddings.T)
        if self.places.size:
            scores += costs.place * (heard.places @ self.places.T)
        return np.asarray(scores - 100 * ~self.embeddings.any(1), np.float32)

    def from_both(self, heard: Observations, pairs: NDArray[np.intp]) -> Floats:
        """(pools, pairs): the part of each pool's place that only both speakers together explain.

        Sound from somewhere else, such as music between the two, counts against it.
        """
        first, second = pairs.T
        fits, alike = unit(heard.places) @ self.places.T, (self.places @ self.places.T)[*pairs.T]
        nearer = np.maximum(fits[:, first], fits[:, second])
        beyond = np.maximum(np.minimum(fits[:, first], fits[:, second]) - alike * nearer, 0)
        gained = beyond**2 / (1 - alike**2 + np.float32(0.05))
        unexplained = 1 - nearer**2 - gained
        return np.asarray(np.maximum(gained - _ELSEWHERE * unexplained, 0), np.float32)


class TurnDecoder:
    """Viterbi decoding with a fixed lag."""

    def __init__(self, models: SpeakerModels, costs: Costs = COSTS) -> None:
        self._models, self._costs = models, costs
        count = len(models.embeddings)
        self._pairs = np.array(list(itertools.combinations(range(count), 2)), int).reshape(-1, 2)
        alone = np.eye(count, dtype=np.bool_)
        together = alone[self._pairs].any(1)
        self._talking = np.concatenate([np.zeros_like(alone), alone, together])
        involved = np.concatenate([alone, alone, together])
        edges = (self._talking[:, None] ^ self._talking).sum(-1)
        newcomers = (involved & ~involved[:, None]).sum(-1)
        change = np.where(self._talking.any(1), costs.change, costs.answer)[:, None]
        self._log_next = -(costs.edge * edges + change * newcomers).astype(np.float32)
        self._scores = np.zeros((2, len(edges)), np.float32)
        self._pointers = Queue(np.zeros((0, len(edges)), np.uint8))
        self._best = Queue(np.zeros(0, np.int32))

    def push(self, heard: Observations, last: bool = False) -> Flags:
        """(steps, speakers): who talks in the steps that are now decided."""
        likelihood = self._log_likelihood(heard)
        room = self._pointers.extend(len(likelihood)), self._best.extend(len(likelihood))
        _forward(likelihood, self._log_next, self._scores, *room)
        paths, span = [np.zeros(0, np.int32)], BLOCK_STEPS + AHEAD_STEPS
        while len(self._best) >= (1 if last else span):
            path = _trace(self._pointers.peek(span), self._best.peek(span)[-1])
            paths.append(path[:BLOCK_STEPS])
            self._pointers.drop(BLOCK_STEPS)
            self._best.drop(BLOCK_STEPS)
        return np.asarray(self._talking[np.concatenate(paths)])

    def _log_likelihood(self, heard: Observations) -> Floats:
        """Among the states with as many talkers, the best one has the network's probability."""
        costs, scores = self._costs, self._models.scores(heard, self._costs)
        alone, together = (
            (each - each.max(1, keepdims=True, initial=-1e9)).repeat(POOL_STEPS, 0)
            for each in (scores, scores[:, self._pairs].sum(-1))
        )
        if self._models.places.size:
            from_both = self._models.from_both(heard, self._pairs)
            together += costs.two_places * from_both.repeat(POOL_STEPS, 0)
        odds = heard.odds.reshape(-1, 2) + np.array([costs.speech_bias, costs.overlap_bias], "f4")
        anybody, two = odds[:, :1], odds[:, 1:]
        one = -np.logaddexp(0, two)
        states = [-anybody + 0 * alone, alone + one, together + one + two]
        return np.concatenate(states, 1, dtype=np.float32)


def solo_path(heard: Observations, models: SpeakerModels, costs: Costs = COSTS) -> Ints:
    """Each pool's speaker, if only one could talk at a time. It is far quicker than the decoder."""
    likelihood = models.scores(heard, costs) * (_SOLO_STEPS * heard.solo()[:, None])
    pointers, best = np.empty(likelihood.shape, np.uint8), np.empty(len(likelihood), np.int32)
    stay = np.eye(likelihood.shape[1], dtype=np.float32)
    scores = np.zeros((2, len(stay)), np.float32)
    _forward(likelihood, costs.change * (stay - 1), scores, pointers, best)
    return _trace(pointers, best[-1])


@kernel
def _forward(
    likelihood: Floats, log_next: Floats, room: Floats, pointers: NDArray[np.uint8], best: Ints
) -> None:
    """The first row of `room` has each state's score so far."""
    states, scores, moved = room.shape[1], room[0], room[1]
    for t in range(len(likelihood)):
        best[t] = 0
        for to in range(states):
            origin = to
            for other in range(states):
                if scores[other] + log_next[other, to] > scores[origin] + log_next[origin, to]:
                    origin = other
            pointers[t, to] = origin
            moved[to] = scores[origin] + log_next[origin, to] + likelihood[t, to]
            if moved[to] > moved[best[t]]:
                best[t] = to
        for to in range(states):
            scores[to] = moved[to] - moved[best[t]]


def _trace(pointers: NDArray[np.uint8], state: np.int32) -> Ints:
    path = np.empty(len(pointers), np.int32)
    _follow(pointers, state, path)
    return path


@kernel
def _follow(pointers: NDArray[np.uint8], state: np.int32, path: Ints) -> None:
    for t in range(len(path) - 1, -1, -1):
        path[t] = state
        state = np.int32(pointers[t, state])
