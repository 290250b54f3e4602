"""Speech taken apart by WORLD, and put together as song, shouts or laughter.

Everything here is on the banks' 10 ms hops.
"""

import itertools
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.presets.recipes import world
from unbraid.presets.recipes.scenes import wander
from unbraid.presets.recipes.world import HZ


class Note(NamedTuple):
    start: int
    keys: Doubles  # a MIDI key for each of its hops


class Delivery(NamedTuple):
    """How a piece of speech is to be said again. Each array has a value for every new hop."""

    places: Doubles  # the hop of the speech that is heard
    f0_hz: Doubles  # its pitch, if it is voiced
    log_gains: Doubles  # of its power


class Utterance(NamedTuple):
    f0_hz: Doubles  # (hops,), 0 where unvoiced
    envelopes: Doubles  # (hops, bins) of log power

    @classmethod
    def of(cls, audio: Floats) -> "Utterance":
        f0_hz = world.pitch(audio)
        return cls(f0_hz, np.log(world.envelopes(audio, f0_hz) + 1e-12))

    @property
    def levels(self) -> Doubles:
        """The log of each hop's power."""
        return np.asarray(np.log(np.exp(self.envelopes).sum(1)))

    @property
    def usual_hz(self) -> float:
        return float(np.median(self.f0_hz[self.f0_hz > 0])) if self.f0_hz.any() else 150.0

    def at(self, places: Doubles) -> "Utterance":
        """Read at fractional hops."""
        places = np.clip(places, 0, len(self.f0_hz) - 1.001)
        before, part = places.astype(int), (places % 1)[:, None]
        envelopes = self.envelopes[before] * (1 - part) + self.envelopes[before + 1] * part
        return Utterance(self.f0_hz[np.rint(places).astype(int)], envelopes)

    def syllables(self) -> list[slice]:
        """Each runs from one dip in level to the next, without the pause beside it."""
        levels = ndimage.gaussian_filter1d(self.levels, 1.5)
        quiet = np.percentile(levels, 95) - 7
        dips = [0, *signal.find_peaks(-levels, prominence=0.8, distance=9)[0], len(levels)]
        found = []
        for start, stop in itertools.pairwise(dips):
            heard = start + np.flatnonzero(levels[start:stop] > quiet)
            if np.count_nonzero(self.f0_hz[heard]) >= 5:
                found.append(slice(max(heard[0] - 2, start), min(heard[-1] + 3, stop)))
        return found

    def spoken(self, formants: float, effort: float, breath: float) -> Floats:
        """As audio. `formants` scales the vocal tract, and `effort` brightens the voiced sounds."""
        voiced = self.f0_hz[:, None] > 0
        bins = np.minimum(np.rint(np.arange(len(HZ)) / formants).astype(int), len(HZ) - 1)
        tilt = effort * np.log(np.clip(HZ, 300, 3000) / 600)
        powers = np.exp(self.envelopes[:, bins] + voiced * tilt)
        return world.synthesised(self.f0_hz, powers, breath ** (1 - (HZ / 8500) ** 0.9))


def as_song(speech: Utterance, notes: list[Note], hops: int, rng: Generator) -> Delivery:
    """One syllable on each note, with its vowel drawn out to fill it."""
    syllables, levels = speech.syllables(), speech.levels
    places, keys, gains = np.zeros(hops), np.full(hops, np.nan), np.full(hops, -30.0)
    inflection, age = np.zeros(hops), np.zeros(hops)
    evenness, scoop = rng.uniform(0.5, 1), rng.uniform(0, 3)
    for note, syllable in zip(notes, itertools.cycle(syllables)):
        span, length = slice(note.start, note.start + len(note.keys)), len(note.keys)
        f0_hz, level = speech.f0_hz[syllable], levels[syllable]
        peak = level[f0_hz > 0].max()
        vowel = (f0_hz > 0) * np.exp(1.5 * np.minimum(level - peak, 0))
        ends = np.cumsum(1 + max(length - len(level), 0) * vowel / vowel.sum())
        within = np.interp(np.linspace(ends[0], ends[-1], length), ends, np.arange(len(level)))
        places[span], age[span] = syllable.start + within, np.arange(length)
        keys[span] = note.keys - scoop * rng.random() * np.exp(-age[span] / rng.uniform(3, 9))
        keys[span.stop - 4 : span.stop] -= rng.random() * scoop * np.arange(4) / 4
        spoken = 12 * np.log2(np.where(f0_hz > 0, f0_hz / np.median(f0_hz[f0_hz > 0]), 1))
        inflection[span] = np.interp(within, np.arange(len(level)), spoken.clip(-3, 3))
        gains[span] = -evenness * (peak - levels.max()) + rng.normal(0, 0.3)
    known = np.flatnonzero(np.isfinite(keys))
    keys = np.interp(np.arange(hops), known, keys[known])
    keys = ndimage.gaussian_filter1d(keys, rng.uniform(0.8, 5))
    if rng.random() < 0.85:  # the others sound as if their pitch had been corrected
        turns = np.cumsum(rng.uniform(0.28, 0.42) + wander(hops, 15, rng) * 0.03)
        keys += np.sin(turns) * rng.random() ** 2 * np.clip(age / 25 - 0.4, 0, 1)
        keys += wander(hops, 10, rng) * rng.uniform(0.05, 0.45) + wander(hops, 1, rng) * 0.07
        keys += inflection * rng.uniform(0, 0.9)
    gains = ndimage.gaussian_filter1d(gains, 1) + wander(hops, 4, rng) * 0.2
    return Delivery(places, 440 * 2 ** ((keys - 69) / 12), gains)


def as_talk(speech: Utterance, rng: Generator) -> Delivery:
    """With its own intonation, a little slower or faster, and mostly higher."""
    places = np.arange(0, len(speech.f0_hz) - 1, rng.uniform(0.75, 1.1))
    voiced = np.flatnonzero(speech.f0_hz)
    f0_hz = np.interp(places, voiced, speech.f0_hz[voiced]) * 2 ** rng.uniform(-0.2, 0.7)
    return Delivery(places, f0_hz, np.zeros(len(places)))


def sung(speech: Utterance, delivery: Delivery, rng: Generator) -> Floats:
    f0_hz, envelopes = speech.at(delivery.places)
    song = Utterance((f0_hz > 0) * delivery.f0_hz, envelopes + delivery.log_gains[:, None])
    return song.spoken(rng.uniform(0.95, 1.12), rng.uniform(0, 1.2), 10 ** rng.uniform(-2.5, -0.9))


def raised(speech: Utterance, rng: Generator) -> Floats:
    """As a child or a shout. Some keep their pitch, so that the vocoder is no sign of a song."""
    height = 0.0 if rng.random() < 0.35 else rng.uniform(0.4, 1)
    usual_hz = speech.usual_hz ** (1 - height) * 560**height
    f0_hz, envelopes = speech.at(np.arange(0, len(speech.f0_hz), rng.uniform(0.75, 1.1)))
    f0_hz = np.minimum(usual_hz * (f0_hz / speech.usual_hz) ** rng.uniform(0.9, 1.4), 950)
    formants, effort = 1 + 0.35 * height * rng.random(), 1.5 * height * rng.random()
    return Utterance(f0_hz, envelopes).spoken(formants, effort, 10 ** rng.uniform(-2.5, -0.9))


def laughing(speech: Utterance, rng: Generator) -> Floats:
    """Loud vowels become runs of short, breathy calls that fall in pitch and level."""
    vowels, bouts = np.argsort(np.where(speech.f0_hz > 0, speech.levels, -99))[-40:], []
    for vowel in rng.choice(vowels, 3):
        calls = np.cumsum(rng.uniform(0.04, 0.065) * np.exp(0.1 * wander(140, 8, rng)))
        phase, voiced = calls % 1, calls % 1 < rng.uniform(0.35, 0.6)
        octaves = rng.uniform(0.5, 1.5) - rng.uniform(0, 0.1) * calls - rng.uniform(0, 0.6) * phase
        octaves += 0.05 * wander(len(calls), 2, rng)
        gains = ndimage.gaussian_filter1d(np.where(voiced, 0, -rng.uniform(3, 6)), 1.2)
        gains -= rng.uniform(0, 0.5) * calls + 4 * np.maximum(calls - rng.uniform(3, 7), 0)
        envelopes = speech.envelopes[vowel] + gains[:, None]
        f0_hz = np.minimum(speech.usual_hz * 2**octaves, 900)
        bout = Utterance(np.where(voiced, f0_hz, 0.0), envelopes)
        bouts.append(bout.spoken(rng.uniform(1, 1.15), rng.random(), rng.uniform(0.05, 0.4)))
    return np.concatenate(bouts)
