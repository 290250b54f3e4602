"""Train the network that describes whose voice a pitch peak is: timbre.onnx.

A speaker is the direction of the sum of their peaks' embeddings. An embedding's product with that
direction, plus its last element, is trained to be the log odds that the peak is theirs.

python -m unbraid.presets.recipes.timbre WORK
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor, nn
from torch.nn import functional

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience import harmonics
from unbraid.dsp.pitch.salience.harmonics import HOP, TIMBRE_FEATURES
from unbraid.dsp.stream.framer import Framer
from unbraid.presets.recipes import scenes, talk, training
from unbraid.presets.recipes.layers import Carry

SPEAKERS = 24  # in a batch
FRAMES = 200
LENGTH = FRAMES * HOP
TAKEN = 48  # voiced frames used of each excerpt; neighbours would add little
WIDTH = 256
DIMENSIONS = 40


class Timbre(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Linear(TIMBRE_FEATURES, WIDTH)
        self.layers = nn.ModuleList(nn.Linear(WIDTH, WIDTH) for _ in range(2))
        self.out = nn.Linear(WIDTH, DIMENSIONS + 1)

    def forward(self, features: Tensor, carry: Carry) -> tuple[Tensor]:
        x = self.embed(features).relu()
        for layer in self.layers:
            x = x + layer(functional.dropout(x, 0.05, self.training)).relu()
        return (self.out(x),)


def peaks(audio: Floats, labels: Floats, rng: Generator) -> tuple[Floats, Floats]:
    """Features of TAKEN frames, and 1 for each that is voiced."""
    voiced = (labels[:, 1] > 0.6) & (labels[:, 2] > 0)
    taken = np.sort(np.argsort(rng.random(FRAMES) - voiced)[:TAKEN])
    frames = Framer(harmonics.FRAME, HOP).push(np.pad(audio, (0, harmonics.FRAME)))[taken]
    f0_hz = (labels[taken, 0] * rng.normal(1, 0.004, TAKEN)).astype(np.float32)
    table = harmonics.Spectrum().table(frames)
    features = harmonics.timbre_features(table, np.arange(TAKEN, dtype=np.int32), f0_hz)
    return features, voiced[taken].astype(np.float32)


def batch(material: scenes.Material, rng: Generator) -> tuple[Tensor, Tensor]:
    """(2 excerpts, SPEAKERS, TAKEN, features) and which are voiced.

    A change of speed makes a new speaker. In half the batches all share one microphone and room,
    as people in a meeting do, so that those are no clue.
    """
    sex, shared = rng.choice(["F", "M", "F", "M", ""]), rng.random() < 0.5
    bins, rooms, chosen = LENGTH // 2 + 1, 0.15, dict[int, None]()
    while len(chosen) < SPEAKERS:
        chosen[material.speaker(rng, sex, evenly=True)] = None
    band, voices = scenes.channel(bins, rng), []
    for k, speaker in enumerate(chosen):
        if k == 0 or not shared:
            response = band * scenes.equaliser(bins, rng, 3)
            impulse = scenes.room(rng, 4) if rng.random() < rooms else None
        speed = np.exp(rng.uniform(-0.13, 0.13))
        for half in rng.permutation(2):  # so that the two never share a word
            audio, labels = material.labelled(
                speaker, LENGTH, speed * rng.normal(1, 0.01), rng, half
            )
            voices.append((scenes.filtered(audio, response, impulse), labels))
    noise = talk.background(material, LENGTH, rng, 5) * (rng.random() < 0.35)
    heard = []
    for k, (audio, labels) in enumerate(voices):
        rival = voices[(k + rng.integers(2, len(voices) - 1)) % len(voices)][0]
        rival = rival * scenes.gain(rng.normal(0, 3)) * (rng.random() < 0.55)
        heard.append(peaks(audio + rival + np.roll(noise, rng.integers(LENGTH)), labels, rng))
    features, voiced = (torch.from_numpy(np.stack(part)) for part in zip(*heard, strict=True))
    return tuple(x.unflatten(0, (SPEAKERS, 2)).transpose(0, 1) for x in (features, voiced))


def main() -> None:
    args = training.arguments(__doc__, steps=6_000)
    material, model, same = scenes.Material(args.work), Timbre(), torch.eye(SPEAKERS)[:, None]

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        features, voiced = batch(material, rng)
        with training.fastest_precision():
            out = model(features, Carry())[0]
        embeddings, bias = out.float().split(DIMENSIONS, -1)
        speakers = functional.normalize((embeddings * voiced[..., None]).sum(2), dim=-1)
        scores = torch.einsum("estd,ekd->estk", embeddings, speakers.flip(0))
        pick = -(scores.log_softmax(-1) * same).sum(-1)
        odds = scores + bias
        verify = (
            same * functional.softplus(-odds) + (1 - same) * functional.softplus(odds) / SPEAKERS
        )
        pick, verify = ((x * voiced).sum() / voiced.sum() for x in (pick, verify.sum(-1)))
        return pick + verify / 2, {"pick": pick.item(), "verify": verify.item()}

    training.train(model, step, args.work / "timbre.pt", args.steps)
    training.export(model, (TIMBRE_FEATURES,), args.out / "timbre.onnx")


if __name__ == "__main__":
    main()
