"""The baseline of Wu, Wang and Brown: one HMM whose state is no pitch, one pitch, or two.

It knows nothing of speakers. A pitch keeps its lane only for as long as it sounds.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.chains import GRID_HZ, LAG_RATE
from unbraid.dsp.pitch.decoders.windows import Windows
from unbraid.dsp.pitch.model import FRAME_RATE, Search
from unbraid.dsp.pitch.transitions import IMPOSSIBLE
from unbraid.dsp.settings import Within

Chances = tuple[Annotated[float, Within(1e-9, 1)], ...]

_REACH = 10  # in spreads: a longer step is taken as impossible
_NEW_PITCH = np.float32(-np.log(len(GRID_HZ)))  # any period is as likely as another


@dataclass(frozen=True)
class SingleHmmSettings:
    spread_lags: Annotated[float, Within(0.1, 100)]  # of a period's Laplacian change, at 16 kHz
    from_none: Chances  # of no pitch, one and two in the next frame
    from_one: Chances
    from_two: Chances
    step_ms: Annotated[int, Within(10, 5000)] = 2000  # decided at a time
    lag_ms: Annotated[int, Within(0, 5000)] = 500  # heard after that, before it is decided

    def __post_init__(self) -> None:
        if not len(self.from_none) == len(self.from_one) == len(self.from_two) == 3:
            raise UnbraidError("decoder.from_none, from_one and from_two need three numbers each")

    def start(self, search: Search) -> Windows:
        stride, lag = (ms * FRAME_RATE // 1000 for ms in (self.step_ms, self.lag_ms))
        return Windows(self.decode, search.voices, stride, lag)

    def decode(self, f0_hz: Floats, likelihood: Floats) -> Ints:
        """Viterbi's path. Tracing back works each choice out again, and so needs no pointers."""
        periods = np.where(f0_hz > 0, LAG_RATE / np.maximum(f0_hz, 1), 0)
        switch, scores = self._switches(), likelihood.copy()
        sounds = (f0_hz > 0).astype(np.int32)

        def moves(t: int) -> Floats:
            return _moves(periods[t - 1], periods[t], self.spread_lags)

        for t in range(1, len(scores)):
            before = scores[t - 1] - scores[t - 1].max()
            scores[t] += _advance(before, moves(t), switch, sounds[t - 1], sounds[t])
        j, i = divmod(int(scores[-1].T.argmax()), scores.shape[1])  # a tie goes to lane 1
        chosen = [(i, j)]
        for t in range(len(scores) - 1, 0, -1):
            step, was, second = moves(t), sounds[t - 1], slice(scores.shape[2])
            ways = switch[:, :, sounds[t, i], sounds[t, j]].take(was[second], 1).take(was, 0)
            total = scores[t - 1] + (step[:, i, None] + step[second, j] + ways)
            j, i = divmod(int(total.T.argmax()), len(total))
            chosen.append((i, j))
        return np.array(chosen[::-1], np.int32)

    def _switches(self) -> Floats:
        """Indexed by whether lanes 1 and 2 sounded, and then by whether they sound now."""
        counts = [0, 1, 1, 2]
        chances = np.array([self.from_none, self.from_one, self.from_two])
        table = np.log(chances / chances.sum(1, keepdims=True))[np.ix_(counts, counts)]
        table[1, 2] = table[2, 1] = IMPOSSIBLE  # a lone pitch may not leap by changing lanes
        return np.asarray(table, np.float32).reshape(2, 2, 2, 2)


@kernel
def _moves(before: Floats, now: Floats, spread: float) -> Floats:
    """[from, to] in one lane, given which lanes sound. A period of 0 is no pitch."""
    out, peak = np.empty((len(before), len(now)), np.float32), -np.log(2 * spread)
    for i in range(len(before)):
        for j in range(len(now)):
            spreads = abs(now[j] - before[i]) / spread
            glide = peak - spreads if spreads < _REACH else IMPOSSIBLE
            out[i, j] = 0 if now[j] == 0 else glide if before[i] > 0 else _NEW_PITCH
    return out


@kernel
def _advance(scores: Floats, moves: Floats, switch: Floats, sounded: Ints, sounds: Ints) -> Floats:
    """The best way into each pair of candidates, found one lane at a time."""
    first, second = scores.shape
    half = np.full((2, first, second), IMPOSSIBLE)  # by whether lane 1 sounded
    for was in range(first):
        for i in range(first):
            if moves[was, i] > IMPOSSIBLE:
                _raise_to(half[sounded[was], i], scores[was], moves[was, i])
    out, into = np.full((second, first), IMPOSSIBLE), np.empty((2, first), np.float32)
    for was in range(second):
        for lane_2 in range(2):
            for i in range(first):
                into[lane_2, i] = max(
                    half[0, i, was] + switch[0, sounded[was], sounds[i], lane_2],
                    half[1, i, was] + switch[1, sounded[was], sounds[i], lane_2],
                )
        for j in range(second):
            if moves[was, j] > IMPOSSIBLE:
                _raise_to(out[j], into[sounds[j]], moves[was, j])
    return out.T


@kernel
def _raise_to(best: Floats, scores: Floats, cost: float) -> None:
    for n in range(len(best)):
        best[n] = max(best[n], scores[n] + cost)
