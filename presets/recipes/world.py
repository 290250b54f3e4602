"""The WORLD vocoder (Morise et al., 2016), on the banks' 10 ms hops."""

import numpy as np
import pyworld

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.presets.recipes.corpus import HOP, RATE

HZ = np.linspace(0, RATE / 2, 257)  # of an envelope's bins

_HOP_MS = 1000 * HOP / RATE


def pitch(audio: Floats) -> Doubles:
    """In hertz for each hop, and 0 where unvoiced."""
    samples = audio.astype(np.float64)
    rough, times_s = pyworld.dio(samples, RATE, frame_period=_HOP_MS, speed=4, allowed_range=0.2)
    return np.asarray(pyworld.stonemask(samples, rough, times_s, RATE))


def envelopes(audio: Floats, f0_hz: Floats | Doubles) -> Doubles:
    """(hops, bins) of power."""
    times_s = np.arange(len(f0_hz)) * HOP / RATE
    powers = pyworld.cheaptrick(audio.astype(np.float64), f0_hz.astype(np.float64), times_s, RATE)
    return np.asarray(powers[:, ::2])


def synthesised(f0_hz: Doubles, powers: Doubles, breath: Doubles) -> Floats:
    """`breath` is the share of noise in each bin of the voiced hops."""
    noise = np.where(f0_hz[:, None] > 0, np.minimum(breath, 0.99), 1.0)
    parts = map(np.ascontiguousarray, (f0_hz, powers, noise))
    return np.asarray(pyworld.synthesize(*parts, RATE, _HOP_MS), np.float32)
