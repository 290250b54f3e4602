"""Each speaker's Markov chain, learned by counting (Wohlmayr and Pernkopf, section 3.1)."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Search, Voice
from unbraid.dsp.pitch.transitions import IMPOSSIBLE, OFF_GRID, Transitions, count_transitions

LAG_RATE = 16_000
SHORTEST_LAG, LONGEST_LAG = 32, 199
GRID_HZ = (LAG_RATE / np.arange(LONGEST_LAG, SHORTEST_LAG - 1, -1)).astype(np.float32)

_STATES = len(GRID_HZ) + OFF_GRID
_AWAY = 1  # a state that these chains do not use
_STOPS = 0.1  # added to each pitch's count of stopping, as a share of an average pitch's frames
_DETUNINGS = 2 ** (np.linspace(-1.5, 1.5, 25) / 12)
_BORROWED_FRAMES = 10  # how much a known voice leans on the shipped chains, in each state


@dataclass(frozen=True, eq=False)
class Moves:
    """How often a speaker went from each state of `Transitions` to each other."""

    counts: Floats  # [from, to]

    def __post_init__(self) -> None:
        if self.counts.shape != (_STATES, _STATES) or self.counts.min() < 0:
            raise ValueError("not a table of counts")

    @classmethod
    def of(cls, contours: Iterable[Floats]) -> "Moves":
        return cls(count_transitions(GRID_HZ, contours))


def learned_chain(counts: Floats) -> Transitions:
    """The paper's Ω and prior: the identity plus the counts, normalised.

    Starting and stopping get a small count at every pitch as well. Without it, a pitch that the
    speaker never used could be neither reached nor left, and would be the cheapest of all to hold.
    """
    table = counts + np.eye(_STATES, dtype=np.float32)
    table[0, OFF_GRID:] += 1 / len(GRID_HZ)
    table[1:, 0] += _STOPS * table[OFF_GRID:].sum(1).mean()
    table[:, _AWAY] = 0
    table /= table.sum(1, keepdims=True)
    return Transitions(GRID_HZ, _log(table), _log(table.sum(0) / _STATES))


def chains_for(shipped: Sequence[Moves], search: Search) -> tuple[Transitions, Transitions]:
    """A chain for each voice. Where the sets cannot be dealt one to a voice, they are pooled."""
    pooled = np.sum([moves.counts for moves in shipped], axis=0)
    if not search.known and search.voices == len(shipped):
        counts = [moves.counts for moves in shipped]
    else:
        counts = [_counts_of(voice, pooled) for voice in search.known]
    first, second, *_ = *counts, pooled, pooled
    return learned_chain(first), learned_chain(second)


def check_chains(shipped: Sequence[Moves]) -> None:
    if not 1 <= len(shipped) <= 2:
        raise UnbraidError(f"decoder.chains must name one or two models, not {len(shipped)}")


def _counts_of(voice: Voice, pooled: Floats) -> Floats:
    """Seconds of speech leave most moves unseen, so each is also counted a little out of tune."""
    own = Moves.of(np.maximum(voice.f0_hz, 0) * ratio for ratio in _DETUNINGS).counts
    borrowed = pooled / np.maximum(pooled.sum(1, keepdims=True), 1)
    return np.asarray(own / len(_DETUNINGS) + _BORROWED_FRAMES * borrowed, np.float32)


def _log(probability: Floats) -> Floats:
    logs = np.log(np.maximum(probability, 1e-30))
    return np.where(probability > 0, logs, IMPOSSIBLE).astype(np.float32)
