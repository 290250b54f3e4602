"""Tunes whose notes and beats are known, for tests and benchmarks."""

from typing import NamedTuple

import numpy as np

RATE = 16_000
MAJOR = np.array([0, 2, 4, 5, 7, 9, 11, 12])

# The notes of one beat or more, as lengths in beats, and how common each such figure is.
_FIGURES = [[1], [0.5, 0.5], [2], [1.5, 0.5], [0.75, 0.25], [0.5, 0.25, 0.25], [0.5, 1, 0.5], [3]]
_USUAL = [9, 6, 2, 1, 0.4, 0.3, 0.3, 0.3]


class Tune(NamedTuple):
    tempo_bpm: float  # the mean
    beats: np.ndarray  # at which each note begins
    starts_s: np.ndarray
    ends_s: np.ndarray
    keys: np.ndarray


def drifting(rng, bars=8, drift=0.05, timing_s=0.015):
    """In 4/4 and C major from beat one, at a tempo that wanders by `drift` either way."""
    tempo_bpm, shares, lengths = rng.uniform(70, 140), rng.dirichlet(_USUAL), []
    for bar in range(bars):
        left = 4
        while left:
            ending = bar % 4 == 3 and left <= 2
            figure = [left] if ending else _FIGURES[rng.choice(len(shares), p=shares)]
            if sum(figure) <= left:
                lengths, left = lengths + figure, left - sum(figure)
    beats, fine = np.cumsum([0, *lengths]), np.arange(0, 4 * bars + 1, 0.25)
    pace = 1 + drift * np.sin(2 * np.pi * (fine / rng.uniform(14, 50) + rng.random()))
    times_s = rng.uniform(0.2, 1.5) + np.interp(beats, fine, np.cumsum(15 / tempo_bpm / pace))
    times_s += rng.normal(0, timing_s, len(times_s))
    degrees = np.abs((np.cumsum(rng.integers(-2, 3, len(lengths))) + 7) % 14 - 7)
    ends_s = times_s[1:] - np.clip(0.15 * np.diff(times_s), 0.04, 0.3)
    return Tune(tempo_bpm, beats[:-1], times_s[:-1], ends_s, 48 + MAJOR[degrees])


def played(keys, starts_s, ends_s, partials=(1, 0.5, 0.25, 0.1), decay=0):
    """Audio at RATE, with a little noise. `decay` is in nepers a second."""
    audio = np.random.default_rng(0).normal(0, 2e-4, round((ends_s[-1] + 0.4) * RATE))
    for key, start_s, end_s in zip(keys, starts_s, ends_s, strict=True):
        time_s = np.arange(round((end_s - start_s) * RATE)) / RATE
        phase = 2 * np.pi * 440 * 2 ** ((key - 69) / 12) * time_s
        tone = sum(size * np.sin(k * phase + k * k) for k, size in enumerate(partials, 1))
        fade = np.minimum(np.minimum(time_s, time_s[::-1]) / 0.015, 1) * np.exp(-decay * time_s)
        audio[round(start_s * RATE) :][: len(tone)] += 0.08 * tone * fade
    return audio.astype(np.float32)


def on_their_beat(midi, beats):
    """The share of `beats` that have a note within a 32nd note, counted from some whole beat."""
    ticks = np.cumsum([message.time for message in midi.tracks[0]])
    found = ticks[[message.type == "note_on" for message in midi.tracks[0]]] / midi.ticks_per_beat
    misses = (np.abs(found[:, None] - lead - beats).min(0) for lead in range(8))
    return max(np.mean(miss < 1 / 8) for miss in misses)
