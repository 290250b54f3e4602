"""Teach a copy of the forward salience network not to look ahead: salience-live.onnx.

The copy learns to give, for its newest frame, the answer that the forward and backward networks
give with hindsight. It therefore needs no pitch labels.

python -m unbraid.presets.recipes.salience_live WORK
"""

from functools import cached_property

import numpy as np
import onnx
import torch
from numpy.random import Generator
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.salience import harmonics
from unbraid.dsp.pitch.salience.front_end import DELAY_KEY
from unbraid.dsp.two_way import TwoWay
from unbraid.files.models import load_graph
from unbraid.presets.recipes import salience, scenes, training
from unbraid.presets.recipes.command import MODELS
from unbraid.presets.recipes.layers import Along, Carry
from unbraid.presets.recipes.restoring import restore
from unbraid.presets.recipes.salience import DELAY, FRAMES

BATCH = 4
LEARNING_RATE = 7e-4


class Unlabelled(scenes.Material):
    @cached_property
    def labels(self) -> Floats:
        return np.broadcast_to(np.float32(1), (self.speech.edges[-1] // harmonics.HOP, 3))


def hasten(layer: Along) -> None:
    """Make a layer answer one frame sooner, as if the next frame were a copy of the newest."""
    taps = layer.linear.weight.data.unflatten(1, (layer.taps, -1))
    taps[:, -2] += taps[:, -1]
    taps[:, -1] = 0
    taps.copy_(taps.roll(1, 1))


def main() -> None:
    args = training.arguments(__doc__, steps=1000)
    material, student = Unlabelled(args.work), salience.Forward()
    teachers = [load_graph(MODELS / f"salience-{way}.onnx") for way in ("forward", "backward")]
    restore(student, MODELS / "salience-forward.onnx")
    hasten(student.first)
    hasten(student.second)

    def with_hindsight(features: Floats) -> Floats:
        teacher = TwoWay(teachers[0], teachers[1], DELAY, FRAMES, 0)
        return teacher.push(features, np.ones(FRAMES, bool), last=True)

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        batch = [salience.example(material, rng)[0] for _ in range(BATCH)]
        wanted = torch.from_numpy(np.stack([with_hindsight(each) for each in batch])).sigmoid()
        with training.fastest_precision():
            _, logits = student(torch.from_numpy(np.stack(batch)[:, :-DELAY]), Carry())
        loss = 100 * cross_entropy(logits.float(), wanted, torch.tensor([2.0, 1.0, 1.0]))
        return loss, {"loss": loss.item()}

    training.train(student, step, args.work / "salience-live.pt", args.steps, LEARNING_RATE)
    training.export(student, harmonics.FEATURE_SHAPE, path := args.out / "salience-live.onnx")
    exported = onnx.load(path)
    exported.metadata_props.add(key=DELAY_KEY, value="0")
    onnx.save(exported, path)


if __name__ == "__main__":
    main()
