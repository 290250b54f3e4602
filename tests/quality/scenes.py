"""Scenes whose parts are known, spoken by espeak-ng. Import this as `quality.scenes`.

    scene = conversation([(0.2, MAN, LINES[0]), (3.0, WOMAN, LINES[1])]).with_music(-6)

No network was trained on these voices, and they are the same on every run.
"""

import functools
import io
import subprocess
from dataclasses import dataclass, replace

import numpy as np
import soundfile as sf
from scipy import signal

from programs import require

RATE = 16_000
HOP = RATE // 100
UNKNOWN = -1.0  # the reference pitch of a frame that is neither clearly voiced nor clearly not

# Each is an espeak-ng voice and its pitch setting, from 0 to 99.
MAN, WOMAN = ("en-us+m3", 50), ("en-us+f3", 45)
SECOND_MAN, SECOND_WOMAN = ("en-us+m7", 70), ("en-us+f5", 55)

LINES = (  # each takes about three seconds
    "We rode along the river all morning, and nobody saw us.",
    "Were you really away on Monday, or only in the garden?",
    "My brother will bring the yellow van around at nine.",
    "I never knew how many lemons grow on a single tree.",
    "Leave the window open, and the room will soon be cool.",
    "Our neighbour is learning to play the violin again.",
    "They moved the old piano down into the dining room.",
    "Do you remember the name of the village by the lake?",
)

_SPEECH_RMS = 0.05
_CHORDS = ((45, 57, 64, 72), (41, 60, 65, 69), (48, 55, 64, 67), (43, 59, 62, 74))  # MIDI keys


@dataclass(frozen=True, eq=False)
class Scene:
    """Mono, at RATE. Speakers are numbered in the order in which they first speak."""

    voices: np.ndarray  # (speakers, samples)
    background: np.ndarray  # (samples,)
    turns: tuple[tuple[int, float, float], ...]  # the speaker, the start and the end, in seconds

    @property
    def mix(self):
        return self.voices.sum(0) + self.background

    @functools.cached_property
    def f0_hz(self):
        """(frames, speakers), measured on each voice before mixing. 0 is unvoiced."""
        return np.stack([reference_pitch(voice) for voice in self.voices], axis=1)

    def with_noise(self, level_db):
        """With pink noise at this level, relative to the speech."""
        white = np.random.default_rng(0).standard_normal(len(self.background))
        spectrum = np.fft.rfft(white) / np.sqrt(np.fft.rfftfreq(len(white), 1 / RATE) + 50)
        return self._with(np.fft.irfft(spectrum, len(white)), level_db)

    def with_music(self, level_db):
        """With plucked chords and a hi-hat at this level, relative to the speech."""
        return self._with(_music(len(self.background)), level_db)

    def _with(self, sound, level_db):
        added = sound * _SPEECH_RMS * 10 ** (level_db / 20) / sound.std()
        return replace(self, background=self.background + added.astype(np.float32))


def conversation(script):
    """A scene from (start in seconds, speaker, text) for each line, over faint noise."""
    speakers = list(dict.fromkeys(speaker for _, speaker, _ in sorted(script)))
    lines = [
        (speakers.index(speaker), round(start_s * RATE), speak(speaker, text))
        for start_s, speaker, text in sorted(script)
    ]
    length = max(start + len(audio) for _, start, audio in lines) + RATE // 4
    voices = np.zeros((len(speakers), length), np.float32)
    for k, start, audio in lines:
        voices[k, start : start + len(audio)] += audio
    turns = tuple((k, start / RATE, (start + len(audio)) / RATE) for k, start, audio in lines)
    return Scene(voices, np.zeros(length, np.float32), turns).with_noise(-40)


def taking_turns(speakers, gap_s=0.3):
    """A line from each of `speakers` in turn. A negative gap makes the lines overlap."""
    script, start_s = [], 0.25
    for n, speaker in enumerate(speakers):
        script.append((start_s, speaker, text := LINES[n % len(LINES)]))
        start_s += len(speak(speaker, text)) / RATE + gap_s
    return conversation(script)


def on_telephone(scene):
    """The scene with a mix that has only a telephone's band. Its voices keep their true pitch."""
    line = signal.cheby1(8, 1, (300, 3400), "band", fs=RATE, output="sos")
    heard = signal.sosfilt(line, scene.mix).astype(np.float32)
    return replace(scene, background=heard - scene.voices.sum(0))


@functools.cache
def speak(speaker, text):
    """One line, with no silence at either end."""
    voice, pitch = speaker
    command = [require("espeak-ng", "espeak-ng"), "-v", voice, "-p", str(pitch), "--stdout", text]
    wav = subprocess.run(command, capture_output=True, check=True).stdout
    audio, rate = sf.read(io.BytesIO(wav))
    audio = signal.resample_poly(np.trim_zeros(audio), RATE, rate)
    return (audio * _SPEECH_RMS / audio.std()).astype(np.float32)


def reference_pitch(voice):
    """The pitch of one clean voice every 10 ms, by normalised autocorrelation.

    It shares no code with the trackers, so that no fault in them can move the reference too.
    """
    size, lags = 320, np.arange(RATE // 400, RATE // 60)
    low = signal.sosfiltfilt(signal.butter(4, 1000, fs=RATE, output="sos"), voice)
    padded, frames = np.pad(low, 2 * size), len(voice) // HOP + 1
    windows = np.lib.stride_tricks.sliding_window_view(padded, size)
    likeness = np.empty((frames, len(lags)))
    for n, lag in enumerate(lags):
        first = 2 * size - (size + lag) // 2
        early, late = windows[first::HOP][:frames], windows[first + lag :: HOP][:frames]
        energy = np.vecdot(early, early) * np.vecdot(late, late)
        likeness[:, n] = np.vecdot(early, late) / np.sqrt(energy + 1e-20)
    best = (likeness - 0.1 * np.log2(lags)).argmax(1)  # a multiple of the period fits as well
    clarity = likeness[np.arange(frames), best]
    level = windows[2 * size - size // 2 :: HOP][:frames].std(1) / _SPEECH_RMS
    voiced, unvoiced = (clarity > 0.85) & (level > 0.1), (clarity < 0.5) | (level < 0.01)
    return np.select([voiced, unvoiced], [RATE / lags[best], 0], UNKNOWN)


def _music(samples):
    random, beat = np.random.default_rng(1), RATE // 4
    time_s, partials = np.arange(RATE) / RATE, np.arange(1, 7)[:, None]

    @functools.cache
    def pluck(key):
        waves = np.sin(2 * np.pi * 440 * 2 ** ((key - 69) / 12) * partials * time_s)
        envelopes = np.exp(-(3 + partials) * time_s) * np.minimum(time_s / 0.004, 1)
        return (waves * envelopes / partials).sum(0)

    music = np.zeros(samples + RATE)
    for n, start in enumerate(range(0, samples, beat)):
        hat = 0.1 * np.diff(random.standard_normal(RATE + 1)) * np.exp(-60 * time_s)
        music[start : start + RATE] += pluck(_CHORDS[n // 8 % 4][n % 4]) + hat
    return music[:samples]
