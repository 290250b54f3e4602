"""Signals and ways of feeding them that many tests share."""

import itertools

import numpy as np


def vowel(f0_hz, seconds, rate=16_000, formants_hz=(600, 1300, 2500)):
    """A sung vowel peaking near 0.3. `f0_hz` is a number, or points to glide through."""
    time_s = np.arange(round(seconds * rate)) / rate
    points = np.atleast_1d(f0_hz)
    f0 = np.exp(np.interp(time_s, np.linspace(0, seconds, len(points)), np.log(points)))
    phase = 2 * np.pi * np.cumsum(f0) / rate
    audio = np.zeros(len(time_s))
    for harmonic in range(1, int(3900 / points.max()) + 1):
        hz = harmonic * f0
        resonance = 0.4 + sum(1 / (1 + ((hz - formant) / 130) ** 2) for formant in formants_hz)
        audio += resonance / harmonic * np.sin(harmonic * phase)
    fade = np.minimum(np.minimum(time_s, seconds - time_s) / 0.015, 1)
    return (0.3 * fade * audio / np.abs(audio).max()).astype(np.float32)


def noise(*shape, seed=0):
    return (0.1 * np.random.default_rng(seed).standard_normal(shape)).astype(np.float32)


def blocks(audio, sizes):
    """`audio` cut along its last axis into blocks of these sizes, over and over."""
    start = 0
    for size in itertools.cycle(np.atleast_1d(sizes)):
        if start >= audio.shape[-1]:
            return
        yield audio[..., start : start + size]
        start += size


def streamed(processor, audio, rate, sizes):
    """All that a processor gives for `audio` in blocks, flush included."""
    processor.reset()
    parts = [processor(block, rate, reset=False) for block in blocks(audio, sizes)]
    return np.concatenate([*parts, processor.flush()], axis=-1)
