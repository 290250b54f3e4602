"""Train the network that shares each bin between two voices, given their pitch tracks.

It goes on from the shipped weights, or with --afresh from those of the speech prior.

python -m unbraid.presets.recipes.voice_masks WORK
"""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from unbraid.dsp.arrays import Floats
from unbraid.dsp.separation import features
from unbraid.dsp.separation.features import COMB_FEATURES, FEATURES
from unbraid.presets.recipes import corpus, scenes, talk, training
from unbraid.presets.recipes.mask_network import HOP, WIDTH, MaskNetwork, istft, spread, stft

BATCH = 10
LENGTH = 150 * HOP
INPUTS = FEATURES + 2 * COMB_FEATURES


def as_tracked(labels: Floats, power: Floats, rng: Generator) -> Floats:
    """(hops, 2) pitches with a tracker's faults, from (hops, 2, 3) labels and (hops, 2) power."""
    hops = len(labels)

    def wander(span: int) -> Floats:
        return rng.standard_normal((hops // span + 1, 2), np.float32).repeat(span, 0)[:hops]

    masked_db = 10 * np.log10((power[:, ::-1] + 1e-4) / (power + 1e-4))
    voiced = (labels[..., 1] > 0.5 + 0.15 * wander(4)) & (masked_db < 17 + 5 * wander(5))
    f0_hz = labels[..., 0] * (1 + 0.005 * wander(2))
    apart = np.abs(np.log2(f0_hz[:, 0] / f0_hz[:, 1]))
    unison = voiced.all(1) & (apart < 0.045)
    f0_hz[unison] = f0_hz[np.arange(hops), power.argmax(1)][unison, None]
    voiced &= ~(unison[:, None] & (masked_db > 5 + 5 * wander(8)))
    f0_hz *= voiced
    if np.median(apart) < 0.5 and rng.random() < 0.3:  # like voices are sometimes swapped
        swapped = slice(start := rng.integers(hops), start + rng.integers(5, 35))
        f0_hz[swapped] = f0_hz[swapped, ::-1]
    return np.asarray(f0_hz, np.float32)


def example(material: scenes.Material, rng: Generator) -> tuple[Floats, Floats, Floats]:
    """The two voices, what else is heard, and their pitch tracks."""
    sex, rooms = rng.choice(["F", "M", "M", "", "", ""]), float(rng.random() < 0.12)
    band, kind = scenes.channel(LENGTH // 2 + 1, rng, 0.03), rng.random()
    sounds, labels = [], []
    for k in rng.permutation(2):
        speed = np.exp(rng.uniform(-0.18, 0.15))
        voice = material.labelled(material.speaker(rng, sex), LENGTH, speed, rng)
        audio, label = talk.taking_turns(voice, rng) if kind < 0.3 else voice
        present = np.float32(k == 0 or kind < 0.92)
        audio = talk.coloured(audio, rng, rooms, band) * scenes.gain(rng.normal(0, 2.5))
        sounds.append(audio * present)
        labels.append(label * np.array([1, present, 1], np.float32))
    voices, noise = np.stack(sounds), np.zeros(LENGTH, np.float32)
    if rng.random() < 0.2:
        noise = talk.background(material, LENGTH, rng, 10)
    power = np.square(voices).reshape(2, -1, corpus.HOP).mean(2).T
    return voices, noise, as_tracked(np.stack(labels, 1), power + np.roll(power, 1, 0), rng)


def described(spectra: Tensor, f0_hz: Floats) -> Floats:
    """Each frame's features, with the combs of the frame before it: the one to be answered."""
    centres = (np.arange(len(spectra)) - 1 + features.OVERLAP / 2) * HOP
    at_frames = features.pitch_at(
        f0_hz, (centres - features.COMB_EARLY_S * corpus.RATE) / corpus.HOP
    )
    combs = features.combs(at_frames, corpus.RATE / (features.OVERLAP * HOP))
    return np.concatenate([features.SpectralFeatures(1).push(spectra.numpy()[None]), combs], 2)


def from_speech_prior(folder: Path) -> MaskNetwork:
    model, prior = MaskNetwork(INPUTS), MaskNetwork(FEATURES)
    prior.restore(folder, "speech")
    learned = prior.state_dict()
    name = "causal.embed.linear.weight"
    widened = model.state_dict()[name].view(WIDTH, -1, INPUTS) * 2
    widened[..., :FEATURES] = learned[name].view(WIDTH, -1, FEATURES)
    kept = {key: value for key, value in learned.items() if "logits" not in key}
    model.load_state_dict(kept | {name: widened.flatten(1)}, strict=False)
    return model


def main() -> None:
    args = training.arguments(__doc__, steps=5_000, resumes=True)
    material, model = scenes.Material(args.work), from_speech_prior(args.start)
    if not args.afresh:
        model.restore(args.start, "voices")

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        sounds, noises, tracks = zip(*(example(material, rng) for _ in range(BATCH)), strict=True)
        voices = torch.from_numpy(np.stack(sounds))
        clean = stft(voices.sum(1))
        heard = stft(voices.sum(1) + torch.from_numpy(np.stack(noises)))
        inputs = np.stack([described(*pair) for pair in zip(heard, tracks, strict=True)])
        masks = spread(model(torch.from_numpy(inputs)))
        found = istft(masks * clean[:, :-1])  # noise may go either way
        error = (found - voices[:, 0, 2 * HOP :][:, : found.shape[-1]]).square().mean(-1)
        power = voices.square().mean((1, 2))
        loss = (error + 4e-3 * power + 1e-8).log().mean(1)
        live_db, file_db = (10 * (power / error.detach()).log10()).nanmedian(1).values.tolist()
        return 0.35 * loss[0] + 0.65 * loss[1], {"live_db": live_db, "file_db": file_db}

    training.train(model, step, args.work / "voices.pt", args.steps)
    model.export(args.out, "voices")


if __name__ == "__main__":
    main()
