"""Train the network that says where speech is: speech-forward.onnx and speech-backward.onnx.

python -m unbraid.presets.recipes.speech_prior WORK
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from unbraid.dsp.arrays import Floats
from unbraid.dsp.separation.features import FEATURES, SpectralFeatures
from unbraid.presets.recipes import scenes, training
from unbraid.presets.recipes.mask_network import HOP, MaskNetwork, istft, stft

BATCH = 8
LENGTH = 192 * HOP


def example(material: scenes.Material, rng: Generator) -> tuple[Floats, Floats]:
    """Speech, and everything else. Either may be silent."""
    bins, kind = LENGTH // 2 + 1, rng.random()
    speech = material.any_speech(LENGTH, rng)
    if rng.random() < 0.08:
        speech = speech + material.any_speech(LENGTH, rng) * scenes.gain(rng.uniform(-8, 0))
    if rng.random() < 0.35:
        speech = speech * scenes.turn(LENGTH, rng)
    rest = material.any_noise(LENGTH, rng) if kind > 0.93 else material.any_music(LENGTH, rng)
    if rng.random() < 0.2:
        other = material.any_music if rng.random() < 0.7 else material.any_noise
        rest = rest + other(LENGTH, rng) * scenes.gain(rng.uniform(-15, 0))
    band = scenes.channel(bins, rng, 0.03)
    impulse = scenes.room(rng, 0) if rng.random() < 0.15 else None
    speech = scenes.filtered(speech, band * scenes.equaliser(bins, rng, 3), impulse)
    rest = scenes.unit(scenes.filtered(rest, band * scenes.equaliser(bins, rng, 4.5)))
    rest *= scenes.gain(-rng.uniform(-7, 7) if rng.random() < 0.85 else -rng.uniform(7, 25))
    return speech * (kind > 0.08), rest * (not 0.08 < kind < 0.15)


def main() -> None:
    args = training.arguments(__doc__, steps=7_000)
    material, model = scenes.Material(args.work), MaskNetwork(FEATURES)

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        speech, rest = torch.from_numpy(np.stack([example(material, rng) for _ in range(BATCH)], 1))
        spectra = stft(speech + rest)
        features = np.stack([SpectralFeatures(1).push(x[None]) for x in spectra.numpy()])
        masks = model(torch.from_numpy(features))
        found = istft(masks * spectra[:, :-1])
        speech, rest = (x[:, 2 * HOP :][:, : found.shape[-1]] for x in (speech, rest))
        power, rest_power = speech.square().mean(-1), rest.square().mean(-1)
        both = (power > 0) & (rest_power > 0)
        error = (found - speech).square().mean(-1)
        # The floor stops easy examples from taking over; one source alone is held to a lower one.
        floor = (power + rest_power) * torch.where(both, 2e-3, 1e-4) + 1e-8
        loss = ((error + floor).log() * torch.where(both, 1.0, 0.3)).mean(1)
        # SDR hardly hears the quiet high bands, so compare compressed magnitudes as well.
        size = spectra[:, :-1].abs() + 1e-4
        ideal = (stft(torch.nn.functional.pad(speech, (2 * HOP, 2 * HOP))).abs() / size).clamp(0, 1)
        weight = size[:, 2:-2] ** 0.6
        miss = ((masks + 1e-3).sqrt() - (ideal + 1e-3).sqrt())[:, :, 2:-2].square()
        loss = loss + 3 * ((miss * weight).mean((2, 3)) / weight.mean((1, 2))).mean(1)
        live_db, file_db = (10 * (power / error.detach()).log10())[:, both].mean(1).tolist()
        return 0.45 * loss[0] + 0.55 * loss[1], {"live_db": live_db, "file_db": file_db}

    training.train(model, step, args.work / "speech.pt", args.steps)
    model.export(args.out, "speech")


if __name__ == "__main__":
    main()
