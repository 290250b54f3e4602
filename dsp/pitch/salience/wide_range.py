"""Pitches up to an octave beyond what the learned front end knows, with no other training.

The front end hears the sound a second time, an octave higher or lower, as if from a tape at
another speed. Whatever it then finds beyond its own range joins the usual candidates.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Evidence, FrontEnd, Search
from unbraid.dsp.pitch.salience.front_end import SalienceSettings
from unbraid.dsp.pitch.transitions import IMPOSSIBLE
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler

USUAL_HZ = Search.min_hz, Search.max_hz

_HANDED_OVER_HZ = 55, 1000  # a little inside the usual range, at whose ends the network is unsure
_SURE = 0.5  # the salience at which a pitch explains away its harmonics and subharmonics
_RELATED = 0.04  # how far a ratio of pitches may be from a whole number, as a share
_FARTHEST_RELATED = 6


@dataclass(frozen=True)
class WideRangeSettings:
    usual: SalienceSettings

    def start(self, search: Search) -> FrontEnd:
        """The range as it is now decides which octaves are heard, since that sets the latency."""
        speeds = [2.0] * (search.min_hz < USUAL_HZ[0]) + [0.5] * (search.max_hz > USUAL_HZ[1])
        return WideRange(self.usual, search, speeds) if speeds else self.usual.start(search)


class WideRange:
    def __init__(self, settings: SalienceSettings, search: Search, speeds: list[float]) -> None:
        self._usual = settings.start(search)
        self.rate = round(self._usual.rate / min(*speeds, 1))
        self._resampler = Resampler(self.rate, self._usual.rate)
        self._tapes = [_Tape(settings, search, self.rate, speed) for speed in speeds]
        self._waiting: Evidence | None = None
        own = self._usual.lookahead * self.rate // self._usual.rate + self._resampler.lookahead
        self.lookahead = max(own, *(tape.lookahead for tape in self._tapes))

    def push(self, audio: Floats, last: bool) -> Evidence | None:
        for tape in self._tapes:
            tape.push(audio, last)
        new = self._usual.push(self._resampler.push(audio), last)
        if (held := Evidence.join([part for part in (self._waiting, new) if part])) is None:
            return None
        count = min(len(held.f0_hz), *(len(tape.found) for tape in self._tapes))
        self._waiting = Evidence(*(column[count:] for column in held))
        ready = Evidence(*(column[:count] for column in held))
        for tape in self._tapes:
            _admit(ready, *tape.found.pop(count).T)
        return ready if count else None


class _Tape:
    """The front end on the sound at `speed`. It keeps the best pitch beyond the usual range."""

    def __init__(self, settings: SalienceSettings, search: Search, rate: int, speed: float) -> None:
        self._search, self._speed, self._frames = search, speed, 0
        self._own_search = Search(1)
        self._front_end = replace(settings, timbre=None).start(self._own_search)
        heard_rate = round(self._front_end.rate / speed)
        self._resampler = Resampler(rate, heard_rate)
        self.found = Queue(np.zeros((0, 3), np.float32))  # rows of pitch, salience and log odds
        self.lookahead: int = math.ceil(self._front_end.lookahead * rate / heard_rate)
        self.lookahead += self._resampler.lookahead

    def push(self, audio: Floats, last: bool) -> None:
        search = self._search
        self._own_search.sensitivity = search.sensitivity
        if (heard := self._front_end.push(self._resampler.push(audio), last)) is None:
            return
        f0_hz = heard.f0_hz / self._speed
        beyond = f0_hz < _HANDED_OVER_HZ[0] if self._speed > 1 else f0_hz > _HANDED_OVER_HZ[1]
        salience = heard.salience * (beyond & (f0_hz.clip(search.min_hz, search.max_hz) == f0_hz))
        best = np.arange(len(f0_hz)), salience.argmax(1)
        rows = np.stack([f0_hz[best], salience[best], heard.log_likelihood[..., 0][best]], axis=1)
        # A fast tape has half as many frames as the sound, and a slow one twice as many.
        self.found.push(rows.repeat(2, axis=0) if self._speed > 1 else rows[self._frames % 2 :: 2])
        self._frames += len(rows)


def _admit(evidence: Evidence, f0_hz: Floats, salience: Floats, odds: Floats) -> None:
    """In place, put each frame's pitch in the place of its last and weakest candidate."""
    usual_hz, likelihood = np.maximum(evidence.f0_hz, 1), evidence.log_likelihood
    ratios = np.maximum(f0_hz[:, None] / usual_hz, usual_hz / np.maximum(f0_hz, 1)[:, None])
    related = (np.abs(ratios / np.rint(ratios).clip(max=_FARTHEST_RELATED) - 1) < _RELATED) & (
        evidence.f0_hz > 0
    )
    related &= (salience > _SURE)[:, None]
    evidence.f0_hz[related], evidence.salience[related], likelihood[related] = 0, 0, IMPOSSIBLE
    if in_pairs := likelihood.shape[2] > 1:
        likelihood.swapaxes(1, 2)[related] = IMPOSSIBLE
    frames = np.flatnonzero(salience > evidence.salience[:, -1])
    evidence.f0_hz[frames, -1], evidence.salience[frames, -1] = f0_hz[frames], salience[frames]
    evidence.timbre[frames, -1] = 0
    likelihood[frames, -1] = odds[frames, None] + likelihood[frames, 0]
    if in_pairs:
        likelihood[frames, :, -1] = likelihood[frames, -1]
        likelihood[frames, -1, -1] = IMPOSSIBLE
