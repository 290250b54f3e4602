"""The speech models of the FS-HMM presets: an S-HMM and an NMF, for women, men and either.

python -m unbraid.presets.recipes.speech_sources WORK
"""

import numpy as np

from unbraid.dsp.separation.fshmm.learning import Learner, LearningSettings
from unbraid.dsp.separation.fshmm.sources import Source
from unbraid.files.models import save_model
from unbraid.presets.recipes.command import arguments
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, RATE, Bank

SEED = 0
SPEAKERS = 100
EXCERPT = 3 * RATE
KINDS = {  # the paper's sizes
    "shmm": LearningSettings(components=1, states=16, seed=SEED),
    "nmf": LearningSettings(components=16, states=1, seed=SEED),
}
SEXES = {"": ("F", "M"), "-female": ("F",), "-male": ("M",)}


def learn(bank: Bank, settings: LearningSettings, sexes: tuple[str, ...]) -> Source:
    """From one excerpt each of as many women as men, or of one sex. Clips are named by sex."""
    rng, learner = np.random.default_rng(SEED), Learner(settings, RATE)
    for sex in sexes:
        speakers = [
            i
            for i, name in enumerate(bank.names)
            if name.startswith(sex) and "libri" in name
            if i % HELD_OUT_EVERY and bank.lengths[i] > EXCERPT
        ]
        for i in rng.permutation(speakers)[: SPEAKERS // len(sexes)]:
            start = bank.edges[i] + rng.integers(bank.lengths[i] - EXCERPT)
            learner.hear([bank.read(start, EXCERPT)[None]], RATE)
    return learner.fit()


def main() -> None:
    args = arguments(__doc__)
    bank = Bank(args.work, "speech")
    for kind, settings in KINDS.items():
        for suffix, sexes in SEXES.items():
            save_model(learn(bank, settings, sexes), args.out / f"speech-{kind}{suffix}.npz")


if __name__ == "__main__":
    main()
