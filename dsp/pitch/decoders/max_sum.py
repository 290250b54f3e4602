"""Loopy max-sum on the factorial HMM: Wohlmayr and Pernkopf's FHMM-MS, equations 6 to 8."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel
from unbraid.dsp.pitch.chains import Moves, chains_for, check_chains
from unbraid.dsp.pitch.decoders.windows import Windows
from unbraid.dsp.pitch.model import FRAME_RATE, Search
from unbraid.dsp.pitch.transitions import IMPOSSIBLE, Transitions
from unbraid.dsp.settings import Within

# The three messages that a variable receives, by the factor that sends them.
_OBSERVED, _PAST, _FUTURE = range(3)
_FLOOR = np.float32(-1e4)  # "impossible", but small enough to leave float32 its precision


@dataclass(frozen=True)
class MaxSumSettings:
    chains: tuple[Moves, ...]
    messages: Annotated[int, Within(1, 100)] = 15  # the most that cross one link in one direction
    tolerance: Annotated[float, Within(0, 100)] = 0.01  # the L2 change that is worth sending
    step_ms: Annotated[int, Within(10, 5000)] = 2000  # decided at a time
    lag_ms: Annotated[int, Within(0, 5000)] = 500  # heard after that, before it is decided

    def __post_init__(self) -> None:
        check_chains(self.chains)

    def start(self, search: Search) -> Windows:
        decode = partial(self._decode, chains_for(self.chains, search))
        stride, lag = (ms * FRAME_RATE // 1000 for ms in (self.step_ms, self.lag_ms))
        return Windows(decode, search.voices, stride, lag)

    def _decode(self, chains: tuple[Transitions, ...], f0_hz: Floats, likelihood: Floats) -> Ints:
        beliefs, _ = max_sum(chains, f0_hz, likelihood, self.messages, self.tolerance)
        return np.asarray(beliefs.argmax(2).T, np.int32)


def max_sum(
    chains: tuple[Transitions, ...], f0_hz: Floats, likelihood: Floats, most: int, tolerance: float
) -> tuple[Floats, Ints]:
    """Equation 8's beliefs (2, frames, candidates), and the messages sent on each link.

    Messages go in sweeps, forward and back, that take both chains through each frame together.
    Were the chains to take turns, the second would get every pitch that the first could refuse.
    """
    frames, candidates, second = likelihood.shape
    chains = chains[: 1 + (second > 1)]
    states = np.stack([chain.states(f0_hz) for chain in chains])
    forward = np.stack([chain.log_next for chain in chains])
    tables = np.stack([forward, forward.transpose(0, 2, 1)])
    inbox = np.zeros((2, frames, 3, candidates), np.float32)
    for k, chain in enumerate(chains):
        inbox[k, 0, _PAST] = chain.log_prior[states[k, 0]]
    if second > 1:  # two chains that are alike would tie for ever, unless they start apart
        inbox[1, :-1, _FUTURE] = -0.02 * np.log(np.maximum(f0_hz[:-1], 1))
    sent = np.zeros((2, frames, 3), np.int32)
    stale = np.ones((2, frames, 3), np.int32)  # 1 if its inputs have changed since it was made
    total = -1
    while total < sent.sum():
        total = sent.sum()
        for way, table in zip((_PAST, _FUTURE), np.ascontiguousarray(tables), strict=True):
            _sweep(way, table, states, likelihood, inbox, sent, stale, most, tolerance)
    return inbox.sum(2), sent


@kernel
def _sweep(
    way: int,
    log_next: Floats,
    states: Ints,
    likelihood: Floats,
    inbox: Floats,
    sent: Ints,
    stale: Ints,
    most: int,
    tolerance: float,
) -> None:
    chains, frames, _ = states.shape
    incoming = np.empty(inbox.shape[3], np.float32)
    for step in range(frames):
        t = step if way == _PAST else frames - 1 - step
        behind = t - 1 if way == _PAST else t + 1
        for job in range(0 if step else chains, 2 * chains):
            k, link = job % chains, way if job < chains else _OBSERVED
            if not stale[k, t, link] or sent[k, t, link] == most:
                continue
            stale[k, t, link] = 0
            if link == _OBSERVED:  # each sum of two messages is equation 6
                np.add(inbox[1 - k, t, _PAST], inbox[1 - k, t, _FUTURE], incoming)
                message = _across(likelihood[t], incoming, k)
            else:
                np.add(inbox[k, behind, _OBSERVED], inbox[k, behind, way], incoming)
                message = _along(log_next[k], incoming, states[k, behind], states[k, t])
            if _send(message, inbox[k, t, link], tolerance):
                sent[k, t, link] += 1
                if link != _OBSERVED:
                    stale[1 - k, t, _OBSERVED] = 1
                if link != _FUTURE and t + 1 < frames:
                    stale[k, t + 1, _PAST] = 1
                if link != _PAST and t > 0:
                    stale[k, t - 1, _FUTURE] = 1


@kernel
def _send(message: Floats, held: Floats, tolerance: float) -> bool:
    """Normalise `message`, and put it in place of the one `held` if they differ enough."""
    top, change = message.max(), 0.0
    for n in range(len(message)):
        message[n] = max(message[n] - top, _FLOOR)
        change += (message[n] - held[n]) ** 2
    if change <= tolerance**2:
        return False
    for n in range(len(message)):
        held[n] = message[n]
    return True


@kernel
def _across(likelihood: Floats, incoming: Floats, k: int) -> Floats:
    """Equation 7 at an observation: to chain k, from the other."""
    message = np.full(len(incoming), IMPOSSIBLE, np.float32)
    pairs = likelihood.T if k == 0 else likelihood
    for other in range(len(pairs)):
        if incoming[other] > _FLOOR:
            for own in range(len(message)):
                message[own] = max(message[own], pairs[other, own] + incoming[other])
    return message


@kernel
def _along(log_next: Floats, incoming: Floats, origins: Ints, targets: Ints) -> Floats:
    """Equation 7 at a transition."""
    best = np.full(len(log_next), IMPOSSIBLE, np.float32)
    for candidate in range(len(origins)):
        row, score = log_next[origins[candidate]], incoming[candidate]
        if score > _FLOOR:
            for state in range(len(best)):
                best[state] = max(best[state], row[state] + score)
    return best[targets]
