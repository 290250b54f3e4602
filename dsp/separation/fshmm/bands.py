"""The bands that the model sees: single bins low down, and ever wider groups above them."""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Ints, Spectra, kernel
from unbraid.dsp.separation.fshmm.size import MOST_BANDS
from unbraid.dsp.stream.stft import Stft

HIGHEST_HZ = 20_000.0

# Each band's first bin. It is the same at every rate, so that a model meets the bands it was
# learned on. At 64 ms, 8 kHz takes 192 of them: a whole number of SIMD registers.
_STEPS = np.arange(MOST_BANDS)
_LADDER = _STEPS + np.rint(320 * np.maximum(_STEPS / 96 - 1, 0) ** 2)


class Bands:
    """Covers one STFT from 0 Hz to `up_to_hz`, or as far as it goes."""

    def __init__(self, stft: Stft, up_to_hz: float = HIGHEST_HZ) -> None:
        bins = min(stft.bins - 1, max(round(up_to_hz / stft.bin_hz), 2))
        self._edges = np.append(_LADDER[bins > _LADDER], bins).astype(np.int32)
        self.hz: Doubles = (self._edges[:-1] + self._edges[1:] - 1) / 2 * stft.bin_hz
        self._top_octave = int(np.searchsorted(self.hz, self.hz[-1] / 2))
        self._band_of_bin = np.searchsorted(self._edges, np.arange(stft.bins), "right") - 1

    def power(self, spectra: Spectra) -> tuple[Floats, Doubles]:
        """(channels, frames, bins) to the power (frames, bands), and each frame's level.

        The power is over that level, so that its mean is 1, or 0 in digital silence. The model
        has a free gain in every frame, and so loses nothing by this.
        """
        power = np.empty((spectra.shape[1], len(self.hz)), np.float32)
        return power, _pool(np.ascontiguousarray(spectra), self._edges, power)

    def spread(self, masks: Floats) -> Floats:
        """(..., bands) to (..., bins). Bins above the bands follow the top octave."""
        above = np.cumsum(masks[..., self._top_octave :], -1)[..., -1:]  # in a fixed order
        above /= len(self.hz) - self._top_octave
        return np.concatenate([masks, above], -1).take(self._band_of_bin, -1)


def top_hz(hz: Doubles) -> float:
    """The upper edge of the bands with these centres."""
    return min(float(1.5 * hz[-1] - 0.5 * hz[-2]), HIGHEST_HZ)


def regrid(values: Floats, from_hz: Doubles, to_hz: Doubles) -> Floats:
    """Spectra along the last axis, interpolated to other frequencies."""
    place = np.interp(to_hz, from_hz, np.arange(len(from_hz)))
    below = np.minimum(place.astype(int), len(from_hz) - 2)
    part = (place - below).astype(np.float32)
    return np.ascontiguousarray(values[..., below] * (1 - part) + values[..., below + 1] * part)


@kernel
def _pool(spectra: Spectra, edges: Ints, out: Floats) -> Doubles:
    frames, bands = out.shape
    levels, power = np.empty(frames), np.empty(bands)
    for n in range(frames):
        for band in range(bands):
            total = 0.0
            for channel in range(len(spectra)):
                for k in range(edges[band], edges[band + 1]):
                    value = spectra[channel, n, k]
                    total += np.float64(value.real) ** 2 + np.float64(value.imag) ** 2
            power[band] = total / ((edges[band + 1] - edges[band]) * len(spectra))
        levels[n] = power.mean()
        for band in range(bands):
            out[n, band] = power[band] / levels[n] if 0 < levels[n] < np.inf else 0
    return levels
