"""A made-up scene whose parts are known: two people who talk over each other, and music.

The voices are a glottal source through a vocal tract of five formants, which glide from phone to
phone. They are summed harmonic by harmonic, so their pitch is exact and nothing aliases.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.pitch.model import FRAME_RATE

_SECONDS = 8
_STEPS_PER_S = 200  # of the articulation
_HIGHEST_HARMONIC_HZ = 5500
_UPPER_FORMANTS_HZ = (3400, 4400)
_BANDWIDTHS_HZ = (80, 100, 150, 220, 300)


class _Phone(NamedTuple):
    seconds: float
    formants_hz: tuple[float, float, float]  # a man's
    voicing: float = 1
    hiss: float = 0
    hiss_hz: float = 4000


class _Speaker(NamedTuple):
    f0_hz: float
    formant_scale: float
    pan: float
    lines: tuple[tuple[float, str], ...]  # when, and the phones; a capital vowel is stressed


_PHONES = {
    "a": _Phone(0.11, (730, 1150, 2450)),
    "e": _Phone(0.10, (540, 1800, 2480)),
    "i": _Phone(0.08, (310, 2200, 2900)),
    "o": _Phone(0.11, (530, 880, 2420)),
    "u": _Phone(0.08, (330, 920, 2250)),
    "'": _Phone(0.06, (500, 1450, 2500), 0.8),  # the a of "about"
    "l": _Phone(0.06, (360, 1150, 2750), 0.55),
    "r": _Phone(0.06, (380, 1150, 1550), 0.6),
    "w": _Phone(0.06, (300, 650, 2200), 0.5),
    "y": _Phone(0.05, (270, 2150, 2950), 0.55),
    "m": _Phone(0.07, (260, 1000, 2200), 0.35),
    "n": _Phone(0.06, (260, 1500, 2600), 0.35),
    "z": _Phone(0.07, (280, 1500, 2550), 0.25, 0.15, 6000),
    "s": _Phone(0.10, (350, 1550, 2600), 0, 0.3, 6000),
    "x": _Phone(0.10, (320, 1900, 2600), 0, 0.35, 3200),  # sh
    "f": _Phone(0.09, (350, 1050, 2200), 0, 0.08, 4500),
    "h": _Phone(0.06, (550, 1600, 2500), 0, 0.1, 1600),
    "t": _Phone(0.04, (350, 1700, 2650), 0, 0.3, 4200),
    "k": _Phone(0.04, (330, 1900, 2300), 0, 0.25, 2000),
    "-": _Phone(0.05, (300, 1600, 2500), 0),  # the closure before t or k
}
_SPEAKERS = (
    # "Hello, shall we see how it sounds?" "I can hear you fine." "Only one, surely."
    _Speaker(
        112,
        1,
        -0.15,
        ((0.4, "helOu--xalwisIhaui-tsAunz"), (4.3, "ai-k'nhI'ryufAin"), (6.2, "OunliwAnxU'li")),
    ),
    # "Sure, we are all here now, so let's see." "Who is who in this room?"
    _Speaker(208, 1.16, 0.15, ((2.3, "xU'r-wiarOlhi'nAu-soule-tsI"), (5.5, "hUizhuinzisrUm'"))),
)
_CHORDS = ((45, 64, 69, 72), (41, 65, 69, 72), (48, 64, 67, 72), (43, 62, 67, 71))  # MIDI keys
_BEAT_S = 0.5


@dataclass(frozen=True, eq=False)
class Scene:
    rate: int
    voices: Floats  # (2, 2, samples): each speaker in stereo, the lower one first
    music: Floats  # (2, samples)
    f0_hz: Floats  # (frames, 2): the true pitch every 10 ms, 0 where unvoiced

    @property
    def mix(self) -> Floats:
        return np.asarray(self.voices.sum(0) + self.music)


def make_scene(rate: int = 32_000, seed: int = 0) -> Scene:
    """Eight seconds of stereo, the same for the same seed."""
    random = np.random.default_rng(seed)
    voices = np.zeros((2, 2, _SECONDS * rate), np.float32)
    f0_hz = np.zeros((_SECONDS * FRAME_RATE + 1, 2), np.float32)
    for k, speaker in enumerate(_SPEAKERS):
        for start_s, phones in speaker.lines:
            audio, contour_hz = _utter(phones, speaker, rate, random)
            _add(voices[k], audio, round(start_s * rate), speaker.pan)
            frames = f0_hz[round(start_s * FRAME_RATE) :, k][: len(contour_hz)]
            frames[:] = contour_hz[: len(frames)]
    return Scene(rate, voices, _music(rate, random), f0_hz)


def _utter(
    phones: str, speaker: _Speaker, rate: int, random: np.random.Generator
) -> tuple[Doubles, Doubles]:
    """One line, and its pitch every 10 ms."""
    targets = []
    for k, letter in enumerate(f"-{phones}-"):
        phone, stress = _PHONES[letter.lower()], letter.isupper()
        slowing = (
            (1 + 0.5 * stress) * (1.3 if k > len(phones) - 3 else 1) * random.uniform(0.9, 1.2)
        )
        row = (*phone.formants_hz, stress, phone.voicing, phone.hiss, phone.hiss_hz)
        targets += [row] * round(phone.seconds * slowing * _STEPS_PER_S)
    *formants_hz, stress, voicing, hiss, hiss_hz = np.transpose(targets)
    steps = len(stress)
    tract_hz = [_smooth(hz, 0.08) * speaker.formant_scale for hz in formants_hz]
    tract_hz += [np.full(steps, hz * speaker.formant_scale) for hz in _UPPER_FORMANTS_HZ]

    def wander(over_s: float) -> Doubles:
        noise = _smooth(random.standard_normal(steps), over_s)
        return np.asarray(noise / noise.std())

    # The pitch sinks through a line and rises on each stress, with jitter on top.
    accent, voicing = _smooth(stress, 0.3), _smooth(voicing, 0.03)
    semitones = np.linspace(1.5, -3, steps) + 5 * accent + 0.5 * wander(0.2) + 0.1 * wander(0.02)
    f0_hz = speaker.f0_hz * 2 ** (semitones / 12)
    level = voicing * (0.75 + 0.4 * accent) * (1 + 0.05 * wander(0.02))
    at = np.arange(steps * rate // _STEPS_PER_S) * _STEPS_PER_S / rate

    def sampled(track: Doubles) -> Doubles:
        return np.interp(at, np.arange(steps), track)

    audio = _voiced(f0_hz, tract_hz, sampled(f0_hz) / rate, at) * sampled(level)
    for centre_hz in np.unique(hiss_hz[hiss > 0]):
        burst = _smooth(hiss * (hiss_hz == centre_hz), 0.03)
        audio += _noise(len(at), centre_hz * speaker.formant_scale, rate, random) * sampled(burst)
    audio += 0.02 * _noise(len(at), 2500, rate, random) * sampled(level)  # breath
    return 0.085 * audio, np.where(voicing > 0.15, f0_hz, 0)[:: _STEPS_PER_S // FRAME_RATE]


def _voiced(f0_hz: Doubles, tract_hz: list[Doubles], cycles: Doubles, at: Doubles) -> Doubles:
    """With a power of 1. `cycles` is each sample's share of a period, and `at` its step."""
    top_hz = min(_HIGHEST_HARMONIC_HZ, 0.47 * float(f0_hz[0] / cycles[0]))
    hz = np.arange(1, top_hz // f0_hz.min() + 1)[:, None] * f0_hz
    s = 1j * hz
    response = s / (s + 1.2 * f0_hz) ** 2 * np.clip((top_hz - hz) / 500, 0, 1)  # glottis and lips
    for formant_hz, bandwidth_hz in zip(tract_hz, _BANDWIDTHS_HZ, strict=True):
        response *= formant_hz**2 / (s * s + bandwidth_hz * s + formant_hz**2)
    response /= np.sqrt(np.sum(np.abs(response) ** 2, axis=0) / 2)
    turn = np.exp(2j * np.pi * np.cumsum(cycles))
    total = np.zeros(len(at), complex)
    for harmonic in response[::-1]:  # Horner's rule
        total = (total + np.interp(at, np.arange(len(f0_hz)), harmonic)) * turn
    return total.real


def _music(rate: int, random: np.random.Generator) -> Floats:
    """Plucked chords over a bass, a kick drum and a hi-hat."""
    music = np.zeros((2, _SECONDS * rate), np.float32)
    time_s = np.arange(round(1.2 * rate)) / rate

    def pluck(key: int) -> Doubles:
        hz = 440 * 2 ** ((key - 69) / 12)
        partials = np.arange(1, min(7, 0.45 * rate // hz) + 1)[:, None]
        waves = np.sin(2 * np.pi * hz * partials * time_s) * np.exp(-(3 + partials) * time_s)
        return np.asarray((waves / partials**1.3).sum(0) * np.minimum(time_s / 0.004, 1))

    notes = {key: pluck(key) for key in {key for chord in _CHORDS for key in chord}}
    kick = np.sin(2 * np.pi * (48 * time_s - 2 * np.exp(-40 * time_s) + 2)) * np.exp(-18 * time_s)
    for eighth in range(round(2 * _SECONDS / _BEAT_S)):
        bass, *upper = _CHORDS[eighth // 8 % len(_CHORDS)]
        start, string = round(eighth * _BEAT_S / 2 * rate), (0, 1, 2, 1)[eighth % 4]
        _add(music, 0.045 * notes[upper[string]], start, 0.6 * (string - 1))
        hat = _noise(len(time_s), 0.3 * rate, rate, random) * np.exp(-60 * time_s)
        _add(music, (0.012 + 0.012 * (eighth % 2)) * hat, start, 0.4)
        if eighth % 4 == 0:
            _add(music, 0.05 * notes[bass] + 0.08 * kick, start, 0)
    music[:, -rate // 2 :] *= np.linspace(1, 0, -(-rate // 2))
    return music


def _noise(samples: int, centre_hz: float, rate: int, random: np.random.Generator) -> Doubles:
    """A band about an octave wide, with a power of 1."""
    octaves = np.log2((np.fft.rfftfreq(samples, 1 / rate) + 1) / centre_hz)
    spectrum = np.fft.rfft(random.standard_normal(samples)) / (1 + (2 * octaves) ** 4)
    band = np.fft.irfft(spectrum, samples)
    return np.asarray(band / band.std())


def _smooth(track: Doubles, over_s: float) -> Doubles:
    half = round(over_s * _STEPS_PER_S / 2)
    window = np.hanning(2 * half + 3)[1:-1]
    return np.convolve(np.pad(track, half, "edge"), window / window.sum(), "valid")


def _add(stereo: Floats, mono: Doubles, start: int, pan: float) -> None:
    span = stereo[:, start : start + len(mono)]
    span += np.sqrt([[1 - pan], [1 + pan]]) * mono[: span.shape[1]]
