"""Fit the numbers in the correlogram presets, and print them as TOML. It needs the chains recipe.

python -m unbraid.presets.recipes.correlogram WORK
"""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.measures import two_voice_errors
from unbraid.dsp.pitch.chains import LAG_RATE, Moves
from unbraid.dsp.pitch.correlogram.front_end import CorrelogramSettings
from unbraid.dsp.pitch.decoders.junction_tree import JunctionTreeSettings
from unbraid.dsp.pitch.model import Search
from unbraid.files.models import load_model
from unbraid.presets.recipes.command import arguments
from unbraid.presets.recipes.labelled_speech import LabelledSpeech

FRAMES = 200
MIXTURES = 30
GRID = list(itertools.product((-148, -143, -138, -133), (7, 8, 9)))  # α and β
LARGEST_STEP_LAGS = 20  # in 10 ms; more is a labeller's slip

Mixture = tuple[Floats, Floats]  # audio, and pitches (frames, 2)


def mixtures(speech: LabelledSpeech, rng: np.random.Generator) -> Iterator[Mixture]:
    """A woman and a man at 0 dB, as in the paper."""
    groups = [speech.speakers(sex, FRAMES) for sex in "FM"]
    while True:
        (a, a_hz), (b, b_hz) = (speech.excerpt(rng.choice(g), FRAMES, rng) for g in groups)
        yield a / a.std() + b / b.std(), np.stack([a_hz, b_hz], axis=1)


def total_errors(audio: Floats, true_hz: Floats, decoder: JunctionTreeSettings) -> list[float]:
    """E_total at each point of GRID."""
    evidence = CorrelogramSettings(0, 0).start(Search(2)).push(audio, last=False)
    assert evidence is not None
    true_hz, errors = true_hz[: len(evidence.f0_hz)], []
    known, likelihood = (true_hz >= 0).all(1), evidence.log_likelihood
    none, one = likelihood[:, 0, 0].copy(), likelihood[:, 0, 1:].copy()
    for alpha, beta in GRID:
        likelihood[:, 0, 0] = none + alpha
        likelihood[:, 0, 1:] = likelihood[:, 1:, 0] = one + beta
        found_hz = decoder.start(Search(2)).push(evidence, last=True).f0_hz
        frames = true_hz[known].astype(float), found_hz[known].astype(float)
        errors.append(two_voice_errors(*frames)["E_total"])
    return errors


def print_single_hmm(contours: Sequence[Floats]) -> None:
    """How the number of pitches changes, and how far a period moves."""
    before, now = (np.concatenate([c[at] for c in contours]) for at in (slice(-1), slice(1, None)))
    held = (before > 0) & (now > 0)
    steps = np.abs(LAG_RATE / now[held] - LAG_RATE / before[held])
    print(f"spread_lags = {steps[steps < LARGEST_STEP_LAGS].mean():.2f}")
    counts = np.zeros((3, 3))
    np.add.at(counts, (np.count_nonzero(before, axis=1), np.count_nonzero(now, axis=1)), 1)
    for name, row in zip(("none", "one", "two"), counts, strict=True):
        print(f"from_{name} = {(row / row.sum()).round(4).tolist()}")


def main() -> None:
    args = arguments(__doc__)
    chains = (load_model(Moves, args.out / f"chain-{sex}.npz") for sex in ("female", "male"))
    decoder = JunctionTreeSettings(tuple(chains))
    scenes = mixtures(LabelledSpeech(args.work), np.random.default_rng(0))
    errors = np.mean([total_errors(*next(scenes), decoder) for _ in range(MIXTURES)], axis=0)
    alpha, beta = GRID[errors.argmin()]
    print(f"# E_total is {errors.min():.1f}, and at most {errors.max():.1f} over the grid.")
    print(f"alpha = {alpha}\nbeta = {beta}")
    print_single_hmm([f0_hz for _, f0_hz in itertools.islice(scenes, 1000)])


if __name__ == "__main__":
    main()
