"""Random training material: speech at other speeds, in rooms, over music and noise."""

from functools import cached_property
from pathlib import Path

import numpy as np
import scipy.fft
import soxr
from numpy.random import Generator
from scipy import ndimage

from unbraid.dsp.arrays import Doubles, Floats, Spectra
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank


def gain(db: float) -> np.float32:
    return np.float32(10 ** (db / 20))


def unit(audio: Floats, floor: float = 0.05) -> Floats:
    """At unit RMS, unless it is so faint that it must be a pause."""
    return audio / np.float32(max(float(np.sqrt(audio @ audio / len(audio))), floor))


def wander(hops: int, smoothness: float, rng: Generator) -> Doubles:
    """Smooth noise with a standard deviation of 1."""
    noise = ndimage.gaussian_filter1d(rng.standard_normal(hops), smoothness, mode="wrap")
    return np.asarray(noise * np.sqrt(2 * np.sqrt(np.pi) * smoothness))


def excerpt(
    bank: Bank, clip: int, length: int, speed: float, rng: Generator, half: int | None = None
) -> tuple[Floats, int, int]:
    """`length` samples played at `speed`, the hop of the bank they start at, and how many hops."""
    room = bank.lengths[clip] // HOP // (1 if half is None else 2)
    hops = min(int(length * speed) // HOP + 2, room)
    first = bank.edges[clip] // HOP + (half or 0) * room + rng.integers(room - hops + 1)
    audio = bank.read(first * HOP, hops * HOP)
    if speed != 1:
        audio = soxr.resample(audio, RATE * speed, RATE, "LQ" if speed > 1.2 else "QQ")
    return np.pad(audio[:length], (0, max(length - len(audio), 0))), first, hops


def singer(singing: Bank, rng: Generator) -> int:
    """A clip of the `singing` bank. The choir's sixteen all sing one piece, so count for less."""
    share = np.sqrt(singing.lengths) * [0.25 if "choir" in name else 1 for name in singing.names]
    return int(rng.choice(len(share), p=share / share.sum()))


def equaliser(bins: int, rng: Generator, depth_db: float) -> Floats:
    """A smooth random response from 0 to 8 kHz."""
    knots = np.sqrt(np.linspace(0, 1, bins)) * 7
    return np.asarray(10 ** (np.interp(knots, range(8), rng.normal(0, depth_db, 8)) / 20), "f4")


def channel(bins: int, rng: Generator, telephone: float = 0.06) -> Floats:
    """Usually flat; sometimes a telephone's band, or a low sample rate's."""
    hz, draw = np.linspace(1, RATE / 2, bins, dtype=np.float32), rng.random()
    if draw < telephone:
        return np.asarray((hz < rng.uniform(3400, 4000)) / (1 + (280 / hz) ** 4), np.float32)
    return (hz < (rng.uniform(3800, 7500) if draw < 2 * telephone else RATE)).astype(np.float32)


def room(rng: Generator, wettest_db: float) -> Floats:
    """A direct path and an exponential tail, `wettest_db` or less above it."""
    decay_s = rng.uniform(0.15, 0.8)
    time_s = np.arange(int(0.5 * decay_s * RATE), dtype=np.float32) / RATE
    tail = rng.standard_normal(len(time_s), np.float32) * np.exp(-6.9 * time_s / decay_s)
    tail *= rng.random(len(tail)) < 0.02 + (time_s / 0.05) ** 2  # early echoes are sparse
    tail[: rng.integers(20, 160)] = 0
    tail *= gain(rng.uniform(wettest_db - 14, wettest_db)) / np.linalg.norm(tail)
    tail[0] = 1
    return np.asarray(tail / np.linalg.norm(tail), np.float32)


def measured_room(rooms: Bank, rng: Generator, wettest_db: float) -> Floats:
    """Half a second of a real room's echoes, at a random distance from the microphone."""
    measured = rooms.clip(int(rng.integers(len(rooms.names))))
    tail = soxr.resample(measured, RATE * rng.uniform(0.8, 1.25), RATE)[: RATE // 2]
    tail[:40] = 0
    tail *= gain(rng.uniform(wettest_db - 16, wettest_db)) / np.linalg.norm(tail)
    tail[0] = 1
    return np.asarray(tail / np.linalg.norm(tail), np.float32)


def filtered(audio: Floats, response: Floats | Spectra, impulse: Floats | None = None) -> Floats:
    """Circular filtering; `response` has a value for each bin of the whole excerpt's FFT."""
    spectrum = scipy.fft.rfft(audio) * response
    if impulse is not None:
        spectrum *= scipy.fft.rfft(impulse, len(audio))
    return np.asarray(scipy.fft.irfft(spectrum, len(audio)), np.float32)


def turn(length: int, rng: Generator) -> Floats:
    """A gate that is open for part of an excerpt."""
    start, stop = sorted(rng.uniform(-0.4, 1.4, 2) * length)
    middle, half = np.clip((start + stop) / 2, 0, length), max((stop - start) / 2, 0.2 * length)
    distance = np.abs(np.arange(length, dtype=np.float32) - np.float32(middle))
    return np.asarray(np.clip((np.float32(half) - distance) / HOP, 0, 1))


class Material:
    """The banks, less every sixteenth speaker, who is kept for tuning."""

    def __init__(self, work: Path) -> None:
        self.work = work
        self.speech, self.acted, self.music, self.tunes, self.noise = (
            Bank(work, name) for name in ("speech", "acted", "music", "tunes", "noise")
        )
        share = np.sqrt(self.speech.lengths) * (self.speech.lengths > 4 * RATE)
        share *= [1 if "libri" in name else 0.6 for name in self.speech.names]
        share[::HELD_OUT_EVERY] = 0
        self.share = share / share.sum()

    @cached_property
    def labels(self) -> Floats:
        return np.asarray(np.load(self.work / "labels.npy"), np.float32)

    def speaker(self, rng: Generator, sex: str = "", evenly: bool = False) -> int:
        """Those with more speech come up more often, unless `evenly`."""
        while True:
            index = int(rng.choice(len(self.share), p=None if evenly else self.share))
            if self.share[index] and self.speech.names[index].startswith(sex):
                return index

    def labelled(
        self, speaker: int, length: int, speed: float, rng: Generator, half: int | None = None
    ) -> tuple[Floats, Floats]:
        """Speech, and for each hop its f0, its share of votes for voicing, and their agreement."""
        audio, first, hops = excerpt(self.speech, speaker, length, speed, rng, half)
        source, at = self.labels[first : first + hops], np.arange(length // HOP) * speed
        nearest = source[np.minimum(np.rint(at).astype(int), hops - 1)]
        between = np.interp(at, np.arange(hops), source[:, 0])
        f0_hz = np.where(np.abs(between / nearest[:, 0] - 1) < 0.05, between, nearest[:, 0])
        voicing = np.interp(at, np.arange(hops), source[:, 1], right=0)
        return audio, np.stack([f0_hz * speed, voicing, nearest[:, 2]], 1).astype(np.float32)

    def any_speech(self, length: int, rng: Generator) -> Floats:
        speed = 1 if rng.random() < 0.4 else np.exp(rng.uniform(-0.17, 0.17))
        if rng.random() < 0.15:
            scene = int(rng.integers(len(self.acted.names)))
            return excerpt(self.acted, scene, length, speed, rng)[0]
        return excerpt(self.speech, self.speaker(rng), length, speed, rng)[0]

    def any_music(self, length: int, rng: Generator) -> Floats:
        bank = self.tunes if rng.random() < 0.25 else self.music
        clip = rng.choice(len(bank.names), p=bank.lengths / bank.edges[-1])
        return unit(excerpt(bank, clip, length, np.exp(rng.uniform(-0.3, 0.3)), rng)[0])

    def any_noise(self, length: int, rng: Generator) -> Floats:
        if rng.random() < 0.4:
            hz = np.linspace(40, RATE / 2, length // 2 + 1, dtype=np.float32)
            slope = np.float32(rng.choice([0, rng.uniform(0, 1)]))
            return unit(filtered(rng.standard_normal(length, np.float32), hz**-slope), 1e-9)
        clip = int(rng.integers(len(self.noise.names)))
        return unit(excerpt(self.noise, clip, length, np.exp(rng.uniform(-0.3, 0.3)), rng)[0])
