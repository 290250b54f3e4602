"""Exact decoding of the two-chain factorial HMM, and its online form.

Wohlmayr and Pernkopf's junction tree comes down to maximising over one chain and then the other:
2 N³ steps a frame, where one HMM over all pairs would take N⁴.
"""

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Floats, Ints, kernel
from unbraid.dsp.pitch.model import Evidence, Path
from unbraid.dsp.pitch.transitions import IMPOSSIBLE, Transitions
from unbraid.dsp.stream.queue import Queue

Pointers = NDArray[np.uint8]  # so there are at most 256 candidates

_GROUP = 4  # origins that are tried in one pass, which saves most of the loads and stores
_FEW = 8  # candidates, up to which trying every move is as fast, and compiles far sooner


class Viterbi:
    """Decides `stride` frames at a time, once `lag` more have been seen after the last of them.

    A lag that covers the input gives the exact path. The second chain is ignored when the
    evidence is for one voice.
    """

    def __init__(self, chains: tuple[Transitions, Transitions], voices: int, lag: int) -> None:
        self._chains, self._voices, self._lag = chains, voices, lag
        self._stride = lag // 8 + 1  # a long traceback is shared between many frames
        self.lookahead_frames = lag + self._stride - 1
        self._scores: Floats | None = None

    def _begin(self, evidence: Evidence) -> Floats:
        _, first, second = evidence.log_likelihood.shape
        self._before = np.full((2, first), -1, np.int32)
        self._pointers = Queue(np.zeros((0, 2, first * second), np.uint8))
        self._best = Queue(np.zeros((0, 2), np.int32))
        self._f0_hz, self._salience = Queue(evidence.f0_hz[:0]), Queue(evidence.salience[:0])
        self._halfway = np.empty((first, second), np.float32)
        return np.zeros((first, second), np.float32)

    def push(self, evidence: Evidence | None, last: bool) -> Path:
        if evidence is not None:
            self._advance(evidence)
        if self._scores is None:
            return Path(*np.zeros((2, 0, self._voices), np.float32))
        pointers, best = self._pointers.peek(), self._best.peek()
        ready = max(len(best) - self._lag, 0) // self._stride * self._stride
        chosen = np.empty((len(best) if last else ready, 2), np.int32)
        _trace(pointers, best, len(self._scores), self._lag, self._stride, ready, chosen)
        self._pointers.drop(len(chosen))
        self._best.drop(len(chosen))
        f0_hz, salience = self._f0_hz.pop(len(chosen)), self._salience.pop(len(chosen))
        return path_through(f0_hz, salience, chosen[:, : self._voices])

    def _advance(self, evidence: Evidence) -> None:
        if self._scores is None:
            self._scores = self._begin(evidence)
        frames, (one, two) = len(evidence.f0_hz), self._chains
        states = one.states(evidence.f0_hz)
        forward = _forward_few if len(self._scores) <= _FEW else _forward
        forward(
            np.ascontiguousarray(evidence.log_likelihood),
            (states, states if two is one else two.states(evidence.f0_hz)),
            (one.log_next, two.log_next),
            (one.log_prior, two.log_prior),
            self._before,
            self._scores,
            self._halfway,
            self._pointers.extend(frames),
            self._best.extend(frames),
        )
        self._f0_hz.push(evidence.f0_hz)
        self._salience.push(evidence.salience)


def path_through(f0_hz: Floats, salience: Floats, chosen: Ints) -> Path:
    """The path that picks candidates `chosen` (frames, voices) from each frame's evidence."""
    picks, offered = (np.arange(len(chosen))[:, None], chosen), salience * (f0_hz > 0)
    picked_hz, own = np.maximum(f0_hz[picks], 0), offered[picks]
    offered[picks] = 0
    return Path(picked_hz, np.where(picked_hz > 0, own, offered.max(1, keepdims=True)))


@kernel
def _forward_few(
    log_likelihood: Floats,
    states: tuple[Ints, Ints],
    log_next: tuple[Floats, Floats],
    log_prior: tuple[Floats, Floats],
    before: Ints,
    scores: Floats,
    halfway: Floats,
    pointers: Pointers,
    best: Ints,
) -> None:
    """pointers[t, 1] has chain 2's last candidate j' at (j, i), and [t, 0] chain 1's at (i, j')."""
    frames, first, second = log_likelihood.shape
    for t in range(frames):
        for chain in range(2):
            given, moved = (halfway.T, scores.T) if chain else (scores, halfway)
            now, moves, prior = states[chain], log_next[chain], log_prior[chain]
            candidates, others = given.shape
            for to in range(candidates):
                for other in range(others):
                    top, source = np.float32(-np.inf), 0
                    for origin in range(candidates):
                        was = before[chain, origin]
                        move = prior[now[t, to]] if was < 0 else moves[was, now[t, to]]
                        score = given[origin, other] + move
                        if score > top and (move > IMPOSSIBLE or origin == 0):
                            top, source = score, origin
                    moved[to, other], pointers[t, chain, to * others + other] = top, source
            for k in range(candidates):
                before[chain, k] = now[t, k]
        top = np.float32(-np.inf)
        for i in range(first):
            for j in range(second):
                scores[i, j] += log_likelihood[t, i, j]
                if scores[i, j] > top:
                    top, best[t, 0], best[t, 1] = scores[i, j], i, j
        for i in range(first):
            for j in range(second):
                scores[i, j] = max(scores[i, j] - top, IMPOSSIBLE)


@kernel
def _forward(
    log_likelihood: Floats,
    states: tuple[Ints, Ints],
    log_next: tuple[Floats, Floats],
    log_prior: tuple[Floats, Floats],
    before: Ints,
    scores: Floats,
    halfway: Floats,
    pointers: Pointers,
    best: Ints,
) -> None:
    """As `_forward_few`, but it skips the moves that cannot win, and its loops vectorise."""
    frames, first, second = log_likelihood.shape
    source = np.empty((first, second), np.int32)
    turned, result = np.empty((second, first), np.float32), np.empty((second, first), np.float32)
    turned_source = np.empty((second, first), np.int32)
    for t in range(frames):
        _step(scores, before[0], states[0][t], log_next[0], log_prior[0], halfway, source)
        for j in range(second):
            for i in range(first):
                turned[j, i] = halfway[i, j]
        _step(turned, before[1], states[1][t], log_next[1], log_prior[1], result, turned_source)
        _narrow(source.ravel(), pointers[t, 0])
        _narrow(turned_source.ravel(), pointers[t, 1])
        top, top_i, top_j = np.float32(-np.inf), 0, 0
        for i in range(first):
            before[0, i], before[1, i] = states[0][t, i], states[1][t, i]
            row, heard = scores[i], log_likelihood[t, i]
            for j in range(second):
                row[j] = result[j, i]
            higher = 0
            for j in range(second):
                row[j] += heard[j]
                higher += row[j] > top
            for j in range(second if higher else 0):
                if row[j] > top:
                    top, top_i, top_j = row[j], i, j
        best[t, 0], best[t, 1] = top_i, top_j
        for i in range(first):
            for j in range(second):
                scores[i, j] = max(scores[i, j] - top, IMPOSSIBLE)


@kernel
def _narrow(origins: Ints, pointers: Pointers) -> None:
    for k in range(len(origins)):
        pointers[k] = origins[k]


@kernel
def _step(
    scores: Floats,
    before: Ints,
    now: Ints,
    log_next: Floats,
    prior: Floats,
    out: Floats,
    source: Ints,
) -> None:
    """Move the chain of the first axis one frame on.

    Candidate 0 goes first. Another origin is then tried only for the moves in which its best lead
    over candidate 0 could make up for what the move costs more. That is exact, and skips most.
    """
    candidates, others = scores.shape
    leads, costs = np.empty(candidates, np.float32), np.empty(candidates + _GROUP, np.float32)
    origins = np.empty(candidates + _GROUP, np.int32)
    for origin in range(1, candidates):
        lead = np.int32(IMPOSSIBLE)  # whole numbers, whose maximum can be vectorised
        for j in range(others):
            gap = min(scores[origin, j] - scores[0, j] + np.float32(1), -IMPOSSIBLE)
            lead = max(lead, np.int32(gap if scores[origin, j] > IMPOSSIBLE else IMPOSSIBLE))
        leads[origin] = lead
    for to in range(candidates):
        state, count = np.uint32(now[to]), np.uint32(0)
        to_beat = prior[state] if before[0] < 0 else log_next[before[0], state]
        for j in range(others):
            out[to, j], source[to, j] = scores[0, j] + to_beat, 0
        for origin in range(1, candidates):
            cost = to_beat if before[0] < 0 else log_next[np.uint32(before[origin]), state]
            origins[count], costs[count] = origin, cost
            count += np.uint32((cost > IMPOSSIBLE) & (leads[origin] + cost > to_beat))
        for n in range(_GROUP):  # candidate 0 fills up the last group, and changes nothing
            origins[count + n], costs[count + n] = 0, to_beat
        for n in range(0, count, _GROUP):
            a, b, c, d = origins[n], origins[n + 1], origins[n + 2], origins[n + 3]
            cost_a, cost_b, cost_c, cost_d = costs[n], costs[n + 1], costs[n + 2], costs[n + 3]
            for j in range(others):
                top, best = out[to, j], source[to, j]
                for origin, cost in ((a, cost_a), (b, cost_b), (c, cost_c), (d, cost_d)):
                    moved = scores[np.uint32(origin), j] + cost
                    best = origin if moved > top else best
                    top = moved if moved > top else top
                out[to, j], source[to, j] = top, best


@kernel
def _trace(
    pointers: Pointers, best: Ints, first: int, lag: int, stride: int, ready: int, chosen: Ints
) -> None:
    """Past the first `ready` frames of `chosen`, the stream has ended."""
    frames, second = len(best), pointers.shape[2] // first
    start = 0
    while start < len(chosen):
        stop = start + stride if start < ready else frames
        newest = min(stop + lag, frames) - 1
        i, j = best[newest, 0], best[newest, 1]
        for t in range(newest, start - 1, -1):
            if t < stop:
                chosen[t, 0], chosen[t, 1] = i, j
            j = pointers[t, 1, j * first + i]
            i = pointers[t, 0, i * second + j]
        start = stop
