"""Learn the harmonic templates and their voicing classifier: templates.npz.

python -m unbraid.presets.recipes.templates WORK
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import swift_f0
from numpy.random import Generator

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.templates import partials
from unbraid.dsp.pitch.templates.learning import CLIP_FRAMES, Clip, clips_of, learn_templates
from unbraid.dsp.stream.resampler import Resampler
from unbraid.files.models import save_model
from unbraid.presets.recipes.command import arguments
from unbraid.presets.recipes.corpus import HELD_OUT_EVERY, HOP, RATE, Bank
from unbraid.presets.recipes.labelled_speech import LabelledSpeech, contour
from unbraid.presets.recipes.labels import label

CLIPS_EACH = 2
STEPS = 50_000


def readers(work: Path, rng: Generator) -> Iterator[tuple[Floats, Floats]]:
    speech = LabelledSpeech(work)
    for speaker in speech.speakers(frames=CLIP_FRAMES) * CLIPS_EACH:
        yield speech.excerpt(speaker, CLIP_FRAMES, rng)


def other_voices(work: Path, rng: Generator) -> Iterator[tuple[Floats, Floats]]:
    """A clip of each person who is not held out, labelled as the readers' speech is."""
    bank, swift = Bank(work, "voices"), swift_f0.SwiftF0(threads=1, spin=False)
    for speaker, frames in enumerate(bank.lengths // HOP):
        if speaker % HELD_OUT_EVERY:
            start = rng.integers(max(frames - CLIP_FRAMES, 0) + 1)
            audio = bank.clip(speaker)[start * HOP : (start + CLIP_FRAMES) * HOP]
            yield audio, contour(label(audio, swift))


def as_clips(excerpts: Iterator[tuple[Floats, Floats]]) -> list[Clip]:
    return [
        clip
        for audio, f0_hz in excerpts
        for clip in clips_of(Resampler(RATE, partials.RATE).push(audio), f0_hz)
    ]


def main() -> None:
    args, rng = arguments(__doc__), np.random.default_rng(0)
    read, others = as_clips(readers(args.work, rng)), as_clips(other_voices(args.work, rng))
    # Templates from many microphones take a weak fundamental for the octave above less often.
    model = learn_templates(read + others, steps=STEPS, for_templates=others)
    save_model(model, args.out / "templates.npz")


if __name__ == "__main__":
    main()
