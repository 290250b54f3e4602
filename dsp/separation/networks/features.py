"""What the mask networks see of a spectrogram.

Frames are 48 ms long at any sample rate, so a bin is always about 20.8 Hz wide and no resampler
is needed. Bins up to 2.7 kHz are taken singly and those up to 8 kHz in fours: 192 "lines".
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from unbraid.dsp.arrays import Doubles, Floats, Spectra, clear, kernel, times
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.stft import Stft

HOP_S = 0.016
OVERLAP = 3
FRAME_MS = 48.0
BINS = 384
SINGLE_BINS = 128
POOL = 4
LINES = SINGLE_BINS + (BINS - SINGLE_BINS) // POOL
FEATURES = 5
COMB_FEATURES = 2
COMB_EARLY_S = 0.003  # a comb is read this long before its frame's centre: it saves a hop live

LINE_OF_BIN = np.concatenate(
    [np.arange(SINGLE_BINS), np.arange(SINGLE_BINS, LINES).repeat(POOL)]
).astype(np.int32)

_LEVEL_FRAMES = 190.0  # 3 s
_BACKGROUND_FRAMES = 60.0  # 1 s
_FLOOR = 1e-5

SynthesisMs = Annotated[float, Within(24, FRAME_MS)]


def stft(rate: int, synthesis_ms: float = FRAME_MS) -> Stft:
    """The networks' frames, of which the last `synthesis_ms` are turned back into sound."""
    return Stft.near(rate, HOP_S, OVERLAP, OVERLAP * (1 - synthesis_ms / FRAME_MS))


class SpectralFeatures:
    """Level-independent features of each line, from the evidence of all channels."""

    def __init__(self, channels: int) -> None:
        self._recent = np.zeros((channels, 2, BINS), np.complex64)
        self._background = np.zeros(LINES, np.float32)
        self._level = np.zeros(2)  # frames seen, mean power
        self._room = np.empty(BINS), np.empty(BINS, np.complex128)

    def push(self, spectra: Spectra) -> Floats:
        """(channels, frames, bins) to (frames, LINES, FEATURES)."""
        channels, frames, bins = spectra.shape
        history = np.zeros((channels, frames + 2, BINS), np.complex64)
        history[:, :2] = self._recent
        history[:, 2:, :bins] = spectra[:, :, :BINS]
        self._recent = history[:, -2:].copy()
        features = np.empty((frames, LINES, FEATURES), np.float32)
        _describe(history, self._background, self._level, *self._room, features)
        return features


@kernel
def _describe(
    spectra: Spectra,
    background: Floats,
    level: Doubles,
    power: Doubles,
    turn: NDArray[np.complex128],
    out: Floats,
) -> None:
    """In double precision, since `turn` is of the fourth power of the audio."""
    for t in range(len(out)):
        clear(power)
        clear(turn)
        for c in range(len(spectra)):
            newest, previous, oldest = spectra[c, t + 2], spectra[c, t + 1], spectra[c, t]
            for k in range(BINS):
                now, last = np.complex128(newest[k]), np.complex128(previous[k])
                power[k] += now.real * now.real + now.imag * now.imag
                # The second difference of phase is zero for a steady tone, and not for a voice.
                outer = times(now, np.complex128(oldest[k]))
                turn[k] += times(outer, times(last, last).conjugate())
        for line in range(SINGLE_BINS, LINES):
            first = SINGLE_BINS + (line - SINGLE_BINS) * POOL
            pooled_power, pooled_turn = 0.0, 0j
            for k in range(first, first + POOL):
                pooled_power, pooled_turn = pooled_power + power[k], pooled_turn + turn[k]
            power[line], turn[line] = pooled_power, pooled_turn
        mean = 0.0
        for line in range(LINES):
            mean += power[line] / LINES
        if mean > 0:
            level[0] += 1
            level[1] += (mean - level[1]) / min(level[0], _LEVEL_FRAMES)
        scale = 1 / (level[1] + 1e-30)
        follow = np.float32(1 / min(max(level[0], 1.0), _BACKGROUND_FRAMES))
        for line in range(LINES):
            relative = np.float32(power[line] * scale + _FLOOR)
            log = math.log(relative)
            background[line] += (log - background[line]) * follow
            real, imag = turn[line].real, turn[line].imag
            audible = (1 - _FLOOR / relative) / (math.sqrt(real * real + imag * imag) + 1e-90)
            out[t, line, 0] = (log + 4) * 0.3
            out[t, line, 1] = (log - background[line]) * 0.4
            out[t, line, 2] = math.sqrt(math.sqrt(relative)) - 0.5
            out[t, line, 3] = real * audible
            out[t, line, 4] = imag * audible


def relative_power(features: Floats) -> Floats:
    """(frames, LINES): each line's power against the running level, as the features have it."""
    return np.asarray(np.square(np.square(features[..., 2] + np.float32(0.5))))


def combs(f0_hz: Floats, bin_hz: float) -> Floats:
    """(frames, voices) pitches to (frames, LINES, 2 × voices): harmonic combs and their spacing."""
    frames, voices = f0_hz.shape
    out = np.zeros((frames, LINES, COMB_FEATURES * voices), np.float32)
    frame, voice = np.nonzero(f0_hz > 0)
    f0, hz = f0_hz[frame, voice, None], np.arange(SINGLE_BINS) * bin_hz
    off_hz = hz - np.maximum(np.rint(hz / f0), 1) * f0
    width_hz = 22 + 0.01 * hz  # an error in f0 grows with the harmonic's number
    widths = np.minimum(np.square(off_hz / width_hz, dtype=np.float32), 50)  # or it is subnormal
    out[frame, :SINGLE_BINS, 2 * voice] = 2.5 * np.exp(-widths) - 0.5
    out[frame, :, 2 * voice + 1] = 1 + 0.5 * np.log2(f0 / 160)
    return out


def pitch_at(f0_hz: Floats, positions: Doubles) -> Floats:
    """Contours (frames, voices) read at fractional frames; silent outside what is given."""
    out = np.zeros((len(positions), f0_hz.shape[1]), np.float32)
    given = (positions >= 0) & (positions < len(f0_hz))
    frames, shares = positions[given].astype(int), positions[given, None] % 1
    before, after = f0_hz[frames], f0_hz[np.minimum(frames + 1, len(f0_hz) - 1)]
    glides = np.abs(after - before) < 0.1 * before
    out[given] = before + np.where(glides, shares, shares >= 0.5) * (after - before)
    return out
