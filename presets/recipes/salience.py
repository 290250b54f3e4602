"""Train the pitch salience network: salience-forward.onnx and salience-backward.onnx.

python -m unbraid.presets.recipes.salience WORK
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience import harmonics
from unbraid.dsp.pitch.salience.harmonics import BINS_PER_CELL, CELL_FEATURES, CELLS, GRID_HZ, HOP
from unbraid.dsp.stream.framer import Framer
from unbraid.presets.recipes import scenes, talk, training
from unbraid.presets.recipes.layers import Across, Along, Carry, Dense, Overview, sizes

BATCH = 10
FRAMES = 120
LEAD = 40  # frames heard before those that count, so that the running level has settled
LENGTH = (LEAD + FRAMES) * HOP
WIDTH = 32
NARROW = 16  # channels that the forward half hands to the backward half
DELAY = 2  # frames that the forward half looks ahead
MAPS = 3  # where exactly a pitch is; whether a voice is near; whether two are


def maps(logits: Tensor) -> Tensor:
    return logits.reshape(sizes(logits)[0], -1, CELLS * BINS_PER_CELL, MAPS)


class Forward(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(CELL_FEATURES, WIDTH)
        self.cell = nn.Parameter(0.1 * torch.randn(1, CELLS, WIDTH))
        self.first, self.second = Along(WIDTH, WIDTH), Along(WIDTH, WIDTH)
        self.neighbours, self.octaves = Across(WIDTH, WIDTH), Across(WIDTH, WIDTH, 12)
        self.overview = Overview(CELLS, WIDTH, 4, 128)
        self.summary = Across(WIDTH, NARROW)
        self.logits, self.finer = (Dense(n, BINS_PER_CELL * MAPS) for n in (WIDTH, NARROW))
        self.logits.bias.data -= 4

    def forward(self, features: Tensor, carry: Carry) -> tuple[Tensor, Tensor]:
        x = self.embed(features.reshape(-1, CELL_FEATURES))
        x = x.reshape(sizes(features)[0], -1, CELLS, WIDTH) + self.cell.to(x.dtype)
        x = self.first(x.relu(), carry)
        x = x + self.neighbours(x.relu())
        x = x + self.second(x.relu(), carry)
        x = (x + self.overview(x, carry) + self.octaves(x.relu())).relu()
        hidden = self.summary(x)
        return hidden, maps(self.logits(x) + self.finer(hidden.relu()))


class Backward(nn.Module):
    """Corrects the forward half's logits for files. Time runs backwards, in and out."""

    def __init__(self) -> None:
        super().__init__()
        self.overview, self.ahead = Overview(CELLS, NARROW, 4, 96), Along(NARROW, NARROW)
        self.blend, self.logits = Across(NARROW, NARROW), Dense(NARROW, BINS_PER_CELL * MAPS)

    def forward(self, hidden: Tensor, carry: Carry) -> tuple[Tensor]:
        x = self.ahead(hidden.relu(), carry) + self.overview(hidden, carry) + hidden
        x = x + self.blend(x.relu())
        return (maps(self.logits(x.relu())),)


def voice(material: scenes.Material, sex: str, sung: bool, rng: Generator) -> talk.Labelled:
    if sung:
        return talk.singer(LENGTH, rng)
    draw = rng.random()
    speed = 1 if draw < 0.3 else np.exp(rng.uniform(-0.3, 0.25 if draw < 0.94 else 0.9))
    spoken = material.labelled(material.speaker(rng, sex), LENGTH, speed, rng)
    return talk.taking_turns(spoken, rng) if rng.random() < 0.1 else spoken


def example(material: scenes.Material, rng: Generator) -> tuple[Floats, Floats]:
    """Features, and labels as (frames, voices, 3)."""
    sex, sung = rng.choice(["F", "M", "M", "", "", ""]), rng.random() < 0.11
    audio, labels = np.zeros(LENGTH, np.float32), np.zeros((LEAD + FRAMES, 2, 3), np.float32)
    labels[:, :, 0] = 1
    count, rooms = rng.choice(3, p=(0.02, 0.33, 0.65)), float(rng.random() < 0.15)
    band = scenes.channel(LENGTH // 2 + 1, rng)
    for k in range(count):
        sound, labels[:, k] = voice(material, sex, sung, rng)
        audio += talk.coloured(sound, rng, rooms, band) * scenes.gain(rng.normal(0, 3))
    if count == 0:
        audio += material.any_noise(LENGTH, rng)
    elif rng.random() < (0.6 if count == 1 else 0.25):
        behind = talk.background(material, LENGTH, rng, -4 if count == 1 else 2)
        audio += scenes.filtered(behind, band)
    frames = Framer(harmonics.FRAME, HOP).push(np.pad(audio, (0, harmonics.FRAME // 2 - 1)))
    kept = slice(LEAD, None) if rng.random() < 0.85 else slice(FRAMES)
    return harmonics.cell_features(harmonics.Spectrum().table(frames)[kept]), labels[kept]


def targets(labels: Tensor) -> tuple[Tensor, Tensor]:
    """(batch, time, pitches, MAPS), and the weight of each."""
    f0_hz, voicing, trusted = labels[..., None].unbind(-2)
    away = ((torch.from_numpy(GRID_HZ) / f0_hz).log2() * harmonics.BINS_PER_OCTAVE).abs()
    exact = (voicing * (-away.square().clamp(max=30)).exp()).amax(2)
    near = (voicing * (3 - away).clamp(0, 1)).amax(2)
    double = (voicing * (3.5 - away).clamp(0, 1)).prod(2)
    trust = 1 - 0.8 * ((1 - trusted) * voicing).amax(2, keepdim=True)
    return torch.stack([exact, near, double], -1), trust * torch.tensor([2.0, 1.0, 1.0])


def main() -> None:
    args = training.arguments(__doc__, steps=17_000)
    material, model = scenes.Material(args.work), nn.ModuleList([Forward(), Backward()])
    causal, hindsight = model

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        batch = zip(*(example(material, rng) for _ in range(BATCH)), strict=True)
        features, labels = (torch.from_numpy(np.stack(part)) for part in batch)
        with training.fastest_precision():
            hidden, live = causal(features, Carry())
            correction = hindsight(hidden.flip(1), Carry())[0].flip(1)
        wanted, weight = targets(labels[:, :-DELAY])
        live_loss, file_loss = (
            cross_entropy(logits[:, DELAY:], wanted, weight) * 100
            for logits in (live.float(), live.float() + correction)
        )
        return 0.4 * live_loss + 0.6 * file_loss, {
            "live": live_loss.item(),
            "file": file_loss.item(),
        }

    training.train(model, step, args.work / "salience.pt", args.steps)
    training.export(causal, harmonics.FEATURE_SHAPE, args.out / "salience-forward.onnx")
    training.export(hindsight, (CELLS, NARROW), args.out / "salience-backward.onnx")


if __name__ == "__main__":
    main()
