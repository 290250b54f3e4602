"""The auditory filter bank of Wu, Wang and Brown, with envelopes in its high channels."""

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, kernel

RATE = 16_000
CHANNELS = 128
LOW_CHANNELS = 55  # up to 800 Hz

_ORDER = 4
_TILE = 32  # samples that are turned from rows to columns at a time
_PER_ERB_HZ = 4.37e-3  # Glasberg and Moore's scale
CENTRE_HZ = (np.geomspace(1 + 80 * _PER_ERB_HZ, 1 + 5000 * _PER_ERB_HZ, CHANNELS) - 1) / _PER_ERB_HZ
_DECAY = 2 * np.pi * 1.019 * 24.7 * (1 + _PER_ERB_HZ * CENTRE_HZ) / RATE  # a sample
_POLES = np.exp(-_DECAY + 2j * np.pi * CENTRE_HZ / RATE)
_ENVELOPE_DELAY = 7  # of the Teager operator and its low-pass

# Each channel's group delay in samples, which whoever reads the channels takes out.
DELAYS = np.rint(_ORDER / _DECAY).astype(np.int32)
DELAYS[LOW_CHANNELS:] += _ENVELOPE_DELAY


def _butterworth(hz: float, q: float, high_pass: bool) -> list[float]:
    """One second-order section: b0, b1, b2, a1, a2. It saves importing scipy.signal, a second."""
    k = np.tan(np.pi * hz / RATE)
    zeros = (1, -2, 1) if high_pass else (k * k, 2 * k * k, k * k)
    return [c / (1 + k / q + k * k) for c in (*zeros, 2 * k * k - 2, 1 - k / q + k * k)]


_K = np.tan(np.pi * 800 / RATE)
_SECTIONS = np.array(
    [
        [_K / (1 + _K), _K / (1 + _K), 0, (_K - 1) / (1 + _K), 0],  # with the next, third order
        _butterworth(800, 1, high_pass=False),
        _butterworth(64, 0.5**0.5, high_pass=True),
    ]
)


class Gammatone:
    """Mono audio at RATE in; (CHANNELS, samples) out, each channel late by its DELAYS."""

    def __init__(self) -> None:
        self._poles = np.array([_POLES.real, _POLES.imag, 1 - abs(_POLES)])
        self._resonators = np.zeros((_ORDER, 2, CHANNELS))
        self._earlier = np.zeros((2, CHANNELS))
        self._memory = np.zeros((len(_SECTIONS), 2, CHANNELS))

    def push(self, audio: Floats) -> Floats:
        states = self._resonators, self._earlier, self._memory
        return _filter(np.ascontiguousarray(audio), self._poles, _SECTIONS, *states)


@kernel
def _filter(
    audio: Floats,
    poles: Doubles,
    sections: Doubles,
    resonators: Doubles,
    earlier: Doubles,
    memory: Doubles,
) -> Floats:
    """A gammatone is four complex one-pole filters in a row. Inner loops run across channels."""
    out = np.empty((CHANNELS, len(audio)), np.float32)
    tile = np.empty((_TILE, CHANNELS), np.float32)
    real, imaginary = np.empty(CHANNELS), np.empty(CHANNELS)
    for n in range(len(audio)):
        # The gain keeps faint envelopes' squares within float32; the offset wards off subnormals.
        real[:], imaginary[:] = 1e3 * audio[n] + 1e-30, 0
        for stage in range(_ORDER):
            for c in range(CHANNELS):
                a, b = resonators[stage, 0, c], resonators[stage, 1, c]
                real[c] = poles[2, c] * real[c] + poles[0, c] * a - poles[1, c] * b
                imaginary[c] = poles[2, c] * imaginary[c] + poles[0, c] * b + poles[1, c] * a
                resonators[stage, 0, c], resonators[stage, 1, c] = real[c], imaginary[c]
        for c in range(LOW_CHANNELS, CHANNELS):  # Teager's energy
            now, before = real[c], earlier[0, c]
            real[c] = before * before - now * earlier[1, c]
            earlier[0, c], earlier[1, c] = now, before
        for s in range(len(sections)):
            b0, b1, b2 = sections[s, 0], sections[s, 1], sections[s, 2]
            a1, a2, first = sections[s, 3], sections[s, 4], LOW_CHANNELS if s < 2 else 0
            signal, near, far = real[first:], memory[s, 0, first:], memory[s, 1, first:]
            for c in range(len(signal)):
                x = signal[c]
                signal[c] = y = b0 * x + near[c]
                near[c], far[c] = b1 * x - a1 * y + far[c], b2 * x - a2 * y
        for c in range(CHANNELS):
            tile[n % _TILE, c] = real[c] if abs(real[c]) > 1e-15 else 0
        if n % _TILE == _TILE - 1 or n == len(audio) - 1:
            for c in range(CHANNELS):
                line = out[c, n - n % _TILE : n + 1]
                for k in range(len(line)):
                    line[k] = tile[k, c]
    return out
