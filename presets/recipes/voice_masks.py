"""Train the network that shares each bin between two voices, given their tracks and embeddings.

It goes on from the shipped weights, unless --afresh is given. Run the pairs recipe first.

python -m unbraid.presets.recipes.voice_masks WORK
"""

from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from unbraid.dsp.arrays import Floats
from unbraid.dsp.separation.networks import features
from unbraid.dsp.separation.voices import cues
from unbraid.presets.recipes import corpus, scenes, training
from unbraid.presets.recipes.mask_network import HOP, MaskNetwork, istft, spread, stft

FILE_EXAMPLES, LIVE_EXAMPLES = 6, 2
LIVE_SYNTHESIS_MS = 32
LEARNING_RATE = 2e-3


class Pieces:
    """What the pairs recipe made with one tracker."""

    def __init__(self, folder: Path) -> None:
        self._shards = [
            (np.load(str(path).replace("-cues.", "-audio."), "r"), np.load(path, "r"))
            for path in sorted(folder.glob("*-cues.npy"))
        ]

    def example(self, rng: Generator) -> tuple[Floats, Floats]:
        """Audio and cues. In most pieces that are chosen, both voices are heard."""
        while True:
            shard = self._shards[rng.integers(len(self._shards))]
            index = rng.integers(len(shard[0]))
            sounds, found = (np.array(part[index], np.float32) for part in shard)
            if (found[:, cues.F0_HZ] > 0).all(1).mean() > 0.05 or rng.random() < 0.4:
                break
        if rng.random() < 0.5:
            sounds, found = sounds[[1, 0, 2]], swapped(found)
        if rng.random() < 0.05:  # as from a tracker without lanes
            found[:, cues.LEANING] = found[:, cues.FIT.start :] = 0
        return sounds, found


def swapped(found: Floats) -> Floats:
    other = found.copy()
    other[:, : cues.LIKENESS] = found[:, np.arange(cues.LIKENESS) ^ 1]
    other[:, cues.CONTRAST] *= -1
    return other


def described(spectra: Tensor, found: Floats) -> Floats:
    """Each frame's features, with the cues of the frame before it: the one to be answered."""
    centres = (np.arange(len(spectra)) - 1 + features.OVERLAP / 2) * HOP
    at_frames = cues.cues_at(found, (centres - features.COMB_EARLY_S * corpus.RATE) / corpus.HOP)
    spectral = features.SpectralFeatures(1).push(spectra.numpy()[None])
    return cues.with_cues(spectral, at_frames, corpus.RATE / (features.OVERLAP * HOP))


def errors_db(masks: Tensor, voices: Tensor, synthesis_ms: float) -> Tensor:
    """Of the first voice, against the power of both. Noise may go either way."""
    mixed, first = voices.sum(1)[:, :-1], voices[:, 0, :-1]
    error = istft(spread(masks) * mixed - first, synthesis_ms).square().mean(-1)
    power = istft(mixed).square().mean(-1) / 2 + 1e-6
    return 10 * (error / power + 3e-3).log10()


def main() -> None:
    args = training.arguments(__doc__, steps=6_000, resumes=True)
    model = MaskNetwork(cues.CUED_FEATURES, cues=cues.CUES - cues.F0_HZ.stop)
    if not args.afresh:
        model.restore(args.start, "voices")
    for_files, live = (Pieces(args.work / f"pairs-{kind}") for kind in ("file", "live"))

    def step(rng: Generator) -> tuple[Tensor, dict[str, float]]:
        sources = [for_files] * FILE_EXAMPLES + [live] * LIVE_EXAMPLES
        sounds, found = zip(*(pieces.example(rng) for pieces in sources), strict=True)
        spectra = stft(torch.from_numpy(np.stack(sounds)))
        # A little colour keeps the pieces from being learned by heart.
        colours = [scenes.equaliser(spectra.shape[-1], rng, 1.5) for _ in range(3 * len(sources))]
        spectra *= torch.from_numpy(np.stack(colours)).view(len(sources), 3, 1, -1)
        inputs = np.stack([described(*pair) for pair in zip(spectra.sum(1), found, strict=True)])
        at_once, with_hindsight = model(torch.from_numpy(inputs), FILE_EXAMPLES)
        voices = spectra[:, :2].split(FILE_EXAMPLES)
        file_db = errors_db(with_hindsight, voices[0], features.FRAME_MS).mean()
        live_db = errors_db(at_once[FILE_EXAMPLES:], voices[1], LIVE_SYNTHESIS_MS).mean()
        report = {"live_db": -live_db.item(), "file_db": -file_db.item()}
        return 0.06 * live_db + 0.17 * file_db, report

    training.train(model, step, args.work / "voices.pt", args.steps, LEARNING_RATE)
    model.export(args.out, "voices")


if __name__ == "__main__":
    main()
