"""Speech and what plays behind it, mixed at random for the speech prior.

A singer with a band is music, and a singer without one is speech.
"""

from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator
from numpy.typing import NDArray
from scipy import ndimage

from unbraid.dsp.arrays import Floats, Spectra
from unbraid.dsp.stream.queue import Scalar
from unbraid.presets.recipes import manners, scenes
from unbraid.presets.recipes.conversations import hum
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank

# What is in front, what is behind it, and the share of the examples that are like that.
_KINDS = (
    ("speech", "song", 0.42),
    ("speech", "instruments", 0.32),
    ("speech", "solo", 0.03),
    ("speech", "noise", 0.05),
    ("speech", "", 0.045),
    ("singer", "noise", 0.012),
    ("singer", "", 0.03),
    ("", "song", 0.07),
    ("", "instruments", 0.02),
)


def compressed(audio: Floats, rng: Generator) -> Floats:
    """With its loud and soft moments brought closer, as studios do to a voice."""
    power = ndimage.gaussian_filter1d(np.square(audio).reshape(-1, HOP).mean(1), 3)
    gains = (power + 0.05 * power.mean() + 1e-9) ** -rng.uniform(0.1, 0.35)
    return np.asarray(audio * _smoothly(gains), np.float32)


def doubled(audio: Floats, rng: Generator) -> Floats:
    """With a second take, whose delay wanders by some milliseconds."""
    delays = ndimage.gaussian_filter1d(rng.standard_normal(len(audio) // HOP), 20) * 500
    places = np.arange(len(audio)) - _smoothly(delays) - rng.uniform(150, 500)
    before, part = places.astype(int), (places % 1).astype(np.float32)
    take = audio.take(before, mode="wrap") * (1 - part) + audio.take(before + 1, mode="wrap") * part
    return np.asarray(audio + take * scenes.gain(rng.uniform(-9, 0)))


def saturated(audio: Floats, rng: Generator) -> Floats:
    """With its peaks rounded off, as by tape or a limiter."""
    return np.asarray(np.tanh(scenes.unit(audio) * np.float32(rng.uniform(0.25, 1.2))))


def hall(rng: Generator) -> Floats:
    """The long reverberation that is added to a singer, sometimes with an echo."""
    time_s = np.arange(3 * RATE // 2, dtype=np.float32) / RATE
    tail = rng.standard_normal(len(time_s)) * np.exp(-6.9 * time_s / rng.uniform(0.7, 2.8))
    tail[: rng.integers(100, 900)] = 0
    tail *= scenes.gain(rng.uniform(-18, -2)) / np.linalg.norm(tail)
    if rng.random() < 0.35:
        tail[:: rng.integers(1500, 7000)][1:4] += rng.uniform(0.1, 0.4) ** np.arange(1, 4)
    tail[0] = 1
    return np.asarray(tail / np.linalg.norm(tail), np.float32)


def _smoothly(values: Floats) -> Floats:
    """From one value for each hop to one for each sample."""
    steps = np.diff(values, append=values[-1])[:, None] * np.linspace(0, 1, HOP, endpoint=False)
    return np.asarray((values[:, None] + steps).ravel(), np.float32)


class Broadcasts:
    """Makes examples of `length` samples, which must be a whole number of the banks' hops."""

    def __init__(self, work: Path, length: int) -> None:
        self._material, self._length = scenes.Material(work), length
        self._voices, self._lively, self._singing, self._vocals, self._songs, rooms = (
            Bank(work, name) for name in ("voices", "lively", "singing", "vocals", "songs", "rooms")
        )
        self._verses, self._solos = Bank(work, "verses"), Bank(work, "solos")
        talkers = np.flatnonzero(self._voices.lengths > 4 * RATE)
        self._talkers = talkers[talkers % HELD_OUT_EVERY > 0]
        # An act with many songs comes up more often than one with few, but not in proportion.
        acts = np.array([name.split("-")[0] for name in self._songs.names])
        share = self._songs.lengths / np.sqrt((acts[:, None] == acts) @ self._songs.lengths)
        self._song_share = share / share.sum()
        rng, bins = np.random.default_rng(0), length // 2 + 1
        impulses = [scenes.room(rng, 2) for _ in range(100)]
        impulses += [scenes.measured_room(rooms, rng, 1) for _ in range(150)]
        self._rooms = scipy.fft.rfft([np.pad(x, (0, length - len(x))) for x in impulses])
        self._halls = scipy.fft.rfft([hall(rng) for _ in range(150)], length)
        self._equalisers = np.array([scenes.equaliser(bins, rng, 3) for _ in range(500)])
        self._channels = np.array([scenes.channel(bins, rng, 0.04) for _ in range(200)])
        self._hz = np.linspace(1, RATE / 2, bins, dtype=np.float32)

    def example(self, rng: Generator, place: float) -> tuple[Floats, Floats]:
        """Speech, and everything else. Either may be silent. `place`, 0 to 1, picks the kind."""
        ends = np.cumsum([share for *_, share in _KINDS])
        front, behind, _ = _KINDS[np.searchsorted(ends, place * ends[-1])]
        band = _any(self._channels, rng)
        speech = rest = np.zeros(self._length, np.float32)
        if front == "speech":
            # A caller on the telephone is heard over music that has its whole band.
            own_band = band if rng.random() < 0.95 else band * _any(self._channels, rng)
            speech = self._heard(self._speech(rng, bool(behind)), own_band, rng, self._rooms, 0.2)
        elif front == "singer":
            spaces = self._rooms if rng.random() < 0.6 else self._halls
            speech = self._heard(self._singer(rng), band, rng, spaces, 0.4)
        if behind:
            source = {"song": self._song, "instruments": self._instruments, "noise": self._noise}
            colour = band * _any(self._equalisers, rng) ** np.float32(1.4)
            rest = scenes.unit(scenes.filtered(source.get(behind, self._solo)(rng), colour))
            faint = front == "singer" or rng.random() < (0.6 if behind == "noise" else 0.2)
            faintest_db = 38 if behind == "noise" else 22
            rest *= scenes.gain(-rng.uniform(7, faintest_db) if faint else rng.uniform(-6, 9))
        return speech, rest

    def _heard(
        self, audio: Floats, band: Floats, rng: Generator, spaces: Spectra, chance: float
    ) -> Floats:
        """Through `band` and a random microphone, and by `chance` in one of the `spaces`."""
        response = band * _any(self._equalisers, rng)
        heard = scenes.filtered(
            audio, response * _any(spaces, rng) if rng.random() < chance else response
        )
        return heard * np.float32(audio.std() / (heard.std() + 1e-6))

    def _speech(self, rng: Generator, accompanied: bool) -> Floats:
        speech = self._talker(rng, 0.08 if accompanied else 0.3)
        if rng.random() < (0.08 if accompanied else 0.25):
            speech = speech + self._talker(rng, 0.05) * scenes.gain(rng.uniform(-8, 0))
        if (manner := rng.random()) < 0.08:  # for a part of the example
            changed = (manners.whispered if manner < 0.055 else manners.laughing)(speech, rng)
            gate = scenes.turn(self._length, rng)
            speech = speech * (1 - gate) + changed * gate * scenes.gain(rng.uniform(-10, 0))
        if rng.random() < 0.15:
            speech = scenes.unit(compressed(speech, rng))
        return speech * scenes.turn(self._length, rng) if rng.random() < 0.62 else speech

    def _talker(self, rng: Generator, high: float) -> Floats:
        """With probability `high`, one that is raised in pitch, shouting or laughing."""
        kind, material, length = rng.random(), self._material, self._length
        if kind < 0.35 * high:
            speed = rng.uniform(1.2, 1.9)
            return scenes.excerpt(material.speech, material.speaker(rng), length, speed, rng)[0]
        if kind < high + 0.04:
            return self._excerpt(self._lively, _any_clip(self._lively, rng), 0.12, rng)
        if kind > 0.8:
            return self._excerpt(self._voices, rng.choice(self._talkers), 0.1, rng)
        return material.any_speech(length, rng)

    def _singer(self, rng: Generator) -> Floats:
        if rng.random() < 0.5:
            return scenes.unit(
                self._excerpt(self._singing, scenes.singer(self._singing, rng), 0.2, rng), 0.3
            )
        vocals = self._any_vocals(rng)
        return self._excerpt(vocals, _any_clip(vocals, rng), 0.1, rng)

    def _any_vocals(self, rng: Generator) -> Bank:
        return self._verses if rng.random() < 0.55 else self._vocals

    def _noise(self, rng: Generator) -> Floats:
        if rng.random() < 0.2:
            return hum(self._length, rng)
        return self._material.any_noise(self._length, rng)

    def _instruments(self, rng: Generator) -> Floats:
        music = self._material.any_music(self._length, rng)
        if rng.random() < 0.2:
            other = self._instruments if rng.random() < 0.7 else self._noise
            music = music + other(rng) * scenes.gain(rng.uniform(-15, 0))
        return music

    def _solo(self, rng: Generator) -> Floats:
        solo = self._excerpt(self._solos, _any_clip(self._solos, rng), 0.1, rng)
        return self._heard(solo, np.ones_like(self._hz), rng, self._rooms, 0.6)

    def _song(self, rng: Generator) -> Floats:
        if rng.random() < 0.25:
            clip = rng.choice(len(self._song_share), p=self._song_share)
            song = scenes.unit(self._excerpt(self._songs, clip, 0.28, rng))
            if rng.random() < 0.4:  # so that these few bands are not learned by heart
                song = song + self._instruments(rng) * scenes.gain(rng.uniform(-12, 0))
            return song
        vocals = self._any_vocals(rng)
        clip, speed = _any_clip(vocals, rng), np.exp(rng.uniform(-0.16, 0.1))
        voice, first, hops = scenes.excerpt(vocals, clip, self._length, speed, rng)
        start = int(vocals.names[clip]) + first * HOP - vocals.edges[clip]
        backing = self._material.music.read(start, hops * HOP)
        backing = soxr.resample(backing, RATE * speed, RATE, "QQ")[: self._length]
        if rng.random() < 0.4:
            backing = self._instruments(rng)
        if rng.random() < 0.15:
            voice = voice + self._singer(rng) * scenes.gain(rng.uniform(-12, -3))
        voice = compressed(voice, rng) if rng.random() < 0.7 else voice
        voice = scenes.unit(saturated(voice, rng)) if rng.random() < 0.2 else voice
        voice = doubled(voice, rng) if rng.random() < 0.3 else voice
        brightness = np.asarray((1 + self._hz / 1500) ** rng.uniform(0, 1), np.float32)
        brightness /= 1 + (np.float32(rng.uniform(60, 250)) / self._hz) ** 2
        voice = self._heard(scenes.unit(voice, 0.3), brightness, rng, self._halls, 0.6)
        song = scenes.unit(backing) + voice * scenes.gain(rng.uniform(-6, 8))
        return saturated(song, rng) if rng.random() < 0.25 else song

    def _excerpt(self, bank: Bank, clip: int, spread: float, rng: Generator) -> Floats:
        speed = np.exp(rng.uniform(-spread, spread))
        return scenes.excerpt(bank, clip, self._length, speed, rng)[0]


def _any_clip(bank: Bank, rng: Generator) -> int:
    return int(rng.integers(len(bank.names)))


def _any(rows: NDArray[Scalar], rng: Generator) -> NDArray[Scalar]:
    return np.asarray(rows[rng.integers(len(rows))])
