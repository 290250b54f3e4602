"""Normalised autocorrelation, and the choice of channels and peaks (Wu, Wang and Brown)."""

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles, Floats, Ints, kernel
from unbraid.dsp.pitch.correlogram.gammatone import CHANNELS, DELAYS, LOW_CHANNELS

LAGS = 200
FAR = 255  # the distance in a channel that has no peaks to offer

_SHORT, _LONG = 256, 480  # 16 and 30 ms
_HOP = 160
_CLEAN_LOW, _PEAK, _ONLY_PEAK = 0.945, 0.2, 0.6
_LONG_SLACK, _DOUBLE_SLACK = 2, 5  # lags
_INSET = (_LONG - _SHORT) // 2  # so that the two windows have one centre
_LONGEST_LAG = 2 * LAGS + _DOUBLE_SLACK + 1
_WORKED_LAGS = LAGS + 8  # a whole number of vectors
_SPAN = _INSET + _SHORT + _LONGEST_LAG

FRAME = _SPAN + int(DELAYS.max())
LEAD = (_LONG + LAGS // 2) // 2  # a window and its copy a middling period later straddle the centre

Distances = NDArray[np.uint8]


def peak_distances(frames: Floats) -> Distances:
    """From (CHANNELS, frames, FRAME), 10 ms apart: each lag's distance to the nearest kept peak.

    The result is (frames, CHANNELS, LAGS). The long window and the lags past LAGS only confirm
    peaks, so they are worked out only where there is a peak to confirm.
    """
    return _distances(frames, DELAYS)


@kernel
def _distances(frames: Floats, delays: Ints) -> Distances:
    distances = np.full((frames.shape[1], CHANNELS, LAGS), FAR, np.uint8)
    energy = np.zeros(_SPAN + 1)
    short, spare = np.empty(_WORKED_LAGS, np.float32), np.empty(_WORKED_LAGS, np.float32)
    peaks, shared = np.empty(LAGS, np.int32), np.empty((CHANNELS, _WORKED_LAGS), np.float32)
    for t in range(frames.shape[1]):
        for c in range(CHANNELS):
            x, total = np.ascontiguousarray(frames[c, t])[delays[c] :], 0.0  # a view, not a copy
            for n in range(0, _SPAN, 2):  # in pairs, which halves the chain of additions
                first, second = np.float64(x[n]) ** 2, np.float64(x[n + 1]) ** 2
                energy[n + 1] = total + first
                energy[n + 2] = total = total + (first + second)
            if t == 0:
                shared[c] = 0
                _add_products(x[_INSET:], _SHORT - _HOP, shared[c])
            _correlate_all(x[_INSET:], energy[_INSET:], shared[c], short)
            count, highest = 0, np.float32(0)
            for lag in range(_LONG_SLACK + 1, LAGS + 1):
                if short[lag - 1] < short[lag] >= short[lag + 1]:
                    peaks[count], count, highest = lag, count + 1, max(highest, short[lag])
            if c >= LOW_CHANNELS:
                count = _choose_high(x, energy, short, peaks[:count], spare)
            elif highest <= _CLEAN_LOW:
                count = 0
            row, start = distances[t, c], 0
            for k in range(count):  # each peak is the nearest until halfway to the next
                stop = (peaks[k] + peaks[k + 1] + 1) // 2 if k + 1 < count else LAGS
                for lag in range(start, stop):
                    row[lag] = abs(lag - peaks[k])
                start = stop
    return distances


@kernel
def _correlate_all(x: Floats, energy: Doubles, shared: Floats, out: Floats) -> None:
    """The short window at every lag. Its end is the next one's start, and is left in `shared`."""
    overlap = _SHORT - _HOP
    for lag in range(len(out)):
        out[lag], shared[lag] = shared[lag], 0
    _add_products(x[overlap:], _HOP - overlap, out)
    _add_products(x[_HOP:], overlap, shared)
    for lag in range(len(out)):
        out[lag] += shared[lag]
    _normalise(out, energy, _SHORT, 0)


@kernel
def _add_products(x: Floats, count: int, out: Floats) -> None:
    """Taking samples eight at a time makes it thrice as fast."""
    for n in range(0, count, 8):
        rest = x[n:]
        for lag in range(len(out)):
            total = out[lag]
            for k in range(8):
                total += rest[k] * rest[lag + k]
            out[lag] = total


@kernel
def _correlate(x: Floats, energy: Doubles, window: int, first_lag: int, out: Floats) -> None:
    """A few lags, from `first_lag` on."""
    for k in range(len(out)):
        later, total = x[first_lag + k :], np.float32(0)
        for n in range(window):
            total += x[n] * later[n]
        out[k] = total
    _normalise(out, energy, window, first_lag)


@kernel
def _normalise(products: Floats, energy: Doubles, window: int, first_lag: int) -> None:
    """`energy` is the running sum of the samples' squares."""
    own, starts, ends = energy[window] - energy[0], energy[first_lag:], energy[first_lag + window :]
    scale = 1 / (own + 1e-30)  # dividing by it first keeps the root within float32
    for k in range(len(products)):
        relative = np.float32((ends[k] - starts[k]) * scale) + np.float32(1e-30)
        products[k] = np.float32(products[k] * scale) / np.sqrt(relative)


@kernel
def _choose_high(x: Floats, energy: Doubles, short: Floats, peaks: Ints, spare: Floats) -> int:
    """Move the peaks that are kept to the front, and count them."""
    around = spare[: 2 * _LONG_SLACK + 3]
    for lag in peaks:
        _correlate(x, energy, _LONG, lag - _LONG_SLACK - 1, around)
        if not _has_peak(around, -1.0):
            return 0
    kept, around = 0, spare[: 2 * _DOUBLE_SLACK + 3]
    for lag in peaks:
        if short[lag] > _PEAK:
            _correlate(x[_INSET:], energy[_INSET:], _SHORT, 2 * lag - _DOUBLE_SLACK - 1, around)
            if _has_peak(around, _PEAK):
                peaks[kept], kept = lag, kept + 1
                if kept == 1 and short[lag] > _ONLY_PEAK:
                    break
    return kept


@kernel
def _has_peak(values: Floats, above: float) -> bool:
    found = False
    for k in range(1, len(values) - 1):
        found |= values[k] > above and values[k - 1] < values[k] >= values[k + 1]
    return found
