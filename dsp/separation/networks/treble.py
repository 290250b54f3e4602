"""Shares out the bins above 8 kHz, which the mask networks do not hear.

Each source is taken to keep a steady proportion between every higher band and a guide band just
below, learned from the frames that it has to itself. So a sibilant takes its own top with it and a
cymbal its own, and music that was cut off at 15 kHz is given nothing above that. A small network
may then correct that estimate, from how each band rises and falls beside the guide.
"""

import math

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Spectra, kernel, total
from unbraid.dsp.network import Graph
from unbraid.dsp.separation.networks.features import BINS
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.two_way import Resting

BAND_BINS = 32
NETWORK_BANDS = 12  # up to 16 kHz; the bands above take the last one's correction
FEATURES = 14
ODDS_SCALE = 0.25  # of the features that are logarithms

_GUIDE_START, _GUIDE_BINS = 264, 96  # 5.5 to 7.5 kHz; above that the training audio fades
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
        shares = 0.5 + 0.5 * np.tanh(0.5 * odds)
        mask[:, BINS:] = shares.repeat(BAND_BINS, axis=1)[:, : mask.shape[1] - BINS]


class TrebleFeatures:
    """Level-independent features of each band. The first is the log odds of the first source."""

    def __init__(self, bands: int) -> None:
        self._sums = np.full((2, 1 + bands), _TINY)  # each source's guide, then its bands
        self._logs = np.zeros((3, 1 + bands))  # of those powers: now, before, and the background
        self._seen = np.zeros(1)

    def push(self, powers: Floats, mask: Floats) -> Floats:
        """From `measure` and the mask below 8 kHz, (frames, bands, FEATURES)."""
        out = np.zeros((len(mask), self._sums.shape[1] - 1, FEATURES), np.float32)
        _describe(powers, mask, self._sums, self._logs, self._seen, out)
        return out


def measure(spectra: Spectra, bands: int) -> Floats:
    """Over all channels, the power in each bin of the guide, and then in each band."""
    _, frames, _ = spectra.shape
    heard = spectra[..., _GUIDE_START : BINS + bands * BAND_BINS]
    power = np.zeros((frames, BINS - _GUIDE_START + bands * BAND_BINS), np.float32)
    for channel in heard:
        power[:, : heard.shape[2]] += np.square(channel.real) + np.square(channel.imag)
    banded = power[:, BINS - _GUIDE_START :].reshape(frames, bands, BAND_BINS).sum(2)
    return np.concatenate([power[:, :_GUIDE_BINS], banded], axis=1)


@kernel
def _describe(
    powers: Floats, mask: Floats, sums: Doubles, logs: Doubles, seen: Doubles, out: Floats
) -> None:
    first, second, now, latest, background = sums[0], sums[1], logs[0], logs[1], logs[2]
    for t in range(len(mask)):
        one = two = whole = 0.0
        for k in range(_GUIDE_BINS):
            power, share = np.float64(powers[t, k]), mask[t, _GUIDE_START + k]
            one += power * share * share
            two += power * (1 - share) * (1 - share)
            whole += power
        if whole == 0:
            continue
        one, two = one + 1e-9 * whole, two + 1e-9 * whole
        first_weight, second_weight = (one / (one + two)) ** 8.0, (two / (one + two)) ** 8.0
        seen[0] += 1
        for i in range(len(now)):
            heard = powers[t, _GUIDE_BINS + i - 1] + 1e-6 * whole if i else whole
            first[i] = _KEEP * first[i] + first_weight * heard + _TINY
            second[i] = _KEEP * second[i] + second_weight * heard + _TINY
            log = ODDS_SCALE * math.log(heard)
            latest[i], now[i] = now[i] if seen[0] > 1 else log, log
            background[i] += (log - background[i]) / min(seen[0], _BACKGROUND_FRAMES)
        vowels, consonants = _leaning(mask[t, 4:48]), _leaning(mask[t, 128:264])
        very_top = _leaning(mask[t, 344:BINS])
        for i in range(1, len(now)):
            row, log = out[t, i - 1], now[i]
            own, other = _expected(one, first, second, i), _expected(two, second, first, i)
            row[0], row[1], row[2] = own - other, log - own, log - other
            row[3], row[4] = log - background[i], now[0] - background[0]
            row[5], row[6] = log - latest[i], now[0] - latest[0]
            row[7], row[8] = log - now[0], (one - two) / (one + two)
            row[9], row[10] = (i - 1) / NETWORK_BANDS, ODDS_SCALE * math.log(one / two)
            row[11], row[12], row[13] = vowels, consonants, very_top


@kernel
def _leaning(mask: Floats) -> float:
    return 2 * math.sqrt(total(mask) / len(mask)) - 1


@kernel
def _expected(guide: float, own: Doubles, other: Doubles, band: int) -> float:
    """The logarithm of a source's power in a band, going by its power in the guide."""
    proportion = (own[band] + _BORROWED * other[band]) / (own[0] + _BORROWED * other[0])
    return ODDS_SCALE * math.log(guide * proportion)
