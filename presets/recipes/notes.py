"""Train the networks that find where notes begin and end: notes.onnx and notes-spectrum.onnx.

python -m unbraid.presets.recipes.notes WORK
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from unbraid import PitchTracker
from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.pitch.notes import onsets
from unbraid.dsp.pitch.notes.bands import BANDS, BandMeter
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.presets.recipes import melodies, scenes, training
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank
from unbraid.presets.recipes.layers import Carry

TAKES, HELD_OUT_TAKES = 640, 40
SPEECH_S, TAKE_S = 3, 6
BATCH, FRAMES = 12, 300
ONSET_SPREAD = 1.5  # frames
LONGEST_LEAD_IN = 9


class Tracked(NamedTuple):
    """Takes, end to end, with a row for each frame."""

    pitch: Floats  # as `one-voice` found it, in semitones; negative where unvoiced
    level_db: Floats
    is_start: Floats
    in_note: Floats
    key: Floats  # of the latest note
    sung: Floats
    bands_db: Floats  # (frames, BANDS)


class Onsets(nn.Module):
    """Gives the log odds of `onsets.Chances`, from 0.35 s on each side."""

    def __init__(self, spectral: bool) -> None:
        super().__init__()
        self.inputs = onsets.SPECTRAL_FEATURES if spectral else onsets.FEATURES
        width, gaps = (48, (1, 2, 4, 8, 16, 3, 1)) if spectral else (32, (2, 4, 8, 16, 3, 1))
        self.embed = nn.Conv1d(self.inputs, width, 5, padding=2)
        self.layers = nn.ModuleList(
            nn.Conv1d(width, width, 3, padding=gap, dilation=gap) for gap in gaps
        )
        self.odds = nn.Conv1d(width, 3 if spectral else 2, 1)

    def forward(self, features: Tensor, _: Carry) -> tuple[Tensor]:
        x = self.embed(features.transpose(1, 2))
        for layer in self.layers:
            x = x + layer(x.relu())
        return (self.odds(x.relu()).transpose(1, 2),)


def speakers(work: Path, held_out: bool, rng: Generator) -> Iterator[melodies.Words]:
    """Words without end, from readers and from people on their own microphones."""
    banks, tracker = (Bank(work, "speech"), Bank(work, "voices")), PitchTracker("one-voice")
    while True:
        bank = banks[rng.integers(2)]
        clip = int(rng.integers(len(bank.names)))
        if (clip % HELD_OUT_EVERY == 0) == held_out:
            audio = scenes.excerpt(bank, clip, SPEECH_S * RATE, 1, rng)[0] / np.float32(20)
            words = melodies.Words.of(audio, tracker.track(audio, RATE).f0_hz[:, 0])
            if len(words.syllables()) >= 6:
                yield words


def recorded(audio: Floats, work: Path, rng: Generator) -> Floats:
    """Through a microphone, mostly in a room, over noise, and sometimes over a band."""

    def some(name: str) -> Floats:
        bank = Bank(work, name)
        clip = int(rng.choice(len(bank.names), p=bank.lengths / bank.edges[-1]))
        return scenes.unit(scenes.excerpt(bank, clip, len(audio), 1, rng)[0])

    measured = scenes.measured_room(Bank(work, "rooms"), rng, 5)
    room = (None, scenes.room(rng, 4), measured)[rng.integers(3)]
    response = scenes.equaliser(len(audio) // 2 + 1, rng, 3)
    audio = scenes.unit(scenes.filtered(audio, response, room))
    audio += rng.standard_normal(len(audio), np.float32) * scenes.gain(rng.uniform(-60, -28))
    if rng.random() < 0.3:
        audio += some("noise") * scenes.gain(rng.uniform(-38, -16))
    if rng.random() < 0.25:
        audio += some("music" if rng.random() < 0.8 else "tunes") * scenes.gain(rng.uniform(-14, 1))
    return np.asarray(audio / 20, np.float32)


def tracked(work: Path, held_out: bool) -> Tracked:
    """Made once, and then kept in `work`."""
    path = work / f"takes{'-held-out' * held_out}.npz"
    if not path.exists():
        rng, tracker, parts = np.random.default_rng(int(held_out)), PitchTracker("one-voice"), []
        count = HELD_OUT_TAKES if held_out else TAKES
        for _, words in zip(range(count), speakers(work, held_out, rng), strict=False):
            take = melodies.take(words, TAKE_S, rng)
            frames = np.arange(len(take.pitch) + 30)
            padded = np.pad(take.audio, (0, 2 * RATE - len(take.audio) % RATE))
            audio = recorded(padded, work, rng)[: len(frames) * HOP]
            tracks = tracker.track(audio, RATE)
            note = np.maximum(np.searchsorted(take.starts, frames, "right") - 1, 0)
            in_note = (take.starts[note] <= frames) & (frames < take.ends[note])
            found = semitones(tracks.f0_hz[frames, 0]), tracks.level_db[frames, 0]
            truth = np.isin(frames, take.starts), in_note, take.keys[note], take.sung[note]
            parts.append((*found, *truth, BandMeter(RATE, 1).push(audio[None], True)[frames]))
        np.savez(path, *(np.concatenate(part, dtype="f4") for part in zip(*parts, strict=True)))
    with np.load(path) as columns:
        return Tracked(*columns.values())


def recoloured(bands_db: Doubles, level_db: Doubles, rng: Generator) -> Floats:
    """From a larger or smaller throat, through another microphone, and over other noise."""
    places = np.clip(np.arange(BANDS) + rng.normal(0, 0.6), 0, BANDS - 1)
    bands_db = bands_db @ np.maximum(1 - np.abs(np.arange(BANDS)[:, None] - places), 0)
    bands_db += np.interp(range(BANDS), np.linspace(0, BANDS, 7), rng.normal(0, 4, 7))
    bands_db -= rng.uniform(-6, 14) * np.linspace(0, 1, BANDS)  # singing is often duller than talk
    brightening = rng.uniform(0, 0.8) * np.linspace(0, 1, BANDS)  # a louder voice is also brighter
    bands_db += level_db[:, None] * (1 + brightening)
    for smoothness in (2, 6, 15):
        wavering = scenes.wander(FRAMES, smoothness, rng) * rng.uniform(0, 1.6)
        bands_db += np.outer(wavering, scenes.wander(BANDS, rng.uniform(0.7, 3), rng))
    floor_db = bands_db.max() - rng.uniform(30, 90) - np.linspace(0, rng.uniform(0, 20), BANDS)
    noise_db = floor_db + 2.5 * rng.standard_normal(bands_db.shape, np.float32)
    return np.asarray(np.maximum(bands_db, noise_db), np.float32)


def example(takes: Tracked, spectral: bool, rng: Generator) -> tuple[Floats, Floats, Floats]:
    """Features, targets and their weights, for an excerpt at another tempo and dynamic range."""
    at = rng.integers(len(takes.pitch) - 2 * FRAMES) + np.arange(FRAMES) * rng.uniform(0.6, 1.2)
    span = np.arange(int(at[0]), int(at[-1]) + 2)
    columns = (column[span].astype(np.float64) for column in takes)
    pitch, level_db, is_start, in_note, _, sung, bands_db = columns
    nearest, starts = np.rint(at).astype(int) - span[0], span[is_start > 0]
    if not spectral:  # its notes begin with the voice, if that starts only just before the vowel
        rises = span[1:][np.diff((pitch > 0) * 1) > 0]
        latest = np.append(-np.inf, rises)[rises.searchsorted(starts, "right")]
        starts = np.where(starts - latest <= LONGEST_LEAD_IN, latest, starts)
    voiced, known = pitch[nearest] > 0, (pitch > 0) | ~(pitch > 0).any()
    pitch, sung = np.interp(at, span[known], pitch[known]), sung[nearest]
    level_db = np.interp(at, span, level_db)
    # Real voices waver within a note more than the vocoder's do.
    change_db = sum(scenes.wander(FRAMES, n, rng) * rng.uniform(0, 1.3) for n in (2, 5))
    change_db += (level_db - level_db.max()) * rng.uniform(-0.25, 0.25)
    level_db += change_db
    pitch += sum(scenes.wander(FRAMES, n, rng) * rng.uniform(0, 0.14) for n in (3, 7))
    away = np.abs(at[:, None] - starts).min(1, initial=99)
    if not spectral and rng.random() < 0.08:  # an instrument: steps in pitch, and none in level
        pitch, level_db = sung + rng.choice([0, 0.3, 1]) * (pitch - sung), level_db * 0
        moves = np.flatnonzero(np.abs(np.diff(sung)) > 0.7) + 1
        away = np.abs(np.arange(FRAMES)[:, None] - moves).min(1, initial=99)
    for first in rng.integers(FRAMES, size=rng.poisson(0.7 * spectral)):
        slip = slice(first, first + rng.integers(2, 12))  # a rough voice misleads the tracker
        voiced[slip] &= rng.random() < 0.5
        pitch[slip] -= 12
    cycle = np.convolve(np.pad(pitch - sung, 8, "edge"), np.ones(17) / 17, "valid")
    steady = np.exp(-((np.minimum(np.abs(pitch - sung), np.abs(cycle)) / 0.35) ** 2))
    wanted = [np.exp(-0.5 * (away / ONSET_SPREAD) ** 2), steady]
    weights = [voiced | spectral, 0.2 * voiced]
    described = onsets.features(pitch.astype(np.float32), voiced, level_db.astype(np.float32))
    if spectral:
        below, part = at.astype(int) - span[0], (at % 1)[:, None]
        heard_db = recoloured(
            bands_db[below] * (1 - part) + bands_db[below + 1] * part, change_db, rng
        )
        described = np.hstack(
            [described, onsets.spectral_features(pitch.astype(np.float32), voiced, heard_db)]
        )
        wanted.append(in_note[nearest])
        weights.append(np.full(FRAMES, 0.3))
    return described, np.stack(wanted, 1, dtype=np.float32), np.stack(weights, 1, dtype=np.float32)


def train(takes: Tracked, name: str, spectral: bool, args: argparse.Namespace) -> None:
    model = Onsets(spectral)

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        batch = zip(*(example(takes, spectral, rng) for _ in range(BATCH)), strict=True)
        features, wanted, weights = (torch.from_numpy(np.stack(part)) for part in batch)
        loss = 10 * cross_entropy(model(features, Carry())[0], wanted, weights)
        return loss, {"loss": loss.item()}

    training.train(model, step, args.work / f"{name}.pt", args.steps)
    training.export(model, (model.inputs,), args.out / f"{name}.onnx")


def main() -> None:
    args = training.arguments(__doc__, steps=1500)
    takes = tracked(args.work, held_out=False)
    train(takes, "notes-spectrum", True, args)
    train(takes, "notes", False, args)


if __name__ == "__main__":
    main()
