"""Shares out the bins above 8 kHz, which the networks do not hear.

Each source is taken to keep a steady proportion between every higher band and the band just
below, learned from the frames that it has to itself. So a sibilant takes its own top with it and a
cymbal its own, and music that was cut off at 15 kHz is given nothing above that.
"""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Spectra, kernel, power_of
from unbraid.dsp.separation.features import BINS
from unbraid.dsp.stream.queue import Queue

_GUIDE = slice(264, 360)  # 5.5 to 7.5 kHz; above that the training audio fades
_GUIDE_BINS = _GUIDE.stop - _GUIDE.start
_BAND_BINS = 32
_KEEP = 1 - 1 / 600  # a memory of 10 s
_BORROWED = 0.01  # of the other source's sums, which stand in until a source has been heard


class Treble:
    def __init__(self, bins: int) -> None:
        self._bands = len(range(BINS, bins, _BAND_BINS))
        self._powers = Queue(np.zeros((0, _GUIDE_BINS + self._bands), np.float32))
        self._sums = np.zeros((2, 1 + self._bands))  # each source's guide, then its bands

    def hear(self, spectra: Spectra) -> None:
        self._powers.push(_measure(spectra, _GUIDE.start, self._bands))

    def fill(self, mask: Floats) -> None:
        """Complete the first source's mask, in place, for the oldest frames heard."""
        _extend(self._powers.pop(len(mask)), _GUIDE.start, self._sums, mask)


@kernel
def _measure(spectra: Spectra, first: int, bands: int) -> Floats:
    """Over all channels, the power in each bin of the guide, and then in each band."""
    powers = np.zeros((spectra.shape[1], _GUIDE_BINS + bands), np.float32)
    for c in range(len(spectra)):
        for t in range(len(powers)):
            row, guide = powers[t], spectra[c, t, first:]
            for k in range(_GUIDE_BINS):
                row[k] += power_of(guide[k])
            for band in range(bands):
                start, power = BINS + band * _BAND_BINS, np.float32(0)
                bins = spectra[c, t, start : start + _BAND_BINS]
                for k in range(len(bins)):
                    power += power_of(bins[k])
                row[_GUIDE_BINS + band] += power
    return powers


@kernel
def _extend(powers: Floats, first: int, sums: Doubles, mask: Floats) -> None:
    for t in range(len(mask)):
        one = two = whole = 1e-40
        for k in range(_GUIDE_BINS):
            one += powers[t, k] * mask[t, first + k] ** 2
            two += powers[t, k] * (1 - mask[t, first + k]) ** 2
            whole += powers[t, k]
        share = one / (one + two)
        for source, weight in enumerate((share**8, (1 - share) ** 8)):
            sums[source, 0] = _KEEP * sums[source, 0] + weight * whole + 1e-40
            for band in range(1, sums.shape[1]):
                power = powers[t, _GUIDE_BINS + band - 1]
                sums[source, band] = _KEEP * sums[source, band] + weight * power + 1e-40
        for band in range(1, sums.shape[1]):
            own = one * _proportion(sums[0], sums[1], band)
            other = two * _proportion(sums[1], sums[0], band)
            start = BINS + (band - 1) * _BAND_BINS
            for k in range(start, min(start + _BAND_BINS, mask.shape[1])):
                mask[t, k] = own / (own + other)


@kernel
def _proportion(own: Doubles, other: Doubles, band: int) -> float:
    return float((own[band] + _BORROWED * other[band]) / (own[0] + _BORROWED * other[0]))
