"""Samples a recording's pitch over every range, to tell when some lies outside the one tracked.

Four times a second it takes the normalised autocorrelation of one frame (Boersma, 1993). That costs
far less than tracking, and is enough for the sounds whose pitch is beyond doubt.
"""

import math

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.stft import irfft, rfft

LOWEST_HZ, HIGHEST_HZ = 30, 2200  # that can be tracked

_PROBES_PER_S, _BATCH = 4, 48
_LEAST_RATE = 8000  # samples are averaged in groups, down to between this and twice this
_WINDOW_S, _LONGEST_PERIOD_S = 0.092, 0.035
_CLEAR = 0.9  # the autocorrelation at the period
_NEARLY = 0.95  # the shortest lag with this share of the best is the period
_LEAST_LOW = 0.1  # the share of the power that the first two harmonics must have
_FAINT_DB = 20  # below the loud frames, a pitch is likelier to be a hum or a whine in the room
_FEWEST, _LEAST_SHARE = 3, 0.05  # of the clear probes: fewer outside the range are let pass
_MARGIN = 1.06  # a semitone


class Compass:
    def __init__(self, rate: int, channels: int) -> None:
        self._group = max(rate // _LEAST_RATE, 1)
        self._rate = rate / self._group
        size, lags = (round(seconds * self._rate) for seconds in (_WINDOW_S, _LONGEST_PERIOD_S))
        self._framer = Framer(size * self._group, rate // _PROBES_PER_S, 0, (channels,))
        self._size = 2 ** math.ceil(math.log2(size + lags))
        self._window = np.hanning(size).astype(np.float32)
        self._window_lags = _autocorrelation(self._spectra(np.ones((1, size), "f4")))[:, : 2 * lags]
        self._waiting: list[Floats] = []  # frames, which are far quicker to measure together
        self._probes: list[Floats] = []  # rows of pitch, or 0 if it is not clear, and of power

    def push(self, block: Floats) -> None:
        """(channels, samples). The loudest channel speaks for each frame."""
        frames = self._framer.push(block)
        if not (count := frames.shape[1]):
            return
        frames = frames.reshape(len(block), count, -1, self._group) @ np.ones(self._group, "f4")
        loudest = np.einsum("cfn,cfn->cf", frames, frames).argmax(0)
        self._waiting += list(frames[loudest, np.arange(count)])
        if len(self._waiting) >= _BATCH:
            self._measure()

    def _measure(self) -> None:
        frames, count, self._waiting = np.array(self._waiting), len(self._waiting), []
        spectra = self._spectra(frames - frames.mean(1, keepdims=True))
        lags = _autocorrelation(spectra)[:, : self._window_lags.shape[1]] / self._window_lags
        inner = lags[:, 1:-1]
        past_a_trough = np.minimum.accumulate(inner, axis=1) < 0
        peaks = inner * (past_a_trough & (inner > lags[:, :-2]) & (inner >= lags[:, 2:]))
        best = peaks.max(1)
        period = 1 + (peaks >= _NEARLY * best[:, None].clip(max=1)).argmax(1)
        before, at, after = (lags[np.arange(count), period + side] for side in (-1, 0, 1))
        shift = 0.5 * (before - after) / np.minimum(before - 2 * at + after, -1e-9)
        f0_hz = (best > _CLEAR) * 2 * self._rate / (period + shift.clip(-0.5, 0.5))
        # Two voices at once may repeat together at a low rate, where neither has any power.
        is_low = np.arange(spectra.shape[1]) * self._rate / self._size < 2.5 * f0_hz[:, None]
        f0_hz *= (spectra * is_low).sum(1) > _LEAST_LOW * spectra.sum(1)
        self._probes.append(np.stack([f0_hz, frames.var(1)], axis=1, dtype=np.float32))

    def clear_hz(self) -> Floats:
        """The pitch of each probe that was clear, and not faint."""
        if self._waiting:
            self._measure()
        if not self._probes:
            return np.zeros(0, np.float32)
        f0_hz, powers = np.concatenate(self._probes).T
        return np.asarray(
            f0_hz[(f0_hz > 0) & (powers > np.quantile(powers, 0.95) / 10 ** (_FAINT_DB / 10))]
        )

    def needed_hz(self, min_hz: float, max_hz: float) -> tuple[float, float]:
        """This range, widened at each end that has much clear pitch beyond it."""
        f0_hz = self.clear_hz()
        below, above = f0_hz[f0_hz < min_hz * 0.98], f0_hz[f0_hz > max_hz * 1.02]
        fewest = max(_FEWEST, _LEAST_SHARE * len(f0_hz))
        return (
            math.floor(below.min() / _MARGIN) if len(below) >= fewest else min_hz,
            math.ceil(above.max() * _MARGIN) if len(above) >= fewest else max_hz,
        )

    def warning(self, min_hz: float, max_hz: float) -> str | None:
        """What is missed by tracking from `min_hz` to `max_hz`, and what to do about it."""
        (low_hz, high_hz), problems = self.needed_hz(min_hz, max_hz), []
        for side, flag, given, needed, allowed in (
            ("below", "--min-hz", min_hz, low_hz, max(low_hz, LOWEST_HZ)),
            ("above", "--max-hz", max_hz, high_hz, min(high_hz, HIGHEST_HZ)),
        ):
            if needed != given:
                advice = f"give {flag} {allowed:g}" if allowed != given else "that is the limit"
                problems.append(
                    f"there is clear pitch {side} {given:g} Hz, which is not tracked: {advice}"
                )
        return "; ".join(problems) or None

    def _spectra(self, frames: Floats) -> Floats:
        return np.square(np.abs(rfft(frames * self._window, self._size)))


def _autocorrelation(spectra: Floats) -> Floats:
    """At every half sample, which a whistle's short period needs. It is 1 at no lag."""
    lags = irfft(spectra.astype(np.complex64), 4 * (spectra.shape[1] - 1))
    return lags / (lags[:, :1] + np.float32(1e-30))
