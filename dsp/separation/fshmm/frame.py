"""What the model says of a single frame. Files and live streams are both loops over these.

In factorial state I a band has the variance v = floor + Σ gain × pattern, over the patterns that
sound in I, and a power p has the log likelihood −log v − p/v. The slope of that in v is
p/v² − 1/v. Every update is made from those two terms, here called "up" and "down".
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles, Floats, Ints, kernel
from unbraid.dsp.separation.fshmm.states import States

LEAST = 1e-9  # of a gain or a pattern: their product stays far from the denormals
_UNLIKELY = 1e-3  # of the likeliest state's posterior: sums over states leave out those below

# Rows of the working array that every kernel takes.
_SHARED, _REST, _UP, _DOWN = range(4)
WORK_ROWS = 4

_ONE = np.float32(1)


class Spectral(NamedTuple):
    """The model without its dynamics."""

    patterns: Floats  # (patterns, bands)
    learning: NDArray[np.bool_]  # whether each pattern is being estimated
    states: States
    floor: np.float32  # a variance that belongs to no component


@kernel
def score(
    model: Spectral, power: Floats, gains: Floats, work: Floats, scores: Doubles, slopes: Floats
) -> None:
    """Each factorial state's log likelihood, and its (up, down) for each chain's gain."""
    patterns, members = model.patterns, model.states.members
    _begin(model, gains, work)
    for q in range(len(members)):
        rest, p, gain = _apart(patterns, members, q, gains, work)
        misfit = up = down = np.float32(0)
        exponents, mantissas = np.int32(0), np.float64(1)
        for f in range(len(power)):
            variance = work[rest, f] + gain * patterns[p, f]
            inverse = _ONE / variance
            misfit += power[f] * inverse
            up += patterns[p, f] * inverse * (power[f] * inverse)
            down += patterns[p, f] * inverse
            # One logarithm of a product in place of a sum of them. Taking the exponents apart
            # keeps the product in range, up to 1023 bands.
            bits = np.float32(variance).view(np.int32)
            exponents = np.int32(exponents + (bits >> 23) - 127)
            mantissas *= np.int32(bits & 0x7FFFFF | 0x3F800000).view(np.float32)
        scores[q] = -misfit - exponents * np.log(2.0) - np.log(mantissas)
        for chain in range(members.shape[1]):
            if chain:  # the first chain's came with the likelihood
                other, up, down = members[q, chain], np.float32(0), np.float32(0)
                for f in range(len(power)):
                    inverse = _ONE / (work[rest, f] + gain * patterns[p, f])
                    up += patterns[other, f] * inverse * (power[f] * inverse)
                    down += patterns[other, f] * inverse
            slopes[q, chain, 0], slopes[q, chain, 1] = up, down


@kernel
def update_gains(
    model: Spectral, power: Floats, gains: Floats, work: Floats, posterior: Doubles, slopes: Floats
) -> None:
    """The multiplicative update of every gain, given the `slopes` from `score`."""
    patterns, states = model.patterns, model.states
    if len(states.shared):
        _expect_slopes(model, power, gains, work, posterior)
    for p in states.shared:
        up = down = np.float32(0)
        for f in range(len(power)):
            up += patterns[p, f] * work[_UP, f]
            down += patterns[p, f] * work[_DOWN, f]
        gains[p] = max(gains[p] * up / down, LEAST)
    stride = len(posterior)
    for chain in range(len(states.sizes)):
        period, stride = stride, stride // states.sizes[chain]
        for i in range(states.sizes[chain]):
            rise = fall = 1e-290
            for run in range(i * stride, len(posterior), period):  # the states with this i
                for q in range(run, run + stride):
                    rise += posterior[q] * slopes[q, chain, 0]
                    fall += posterior[q] * slopes[q, chain, 1]
            p = states.starts[chain] + i
            gains[p] = max(gains[p] * rise / fall, LEAST)


@kernel
def add_pattern_slopes(
    model: Spectral, power: Floats, gains: Floats, work: Floats, posterior: Doubles, sums: Floats
) -> None:
    """Add this frame's up and down for each learning pattern to `sums`, (2, patterns, bands)."""
    patterns, members = model.patterns, model.states.members
    _expect_slopes(model, power, gains, work, posterior)
    for p in model.states.shared:
        gain = gains[p]
        for f in range(len(power) if model.learning[p] else 0):
            sums[0, p, f] += gain * work[_UP, f]
            sums[1, p, f] += gain * work[_DOWN, f]
    unlikely = _threshold(posterior)
    for q in range(len(posterior)):
        for chain in range(members.shape[1]):
            own = members[q, chain]
            if model.learning[own] and posterior[q] > unlikely:
                rest, p, gain = _apart(patterns, members, q, gains, work)
                weight = np.float32(posterior[q] * gains[own])
                for f in range(len(power)):
                    inverse = _ONE / (work[rest, f] + gain * patterns[p, f])
                    sums[0, own, f] += weight * inverse * (power[f] * inverse)
                    sums[1, own, f] += weight * inverse


@kernel
def expect_powers(
    model: Spectral, power: Floats, gains: Floats, work: Floats, posterior: Doubles, out: Floats
) -> None:
    """Each pattern's expected power, (patterns, bands), given that it sounds: t² / t⁰."""
    patterns, members = model.patterns, model.states.members
    _expect_slopes(model, power, gains, work, posterior)
    out[:] = 0
    for p in model.states.shared:
        for f in range(len(power)):
            out[p, f] = work[_UP, f] - work[_DOWN, f]
    sounding = np.full(len(patterns), 1e-290)
    for q in range(len(posterior)):
        for own in members[q]:
            sounding[own] += posterior[q]
    for q in range(len(posterior)):
        rest, p, gain = _apart(patterns, members, q, gains, work)
        for own in members[q]:
            given = posterior[q] / sounding[own]
            for f in range(len(power) if given > LEAST else 0):
                inverse = _ONE / (work[rest, f] + gain * patterns[p, f])
                out[own, f] += np.float32(given) * inverse * (power[f] * inverse - _ONE)
    for p in range(len(patterns)):
        for f in range(len(power)):
            variance = gains[p] * patterns[p, f]
            out[p, f] = variance * max(_ONE + variance * out[p, f], np.float32(0))


@kernel
def add_wiener_gains(
    model: Spectral, sources: Ints, gains: Floats, work: Floats, posterior: Doubles, masks: Floats
) -> None:
    """Add each source's Wiener gain, averaged over the posterior, to `masks`, (sources, bands)."""
    patterns, members = model.patterns, model.states.members
    _begin(Spectral(patterns, model.learning, model.states, np.float32(0)), gains, work)
    unlikely = _threshold(posterior)
    for q in range(len(posterior)):
        if posterior[q] > unlikely:
            rest, p, gain = _apart(patterns, members, q, gains, work)
            for sounding in (model.states.shared, members[q]):
                for own in sounding:
                    source, weight = sources[own], np.float32(posterior[q] * gains[own])
                    for f in range(masks.shape[1]):
                        variance = work[rest, f] + gain * patterns[p, f]
                        masks[source, f] += weight * patterns[own, f] / variance


@kernel
def _begin(model: Spectral, gains: Floats, work: Floats) -> None:
    """Clear the sums, and find the variance that all factorial states have in common."""
    for f in range(work.shape[1]):
        work[_SHARED, f], work[_UP, f], work[_DOWN, f] = model.floor, 0, 0
    for p in model.states.shared:
        gain = gains[p]
        for f in range(work.shape[1]):
            work[_SHARED, f] += gain * model.patterns[p, f]


@kernel
def _apart(
    patterns: Floats, members: Ints, q: int, gains: Floats, work: Floats
) -> tuple[int, int, np.float32]:
    """(rest, p, gain), such that the variance in state q is work[rest] + gain × patterns[p].

    Callers add the first chain as they go, so that a model with one chain stores no variances.
    """
    if not members.size:
        return _SHARED, 0, np.float32(0)
    rest = _SHARED
    for chain in range(1, members.shape[1]):
        p = members[q, chain]
        gain = gains[p]
        if chain == 1:
            for f in range(work.shape[1]):
                work[_REST, f] = work[_SHARED, f] + gain * patterns[p, f]
        else:
            for f in range(work.shape[1]):
                work[_REST, f] += gain * patterns[p, f]
        rest = _REST
    return rest, members[q, 0], gains[members[q, 0]]


@kernel
def _expect_slopes(
    model: Spectral, power: Floats, gains: Floats, work: Floats, posterior: Doubles
) -> None:
    """Up and down in each band, averaged over the posterior."""
    patterns, members = model.patterns, model.states.members
    _begin(model, gains, work)
    unlikely = _threshold(posterior)
    for q in range(len(posterior)):
        if posterior[q] > unlikely:
            rest, p, gain = _apart(patterns, members, q, gains, work)
            weight = np.float32(posterior[q])
            for f in range(len(power)):
                inverse = _ONE / (work[rest, f] + gain * patterns[p, f])
                work[_UP, f] += weight * inverse * (power[f] * inverse)
                work[_DOWN, f] += weight * inverse


@kernel
def _threshold(posterior: Doubles) -> float:
    best = 0.0
    for value in posterior:
        best = max(best, value)
    return best * _UNLIKELY
