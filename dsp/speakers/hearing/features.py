"""What the speaker network sees: log mel spectra, relative to the level of the seconds nearby."""

import functools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.stft import rfft

RATE = 16_000
WINDOW, HOP = 640, 320  # 40 ms is long enough to resolve the harmonics of most voices
BANDS = 96
SPECTRA_PER_STEP = 2
STEP = SPECTRA_PER_STEP * HOP  # the network answers once for each step of 40 ms
STEP_RATE = RATE // STEP
LEVEL_RATE = 100  # of the levels by which the edges of turns and echoes are found
LEAD = (WINDOW - HOP) // 2  # samples before its step at which a step's first window starts

_FLOOR = 3e-5
_LEVEL_STEPS = 65  # as long as a training example lasts
_NEAR_STEPS, _MOST_ABOVE = 5, 10.0
_BASS_BANDS, _BASS_WEIGHT = 10, 0.02  # those under 300 Hz


def mel_power(frames: Floats) -> Floats:
    """(..., WINDOW) samples to (..., BANDS) powers."""
    window, filters = _constants()
    spectra = rfft(frames * window)
    return np.asarray((spectra.real**2 + spectra.imag**2) @ filters)


def loudness(power: Floats) -> Floats:
    """The mean of (..., BANDS) powers, in which the bass hardly counts.

    A close microphone can raise the bass by 25 dB, and against that the rest would be lost.
    """
    bass, rest = power[..., :_BASS_BANDS].sum(-1), power[..., _BASS_BANDS:].sum(-1)
    return np.asarray((_BASS_WEIGHT * bass + rest) / (BANDS - _BASS_BANDS))


def levels(power: Floats) -> Floats:
    """(steps,) from (steps, SPECTRA_PER_STEP, BANDS): the loudness that each is measured against.

    It is the mean of the seconds nearby, but never far above the step's own surroundings. So a
    clap, a tone or a much louder person does not drown the words beside it.
    """
    own, mean = loudness(power).mean(1), np.ones(_LEVEL_STEPS, np.float32)
    sums, counts = (
        np.convolve(np.pad(x, _LEVEL_STEPS // 2), mean, "valid") for x in (own, own > 0)
    )
    near = sliding_window_view(np.pad(own, _NEAR_STEPS), 2 * _NEAR_STEPS + 1).max(1)
    return np.asarray(np.minimum(sums / np.maximum(counts, 1), _MOST_ABOVE * near), np.float32)


def relative_log(power: Floats, level: Floats) -> Floats:
    """The network's input, from mel powers and the loudness that they are measured against."""
    return np.asarray(0.3 * np.log(power / (level + 1e-20) + _FLOOR) + 1.2, np.float32)


def mel_filters(edges_hz: Floats, window: int) -> Floats:
    """(bins, bands) triangles. Each rises from one edge to the next, and falls to the third."""
    hz = np.fft.rfftfreq(window, 1 / RATE)
    bands = range(len(edges_hz) - 2)
    return np.stack([np.interp(hz, edges_hz[k : k + 3], (0, 1, 0)) for k in bands], 1, dtype="f4")


@functools.cache
def _constants() -> tuple[Floats, Floats]:
    edges_hz = (np.geomspace(950, 8600, BANDS + 2) - 900).astype(np.float32)
    window = np.sin(np.pi * (np.arange(WINDOW) + 0.5) / WINDOW) ** 2
    return window.astype(np.float32), mel_filters(edges_hz, WINDOW)
