"""Mixes stems with gains that can change without a click."""

import numpy as np

from unbraid.dsp.arrays import Floats

_RAMP_S = 0.02


class Fader:
    def __init__(self, rate: int) -> None:
        self._ramp = max(round(_RAMP_S * rate), 1)
        self._target: tuple[float, ...] = ()
        self._ahead = np.zeros((0, 0), np.float32)  # (stems, samples): the rest of a ramp

    def mix(self, stems: Floats, gains: tuple[float, ...]) -> Floats:
        """(stems, channels, samples) to (channels, samples). The first gains apply at once."""
        if gains != self._target and stems.size:
            if self._target:
                now = self._ahead[:, 0] if self._ahead.size else self._target
                self._ahead = np.linspace(now, gains, self._ramp, axis=1, dtype=np.float32)
            self._target = gains
        mixed: Floats = np.einsum("s,scn->cn", np.array(gains, np.float32), stems)
        if count := min(self._ahead.shape[1], stems.shape[2]):
            ramp, self._ahead = self._ahead[:, :count], self._ahead[:, count:]
            mixed[:, :count] = np.einsum("sn,scn->cn", ramp, stems[:, :, :count])
        return mixed
