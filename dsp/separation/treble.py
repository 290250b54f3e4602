"""Shares out the bins above 8 kHz, which the mask networks do not hear.

Each source is taken to keep a steady proportion between every higher band and a guide band just
below, learned from the frames that it has to itself. So a sibilant takes its own top with it and a
cymbal its own, and music that was cut off at 15 kHz is given nothing above that. A small network
may then correct that estimate, from how each band rises and falls beside the guide.
"""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Spectra, kernel, power_of, total
from unbraid.dsp.network import Graph
from unbraid.dsp.separation.features import BINS
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.two_way import Resting

BAND_BINS = 32
NETWORK_BANDS = 12  # up to 16 kHz; the bands above take the last one's correction
FEATURES = 14
ODDS_SCALE = 0.25  # of the features that are logarithms

_GUIDE_START, _GUIDE_BINS = 264, 96  # 5.5 to 7.5 kHz; above that the training audio fades
_SPANS = ((4, 48), (128, 264), (344, BINS))  # of the mask: vowels, consonants, and its very top
_KEEP = 1 - 1 / 600  # a memory of 10 s
_BACKGROUND_FRAMES = 60.0  # 1 s
_BORROWED = 0.01  # of the other source's sums, which stand in until a source has been heard
_TINY = 1e-40


class Treble:
    def __init__(self, bins: int, network: Graph | None = None) -> None:
        self._network = Resting(network) if network and bins >= BINS + BAND_BINS else None
        self._bands = max(len(range(BINS, bins, BAND_BINS)), NETWORK_BANDS if self._network else 0)
        self._powers = Queue(np.zeros((0, _GUIDE_BINS + self._bands), np.float32))
        self._features = TrebleFeatures(self._bands)

    def hear(self, spectra: Spectra) -> None:
        self._powers.push(measure(spectra, self._bands))

    def fill(self, mask: Floats) -> None:
        """Complete the first source's mask, in place, for the oldest frames heard."""
        powers = self._powers.pop(len(mask))
        features = self._features.push(powers, mask)
        odds = features[..., 0] / np.float32(ODDS_SCALE)
        if self._network and len(mask):
            heard = np.ascontiguousarray(features[:, :NETWORK_BANDS])
            (correction,) = self._network.push(heard, np.asarray(powers.any(1)))
            odds[:, :NETWORK_BANDS] += correction
            odds[:, NETWORK_BANDS:] += correction[:, -1:]
        _spread(odds, mask)


class TrebleFeatures:
    """Level-independent features of each band. The first is the log odds of the first source."""

    def __init__(self, bands: int) -> None:
        self._sums = np.full((2, 1 + bands), _TINY)  # each source's guide, then its bands
        self._logs = np.zeros((2, 1 + bands))  # of those powers: the latest, and the background
        self._seen = np.zeros(1)

    def push(self, powers: Floats, mask: Floats) -> Floats:
        """From `measure` and the mask below 8 kHz, (frames, bands, FEATURES)."""
        return _describe(powers, mask, self._sums, self._logs, self._seen)


@kernel
def measure(spectra: Spectra, bands: int) -> Floats:
    """Over all channels, the power in each bin of the guide, and then in each band."""
    powers = np.zeros((spectra.shape[1], _GUIDE_BINS + bands), np.float32)
    for c in range(len(spectra)):
        for t in range(len(powers)):
            row, guide = powers[t], spectra[c, t, _GUIDE_START:]
            for k in range(_GUIDE_BINS):
                row[k] += power_of(guide[k])
            for band in range(bands):
                start, power = BINS + band * BAND_BINS, np.float32(0)
                bins = spectra[c, t, start : start + BAND_BINS]
                for k in range(len(bins)):
                    power += power_of(bins[k])
                row[_GUIDE_BINS + band] += power
    return powers


@kernel
def _describe(powers: Floats, mask: Floats, sums: Doubles, logs: Doubles, seen: Doubles) -> Floats:
    bands = sums.shape[1] - 1
    out, now = np.zeros((len(mask), bands, FEATURES), np.float32), np.empty(1 + bands)
    latest, background = logs[0], logs[1]
    for t in range(len(mask)):
        one = two = whole = 0.0
        for k in range(_GUIDE_BINS):
            one += powers[t, k] * mask[t, _GUIDE_START + k] ** 2
            two += powers[t, k] * (1 - mask[t, _GUIDE_START + k]) ** 2
            whole += powers[t, k]
        if whole == 0:
            continue
        one, two, now[0] = one + 1e-9 * whole, two + 1e-9 * whole, whole
        for band in range(bands):
            now[1 + band] = powers[t, _GUIDE_BINS + band] + 1e-6 * whole
        share = one / (one + two)
        seen[0] += 1
        for i in range(1 + bands):
            sums[0, i] = _KEEP * sums[0, i] + share**8 * now[i] + _TINY
            sums[1, i] = _KEEP * sums[1, i] + (1 - share) ** 8 * now[i] + _TINY
            now[i] = ODDS_SCALE * np.log(now[i])
            background[i] += (now[i] - background[i]) / min(seen[0], _BACKGROUND_FRAMES)
            latest[i] = latest[i] if seen[0] > 1 else now[i]
        for band in range(bands):
            row, i = out[t, band], 1 + band
            own = ODDS_SCALE * np.log(one * _proportion(sums[0], sums[1], i))
            other = ODDS_SCALE * np.log(two * _proportion(sums[1], sums[0], i))
            row[0], row[1], row[2] = own - other, now[i] - own, now[i] - other
            row[3], row[4] = now[i] - background[i], now[0] - background[0]
            row[5], row[6] = now[i] - latest[i], now[0] - latest[0]
            row[7], row[8], row[9] = now[i] - now[0], 2 * share - 1, band / NETWORK_BANDS
        out[t, :, 10] = ODDS_SCALE * np.log(one / two)
        for n, (start, stop) in enumerate(_SPANS):
            out[t, :, 11 + n] = 2 * np.sqrt(total(mask[t, start:stop]) / (stop - start)) - 1
        for i in range(1 + bands):
            latest[i] = now[i]
    return out


@kernel
def _proportion(own: Doubles, other: Doubles, band: int) -> float:
    return float((own[band] + _BORROWED * other[band]) / (own[0] + _BORROWED * other[0]))


@kernel
def _spread(odds: Floats, mask: Floats) -> None:
    for t in range(len(mask)):
        for band in range(odds.shape[1]):
            start = BINS + band * BAND_BINS
            mask[t, start : start + BAND_BINS] = 0.5 + 0.5 * np.tanh(0.5 * odds[t, band])
