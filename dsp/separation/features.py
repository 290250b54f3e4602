"""What the mask networks see of a spectrogram.

Frames are 48 ms long at any sample rate, so a bin is always about 20.8 Hz wide and no resampler
is needed. Bins up to 2.7 kHz are taken singly and those up to 8 kHz in fours: 192 "lines".
"""

from typing import Annotated

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Spectra, kernel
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

    def push(self, spectra: Spectra) -> Floats:
        """(channels, frames, bins) to (frames, LINES, FEATURES)."""
        channels, frames, bins = spectra.shape
        history = np.zeros((channels, frames + 2, BINS), np.complex64)
        history[:, :2] = self._recent
        history[:, 2:, :bins] = spectra[:, :, :BINS]
        self._recent = history[:, -2:].copy()
        features = np.empty((frames, LINES, FEATURES), np.float32)
        _describe(history, self._background, self._level, features)
        return features


@kernel
def _describe(spectra: Spectra, background: Floats, level: Doubles, out: Floats) -> None:
    """In double precision, since `turn` is of the fourth power of the audio."""
    power, turn = np.empty(BINS), np.empty(BINS, np.complex128)
    for t in range(len(out)):
        power[:], turn[:] = 0, 0
        for c in range(len(spectra)):
            newest, previous, oldest = spectra[c, t + 2], spectra[c, t + 1], spectra[c, t]
            for k in range(BINS):
                now, last = np.complex128(newest[k]), np.complex128(previous[k])
                power[k] += now.real * now.real + now.imag * now.imag
                # The second difference of phase is zero for a steady tone, and not for a voice.
                turn[k] += now * oldest[k] * np.conj(last * last)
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
            log = np.log(relative)
            background[line] += (log - background[line]) * follow
            size = np.sqrt(turn[line].real ** 2 + turn[line].imag ** 2)
            audible = (1 - _FLOOR / relative) / (size + 1e-90)
            out[t, line, 0] = (log + 4) * 0.3
            out[t, line, 1] = (log - background[line]) * 0.4
            out[t, line, 2] = np.sqrt(np.sqrt(relative)) - 0.5
            out[t, line, 3] = turn[line].real * audible
            out[t, line, 4] = turn[line].imag * audible


@kernel
def combs(f0_hz: Floats, bin_hz: float) -> Floats:
    """(frames, voices) pitches to (frames, LINES, 2 × voices): harmonic combs and their spacing."""
    frames, voices = f0_hz.shape
    out = np.zeros((frames, LINES, COMB_FEATURES * voices), np.float32)
    for t in range(frames):
        for voice in range(voices):
            f0 = f0_hz[t, voice]
            if f0 <= 0:
                continue
            out[t, :, 2 * voice + 1] = 1 + 0.5 * np.log2(f0 / 160)
            for line in range(SINGLE_BINS):
                hz = line * bin_hz
                off_hz = hz - max(np.rint(hz / f0), 1) * f0
                width_hz = 22 + 0.01 * hz  # an error in f0 grows with the harmonic's number
                out[t, line, 2 * voice] = (
                    2.5 * np.exp(np.float32(-((off_hz / width_hz) ** 2))) - 0.5
                )
    return out


@kernel
def pitch_at(f0_hz: Floats, positions: Doubles) -> Floats:
    """Contours (frames, voices) read at fractional frames; silent outside what is given."""
    out = np.zeros((len(positions), f0_hz.shape[1]), np.float32)
    for t, position in enumerate(positions):
        if not 0 <= position < len(f0_hz):
            continue
        share = position % 1
        for voice in range(f0_hz.shape[1]):
            before = f0_hz[int(position), voice]
            after = f0_hz[min(int(position) + 1, len(f0_hz) - 1), voice]
            if abs(after - before) < 0.1 * before:
                out[t, voice] = before + share * (after - before)
            else:
                out[t, voice] = before if share < 0.5 else after
    return out
