"""The multichannel Wiener filter: where each source sits between the channels is evidence too.

Each source has a spatial covariance R in each band, averaged over the bins that it has lately
dominated. With shares v, source j is v_j R_j (Σ v R)⁻¹ x. If all sources sit in one place, that
is the plain mask again.

The matrices are tiny, so every inner loop runs across bins, where it vectorises.
"""

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra, kernel, power_of
from unbraid.dsp.stream.stft import Stft

_BAND_HZ = 170.0
_HIGHEST_HZ = 16_000.0  # above, there is little to gain for the work
_MEMORY_S = 2.0
_MOST_BOOST = 5.0  # over the plain mask; without a limit, pauses fill with leftovers
_DIFFUSE = 0.01  # the share of every source that is allowed to be anywhere


class SpatialFilter:
    def __init__(self, stft: Stft, stems: int, channels: int) -> None:
        self._width = max(round(_BAND_HZ / stft.bin_hz), 1)
        bands = min(int(_HIGHEST_HZ / stft.bin_hz), stft.bins) // self._width
        self._keep = np.float32(1 - stft.hop / stft.rate / _MEMORY_S)
        self._sums = np.zeros((stems, channels, channels, bands), np.complex64)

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
    stems, channels, _, bands = sums.shape
    bins, free = bands * width, np.float32(1 - stems * floor)
    places = np.empty((stems, channels, channels, bins), np.complex64)
    mixture = np.empty((channels, channels, bins), np.complex64)
    work = np.empty((3, channels, bins), np.complex64)
    x, solved, image = work[0], work[1], work[2]
    heard, gains = np.empty(bins, np.float32), np.empty(bins, np.float32)
    for t in range(spectra.shape[1]):
        heard[:], mixture[:] = 1e-35, 0
        for a in range(channels):
            for k in range(bins):
                x[a, k] = solved[a, k] = spectra[a, t, k]
                heard[k] += power_of(x[a, k])
        for stem in range(stems):
            _learn(x, shares[stem, t], keep, sums[stem])
            _spread(sums[stem], places[stem])
            for a in range(channels):
                for b in range(channels):
                    for k in range(bins):
                        mixture[a, b, k] += shares[stem, t, k] * places[stem, a, b, k]
        _solve(mixture, solved)
        for stem in range(stems - 1):
            gains[:], image[:] = 1e-35, 0
            for a in range(channels):
                for b in range(channels):
                    for k in range(bins):
                        image[a, k] += places[stem, a, b, k] * solved[b, k]
                for k in range(bins):
                    gains[k] += power_of(image[a, k])
            for k in range(bins):
                limit = min(np.float32(_MOST_BOOST) * np.sqrt(heard[k] / gains[k]), np.float32(1))
                gains[k] = free * shares[stem, t, k] * limit
            for a in range(channels):
                for k in range(bins):
                    out[stem, a, t, k] = gains[k] * image[a, k] + floor * x[a, k]


@kernel
def _learn(x: Spectra, share: Floats, keep: np.float32, sums: Spectra) -> None:
    """Adds one frame, (channels, bins), to one source's sums."""
    channels, _, bands = sums.shape
    products, width = np.empty(x.shape[1], np.complex64), x.shape[1] // bands
    for a in range(channels):
        for b in range(a + 1):
            for k in range(len(products)):
                square = share[k] * share[k]
                products[k] = square * square * x[a, k] * np.conj(x[b, k])
            for band in range(bands):
                total = keep * sums[a, b, band]
                for k in range(width):
                    total += products[np.uint64(band * width + k)]
                sums[b, a, band], sums[a, b, band] = np.conj(total), total


@kernel
def _spread(sums: Spectra, places: Spectra) -> None:
    """Gives every bin its band's sums, at unit trace."""
    channels, _, bands = sums.shape
    width = places.shape[2] // bands
    for band in range(bands):
        trace = np.float32(0)
        for a in range(channels):
            trace += sums[a, a, band].real
        heard = trace > 1e-30
        scale = np.float32(1 / trace if heard else 0)
        diffuse = np.float32((_DIFFUSE if heard else 1) / channels)
        for a in range(channels):
            for b in range(channels):
                place = scale * sums[a, b, band] + (diffuse if a == b else np.float32(0))
                for k in range(width):
                    places[a, b, np.uint64(band * width + k)] = place
                if not heard:  # and so never denormal
                    sums[a, b, band] = 0


@kernel
def _solve(matrix: Spectra, vector: Spectra) -> None:
    """Gaussian elimination in place. The matrix is positive definite, so it needs no pivoting."""
    size, bins = vector.shape
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factors = matrix[row, pivot]
            for k in range(bins):
                factors[k] *= np.float32(1) / matrix[pivot, pivot, k].real
            for column in range(pivot + 1, size):
                _take_product(matrix[row, column], factors, matrix[pivot, column])
            _take_product(vector[row], factors, vector[pivot])
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            _take_product(vector[row], matrix[row, column], vector[column])
        for k in range(bins):
            vector[row, k] *= np.float32(1) / matrix[row, row, k].real


@kernel
def _take_product(out: Spectra, first: Spectra, second: Spectra) -> None:
    for k in range(len(out)):
        out[k] -= first[k] * second[k]
