"""Random voices with pitch labels, and the surroundings they are heard in."""

import numpy as np
from numpy.random import Generator

from unbraid.dsp.arrays import Floats
from unbraid.presets.recipes import scenes
from unbraid.presets.recipes.corpus import HOP, RATE

Labelled = tuple[Floats, Floats]  # audio, and for each hop: f0, voicing, whether f0 is trusted


def singer(length: int, rng: Generator) -> Labelled:
    """A synthetic voice on held notes and glides, anywhere from 50 to 1100 Hz.

    Speech never holds a note, nor goes this high, and here the labels are exact.
    """
    hops = length // HOP
    note = np.cumsum(rng.random(hops) < rng.uniform(0.005, 0.04))
    octaves = (rng.uniform(0, 4.45) + rng.normal(0, 0.25, note[-1] + 1))[note]
    glide = np.hanning(rng.choice([5, 9, 15, 61]))
    octaves = np.convolve(np.pad(octaves, len(glide) // 2, "edge"), glide / glide.sum(), "valid")
    human = rng.random() < 0.7
    vibrato = np.sin(np.arange(hops) * rng.uniform(0.28, 0.45)) * rng.choice([0, 0.02, 0.07])
    octaves += human * (vibrato * rng.random() + np.cumsum(rng.normal(0, 0.002, hops)))
    f0_hz = 50 * 2 ** np.minimum(np.abs(octaves), 8.96 - np.abs(octaves))
    voiced = (rng.random(note[-1] + 1) < 0.8)[note]
    at = np.arange(length) / HOP
    phase = np.pi * np.cumsum(np.interp(at, np.arange(hops), f0_hz)) / RATE % np.pi + 1e-6
    harmonics = min(int(7800 / f0_hz.max()), rng.choice([1, 3, 6, 10, 200, 200, 200, 200]))
    pulses = (np.sin((2 * harmonics + 1) * phase) / np.sin(phase) - 1) / np.sqrt(2 * harmonics)
    pulses += human * rng.standard_normal(length) * rng.uniform(0, 0.35) ** 1.5
    loudness = voiced * np.exp(rng.normal(0, 0.3, note[-1] + 1))[note]
    hz = np.linspace(0, RATE / 2, length // 2 + 1)
    response = np.maximum(hz / f0_hz.min(), 1) ** -rng.uniform(0.4, 1.8)
    formants_hz = rng.uniform((280, 850, 2200), (900, 2200, 3300))
    peaks = sum(rng.uniform(1, 10) / (1 + ((hz - f) / 90) ** 2) for f in formants_hz)
    response *= 1 + (rng.random() < 0.75) * peaks
    source = (pulses * np.interp(at, np.arange(hops), loudness)).astype(np.float32)
    audio = scenes.unit(scenes.filtered(source, response.astype(np.float32)), 1e-6)
    return audio, np.stack([f0_hz, voiced, np.ones(hops)], 1).astype(np.float32)


def taking_turns(voice: Labelled, rng: Generator) -> Labelled:
    audio, labels = voice
    gate = scenes.turn(len(audio), rng)
    labels = labels.copy()
    labels[:, 1] *= gate[::HOP] > 0.1
    return audio * gate, labels


def coloured(audio: Floats, rng: Generator, rooms: float, band: Floats) -> Floats:
    """Through a random microphone and `band`, and with probability `rooms` from across a room."""
    impulse = scenes.room(rng, 4) if rng.random() < rooms else None
    return scenes.filtered(audio, band * scenes.equaliser(len(band), rng, 4), impulse)


def background(material: scenes.Material, length: int, rng: Generator, worst_db: float) -> Floats:
    """Noise or music for voices at unit level, at a signal-to-noise ratio of `worst_db` or more."""
    if rng.random() < 0.3:
        return material.any_music(length, rng) * scenes.gain(-rng.uniform(worst_db + 7, 25))
    hiss = rng.random() < 0.25  # covers the upper harmonics, which few recorded noises do
    noise = rng.standard_normal(length, np.float32) if hiss else material.any_noise(length, rng)
    return noise * scenes.gain(-worst_db - 30 * rng.random() ** 2)
