"""The multichannel Wiener filter: where each source sits between the channels is evidence too.

Each source has a spatial covariance R in each band, averaged over the bins that it has lately
dominated. With shares v, source j is v_j R_j (Σ v R)⁻¹ x. If all sources sit in one place, that
is the plain mask again.

The matrices are tiny, so every inner loop runs across bins, where it vectorises.
"""

import math

import numpy as np

from unbraid.dsp.arrays import Floats, Spectra, clear, kernel, power_of, scaled, times
from unbraid.dsp.stream.stft import Stft

_BAND_HZ = 45.0  # narrow, as a room gives each harmonic a place of its own
_HIGHEST_HZ = 16_000.0  # above, there is little to gain for the work
_MEMORY_S = 8.0
_MOST_BOOST = 5.0  # over the plain mask; without a limit, pauses fill with leftovers
_DIFFUSE = 0.01  # the share of every source that is allowed to be anywhere
_ONE = np.float32(1)


class SpatialFilter:
    def __init__(self, stft: Stft, stems: int, channels: int) -> None:
        width = max(round(_BAND_HZ / stft.bin_hz), 1)
        bands = min(int(_HIGHEST_HZ / stft.bin_hz), stft.bins) // width
        self._keep = np.float32(1 - stft.hop / stft.rate / _MEMORY_S)
        self._sums = np.zeros((stems, channels, channels, bands), np.complex64)
        self._matrices = np.empty((stems + 1, channels, channels, bands * width), np.complex64)
        self._vectors = np.empty((3, channels, bands * width), np.complex64)
        self._scalars = np.empty((2, bands * width), np.float32)

    def apply(self, spectra: Spectra, shares: Floats, floor: float, out: Spectra) -> None:
        """Replaces the low bins of `out`, which is (stems − 1, channels, frames, bins)."""
        room = self._matrices, self._vectors, self._scalars
        _filter(spectra, shares, np.float32(floor), self._keep, self._sums, *room, out)


@kernel
def _filter(
    spectra: Spectra,
    shares: Floats,
    floor: np.float32,
    keep: np.float32,
    sums: Spectra,
    matrices: Spectra,
    vectors: Spectra,
    scalars: Floats,
    out: Spectra,
) -> None:
    """`matrices` has room for each source's place in every bin, and then for their mixture."""
    stems, channels, bins = len(sums), len(spectra), scalars.shape[1]
    mixture, free = matrices[stems], np.float32(1 - stems * floor)
    x, solved, image, heard, gains = vectors[0], vectors[1], vectors[2], scalars[0], scalars[1]
    for t in range(spectra.shape[1]):
        for a in range(channels):
            for k in range(bins):
                x[a, k] = solved[a, k] = spectra[a, t, k]
        for stem in range(stems):
            _learn(x, shares[stem, t], keep, sums[stem], image[0])
            _spread(sums[stem], matrices[stem])
        for a in range(channels):
            for b in range(channels):
                clear(mixture[a, b])
                for stem in range(stems):
                    _add_scaled(mixture[a, b], shares[stem, t], matrices[stem, a, b])
        _solve(mixture, solved)
        _power(x, heard)
        for stem in range(stems - 1):
            for a in range(channels):
                clear(image[a])
                for b in range(channels):
                    _add_product(image[a], _ONE, matrices[stem, a, b], solved[b])
            _power(image, gains)
            for k in range(bins):
                limit = np.float32(_MOST_BOOST) * math.sqrt(heard[k] / gains[k])
                gains[k] = free * shares[stem, t, k] * min(limit, _ONE)
            for a in range(channels):
                for k in range(bins):
                    out[stem, a, t, k] = scaled(gains[k], image[a, k]) + scaled(floor, x[a, k])


@kernel
def _learn(x: Spectra, share: Floats, keep: np.float32, sums: Spectra, products: Spectra) -> None:
    """Adds one frame, (channels, bins), to one source's sums."""
    channels, _, bands = sums.shape
    width = len(products) // bands
    for a in range(channels):
        for b in range(a + 1):
            for k in range(len(products)):
                square = share[k] * share[k]
                products[k] = times(scaled(square * square, x[a, k]), x[b, k].conjugate())
            for band in range(bands):
                total = scaled(keep, sums[a, b, band])
                for k in range(width):
                    total += products[np.uint64(band * width + k)]
                sums[b, a, band], sums[a, b, band] = total.conjugate(), total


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
                place = scaled(scale, sums[a, b, band]) + (diffuse if a == b else np.float32(0))
                for k in range(width):
                    places[a, b, np.uint64(band * width + k)] = place
                if not heard:  # and so never denormal
                    sums[a, b, band] = 0


@kernel
def _solve(matrix: Spectra, vector: Spectra) -> None:
    """Gaussian elimination in place. The matrix is positive definite, so it needs no pivoting."""
    size = len(vector)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factors = matrix[row, pivot]
            _divide(factors, matrix[pivot, pivot])
            for column in range(pivot + 1, size):
                _add_product(matrix[row, column], -_ONE, factors, matrix[pivot, column])
            _add_product(vector[row], -_ONE, factors, vector[pivot])
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            _add_product(vector[row], -_ONE, matrix[row, column], vector[column])
        _divide(vector[row], matrix[row, row])


@kernel
def _divide(values: Spectra, diagonal: Spectra) -> None:
    for k in range(len(values)):
        values[k] = scaled(_ONE / diagonal[k].real, values[k])


@kernel
def _power(values: Spectra, out: Floats) -> None:
    """Over all channels, and never 0."""
    for k in range(len(out)):
        out[k] = 1e-35
    for a in range(len(values)):
        for k in range(len(out)):
            out[k] += power_of(values[a, k])


@kernel
def _add_product(out: Spectra, factor: np.float32, first: Spectra, second: Spectra) -> None:
    for k in range(len(out)):
        out[k] += scaled(factor, times(first[k], second[k]))


@kernel
def _add_scaled(out: Spectra, factors: Floats, values: Spectra) -> None:
    for k in range(len(out)):
        out[k] += scaled(factors[k], values[k])
