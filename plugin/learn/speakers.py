"""Finding who talks in a recording, and when."""

import os
from collections.abc import Sequence
from pathlib import Path
from warnings import warn

from unbraid.config.preset import SPEAKERS
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.audio.recordings import Recording, rate_of, seconds_of
from unbraid.processors.diariser import Diariser
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.processor import Processor, VoiceSource
from unbraid.processors.speakers import Speakers, TurnsSource, check_count
from unbraid.tracks.turns import Turns


def find_speakers(
    recording: Recording,
    sample_rate: float | None = None,
    *,
    count: int | None = None,
    voices: Sequence[VoiceSource] | VoiceSource = (),
    turns: TurnsSource | None = None,
    preset: str | os.PathLike[str] = SPEAKERS,
    model: str | os.PathLike[str] | None = None,
    min_speakers: int | None = None,
    max_speakers: int | None = None,
) -> Speakers:
    """The people who talk in a recording, for the `voices` and `turns` of a processor.

    Args:
        recording: a file, or an array at `sample_rate`.
        count: how many there are, from 1 to 8. By default it is found.
        voices: models from `learn_voice`, or their files. They come first, under their names.
            The other speakers follow in the order in which they first speak.
        turns: who talks when, or a file that says so. Only the voices are then learned.
        preset: a pitch preset that finds speakers.
        model: a speaker model of WeSpeaker's or 3D-Speaker's kind, as an ONNX file or its folder.
        min_speakers, max_speakers: limits on the count, where it is not known.
    """
    tracker, rate = PitchTracker(preset, voices=voices), rate_of(recording, sample_rate)
    check_count(count, len(tracker.voices), MOST_SPEAKERS, turns, min_speakers, max_speakers)
    surveyed = diariser_of(tracker, model).listen(seconds_of(recording, rate), rate)
    if isinstance(turns, str | os.PathLike):
        name = Path(recording).stem if isinstance(recording, str | os.PathLike) else None
        turns = Turns.load(turns, surveyed.length_s, name)
    found = surveyed.speakers(count, tracker.voices, turns, min_speakers, max_speakers)
    for warning in found.warnings:
        warn(warning, stacklevel=2)
    return found


def diariser_of(processor: Processor, model: str | os.PathLike[str] | None = None) -> Diariser:
    return Diariser(processor._require_finding(), model)
