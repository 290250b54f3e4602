"""Train the network that corrects the speech mask above 8 kHz: treble.onnx.

It learns from the masks of the speech prior in --start, on Debian's full-band speech and music.
It fits that prior's habits, so train it again whenever the prior changes. Delete
treble-scenes.npz and treble.pt from WORK first, or the recipe resumes with the old prior's masks.

python -m unbraid.presets.recipes.treble WORK
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
import soundfile as sf
import soxr
import torch
from numpy.random import Generator
from torch import Tensor, nn

from unbraid.dsp.arrays import Floats
from unbraid.dsp.separation.networks import features, treble
from unbraid.dsp.separation.networks.masks import MaskNetwork
from unbraid.dsp.separation.networks.treble import FEATURES, NETWORK_BANDS, ODDS_SCALE
from unbraid.dsp.stream.stft import Analysis
from unbraid.files.models import load_graph
from unbraid.presets.recipes import scenes, training
from unbraid.presets.recipes.layers import Across, Carry, Dense, Recurrent
from unbraid.presets.recipes.music import MUSIC_PACKAGES, unpacked

RATE = 36_000  # its bands end at 16 kHz
STFT = features.stft(RATE)
LENGTH = 450 * STFT.hop
SCENES, BATCH, WIDTH = 1600, 8, 24
STEPS = 2000  # more gain nothing on the held-out talkers and music

Source = TypeVar("Source")


class Corrector(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.embed, self.recurrent = Across(FEATURES, WIDTH), Recurrent(WIDTH, WIDTH)
        self.blend, self.correction = Across(WIDTH, WIDTH), Dense(WIDTH, 1)

    def forward(self, bands: Tensor, carry: Carry) -> tuple[Tensor]:
        """(batch, time, bands, FEATURES) to what is added to each band's log odds."""
        x = self.embed(bands.clamp(-4, 4)).relu()
        x = x + 2 * self.recurrent(x, carry)
        return (4 * self.correction(x + self.blend(x).relu()).flatten(2),)


class Scene(NamedTuple):
    mask: Floats  # (frames, BINS), from the speech prior
    speech: Floats  # this and the next two are as `treble.measure` gives them
    music: Floats
    mixture: Floats


def read(path: Path, rng: Generator) -> Floats:
    """At most LENGTH samples from anywhere in a file, in mono, a little faster or slower."""
    with sf.SoundFile(path) as file:
        rate = file.samplerate * np.exp(rng.uniform(-0.1, 0.15))
        length = min(int(LENGTH * rate / RATE) + 1, file.frames)
        file.seek(rng.integers(file.frames - length + 1))
        mono = file.read(length, "float32", always_2d=True).mean(1)
    return np.asarray(soxr.resample(mono, rate, RATE, "LQ"), np.float32)[:LENGTH]


def talkers(packages: Path) -> list[list[Path]]:
    """The spoken captions of two children's programs, by language."""
    found: dict[str, list[Path]] = {}
    for path in sorted(unpacked("tuxpaint-stamps-default", packages).rglob("*_desc_*.ogg")):
        found.setdefault(path.stem.rpartition("_desc")[2], []).append(path)
    for path in sorted(unpacked("ktuberling-data", packages).glob("**/sounds/*/*.o*")):
        found.setdefault(path.parent.name, []).append(path)
    return [p for p in found.values() if len(p) > 40 and sf.info(p[0]).samplerate > RATE]


def pieces(packages: Path) -> list[Path]:
    files = (path for name in MUSIC_PACKAGES for path in unpacked(name, packages).rglob("*.ogg"))
    return sorted(p for p in files if "music" in p.parent.name and p.stat().st_size > 500_000)


def not_held_out(sources: list[Source]) -> list[Source]:
    return [source for number, source in enumerate(sources) if number % 5 != 2]


def talk(phrases: list[Path], rng: Generator) -> Floats:
    """Phrases in quick succession, after a wait."""
    parts = [np.zeros(int(rng.uniform(0, 0.5) * LENGTH), np.float32)]
    while sum(map(len, parts)) < LENGTH:
        phrase = read(phrases[rng.integers(len(phrases))], rng)
        loud = np.flatnonzero(np.abs(phrase) >= 0.02 * np.abs(phrase).max())
        parts.append(scenes.unit(phrase[max(loud[0] - 500, 0) : loud[-1] + 1500], 1e-4))
    return np.concatenate(parts)[:LENGTH]


def mixed(packages: Path, models: Path, rng: Generator) -> Iterator[Scene]:
    """Every other scene has the masks for files, and the rest have the live ones."""
    voices, music = not_held_out(talkers(packages)), not_held_out(pieces(packages))
    forward, backward = (
        load_graph(models / f"speech-{way}.onnx") for way in ("forward", "backward")
    )
    shares = np.sqrt([len(phrases) for phrases in voices])
    for number in range(SCENES):
        speech = talk(voices[rng.choice(len(voices), p=shares / shares.sum())], rng)
        bed = scenes.unit(np.resize(read(music[rng.integers(len(music))], rng), LENGTH), 1e-3)
        bed *= scenes.gain(rng.uniform(-12, 6))
        first, second = Analysis(STFT, 2).push(np.stack([speech, bed]))[:, None]
        network = MaskNetwork(forward, backward if number % 2 else None, features.BINS)
        network.hear(mixture := first + second)
        mask = network.push(features.SpectralFeatures(1).push(mixture), last=True)
        powers = (treble.measure(x, NETWORK_BANDS)[: len(mask)] for x in (first, second, mixture))
        yield Scene(mask, *powers)


def colour(rng: Generator, depth_db: float) -> Floats:
    """Random gains in power for the bands, now and then with a codec's cut-off."""
    knots_db = np.cumsum(rng.normal(0, depth_db, 4) * [0.7, 1, 0.7, 0.7])
    bands = np.arange(NETWORK_BANDS)
    gains_db = np.interp(bands, (0, 3, 7, 11), knots_db) - 50 * (bands > rng.integers(3, 50))
    return np.asarray(10 ** (gains_db / 10), np.float32)


def example(scene: Scene, rng: Generator) -> tuple[Floats, Floats]:
    """With each source's treble recoloured: the features, and the powers that make up the error."""
    speech, music, mixture = (powers[:, -NETWORK_BANDS:] for powers in scene[1:])
    bright, dull = colour(rng, 4) * np.float32(2), colour(rng, 3)
    parts = np.stack(
        [speech * bright, music * dull, (mixture - speech - music) * np.sqrt(bright * dull)]
    )
    powers = scene.mixture.copy()
    powers[:, -NETWORK_BANDS:] = parts.sum(0).clip(0)
    return treble.TrebleFeatures(NETWORK_BANDS).push(powers, scene.mask), parts


def main() -> None:
    args = training.arguments(__doc__, steps=STEPS, resumes=True)
    if not (stored := args.work / "treble-scenes.npz").exists():
        made = mixed(args.work / "packages", args.start, np.random.default_rng(0))
        np.savez(stored, *map(np.stack, zip(*made, strict=True)))
    material, model = list(map(Scene, *np.load(stored).values())), Corrector()

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        examples = [example(material[i], rng) for i in rng.integers(len(material), size=BATCH)]
        bands, parts = (torch.from_numpy(np.stack(x)) for x in zip(*examples, strict=True))
        speech, music, cross = parts.unbind(1)
        odds = bands[..., 0] / ODDS_SCALE
        kept = torch.stack([odds, odds + model(bands, Carry())[0]]).sigmoid()
        lost = 1 - kept
        error = (lost**2 * speech + kept**2 * music - kept * lost * cross).sum((2, 3))
        floor = 3e-3 * speech.sum((1, 2)) + 1e-3 * music.sum((1, 2))
        before, after = (error + floor).log().mean(1)
        return after, {"gain_db": (before - after).item() * 10 / np.log(10)}

    training.train(model, step, args.work / "treble.pt", args.steps, rate=8e-3)
    training.export(model, (NETWORK_BANDS, FEATURES), args.out / "treble.onnx")


if __name__ == "__main__":
    main()
