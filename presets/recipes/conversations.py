"""Moments of conversation between random people, as any microphone in any room might hear them."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator
from scipy import ndimage

from unbraid.dsp.arrays import Flags, Floats, Spectra
from unbraid.dsp.speakers.hearing.features import STEP
from unbraid.presets.recipes import manners, scenes
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank

STEPS = 64
LENGTH = STEPS * STEP
SPEEDS = (1.0, 0.9, 1.1)  # each makes a new speaker of the same recordings

_PADDED = LENGTH + 8192  # so that a room's echoes do not wrap round
_BINS = _PADDED // 2 + 1


class Person(NamedTuple):
    bank: Bank
    clip: int
    talking: Flags  # for each hop of the clip


class Moment(NamedTuple):
    audio: Floats
    talking: Flags  # (2, STEPS)
    unusual: Flags  # (STEPS,): whether someone whispers or laughs
    speakers: list[int]  # −1 for a singer, or for nobody


def talking_in(audio: Floats) -> Flags:
    """For each hop, whether it stands above the noise. Pauses under 0.3 s count as talk."""
    level_db = 10 * np.log10(np.square(audio).reshape(-1, HOP).mean(1) + 1e-7)
    noise_db, loud_db = np.percentile(level_db[level_db > -65], (5, 95))
    sounding = level_db > np.clip(noise_db + 8, loud_db - 29, loud_db - 15)
    sounding = ndimage.binary_opening(sounding, np.ones(3))
    return np.asarray(ndimage.binary_closing(np.pad(sounding, 30), np.ones(30))[30:-30])


def people(work: Path, held_out: bool) -> list[Person]:
    """Every sixteenth speaker is held out, but for the actors."""
    found = [
        Person(bank, clip, talking_in(bank.clip(clip)))
        for name in ("speech", "voices", "actors")
        for bank in [Bank(work, name)]
        for clip in range(len(bank.names))
        if (clip % HELD_OUT_EVERY == 0 and name != "actors") == held_out
    ]
    return [person for person in found if person.talking.sum() > 120]


def hum(length: int, rng: Generator) -> Floats:
    """Mains hum at unit level."""
    period = round(RATE / rng.choice([50, 60]))
    harmonics = np.arange(1, rng.integers(3, 25))[:, None]
    sizes = rng.uniform(0.2, 1, harmonics.shape) / harmonics ** rng.uniform(0.5, 1.5)
    phases = 2 * np.pi * (harmonics * np.arange(period) / period + rng.random(harmonics.shape))
    return scenes.unit(np.resize((sizes * np.sin(phases)).sum(0).astype("f4"), length), 1e-6)


def rumble(length: int, rng: Generator) -> Floats:
    """Bumps of a table and breaths on a microphone: low noise that comes and goes."""
    hz = np.linspace(0, RATE / 2, length // 2 + 1, dtype=np.float32)
    gains = 1 / (1 + (hz / np.float32(rng.uniform(60, 500))) ** np.float32(rng.uniform(1.2, 3)))
    swell = ndimage.gaussian_filter1d(rng.standard_normal(length // HOP), rng.uniform(2, 20))
    envelope = np.exp(swell / swell.std() * rng.uniform(0.3, 1.5)).astype(np.float32).repeat(HOP)
    noise = rng.standard_normal(length, np.float32) * envelope
    return scenes.unit(scenes.filtered(noise, gains), 1e-6)


def signals(length: int, rng: Generator) -> Floats:
    """Rings, beeps, or claps and knocks, at about the level of speech while they sound."""
    time_s = np.arange(length, dtype=np.float32) / RATE
    period_s = np.exp(rng.uniform(-1.7, 1.3))
    since_s = (time_s + rng.uniform(0, period_s)) % period_s
    if rng.random() < 0.3:
        noise = rng.standard_normal(length, np.float32) * np.exp(-since_s / rng.uniform(0.01, 0.1))
        return scenes.filtered(3 * noise, scenes.equaliser(length // 2 + 1, rng, 8))
    tones_hz = np.exp(rng.uniform(5.6, 7.6)) * rng.uniform(1, 1.6, (rng.integers(1, 3), 1))
    tones = np.sin(2 * np.pi * tones_hz.astype(np.float32) * time_s).sum(0)
    return np.asarray(tones * (since_s < period_s * rng.uniform(0.2, 1)), np.float32)


def proximity(bins: int, rng: Generator) -> Floats:
    """The gains of a microphone close to the mouth, which raises the bass."""
    hz = np.linspace(0, RATE / 2, bins, dtype=np.float32)
    shelf = 1 / (1 + (hz / np.float32(rng.uniform(70, 220))) ** np.float32(rng.uniform(1.5, 3)))
    return np.asarray(1 + scenes.gain(rng.uniform(6, 28)) * shelf, np.float32)


def band(low_hz: float, high_hz: float, rng: Generator) -> Floats:
    """The gains of a band, whose lower edge may be gentle or steep."""
    hz = np.linspace(1, RATE / 2, _BINS)
    gains = (hz < high_hz) / (1 + (low_hz / hz) ** (4 * 6 ** rng.random()))
    return np.asarray(np.maximum(gains, 3e-4), np.float32)


class Conversations:
    def __init__(self, work: Path) -> None:
        self._material, self._people = scenes.Material(work), people(work, held_out=False)
        self._songs, self._singing = Bank(work, "songs"), Bank(work, "singing")
        self.speakers = len(self._people) * len(SPEEDS)
        share = np.array([min(person.talking.sum(), 60_000) for person in self._people]) ** 0.55
        self._share = np.cumsum(share / share.sum())
        rng, rooms = np.random.default_rng(0), Bank(work, "rooms")
        impulses = [scenes.room(rng, 4) for _ in range(100)]
        impulses += [scenes.measured_room(rooms, rng, 4) for _ in range(300)]
        self._rooms = [scipy.fft.rfft(impulse, _PADDED) for impulse in impulses]
        self._equalisers = [scenes.equaliser(_BINS, rng, rng.uniform(0, 6)) for _ in range(600)]
        for equaliser in self._equalisers[:270]:
            equaliser *= proximity(_BINS, rng)
        self._channels = [band(0, rng.uniform(3800, 28_000), rng) for _ in range(200)]
        self._telephones = [
            band(rng.uniform(200, 340), rng.uniform(3300, 3900), rng) for _ in range(100)
        ]

    def response(self, rng: Generator) -> Spectra:
        """Of a microphone, and sometimes of a room."""
        room = self._rooms[rng.integers(len(self._rooms))] if rng.random() < 0.5 else 1
        return np.asarray(self._equalisers[rng.integers(len(self._equalisers))] * room, "c8")

    def channel(self, rng: Generator, telephone: float = 0.16) -> Floats:
        """The band that is recorded. `telephone` is the chance that it is a telephone's."""
        channels = self._telephones if rng.random() < telephone else self._channels
        return channels[rng.integers(len(channels))]

    def moment(self, rng: Generator, channel: Floats, response: Spectra | None) -> Moment:
        """Everyone is heard through `response`, or if that is None through one of their own."""
        spectrum, talking = np.zeros(_BINS, np.complex64), np.zeros((2, STEPS), np.bool_)
        unusual = np.zeros(STEPS, np.bool_)
        speakers, spans = [-1, -1], self._spans(rng)
        shared = self.response(rng) if response is None else response
        levels_db = rng.permutation([0, rng.normal(0, 5)]) * (len(spans) - 1)
        for k, (start, stop) in enumerate(spans):
            if len(spans) == 1 and rng.random() < 0.04:
                audio = self._excerpt(self._singing, rng)[: (stop - start) * STEP]
                talks = talking_in(audio)[2 :: STEP // HOP] & (audio.std() > 0.2)
            else:
                speakers[k], audio, talks, odd = self._speech(stop - start, rng)
                unusual[start:stop] |= odd
            audio[:HOP] *= np.linspace(0, 1, HOP, dtype=np.float32)
            audio[-HOP:] *= np.linspace(1, 0, HOP, dtype=np.float32)
            talking[k, start:stop] = talks
            own = self.response(rng) if k and response is None and rng.random() < 0.3 else shared
            placed = scipy.fft.rfft(np.pad(audio, (start * STEP, 0)), _PADDED)
            spectrum += placed * own * scenes.gain(levels_db[k])
        if rng.random() < (0.45 if spans else 0.1):
            spectrum *= channel
        else:
            spectrum = (
                spectrum + scipy.fft.rfft(self._background(rng, not spans), _PADDED)
            ) * channel
        audio = scipy.fft.irfft(spectrum)[:LENGTH]
        audio += rng.standard_normal(LENGTH, np.float32) * scenes.gain(rng.uniform(-70, -35))
        return Moment(audio, talking, unusual, speakers)

    @staticmethod
    def _spans(rng: Generator) -> list[tuple[int, int]]:
        """The steps in which each talks: nobody, one, one after another, or one over another."""
        kind, cut = rng.random(), int(rng.integers(14, STEPS - 14))
        if kind < 0.09:
            return []
        if kind < 0.58:
            return [((0, STEPS), (0, STEPS), (0, STEPS), (0, cut), (cut, STEPS))[rng.integers(5)]]
        if kind < 0.78:
            shared = int(rng.integers(-4, 15))
            return [(0, cut + shared), (cut - shared, STEPS)]
        reach = int(rng.integers(6, 30))
        return [(0, STEPS), (max(cut - reach, 0), min(cut + reach, STEPS))]

    def _speech(self, steps: int, rng: Generator) -> tuple[int, Floats, Flags, bool]:
        index = min(int(np.searchsorted(self._share, rng.random())), len(self._people) - 1)
        person, variant = self._people[index], int(rng.choice(3, p=(0.4, 0.3, 0.3)))
        manner, pitch = rng.random(), 1.0
        if manner < 0.5:  # in real talk the pitch strays much further than in reading
            pitch = rng.uniform(1.3, 1.7) if manner < 0.03 else np.exp(rng.normal(0.03, 0.12))
        speed, length = SPEEDS[variant] * pitch * rng.uniform(0.992, 1.008), steps * STEP
        hops = min(int(length * speed) // HOP + 2, len(person.talking))
        starts = rng.integers(len(person.talking) - hops + 1, size=2)
        first = max(starts, key=lambda start: person.talking[start : start + hops].sum())
        audio = person.bank.read(person.bank.edges[person.clip] + first * HOP, hops * HOP)
        audio = soxr.resample(audio, RATE * speed, RATE, "LQ" if abs(speed - 1) > 0.01 else "QQ")[
            :length
        ]
        at = ((np.arange(steps) + 0.5) * STEP / HOP * speed).astype(int)
        talks = person.talking[first + np.minimum(at, hops - 1)] & (at < hops)
        if manner < 0.5:
            audio = manners.with_effort(audio, pitch, rng)
        elif manner < 0.54:
            audio = manners.whispered(audio, rng) * scenes.gain(-rng.uniform(0, 8))
        elif manner < 0.57:
            audio, talks = manners.laughing(audio, rng), (np.arange(steps) + 1) * STEP <= len(audio)
        audio = np.pad(audio, (0, length - len(audio)))
        return index * len(SPEEDS) + variant, audio, talks, 0.5 <= manner < 0.57

    def phrases(self, speaker: int, count: int, length: int) -> Floats:
        """(count, length) of one speaker's plain talk, spread over their recordings."""
        person, speed = self._people[speaker // len(SPEEDS)], SPEEDS[speaker % len(SPEEDS)]
        talk = person.bank.clip(person.clip).reshape(-1, HOP)[person.talking].ravel()
        span = int(length * speed) + HOP
        starts = np.linspace(0, max(len(talk) - span, 0), count).astype(int)
        cuts = (talk.take(np.arange(start, start + span), mode="wrap") for start in starts)
        return np.stack([soxr.resample(cut, RATE * speed, RATE, "LQ")[:length] for cut in cuts])

    @staticmethod
    def _excerpt(bank: Bank, rng: Generator) -> Floats:
        clip = int(rng.integers(len(bank.names)))
        return scenes.excerpt(bank, clip, LENGTH, np.exp(rng.uniform(-0.2, 0.15)), rng)[0]

    def _background(self, rng: Generator, alone: bool) -> Floats:
        kind = rng.random()
        if rng.random() < (0.25 if alone else 0.03):
            return signals(LENGTH, rng) * scenes.gain(rng.uniform(-15, 3))
        if kind < 0.12:
            return hum(LENGTH, rng) * scenes.gain(-rng.uniform(15, 42))
        if kind < 0.32:
            return rumble(LENGTH, rng) * scenes.gain(rng.uniform(-16, 14))
        if kind < 0.6:
            return self._material.any_noise(LENGTH, rng) * scenes.gain(-rng.uniform(8, 35))
        music = self._material.any_music(LENGTH, rng)
        # Singers who are close to talk are left out, or faint talk over music would be missed.
        if kind < 0.73:
            music = self._excerpt(self._songs, rng)
        elif kind < 0.8:
            music = music + self._excerpt(self._singing, rng) * scenes.gain(rng.uniform(-4, 4))
        return scenes.unit(music) * scenes.gain(-rng.uniform(2 if kind < 0.8 else -2, 18))
