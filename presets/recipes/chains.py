"""Count how women's and men's pitch moves: chain-female.npz and chain-male.npz.

python -m unbraid.presets.recipes.chains WORK
"""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.chains import Moves
from unbraid.files.models import save_model
from unbraid.presets.recipes.command import arguments
from unbraid.presets.recipes.labelled_speech import LabelledSpeech

FRAMES_EACH = 3000  # so that no speaker outweighs the rest
LARGEST_STEP_OCTAVES = 0.15  # in 10 ms; more is a labeller's slip
FURTHEST_OCTAVES = 0.7  # from the speaker's median; further is creak, or a slip of an octave


def trusted_runs(f0_hz: Floats) -> list[Floats]:
    """The contour, cut wherever its labels are in doubt."""
    voiced, octaves = f0_hz > 0, np.log2(np.maximum(f0_hz, 1))
    doubtful = (f0_hz < 0) | voiced & (abs(octaves - np.median(octaves[voiced])) > FURTHEST_OCTAVES)
    slips = voiced[1:] & voiced[:-1] & (abs(np.diff(octaves)) > LARGEST_STEP_OCTAVES)
    return np.split(f0_hz, np.flatnonzero(slips | doubtful[1:] | doubtful[:-1]) + 1)


def main() -> None:
    args = arguments(__doc__)
    speech = LabelledSpeech(args.work)
    for sex, name in (("F", "female"), ("M", "male")):
        contours = [speech.f0_hz(speaker)[:FRAMES_EACH] for speaker in speech.speakers(sex)]
        moves = Moves.of(run for f0_hz in contours for run in trusted_runs(f0_hz))
        save_model(moves, args.out / f"chain-{name}.npz")


if __name__ == "__main__":
    main()
