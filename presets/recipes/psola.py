"""Speech given another pitch and timing by PSOLA (Moulines and Charpentier, 1990).

It keeps the recording's own glottal pulses, so its faults are unlike those of WORLD. A network that
hears singers made in both ways cannot tell a song by the faults of one.
"""

import math

import numpy as np
import parselmouth
from numpy.random import Generator
from parselmouth.praat import call

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.presets.recipes.corpus import HOP, RATE
from unbraid.presets.recipes.vocoder import Delivery

_UNVOICED_SPACING = 80.0  # samples


def glottal_pulses(audio: Floats) -> Doubles:
    """Their positions in samples, as Praat finds them."""
    points = call(parselmouth.Sound(audio, RATE), "To PointProcess (periodic, cc)", 60, 600)
    if call(points, "Get number of points") < 2:
        return np.array([0.0, len(audio)])
    return np.asarray(call(points, "To Matrix").values[0] * RATE)


def delivered(audio: Floats, delivery: Delivery, rng: Generator) -> Floats:
    pulses, samples = glottal_pulses(audio), np.arange(len(audio))
    gaps = np.diff(pulses, prepend=-np.inf, append=np.inf)
    periods, hops = np.minimum(gaps[1:], gaps[:-1]), np.arange(len(delivery.places))
    out, now = np.zeros(len(hops) * HOP, np.float32), 0.0
    while now < len(out):
        place, f0_hz, log_gain = (np.interp(now / HOP, hops, each) for each in delivery)
        nearest = np.abs(pulses - place * HOP).argmin()
        if abs(pulses[nearest] - place * HOP) < periods[nearest] < RATE / 50:
            spacing, middle = RATE / float(f0_hz), pulses[nearest]
            reach = min(periods[nearest], 1.3 * spacing)
        else:  # noise is read at uneven places, or it would buzz when it is drawn out
            spacing = reach = _UNVOICED_SPACING
            middle = place * HOP + rng.uniform(-0.5, 0.5) * spacing
        span = np.arange(max(math.ceil(now - reach), 0), min(math.ceil(now + reach), len(out)))
        near = slice(max(int(middle - reach) - 1, 0), int(middle + reach) + 2)
        if len(audio[near]):
            grain = np.interp(span - now + middle, samples[near], audio[near])
            window = np.cos(np.pi / 2 * (span - now) / reach) ** 2
            out[span] += grain * window * np.exp(log_gain / 2)
        now += spacing
    return out
