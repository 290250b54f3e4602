"""Learning the model of any sound from recordings of it alone."""

import os
from collections.abc import Callable

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.separation.fshmm.learning import Learner, LearningSettings
from unbraid.dsp.separation.fshmm.size import shape_to_learn
from unbraid.dsp.separation.fshmm.sources import FRAME_MS, Source
from unbraid.files.audio.recordings import Recording, rate_of, seconds_of
from unbraid.files.models import save_model

_READING = 0.2  # of the progress


def learn_source(
    *recordings: Recording,
    sample_rate: float | None = None,
    states: int | None = None,
    components: int | None = None,
    iterations: int = 100,
    frame_ms: float = FRAME_MS,
    save_to: str | os.PathLike[str] | None = None,
    progress: Callable[[float], object] = lambda done: None,
) -> Source:
    """A model of one sound, for a source in an FS-HMM preset. By default an S-HMM of 16 states.

    Args:
        recordings: files, or arrays at `sample_rate`, that hold this sound and no other.
        states: of a scaled HMM, which suits a sound that makes one note at a time.
        components: of an NMF, which suits chords and textures. With `states` too, each component
            is a scaled HMM.
        iterations: of EM-MU.
        frame_ms: should be that of the preset that will use the model.
        save_to: a file to keep the model in, which a preset can then name.
        progress: is told the fraction done.
    """
    settings = LearningSettings(*shape_to_learn(components, states), iterations, frame_ms)
    if not recordings:
        raise UnbraidError("there is nothing to learn from: name one recording or more")
    rates = [rate_of(recording, sample_rate) for recording in recordings]
    learner = Learner(settings, min(rates))
    for i, (recording, rate) in enumerate(zip(recordings, rates, strict=True)):
        learner.hear(seconds_of(recording, rate), rate)
        progress(_READING * (i + 1) / len(recordings))
    source = learner.fit(lambda done: progress(_READING + (1 - _READING) * done))
    if save_to is not None:
        save_model(source, save_to)
    return source
