"""The multichannel Wiener filter: where each source sits between the channels is evidence too.

Each source has a spatial covariance R in each band, averaged over the bins that it has lately
dominated. With shares v, source j is v_j R_j (Σ v R)⁻¹ x. If all sources sit in one place, that
is the plain mask again.
"""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra, kernel
from unbraid.dsp.stream.stft import Stft

_BAND_HZ = 170.0
_HIGHEST_HZ = 8000.0  # above, there is little to gain for the work
_MEMORY_S = 2.0
_MOST_BOOST = 5.0  # over the plain mask; without a limit, pauses fill with leftovers
_DIFFUSE = 0.01  # the share of every source that is allowed to be anywhere


class SpatialFilter:
    def __init__(self, stft: Stft, stems: int, channels: int) -> None:
        self._width = max(round(_BAND_HZ / stft.bin_hz), 1)
        bands = min(int(_HIGHEST_HZ / stft.bin_hz), stft.bins) // self._width
        self._keep = np.float32(1 - stft.hop / stft.rate / _MEMORY_S)
        self._sums = np.zeros((bands, stems, channels, channels), np.complex64)

    def apply(self, spectra: Spectra, shares: Floats, floor: float, out: Spectra) -> None:
        """Replaces the low bins of `out`, which is (stems − 1, channels, frames, bins)."""
        _filter(spectra, shares, np.float32(floor), self._width, self._keep, self._sums, out)


@kernel
def _filter(
    spectra: Spectra,
    shares: Floats,
    floor: np.float32,
    width: int,
    keep: np.float32,
    sums: Spectra,
    out: Spectra,
) -> None:
    bands, stems, channels, _ = sums.shape
    places = np.empty((stems, channels, channels), np.complex64)
    mixture, solved = np.empty((channels, channels), np.complex64), np.empty(channels, np.complex64)
    free = np.float32(1 - stems * floor)
    for t in range(spectra.shape[1]):
        for band in range(bands):
            first = band * width
            _learn(spectra, shares, t, first, first + width, keep, sums[band], places)
            for k in range(first, first + width):
                for a in range(channels):
                    solved[a] = spectra[a, t, k]
                    for b in range(channels):
                        total = np.complex64(0)
                        for stem in range(stems):
                            total += shares[stem, t, k] * places[stem, a, b]
                        mixture[a, b] = total
                _solve(mixture, solved)
                for stem in range(stems - 1):
                    heard = placed = np.float32(1e-35)
                    for a in range(channels):
                        total = np.complex64(0)
                        for b in range(channels):
                            total += places[stem, a, b] * solved[b]
                        out[stem, a, t, k] = total
                        placed += total.real**2 + total.imag**2
                        heard += spectra[a, t, k].real ** 2 + spectra[a, t, k].imag ** 2
                    limit = min(np.float32(_MOST_BOOST) * np.sqrt(heard / placed), np.float32(1))
                    gain = free * shares[stem, t, k] * limit
                    for a in range(channels):
                        out[stem, a, t, k] = gain * out[stem, a, t, k] + floor * spectra[a, t, k]


@kernel
def _learn(
    spectra: Spectra,
    shares: Floats,
    t: int,
    start: int,
    stop: int,
    keep: np.float32,
    sums: Spectra,
    places: Spectra,
) -> None:
    """Adds one frame of a band to each source's sums, and writes them at unit trace to `places`."""
    stems, channels, _ = sums.shape
    for stem in range(stems):
        trace = np.float32(0)
        for a in range(channels):
            for b in range(channels):
                total = keep * sums[stem, a, b]
                for k in range(start, stop):
                    square = shares[stem, t, k] * shares[stem, t, k]
                    total += square * square * spectra[a, t, k] * np.conj(spectra[b, t, k])
                sums[stem, a, b] = total
            trace += sums[stem, a, a].real
        heard = trace > 1e-30
        for a in range(channels):
            for b in range(channels):
                places[stem, a, b] = sums[stem, a, b] * (np.float32(1) / trace) if heard else 0
                if not heard:  # and so never denormal
                    sums[stem, a, b] = 0
            places[stem, a, a] += np.float32((_DIFFUSE if heard else 1) / channels)


@kernel
def _solve(matrix: Spectra, vector: Spectra) -> None:
    """Gaussian elimination in place. The matrix is positive definite, so it needs no pivoting."""
    size = len(vector)
    for pivot in range(size):
        scale = np.float32(1) / matrix[pivot, pivot].real
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] * scale
            for column in range(pivot + 1, size):
                matrix[row, column] -= factor * matrix[pivot, column]
            vector[row] -= factor * vector[pivot]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            vector[row] -= matrix[row, column] * vector[column]
        vector[row] *= np.float32(1) / matrix[row, row].real
