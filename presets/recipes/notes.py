"""Train the network that finds where notes begin: notes.onnx.

python -m unbraid.presets.recipes.notes WORK
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from unbraid import PitchTracker
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.notes import onsets
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.presets.recipes import melodies, scenes, training
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank
from unbraid.presets.recipes.layers import Carry

TAKES, HELD_OUT_TAKES = 180, 30
SPEECH_S, TAKE_S = 4, 12
BATCH, FRAMES = 12, 300
WIDTH = 32
ONSET_SPREAD = 1.5  # frames


class Tracked(NamedTuple):
    """Takes, end to end, with a row for each frame."""

    pitch: Floats  # as `one-voice` found it, in semitones; negative where unvoiced
    level_db: Floats
    is_start: Floats
    key: Floats  # of the latest note
    sung: Floats


class Onsets(nn.Module):
    """Gives the log odds of `onsets.Chances`, from 0.35 s on each side."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Conv1d(onsets.FEATURES, WIDTH, 5, padding=2)
        self.layers = nn.ModuleList(
            nn.Conv1d(WIDTH, WIDTH, 3, padding=gap, dilation=gap) for gap in (2, 4, 8, 16, 3, 1)
        )
        self.odds = nn.Conv1d(WIDTH, 2, 1)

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


def recorded(audio: Floats, rng: Generator) -> Floats:
    """Through a microphone, in a room half of the time, and over a little noise."""
    response = scenes.equaliser(len(audio) // 2 + 1, rng, 3)
    audio = scenes.filtered(audio, response, scenes.room(rng, -3) if rng.random() < 0.5 else None)
    noise = rng.standard_normal(len(audio), np.float32) * scenes.gain(rng.uniform(-55, -28))
    return np.asarray((scenes.unit(audio) + noise) / 20, np.float32)


def tracked(work: Path, held_out: bool) -> Tracked:
    """Made once, and then kept in `work`."""
    path = work / f"melodies{'-held-out' * held_out}.npy"
    if not path.exists():
        rng, tracker, parts = np.random.default_rng(int(held_out)), PitchTracker("one-voice"), []
        count = HELD_OUT_TAKES if held_out else TAKES
        for _, words in zip(range(count), speakers(work, held_out, rng), strict=False):
            take = melodies.take(words, TAKE_S, rng)
            frames = np.arange(len(take.pitch))
            padded = np.pad(take.audio, (0, 2 * RATE - len(take.audio) % RATE))
            tracks = tracker.track(recorded(padded, rng)[: len(frames) * HOP], RATE)
            note = np.maximum(np.searchsorted(take.starts, frames, "right") - 1, 0)
            found = semitones(tracks.f0_hz[frames, 0]), tracks.level_db[frames, 0]
            truth = np.isin(frames, take.starts), take.keys[note], take.sung[note]
            parts.append(np.stack([*found, *truth], dtype=np.float32))
        np.save(path, np.concatenate(parts, axis=1))
    return Tracked(*np.load(path))


def example(takes: Tracked, rng: Generator) -> tuple[Floats, Floats, Floats]:
    """Features, targets and their weights, for an excerpt at another tempo and dynamic range."""
    at = rng.integers(len(takes.pitch) - 2 * FRAMES) + np.arange(FRAMES) * rng.uniform(0.65, 1.15)
    span = np.arange(int(at[0]), int(at[-1]) + 2)
    pitch, level_db, is_start, _, sung = np.stack([row[span] for row in takes])
    nearest, starts = np.rint(at).astype(int) - span[0], span[is_start > 0]
    voiced, known = pitch[nearest] > 0, (pitch > 0) | ~(pitch > 0).any()
    pitch, sung = np.interp(at, span[known], pitch[known]), sung[nearest]
    level_db = np.interp(at, span, level_db) * rng.uniform(0.7, 1.3)
    # Real voices waver within a note more than the vocoder's do.
    level_db += sum(scenes.wander(FRAMES, n, rng) * rng.uniform(0, 1.3) for n in (2, 5))
    pitch += sum(scenes.wander(FRAMES, n, rng) * rng.uniform(0, 0.14) for n in (3, 7))
    away = np.abs(at[:, None] - starts).min(1, initial=99)
    if rng.random() < 0.08:  # an instrument: steps in pitch, and no change in level
        pitch, level_db = sung + rng.choice([0, 0.3, 1]) * (pitch - sung), level_db * 0
        moves = np.flatnonzero(np.abs(np.diff(sung)) > 0.7) + 1
        away = np.abs(np.arange(FRAMES)[:, None] - moves).min(1, initial=99)
    cycle = np.convolve(np.pad(pitch - sung, 8, "edge"), np.ones(17) / 17, "valid")
    steady = np.exp(-((np.minimum(np.abs(pitch - sung), np.abs(cycle)) / 0.35) ** 2))
    wanted = np.stack([np.exp(-0.5 * (away / ONSET_SPREAD) ** 2), steady], 1, dtype=np.float32)
    weights = np.stack([voiced, 0.2 * voiced], 1, dtype=np.float32)
    return (
        onsets.features(pitch.astype(np.float32), voiced, level_db.astype(np.float32)),
        wanted,
        weights,
    )


def main() -> None:
    args = training.arguments(__doc__, steps=1500)
    takes, model = tracked(args.work, held_out=False), Onsets()

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        batch = zip(*(example(takes, rng) for _ in range(BATCH)), strict=True)
        features, wanted, weights = (torch.from_numpy(np.stack(part)) for part in batch)
        loss = 10 * cross_entropy(model(features, Carry())[0], wanted, weights)
        return loss, {"loss": loss.item()}

    training.train(model, step, args.work / "notes.pt", args.steps)
    training.export(model, (onsets.FEATURES,), args.out / "notes.onnx")


if __name__ == "__main__":
    main()
