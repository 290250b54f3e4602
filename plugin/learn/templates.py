"""Learning the `templates` front end's model from recordings whose pitch is known."""

import os
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from unbraid.config.preset import SHIPPED
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.templates import learning, partials
from unbraid.dsp.pitch.templates.front_end import Templates
from unbraid.dsp.pitch.templates.learning import Clip, clips_of
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.resampler import Resampler
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.recordings import seconds_of
from unbraid.files.models import load_model, save_model
from unbraid.files.pitch_tables import SUFFIXES, read_pitch_table

_MOST_CLIPS = 300  # 20 minutes, spread over all that was given
_STEPS_A_CLIP = 8  # so that a little speech only nudges the shipped classifier
_SLACK_S = 1.0  # by which labels may outlast their audio


def learn_templates(
    *files: str | os.PathLike[str],
    hop_s: float = 0.01,
    save_to: str | os.PathLike[str] | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Templates:
    """Learn from recordings of one speaker at a time.

    Args:
        files: audio, each with a table of its pitch beside it: talk.f0 or talk.csv for talk.wav.
        hop_s: the time between the rows of a table that has no times.
        save_to: a file to keep the model in, which a preset can then name.
        progress: told the share of the work that is done.
    """
    labelled = [(Path(file), labels_of(Path(file))) for file in files]
    clips = [clip for audio, labels in labelled for clip in _clips(audio, labels, hop_s)]
    if not clips:
        raise UnbraidError("there is no sound to learn from: give recordings of speech")
    clips = clips[:: -(-len(clips) // _MOST_CLIPS)]
    shipped = load_model(Templates, SHIPPED / "models" / "templates.npz")
    model = learning.learn_templates(clips, shipped, _STEPS_A_CLIP * len(clips), progress)
    if save_to is not None:
        save_model(model, save_to)
    return model


def labels_of(audio: Path) -> Path:
    if not audio.is_file():
        raise UnbraidError(f"{audio} is not a file: name each recording")
    for suffix in (".f0", *SUFFIXES):
        if (labels := audio.with_name(audio.stem + suffix)).is_file():
            return labels
    raise UnbraidError(f"{audio} has no pitch labels: put {audio.stem}.csv or .f0 beside it")


def _clips(file: Path, labels: Path, hop_s: float) -> Iterator[Clip]:
    table = read_pitch_table(labels, hop_s)
    if table.f0_hz[:, 1:].max(initial=0) > 0:
        raise UnbraidError(f"{labels} has two voices: templates are learned from one at a time")
    with AudioReader(file) as reader:
        downmix = Downmix(reader.rate, reader.channels)
        resampler = Resampler(reader.rate, partials.RATE)
    pieces = [resampler.push(downmix.push(block)) for block in seconds_of(file, reader.rate)]
    audio = np.concatenate([np.zeros(0, np.float32), *pieces])
    if table.time_s[-1] > (seconds := len(audio) / partials.RATE) + _SLACK_S:
        raise UnbraidError(
            f"{labels} runs to {table.time_s[-1]:.1f} s, but {file} ends at {seconds:.1f} s: "
            "check --hop-ms, or add a column of times"
        )
    time_s = np.arange(int(table.time_s[-1] * FRAME_RATE) + 1) / FRAME_RATE
    return clips_of(audio, table.at(time_s)[:, 0].astype(np.float32))
