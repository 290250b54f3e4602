"""Describes each peak of the deconvolution for the classifier that says whether it is a voice."""

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel
from unbraid.dsp.pitch.model import Search
from unbraid.dsp.pitch.templates.deconvolution import PEAKS, deconvolve, strongest
from unbraid.dsp.pitch.templates.partials import Partials

_LOW_HARMONICS = 6  # described one by one
_OF_FRAME, _OF_PEAK, _OF_SERIES = 4, 6, 7 + 3 * _LOW_HARMONICS
FEATURES = _OF_FRAME + _OF_PEAK + _OF_SERIES

_FADE = 0.997  # a frame, so that the loudest moment is forgotten at 2.6 dB a second
_IN_TUNE = 0.03  # the most that a harmonic may stray, as a share of its frequency
_FIRST_SLACK = 0.08  # and this much of the pitch more, which matters for the lowest few


class Peaks:
    """One stream of partials. Levels count only against the loudest of the last few seconds."""

    def __init__(self, matrix: Floats, search: Search) -> None:
        self._matrix, self._search = matrix, search
        self._loudest = np.zeros(1, np.float32)

    def push(self, partials: Partials) -> tuple[Floats, Floats]:
        """Pitches (frames, PEAKS), strongest first, and their features (..., FEATURES)."""
        search, weights = self._search, deconvolve(partials, self._matrix)
        f0_hz, share = strongest(weights, search.min_hz, search.max_hz)
        _refine(f0_hz, partials.found, partials.hz, partials.magnitude)
        features = np.zeros((*f0_hz.shape, FEATURES), np.float32)
        features[..., 0] = search.voices - 1
        features[..., 1] = weights[:, -1:]
        features[..., 2] = partials.found[:, None] / 10 - 3
        features[..., 3] = _level(partials.magnitude, self._loudest)[:, None]
        _describe(f0_hz, share, *partials, features)
        return f0_hz, features


@kernel
def _level(magnitude: Floats, loudest: Floats) -> Floats:
    level = np.empty(len(magnitude), np.float32)
    for t in range(len(level)):
        now = magnitude[t].max() + np.float32(1e-12)
        loudest[0] = max(now, loudest[0] * _FADE)
        level[t] = np.log(now / loudest[0] + 1e-3) / 2 + 1
    return level


@kernel
def _harmonic(hz: float, f0_hz: float) -> tuple[int, float]:
    """The nearest harmonic's number, and how well `hz` fits it, from 1 down to 0."""
    place = hz / f0_hz
    number = max(int(place + 0.5), 1)
    miss = (place - number) / min(_FIRST_SLACK + _IN_TUNE * number, 0.3)
    return number, max(1 - miss * miss, 0.0)


@kernel
def _refine(f0_hz: Floats, found: Ints, hz: Floats, magnitude: Floats) -> None:
    """Move each pitch off the grid, to where its own partials put it."""
    for t in range(len(f0_hz)):
        for k in range(np.count_nonzero(f0_hz[t])):
            total, weight = 0.0, 0.0
            for n in range(found[t]):
                number, fit = _harmonic(hz[t, n], f0_hz[t, k])
                trust = fit * fit * magnitude[t, n]
                total, weight = total + trust * hz[t, n], weight + trust * number
            if weight > 0:
                f0_hz[t, k] = total / weight


@kernel
def _describe(
    f0_hz: Floats,
    share: Floats,
    found: Ints,
    hz: Floats,
    magnitude: Floats,
    slope: Floats,
    lateness: Floats,
    features: Floats,
) -> None:
    numbers, fits = np.zeros((PEAKS, hz.shape[1]), np.int32), np.zeros((PEAKS, hz.shape[1]))
    for t in range(len(f0_hz)):
        peaks, count = np.count_nonzero(f0_hz[t]), found[t]
        fits[:] = 0
        for k in range(peaks):
            for n in range(count):
                numbers[k, n], fits[k, n] = _harmonic(hz[t, n], f0_hz[t, k])
        for k in range(peaks):
            rival, out = int(k == 0), features[t, k, _OF_FRAME:]
            octaves = np.log(f0_hz[t, k] / f0_hz[t, rival]) / np.log(2) if rival < peaks else 0.0
            out[0], out[1] = 1.5 * np.log(f0_hz[t, k] / 150), np.log(share[t, k]) / 2 + 1
            out[2], out[3] = 3 * share[t, k], 3 * share[t, rival]
            out[4], out[5] = octaves, min(10 * abs(octaves - np.rint(octaves)), 1)
            series = numbers[k], fits[k], fits[rival]
            _describe_series(*series, magnitude[t, :count], slope[t], lateness[t], out[_OF_PEAK:])


@kernel
def _describe_series(
    numbers: Ints,
    fits: Floats,
    rival_fits: Floats,
    magnitude: Floats,
    slope: Floats,
    lateness: Floats,
    out: Floats,
) -> None:
    """How complete, how steady and how much its own one peak's series of harmonics is."""
    total = magnitude.sum()
    held = odd = own = tuned = unsteady = late = own_late = 0.0
    for n in range(len(magnitude)):
        if fits[n] == 0:
            continue
        part = fits[n] * magnitude[n] / total
        bend, when = min(abs(slope[n]), 1), min(max(4 * lateness[n], -2), 2)
        alone = part * (1 - rival_fits[n])
        held, odd, own = held + part, odd + part * (numbers[n] % 2), own + alone
        tuned, unsteady = tuned + part * fits[n], unsteady + part * bend
        late, own_late = late + part * when, own_late + alone * when
        if numbers[n] <= _LOW_HARMONICS:
            at = 4 + 3 * numbers[n]
            out[at], out[at + 1], out[at + 2] = 3 * np.sqrt(part), fits[n] ** 4, 2 * bend
    held += 1e-6
    out[0], out[1], out[2] = 3 * held - 1, 2 * odd / held - 1, 3 * np.sqrt(own) - 1
    out[3], out[4] = 8 * (1 - tuned / held), 4 * unsteady / held
    out[5], out[6] = late / held, own_late / (own + 1e-6)
