"""The partials of a sound, by instantaneous frequency (Sha and Saul, section 2)."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from unbraid.dsp.arrays import Floats, Ints, Spectra, kernel
from unbraid.dsp.pitch.model import FRAME_RATE

RATE = 4900
WINDOW = 245  # 50 ms
HOP = RATE // FRAME_RATE

_FFT_SIZE = 512
_LINE_HZ = RATE / _FFT_SIZE
_LOWEST_LINE = 4  # 38 Hz
_MOST = _FFT_SIZE // 4  # a stable fixed point takes two lines


class Partials(NamedTuple):
    """Row t holds `found[t]` partials in rising order, and then zeros."""

    found: Ints  # (frames,)
    hz: Floats  # (frames, slots), as are the rest
    magnitude: Floats
    slope: Floats  # ∂λ/∂ω: 0 for a steady sinusoid, and nearer 1 for a click or noise
    lateness: Floats  # of its energy in the window, from −1 at the start to 1 at the end


def _windows() -> Floats:
    """Hann's window, its derivative scaled to give hertz, and the window times time."""
    time = (np.arange(WINDOW) - WINDOW // 2) * 2 / WINDOW
    hann = 0.5 + 0.5 * np.cos(np.pi * time)
    derivative = -0.5 * np.sin(np.pi * time) * RATE / WINDOW
    return np.array([hann, derivative, hann * time], np.float32)


_WINDOWS = _windows()


def find_partials(frames: Floats) -> Partials:
    """`frames` is (frames, WINDOW), at RATE."""
    padded = np.zeros((len(frames), len(_WINDOWS), _FFT_SIZE), np.float32)
    np.multiply(frames[:, None], _WINDOWS, out=padded[..., :WINDOW])
    return Partials(*_fixed_points(fft.rfft(padded)))


@kernel
def _fixed_points(spectra: Spectra) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Equation 4: where λ(ω) − ω passes through zero on its way down."""
    frames, _, lines = spectra.shape
    found, out = np.zeros(frames, np.int32), np.zeros((4, frames, _MOST), np.float32)
    power, pull_hz = np.empty(lines, np.float32), np.empty(lines, np.float32)
    for t in range(frames):
        plain, derived, timed = spectra[t, 0], spectra[t, 1], spectra[t, 2]
        for k in range(lines):  # equation 3, less ω
            a, b = plain[k].real, plain[k].imag
            power[k] = a * a + b * b + np.float32(1e-30)
            pull_hz[k] = (b * derived[k].real - a * derived[k].imag) / power[k]
        for k in range(_LOWEST_LINE, lines - 2):
            if pull_hz[k] > 0 >= pull_hz[k + 1]:
                fall_hz, n = pull_hz[k] - pull_hz[k + 1], found[t]
                part = pull_hz[k] / fall_hz
                near = k + (part > 0.5)
                out[0, t, n] = (k + part) * _LINE_HZ
                out[1, t, n] = np.sqrt(power[k] + part * (power[k + 1] - power[k]))
                out[2, t, n] = 1 - fall_hz / _LINE_HZ
                out[3, t, n] = (timed[near] * plain[near].conjugate()).real / power[near]
                found[t] += 1
    return found, out[0], out[1], out[2], out[3]
