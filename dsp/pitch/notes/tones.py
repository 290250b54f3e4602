"""Plays pitch contours as tones, to check them by ear."""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, kernel
from unbraid.dsp.pitch.model import FRAME_RATE

_PEAK = 0.3  # of a voice at full level, so two never clip
_TURN = 2 * np.pi


class Tones:
    """Keeps each voice's phase from block to block."""

    def __init__(self, rate: int, voices: int) -> None:
        self._rate, self._phases = rate, np.zeros(voices)

    def render(self, f0_hz: Floats, level_db: Floats, start: int, length: int) -> Floats:
        """(voices, length): the samples from `start` on, of contours that begin at sample 0."""
        out = np.zeros((len(self._phases), length), np.float32)
        _play(f0_hz, level_db, start, self._rate, self._phases, out)
        return out


@kernel
def _play(
    f0_hz: Floats, level_db: Floats, start: int, rate: int, phases: Doubles, out: Floats
) -> None:
    for voice in range(len(out)):
        for n in range(out.shape[1]):
            frame, rest = divmod((start + n) * FRAME_RATE, rate)
            hz = weight = db = 0.0
            for near, share in ((frame, 1 - rest / rate), (frame + 1, rest / rate)):
                if 0 <= near < len(f0_hz) and f0_hz[near, voice] > 0:
                    hz += share * f0_hz[near, voice]
                    db += share * level_db[near, voice]
                    weight += share
            if weight > 0:
                phase = phases[voice] = (phases[voice] + _TURN * hz / weight / rate) % _TURN
                # Two overtones let a low voice be heard on small speakers.
                tone = np.sin(phase) * (1 + 0.8 * np.cos(phase)) + 0.2 * np.sin(3 * phase)
                out[voice, n] = _PEAK * weight * 10 ** (min(db / weight, 0) / 80) * tone
