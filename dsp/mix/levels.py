"""The levels from which a mix is planned: K-weighted power, as in ITU-R BS.1770, by frame."""

import functools
import math

import numpy as np

from unbraid.dsp.arrays import Doubles, Flags, Floats, kernel

LEVEL_RATE = 20  # frames in a second
SILENT_LUFS = -70.0  # the standard's absolute gate

_OFFSET_DB = -0.691
_BLOCK_FRAMES = 8  # the standard's 400 ms
_RELATIVE_GATE = 0.1
_LEAST_POWER = 1e-15


def levels_of(stems: Floats, rate: int) -> Floats:
    """From (stems, channels, samples) to (stems + 1, frames). The last row is of their sum.

    The levels of a long recording are those of its parts, if they are cut at whole seconds.
    """
    frames = -(-stems.shape[2] * LEVEL_RATE // rate)
    edges = np.minimum(np.arange(frames + 1) * rate // LEVEL_RATE, stems.shape[2])
    levels = np.zeros((len(stems) + 1, frames), np.float32)
    _add_powers(np.ascontiguousarray(stems, np.float32), _k_weighting(rate), edges, levels)
    return levels * np.float32(LEVEL_RATE / rate)


def lufs(power: Floats) -> Floats:
    return np.asarray(10 * np.log10(np.maximum(power, _LEAST_POWER)) + _OFFSET_DB, np.float32)


def loudness_of(power: Floats) -> float:
    """The integrated loudness of a row of levels, with both gates. Silence has −inf."""
    blocks = moving_mean(power, _BLOCK_FRAMES)
    blocks = blocks[lufs(blocks) > SILENT_LUFS]
    if not len(blocks):
        return -math.inf
    return float(lufs(blocks[blocks > _RELATIVE_GATE * blocks.mean()].mean()))


def moving_mean(values: Floats, frames: int) -> Floats:
    """Centred, and mirrored at the ends. A running sum would lose quiet frames after loud ones."""
    if not len(values):
        return values
    padded = np.pad(values, (frames // 2, (frames - 1) // 2), "symmetric")
    return np.convolve(padded, np.full(frames, 1 / frames, np.float32), "valid").astype(np.float32)


def spread(values: Floats, known: Flags) -> Floats:
    """From a value for each `known` frame to one for every frame, along straight lines."""
    return np.interp(np.arange(len(known)), np.flatnonzero(known), values).astype(np.float32)


@functools.lru_cache(maxsize=4)
def _k_weighting(rate: int) -> Doubles:
    """A shelf and a high-pass, as rows of b0, b1, b2, a1, a2. At 48 kHz they are the standard's."""

    def section(hz: float, q: float, high: float, band: float, low: float) -> list[float]:
        k = math.tan(math.pi * hz / rate)
        odd, even = band * k / q, high + low * k * k
        row = even + odd, 2 * (low * k * k - high), even - odd, 2 * (k * k - 1), 1 - k / q + k * k
        return [value / (1 + k / q + k * k) for value in row]

    lift = 10 ** (3.99984385 / 20)
    high_pass = section(38.1354709, 0.50032704, 1, 0, 0)
    return np.array(
        [section(1681.97445, 0.70717524, lift, lift**0.49966677, 1), [1, -2, 1, *high_pass[3:]]]
    )


@kernel
def _add_powers(stems: Floats, sections: Doubles, edges: Doubles, levels: Floats) -> None:
    (b0, b1, b2, a1, a2), (c1, c2) = sections[0], sections[1, 3:]
    count, channels, _ = stems.shape
    states = np.zeros((count, channels, 4))
    total = np.zeros(edges[1] + 1 if len(edges) > 1 else 0)
    for channel in range(channels):
        for frame in range(len(edges) - 1):
            total[:] = 0
            for stem in range(count):
                samples = stems[stem, channel, edges[frame] : edges[frame + 1]]
                state = states[stem, channel]
                if not samples.any():  # as most people's stems are, most of the time
                    state[:] = 0
                    continue
                if frame == 0:  # as if the first sample had always been, so that a cut is no click
                    state[0], state[1] = (1 - b0) * samples[0], (b2 - a2) * samples[0]
                    state[2], state[3] = -samples[0], samples[0]
                s0, s1, s2, s3 = state
                power = 0.0
                for n in range(len(samples)):
                    x = samples[n]
                    y = b0 * x + s0
                    s0, s1 = b1 * x - a1 * y + s1, b2 * x - a2 * y
                    z = y + s2
                    s2, s3 = -2 * y - c1 * z + s3, y - c2 * z
                    power += z * z
                    total[n] += z
                state[0], state[1], state[2], state[3] = s0, s1, s2, s3
                levels[stem, frame] += power
            levels[count, frame] += (total * total).sum()
