"""The multichannel Wiener filter: where each source sits between the channels is evidence too.

Each source has a spatial covariance R in each band, averaged over the bins that it has lately
dominated. With shares v, source j is v_j R_j (Σ v R)⁻¹ x. If all sources sit in one place, that
is the plain mask again.

The matrices are tiny, so every inner loop runs across bins, where it vectorises.
"""

import math

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Flags, Floats, Spectra, clear, kernel, power_of, scaled, times
from unbraid.dsp.stream.stft import Stft

_BAND_HZ = 45.0  # narrow, as a room gives each harmonic a place of its own
_HIGHEST_HZ = 16_000.0  # above, there is little to gain for the work
_MEMORY_S = 8.0
_UPDATE_FRAMES = 8  # places change slowly, so the filter takes up what it learned only this often
_MOST_BOOST = 5.0  # over the plain mask; without a limit, pauses fill with leftovers
_DIFFUSE = 0.01  # the share of every source that is allowed to be anywhere
_ONE = np.float32(1)


class SpatialFilter:
    def __init__(self, stft: Stft, stems: int, channels: int) -> None:
        self._width = max(round(_BAND_HZ / stft.bin_hz), 1)
        bins = min(int(_HIGHEST_HZ / stft.bin_hz), stft.bins) // self._width * self._width
        self._keep = np.float32(1 - stft.hop / stft.rate / _MEMORY_S)
        self._sums = np.zeros((stems, channels, channels, bins), np.complex64)
        self._places = np.zeros_like(self._sums)
        self._learned = np.zeros(stems, np.int64)  # how many frames of each source
        x, solved, image = np.empty((3, channels, bins), np.complex64)
        heard, gains = np.empty(bins, np.float32), np.empty(bins, np.float32)
        self._room = np.empty_like(self._sums[0]), x, solved, image, heard, gains

    def apply(self, spectra: Spectra, shares: Floats, floor: float, out: Spectra) -> None:
        """Replaces the low bins of `out`, which is (stems − 1, channels, frames, bins)."""
        state = self._keep, self._width, self._sums, self._places, self._learned
        sounding = np.asarray(shares.any(2))
        given = spectra, shares, sounding, np.float32(floor), *state, *self._room, out
        _filter(*given)

    def learn(self, spectra: Spectra, shares: Floats) -> None:
        """Only hears where the sources are. `shares` is (stems, frames, 1)."""
        nothing = np.empty((0, *spectra.shape), np.complex64)
        self.apply(spectra, shares.repeat(self._sums.shape[3], 2), 0, nothing)


@kernel
def _filter(
    spectra: Spectra,
    shares: Floats,
    sounding: Flags,
    floor: np.float32,
    keep: np.float32,
    width: int,
    sums: Spectra,
    places: Spectra,
    learned: NDArray[np.int64],
    mixture: Spectra,
    x: Spectra,
    solved: Spectra,
    image: Spectra,
    heard: Floats,
    gains: Floats,
    out: Spectra,
) -> None:
    """`mixture` to `gains` are room for one frame. A source that is not `sounding` costs little."""
    stems, channels, _, bins = sums.shape
    free = np.float32(1 - stems * floor)
    for t in range(spectra.shape[1]):
        for a in range(channels):
            for k in range(bins):
                x[a, k] = solved[a, k] = spectra[a, t, k]
        for stem in range(stems):
            if sounding[stem, t]:
                _learn(x, shares[stem, t], keep, sums[stem])
                if learned[stem] % _UPDATE_FRAMES == 0:
                    _spread(sums[stem], width, places[stem])
                learned[stem] += 1
        if not len(out):
            continue
        for a in range(channels):
            for b in range(channels):
                clear(mixture[a, b])
                for stem in range(stems):
                    for k in range(bins if sounding[stem, t] else 0):
                        mixture[a, b, k] += scaled(shares[stem, t, k], places[stem, a, b, k])
        _solve(mixture, solved)
        _power(x, heard)
        for stem in range(len(out)):
            if not sounding[stem, t]:
                continue
            for a in range(channels):
                clear(image[a])
                for b in range(channels):
                    _add_product(image[a], _ONE, places[stem, a, b], solved[b])
            _power(image, gains)
            for k in range(bins):
                limit = np.float32(_MOST_BOOST) * math.sqrt(heard[k] / gains[k])
                gains[k] = free * shares[stem, t, k] * min(limit, _ONE)
            for a in range(channels):
                for k in range(bins):
                    out[stem, a, t, k] = scaled(gains[k], image[a, k]) + scaled(floor, x[a, k])


@kernel
def _learn(x: Spectra, share: Floats, keep: np.float32, sums: Spectra) -> None:
    """Adds one frame, (channels, bins), to the lower triangle of one source's sums."""
    for a in range(len(x)):
        for b in range(a + 1):
            for k in range(x.shape[1]):
                square = share[k] * share[k]
                product = times(scaled(square * square, x[a, k]), x[b, k].conjugate())
                sums[a, b, k] = scaled(keep, sums[a, b, k]) + product


@kernel
def _spread(sums: Spectra, width: int, places: Spectra) -> None:
    """Gives every bin the sums of its band, which is `width` bins wide, at unit trace."""
    channels, _, bins = sums.shape
    for first in range(0, bins, width):
        trace = np.float32(0)
        for a in range(channels):
            for k in range(first, first + width):
                trace += sums[a, a, k].real
        heard = trace > 1e-30
        scale = np.float32(1 / trace if heard else 0)
        diffuse = np.float32((_DIFFUSE if heard else 1) / channels)
        for a in range(channels):
            for b in range(a + 1):
                place = np.complex64(diffuse if a == b else 0)
                for k in range(first, first + width):
                    place += np.complex64(scaled(scale, sums[a, b, k]))
                for k in range(first, first + width):
                    places[b, a, k], places[a, b, k] = place.conjugate(), place
                    if not heard:  # and so never denormal
                        sums[a, b, k] = 0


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
