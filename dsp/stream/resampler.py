"""A polyphase resampler whose delay is known to the sample.

soxr's streams release their output in bursts that depend on the block size, and hold back tens
of milliseconds. A fixed, short latency needs a plain windowed sinc.
"""

import functools
import math

import numpy as np

from unbraid.dsp.arrays import Floats, kernel
from unbraid.dsp.stream.queue import Queue

_ZERO_CROSSINGS = 16  # each side, at the lower rate: 1 ms at 16 kHz
_CUTOFF = 0.94
_KAISER_BETA = 7.0
_MOST_PHASES = 1024  # odd ratios round their phase, an error under −60 dB


class Resampler:
    """Mono. Output sample n is the input at time n / to_rate: the filter's delay is taken out."""

    def __init__(self, from_rate: int, to_rate: int) -> None:
        common = math.gcd(from_rate, to_rate)
        self._up, self._down = to_rate // common, from_rate // common
        self._taps = _filter_bank(self._up, self._down)
        self.lookahead = self._taps.shape[1] // 2  # input samples past an output's time
        self._samples = Queue(np.zeros(max(self.lookahead - 1, 0), np.float32))
        self._position = 0  # of the next output in the queue, in 1 / up of a sample

    def push(self, block: Floats) -> Floats:
        if self._up == self._down:
            return block
        self._samples.push(block)
        starts = len(self._samples) - self._taps.shape[1] + 1
        out = np.empty(max(-((self._position - starts * self._up) // self._down), 0), np.float32)
        _convolve(self._samples.peek(), self._taps, self._position, self._up, self._down, out)
        used, self._position = divmod(self._position + len(out) * self._down, self._up)
        self._samples.drop(used)
        return out


@functools.lru_cache(maxsize=8)
def _filter_bank(up: int, down: int) -> Floats:
    """(phases + 1, taps); row p delays by p / phases of a sample."""
    if up == down:
        return np.ones((1, 1), np.float32)
    phases, narrowing = min(up, _MOST_PHASES), min(up / down, 1)
    half = math.ceil(_ZERO_CROSSINGS / narrowing)
    offset = np.arange(1 - half, half + 1) - np.arange(phases + 1)[:, None] / phases
    window = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (offset / half) ** 2, 0)))
    taps = np.sinc(offset * narrowing * _CUTOFF) * window
    return np.asarray(taps / taps.sum(1, keepdims=True), np.float32)


@kernel
def _convolve(
    samples: Floats, taps: Floats, position: int, up: int, down: int, out: Floats
) -> None:
    phases, length = len(taps) - 1, np.uint64(taps.shape[1])
    (start, part), (whole, rest) = divmod(position, up), divmod(down, up)
    for n in range(len(out)):
        row = np.uint64(part if phases == up else (part * phases + up // 2) // up)
        total = np.float32(0)
        for k in range(length):
            total += taps[row, k] * samples[np.uint64(start) + k]
        out[n] = total
        start, part = start + whole, part + rest
        if part >= up:
            start, part = start + 1, part - up
