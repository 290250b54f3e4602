"""Wohlmayr and Pernkopf's front end: the likelihood of every pair of pitch periods.

Candidate 0 is no pitch, and candidate d is a period of d samples at 16 kHz.
"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Ints, kernel
from unbraid.dsp.pitch.chains import SHORTEST_LAG
from unbraid.dsp.pitch.correlogram.gammatone import (
    CENTRE_HZ,
    CHANNELS,
    LOW_CHANNELS,
    RATE,
    Gammatone,
)
from unbraid.dsp.pitch.correlogram.periodicity import (
    FAR,
    FRAME,
    LAGS,
    LEAD,
    Distances,
    peak_distances,
)
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, Search
from unbraid.dsp.pitch.transitions import IMPOSSIBLE
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.framer import Framer

_DEPENDENCE = 6  # channels overlap, so about this many make one independent observation
_SENSITIVITY_NATS = 30.0  # for each voice, between sensitivities 0 and 1
_SALIENCE_NATS = 10.0
_PIECE = 1280  # samples at a time, so that all the channels of them stay in the processor's cache
_F0_HZ = np.append(0, RATE / np.arange(1, LAGS)).astype(np.float32)
_LOW = np.arange(CHANNELS) < LOW_CHANNELS


def _by_channel(low: tuple[float, float], high: tuple[float, float]) -> Doubles:
    """A straight line over the low channels, and another over the high ones."""
    start, slope = np.where(_LOW[:, None], low, high).T
    return np.asarray(start + slope * np.arange(CHANNELS))


def _log_probabilities(spread: Doubles, stray: Doubles) -> Floats:
    """(CHANNELS, distance): a Laplacian about the true period, over a floor of stray peaks."""
    uniform = np.where(_LOW, CENTRE_HZ / RATE, 1 / (LAGS - SHORTEST_LAG))
    laplace = np.exp(-np.arange(FAR + 1)[:, None] / spread) / (2 * spread)
    logs = np.log((1 - stray) * laplace + stray * uniform) / _DEPENDENCE
    return np.ascontiguousarray(logs.T, np.float32)


_ONE_SPREAD = _by_channel((1.1950, -0.0105), (2.5943, -0.0084))
_TWO_SPREAD = _by_channel((1.5433, -0.0178), (3.5661, -0.0162))
_ONE = _log_probabilities(_ONE_SPREAD, np.where(_LOW, 0.0164, 0.0626))
_TWO = _log_probabilities(_TWO_SPREAD, np.where(_LOW, 0.0161, 0.1080))
_CLAIM = np.ceil(5 * _TWO_SPREAD).astype(np.int32)  # any nearer, and the first pitch takes it


@dataclass(frozen=True)
class CorrelogramSettings:
    alpha: Annotated[float, Within(-1000, 1000)]  # the most that no pitch can score
    beta: Annotated[float, Within(-1000, 1000)]  # added to the score of one pitch

    def start(self, search: Search) -> "Correlogram":
        return Correlogram(self, search)


class Correlogram:
    rate = RATE

    def __init__(self, settings: CorrelogramSettings, search: Search) -> None:
        self._settings, self._search = settings, search
        self._filters = Gammatone()
        self._framer = Framer(FRAME, RATE // FRAME_RATE, LEAD, (CHANNELS,))
        self._highest_gamma = -np.inf
        self.lookahead = self._framer.lookahead

    def push(self, audio: Floats, last: bool) -> Evidence | None:
        parts = [np.zeros((0, CHANNELS, LAGS), np.uint8)]
        for start in range(0, len(audio), _PIECE):
            frames = self._framer.push(self._filters.push(audio[start : start + _PIECE]))
            if frames.size:
                parts.append(peak_distances(frames))
        distances = np.concatenate(parts)
        return self._evidence(distances) if len(distances) else None

    def _evidence(self, distances: Distances) -> Evidence:
        """Equation 4."""
        settings, search, frames = self._settings, self._search, len(distances)
        one = _one_pitch(distances, _ONE)
        gamma = -np.logaddexp.reduce(one[:, SHORTEST_LAG:], axis=1)
        highest = np.maximum(np.maximum.accumulate(gamma), np.float32(self._highest_gamma))
        self._highest_gamma = highest[-1]
        none = gamma - highest + settings.alpha

        allowed = (_F0_HZ.clip(search.min_hz, search.max_hz) == _F0_HZ) & (_F0_HZ > 0)
        allowed[:SHORTEST_LAG] = False
        favour = np.where(allowed, _SENSITIVITY_NATS * (search.sensitivity - 0.5), IMPOSSIBLE)
        one += favour + settings.beta
        one[:, 0] = none
        if search.voices == 1:
            likelihood = one[:, :, None]
        else:
            likelihood = np.empty((frames, LAGS, LAGS), np.float32)  # numpy asks for huge pages
            _two_pitches(distances, _TWO, _CLAIM, favour, likelihood)
            likelihood[:, :, 0] = likelihood[:, 0, :] = one
        salience = allowed * (0.5 + 0.5 * np.tanh((one - none[:, None]) / _SALIENCE_NATS))
        no_timbre = np.zeros((frames, LAGS, 0), np.float32)
        return Evidence(np.tile(_F0_HZ, (frames, 1)), salience, likelihood, no_timbre)


@kernel
def _one_pitch(distances: Distances, table: Floats) -> Floats:
    """ln p(Φ | d), as (frames, LAGS)."""
    out = np.zeros((len(distances), LAGS), np.float32)
    for t in range(len(out)):
        for c in range(CHANNELS):
            for d in range(LAGS):
                out[t, d] += table[c, distances[t, c, d]]
    return out


@kernel
def _two_pitches(
    distances: Distances, table: Floats, claim: Ints, favour: Floats, out: Floats
) -> None:
    """ln p(Φ | d₁, d₂), plus each period's `favour`, as (frames, LAGS, LAGS)."""
    ordered, each = np.empty((LAGS, LAGS), np.float32), np.empty(LAGS, np.float32)
    common = np.empty(LAGS, np.float32)  # what does not depend on d₂
    for t in range(len(out)):
        ordered[:], common[:] = 0, 0
        for c in range(CHANNELS):
            for d in range(LAGS):
                each[d] = table[c, distances[t, c, d]]
            for first in range(SHORTEST_LAG, LAGS):
                own, distance = each[first], distances[t, c, first]
                if distance < claim[c] or distance == FAR:
                    common[first] += own
                else:
                    for second in range(LAGS):
                        ordered[first, second] += own if own > each[second] else each[second]
        for i in range(LAGS):
            for j in range(LAGS):
                each[j] = ordered[j, i]
            for j in range(LAGS):
                either = max(ordered[i, j] + common[i], each[j] + common[j])
                out[t, i, j] = max(either + (favour[i] + favour[j]), IMPOSSIBLE)
