"""Train the network that says where speech is: speech-forward.onnx and speech-backward.onnx.

It goes on from the shipped weights, unless --afresh is given. Run the vocals recipe first.

python -m unbraid.presets.recipes.speech_prior WORK
"""

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from unbraid.dsp.separation.networks.features import FEATURES, SpectralFeatures
from unbraid.presets.recipes import training
from unbraid.presets.recipes.broadcasts import Broadcasts
from unbraid.presets.recipes.mask_network import HOP, MaskNetwork, istft, pooled, spread, stft

BATCH = 5
LENGTH = 450 * HOP  # 7.2 s, so that a singer is often heard alone before anyone talks
PROMPT_SYNTHESIS_MS = 40  # the shortest latency that a preset is likely to ask for
LEARNING_RATE = 5e-4  # to start afresh, take 1.3e-3
ANSWERS = {"live": 0.06, "file": 0.52, "prompt": 0.42}  # the weight of each in the loss


def errors(masks: Tensor, spectra: Tensor, speech: Tensor) -> Tensor:
    """The mean square error of each answer's speech, as (answers, batch)."""
    live, file, prompt = spread(masks) * spectra[:, :-1]
    found = torch.stack([istft(live), istft(file), istft(prompt, PROMPT_SYNTHESIS_MS)])
    return (found - speech[:, 2 * HOP :][:, : found.shape[-1]]).square().mean(-1)


def spectral_misses(masks: Tensor, spectra: Tensor, speech: Tensor) -> Tensor:
    """SDR hardly hears the quiet high bands, so compressed magnitudes are compared as well."""
    heard, own = (
        pooled(x[:, :-1].real ** 2 + x[:, :-1].imag ** 2) for x in (spectra, stft(speech))
    )
    ideal, weight = (own / (heard + 1e-8)).clamp(max=1).sqrt(), (heard + 1e-8) ** 0.3
    miss = ((masks + 1e-3).sqrt() - (ideal + 1e-3).sqrt()).square()
    return (miss * weight).mean((2, 3)) / weight.mean((1, 2))


def main() -> None:
    args = training.arguments(__doc__, steps=340, resumes=True)
    broadcasts = Broadcasts(args.work, LENGTH)
    model = MaskNetwork(FEATURES, prompt=True, revised=True)
    if not args.afresh:
        model.restore(args.start, "speech")

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        places = (np.arange(BATCH) + rng.random(BATCH)) / BATCH  # every batch has every kind
        examples = [broadcasts.example(rng, place) for place in places]
        speech, rest = torch.from_numpy(np.stack(examples, 1))
        spectra = stft(speech + rest)
        features = np.stack([SpectralFeatures(1).push(x[None]) for x in spectra.numpy()])
        masks = torch.stack(model(torch.from_numpy(features)))
        error = errors(masks, spectra, speech)
        power, rest_power = speech.square().mean(-1), rest.square().mean(-1)
        both = (power > 0) & (rest_power > 0)
        # The floor stops easy examples from taking over; one source alone is held to a lower one.
        floor = (power + rest_power) * torch.where(both, 2e-3, 1e-4) + 1e-8
        losses = (error + floor).log() * torch.where(both, 1.0, 0.35)
        losses = (losses + 3 * spectral_misses(masks, spectra, speech)).mean(1)
        sdr_db = 10 * (power / error.detach()).log10()
        report = dict(zip(ANSWERS, sdr_db[:, both].mean(1).tolist(), strict=True))
        report["over_songs"] = sdr_db[1, :2].clamp(-10, 30).mean().item()
        return losses @ torch.tensor(list(ANSWERS.values())), report

    training.train(model, step, args.work / "speech.pt", args.steps, LEARNING_RATE)
    model.export(args.out, "speech")


if __name__ == "__main__":
    main()
