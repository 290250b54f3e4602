"""Learn the harmonic templates and their voicing classifier: templates.npz.

python -m unbraid.presets.recipes.templates WORK
"""

import numpy as np

from unbraid.dsp.pitch.templates import partials
from unbraid.dsp.pitch.templates.learning import CLIP_FRAMES, Clip, clips_of, learn_templates
from unbraid.dsp.stream.resampler import Resampler
from unbraid.files.models import save_model
from unbraid.presets.recipes.command import arguments
from unbraid.presets.recipes.corpus import RATE
from unbraid.presets.recipes.labelled_speech import LabelledSpeech

CLIPS_EACH = 2
STEPS = 20_000


def main() -> None:
    args = arguments(__doc__)
    speech, rng = LabelledSpeech(args.work), np.random.default_rng(0)
    clips: list[Clip] = []
    for speaker in speech.speakers(frames=CLIP_FRAMES) * CLIPS_EACH:
        audio, f0_hz = speech.excerpt(speaker, CLIP_FRAMES, rng)
        clips += clips_of(Resampler(RATE, partials.RATE).push(audio), f0_hz)
    save_model(learn_templates(clips, steps=STEPS), args.out / "templates.npz")


if __name__ == "__main__":
    main()
