"""Gives telephone speech its fundamental back.

A telephone passes nothing under 300 Hz. The salience network then takes the lowest harmonic that is
left for the pitch. But the harmonics beat at the true pitch, so rectifying them makes it again.
"""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience.harmonics import FRAME, RATE
from unbraid.dsp.stream.stft import irfft, rfft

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
        self._bands = ((low < hz) & (hz < high)).astype(np.float32).repeat(2, axis=0)
        self._window, self._powers = np.hanning(_HEARD).astype(np.float32), (0.0, 0.0, 0.0, 0.0)
        hz, (low, high) = np.fft.rfftfreq(FRAME, 1 / RATE) + 1e-3, _RESTORED_HZ
        self._gains = (_GAIN / (1 + (low / hz) ** 4) / (1 + (hz / high) ** 4)).astype(np.float32)

    def restore(self, frames: Floats) -> None:
        """Adds to (frames, FRAME) in place."""
        spectra = rfft(frames[:, (FRAME - _HEARD) // 2 :][:, :_HEARD] * self._window)
        parts = spectra.view(np.float32)  # the real and the imaginary ones by turns
        if rows := self._narrow_frames(np.square(parts, out=parts) @ self._bands):
            frames[rows] += irfft(rfft(np.abs(frames[rows])) * self._gains, FRAME)

    def _narrow_frames(self, powers: Floats) -> list[int]:
        (lowest, middle, presence, highest), rows = self._powers, []
        for t, bands in enumerate(powers.tolist()):
            lowest, middle = _KEEP * lowest + bands[0], _KEEP * middle + bands[1]
            presence, highest = _KEEP * presence + bands[2], _KEEP * highest + bands[3]
            whole = middle + presence
            cut_outside = lowest < _LOWEST * whole and highest < _HIGHEST * whole
            if cut_outside and highest < _CLIFF * presence and presence > _PRESENCE * whole:
                rows.append(t)
        self._powers = lowest, middle, presence, highest
        return rows
