"""The same person in another manner: livelier, shouting, muttering, whispering or laughing.

These are quick enough to be made for each training example.
"""

import functools

import numpy as np
import scipy.fft
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.presets.recipes import scenes
from unbraid.presets.recipes.corpus import HOP, RATE

_FRAME = 512
_WINDOW = np.sin(np.pi * (np.arange(_FRAME) + 0.5) / _FRAME).astype(np.float32)
_HZ = np.linspace(0, RATE / 2, _FRAME // 2 + 1, dtype=np.float32)
_RIPPLES = 28  # cosines in a spectral envelope: too few to follow the harmonics of a voice


def _spectra(audio: Floats) -> Spectra:
    padded = np.pad(audio, (_FRAME // 2, _FRAME))
    return np.asarray(scipy.fft.rfft(sliding_window_view(padded, _FRAME)[:: _FRAME // 2] * _WINDOW))


def _like(spectra: Spectra, audio: Floats) -> Floats:
    """The spectra's sound, at the length and level of `audio`."""
    first, second = np.split(scipy.fft.irfft(spectra) * _WINDOW, 2, 1)
    made = (first[1:] + second[:-1]).ravel()[: len(audio)]
    return np.asarray(made * (audio.std() / (made.std() + 1e-9)), np.float32)


@functools.cache
def _cosines() -> Floats:
    return np.asarray(np.cos(np.outer(np.arange(_RIPPLES), np.pi * _HZ / _HZ[-1])), np.float32)


def _log_envelope(spectra: Spectra, stretch: float = 1) -> Floats:
    """The formants of each frame, moved down by the factor `stretch`."""
    sizes = np.abs(spectra)
    ripples = np.log(sizes + 1e-3 * sizes.mean() + 1e-9) @ _cosines().T * (2 / len(_HZ))
    ripples[:, 0] /= 2
    at = np.minimum(np.rint(np.arange(len(_HZ)) * stretch).astype(int), len(_HZ) - 1)
    return np.asarray(ripples @ _cosines()[:, at], np.float32)


def with_effort(audio: Floats, pitch: float, rng: Generator) -> Floats:
    """For audio that was resampled to `pitch` times its speed: puts the formants back.

    A raised voice is also brighter, and a lowered one duller.
    """
    spectra = _spectra(audio)
    moved = _log_envelope(spectra, pitch ** rng.uniform(0.8, 1)) - _log_envelope(spectra)
    tilt = (1 + _HZ / 600) ** np.float32(np.log(pitch) * rng.uniform(0.5, 3) + rng.normal(0, 0.15))
    return _like(spectra * (np.exp(moved.clip(-2.5, 2.5)) * tilt), audio)


def whispered(audio: Floats, rng: Generator) -> Floats:
    """Noise through the speech's formants, which lie a little higher in a whisper."""
    envelope = np.exp(_log_envelope(_spectra(audio), rng.uniform(0.9, 1)))
    bright = (1 + _HZ / 500) ** rng.uniform(0.3, 1.2) / (
        1 + (rng.uniform(250, 700) / (_HZ + 1)) ** 3
    )
    noise = _spectra(rng.standard_normal(len(audio), np.float32))
    return _like(noise * envelope * bright.astype(np.float32), audio)


def laughing(audio: Floats, rng: Generator) -> Floats:
    """Bouts of the speech's loudest vowel, raised and falling, with breath between them."""
    power = np.square(audio[: len(audio) // HOP * HOP]).reshape(-1, HOP).mean(1)
    middle = HOP * int(np.convolve(power, np.ones(14), "same").argmax())
    vowel = np.resize(audio[max(middle - 10 * HOP, 0) : middle + 10 * HOP], 20 * HOP)
    period, top = int(RATE / rng.uniform(4, 6.2)), rng.uniform(1.2, 2)
    breath = scenes.unit(whispered(np.resize(vowel, period), rng)) * scenes.gain(
        -rng.uniform(8, 24)
    )
    made, bout, share = np.zeros(len(audio) + period, np.float32), rng.integers(5, 12), rng.random()
    for k, start in enumerate(range(0, len(audio), period)):
        pitch = top * 0.97 ** (k % bout) * rng.uniform(0.96, 1.04)
        burst = soxr.resample(vowel, RATE * pitch, RATE, "QQ")[: int(0.6 * period)]
        burst = scenes.unit(with_effort(burst, pitch**share, rng)) * np.hanning(len(burst)) ** 0.5
        made[start : start + period] = breath * np.hanning(period) ** 0.3
        made[start : start + len(burst)] += burst
        made[start : start + period] *= 0.92 ** (k % bout)
    return scenes.unit(made[: len(audio)])
