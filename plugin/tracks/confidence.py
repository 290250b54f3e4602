"""From the tracker's own confidence, which only ranks frames, to a probability."""

import numpy as np

from unbraid.dsp.arrays import Floats

# Platt scaling, fitted to a laryngograph by benchmarks/confidence.py. It holds for the salience
# network's presets. Under other front ends the result still ranks frames.
SLOPE, OFFSET = 1.14, -0.15
_LEAST, _MOST = 0.01, 0.999  # of salience, so that its log odds are finite


def log_odds(confidence: Floats) -> Floats:
    """Those of the salience behind a voiced frame's confidence, which runs from 0.51 to 1."""
    salience = np.clip((confidence - 0.51) / 0.49, _LEAST, _MOST)
    return np.asarray(np.log(salience / (1 - salience)), np.float32)


def calibrated(f0_hz: Floats, confidence: Floats) -> Floats:
    """The probability that a voice sounds within 20% of each pitch. It is 0 where unvoiced."""
    probability = 1 / (1 + np.exp(-SLOPE * log_odds(confidence) - OFFSET))
    return np.asarray(probability * (f0_hz > 0), np.float32)
