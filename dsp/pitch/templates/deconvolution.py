"""Explains partials as a sum of harmonic templates (Sha and Saul, section 3).

The paper's y is a spectrum on a log axis that is zero except at the partials. Zeros add nothing to
the numerators of equation 6, so it is kept as a list: each partial's bin and magnitude.
"""

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, kernel
from unbraid.dsp.pitch.templates.partials import Partials

PER_OCTAVE = 36
LOWEST_HZ = 50.0
PITCHES = 3 * PER_OCTAVE + 1  # to 400 Hz
BELOW = PER_OCTAVE // 2  # bins of a template that lie under its fundamental
BINS = BELOW + 203  # to 2450 Hz
PEAKS = 5

_ITERATIONS = 20
_PADDED = 128  # columns: a whole number of vectors runs much faster


def pitch_index(f0_hz: Floats) -> Ints:
    return np.asarray(np.rint(PER_OCTAVE * np.log2(f0_hz / LOWEST_HZ)), np.int32)


def bins_of(partials: Partials) -> Ints:
    return pitch_index(np.maximum(partials.hz, LOWEST_HZ / 2**0.5)) + np.int32(BELOW)


def basis(harmonic: Floats, noise: Floats) -> Floats:
    """W, (BINS, PITCHES + 1): `harmonic` moved to each pitch, then `noise`. Columns sum to 1."""
    columns = [np.pad(harmonic, (pitch, 0))[:BINS] for pitch in range(PITCHES)]
    matrix = np.stack([*columns, noise], axis=1) + 1e-9 * noise.max()
    return np.asarray(matrix / matrix.sum(0), np.float32)


def deconvolve(partials: Partials, matrix: Floats) -> Floats:
    """x, (frames, PITCHES + 1): the share of each frame's magnitude that each template explains."""
    padded = np.zeros((BINS, _PADDED), np.float32)
    padded[:, : PITCHES + 1] = matrix
    weights = _deconvolve(partials.found, bins_of(partials), partials.magnitude, padded)
    return weights[:, : PITCHES + 1].copy()


@kernel
def _deconvolve(found: Ints, bins: Ints, magnitude: Floats, matrix: Floats) -> Floats:
    """The right half of equation 6. The columns' sums are 1, so it has no denominator."""
    templates = matrix.shape[1]
    weights = np.zeros((len(found), templates), np.float32)
    gain, ratio = np.empty(templates, np.float32), np.empty(bins.shape[1], np.float32)
    for t in range(len(found)):
        if not found[t]:
            continue
        x, total = weights[t], magnitude[t].sum()
        x[:] = 1 / templates
        for _ in range(_ITERATIONS):
            for n in range(found[t]):
                row, rebuilt = matrix[bins[t, n]], np.float32(0)
                for p in range(templates):
                    rebuilt += row[p] * x[p]
                ratio[n] = magnitude[t, n] / (total * rebuilt)
            gain[:] = 0
            for n in range(found[t]):
                row, scale = matrix[bins[t, n]], ratio[n]
                for p in range(templates):
                    gain[p] += row[p] * scale
            for p in range(templates):
                x[p] = max(x[p] * gain[p], np.float32(1e-12))  # subnormal numbers are slow
    return weights


@kernel
def strongest(weights: Floats, min_hz: float, max_hz: float) -> tuple[Floats, Floats]:
    """The pitch and weight of the dominant peak of x, the secondary one, and so on.

    Both are (frames, PEAKS), and 0 where the peaks run out. A pitch between two templates shares
    its weight between them, so a peak counts its neighbours in.
    """
    f0_hz = np.zeros((len(weights), PEAKS), np.float32)
    share, mass = np.zeros_like(f0_hz), np.empty(PITCHES, np.float32)
    grid_hz = LOWEST_HZ * 2 ** (np.arange(PITCHES) / PER_OCTAVE)
    for t in range(len(weights)):
        x = weights[t]
        for p in range(PITCHES):
            under, over = x[p - 1] if p else 0, x[p + 1] if p < PITCHES - 1 else 0
            is_peak = under < x[p] >= over and min_hz <= grid_hz[p] <= max_hz
            mass[p] = under + x[p] + over if is_peak else 0
        for k in range(PEAKS):
            p = int(mass.argmax())
            if mass[p] > 1e-4:
                f0_hz[t, k], share[t, k] = grid_hz[p], mass[p]
                mass[max(p - 2, 0) : p + 3] = 0
    return f0_hz, share
