"""Many channels to one, without losing a source that is wired in opposite phase."""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, kernel

_MEMORY_S = 0.3
_FLIP_S = 0.005
_OPPOSED = 0.5  # a channel is inverted while its correlation with the others is below minus this


class Downmix:
    def __init__(self, rate: int, channels: int) -> None:
        self._follow, self._flip = 1 / (_MEMORY_S * rate), 1 / (_FLIP_S * rate)
        self._state = np.tile([0.0, 0.0, 0.0, 1.0], (channels, 1))

    def push(self, block: Floats) -> Floats:
        """(channels, samples) to (samples,)."""
        mono: Floats = block[0].copy()
        if len(block) == 1:
            return mono
        for channel, state in zip(block[1:], self._state, strict=False):
            _add(np.ascontiguousarray(channel), self._follow, self._flip, state, mono)
        return mono / np.float32(len(block))


@kernel
def _add(channel: Floats, follow: float, flip: float, state: Doubles, mix: Floats) -> None:
    product, own, others, sign = state[0], state[1], state[2], state[3]
    keep, hold = 1 - follow, 1 - flip
    for n in range(len(mix)):
        x, y = np.float64(channel[n]), np.float64(mix[n])
        product = keep * product + (x * y + 1e-40) * follow  # the offset keeps denormals away
        own = keep * own + (x * x + 1e-40) * follow
        others = keep * others + (y * y + 1e-40) * follow
        opposed = product < 0 and product * product > _OPPOSED * _OPPOSED * own * others
        sign = hold * sign + (-flip if opposed else flip)
        mix[n] = y + sign * x
    state[0], state[1], state[2], state[3] = product, own, others, sign
