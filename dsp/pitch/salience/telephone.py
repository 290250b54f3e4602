"""Gives telephone speech its fundamental back.

A telephone passes nothing under 300 Hz. The salience network then takes the lowest harmonic that is
left for the pitch. But the harmonics beat at the true pitch, so rectifying them makes it again.
"""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience.harmonics import FRAME, RATE
from unbraid.dsp.stream.stft import rfft

_HEARD = 512  # the samples in the middle of a frame, by which its band is judged
_BANDS_HZ = ((60, 200), (300, 2000), (2000, 3400), (4400, 8000))
_KEEP = 0.96  # for each frame: a memory of a quarter of a second
_LOWEST, _HIGHEST = 10**-3.3, 10**-4.4  # the most that the outer bands have of the power
_PRESENCE = 10**-4.0  # the least that the third has, or it may be a tone and not a voice
_CLIFF = 10**-1.8  # the most that the fourth has, against the third
_RESTORED_HZ, _GAIN = (70, 280), 2.0


class Telephone:
    """Changes only the frames whose last quarter of a second has a telephone's band."""

    def __init__(self) -> None:
        hz = np.fft.rfftfreq(_HEARD, 1 / RATE)[:, None]
        low, high = np.transpose(_BANDS_HZ)
        self._bands = ((low < hz) & (hz < high)).astype(np.float32)
        self._window, self._powers = np.hanning(_HEARD).astype(np.float32), [0.0] * len(_BANDS_HZ)
        hz, (low, high) = np.fft.rfftfreq(FRAME, 1 / RATE) + 1e-3, _RESTORED_HZ
        self._gains = (_GAIN / (1 + (low / hz) ** 4) / (1 + (hz / high) ** 4)).astype(np.float32)

    def restore(self, frames: Floats) -> None:
        """Adds to (frames, FRAME) in place."""
        spectra = rfft(frames[:, (FRAME - _HEARD) // 2 :][:, :_HEARD] * self._window)
        powers = (spectra.real**2 + spectra.imag**2) @ self._bands
        if rows := [t for t, bands in enumerate(powers.tolist()) if self._is_narrow(bands)]:
            frames[rows] += np.fft.irfft(rfft(np.abs(frames[rows])) * self._gains)

    def _is_narrow(self, bands: list[float]) -> bool:
        self._powers = [_KEEP * old + new for old, new in zip(self._powers, bands, strict=True)]
        lowest, middle, presence, highest = self._powers
        whole = middle + presence
        cut_above = highest < min(_HIGHEST * whole, _CLIFF * presence)
        return cut_above and lowest < _LOWEST * whole and presence > _PRESENCE * whole
