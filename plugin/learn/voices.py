"""Learning one speaker's voice from their speech alone."""

import os
from collections.abc import Iterable
from pathlib import Path

from unbraid.config.preset import SPEAKERS, load
from unbraid.config.settings import tracker_settings
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.lanes.turn_lanes import network_of
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.enrolment import Enrolment
from unbraid.files.audio.recordings import Recording, rate_of, seconds_of
from unbraid.files.models import save_model

_LEAST_VOICED_S = 2.5  # ten seconds of talk hold four or more

Blocks = tuple[Iterable[Floats], int]  # (channels, samples) blocks, and their rate


def learn_voice(
    *recordings: Recording,
    sample_rate: float | None = None,
    name: str | None = None,
    save_to: str | os.PathLike[str] | None = None,
) -> Voice:
    """A model of one speaker, for the `voices` of a processor.

    Args:
        recordings: files, or arrays at `sample_rate`, that hold ten seconds or more of their
            speech in all, and nobody else's.
        name: names their MIDI track. By default it is the name of `save_to` or the first file.
        save_to: a file to keep the model in.
    """
    paths = [Path(r) for r in (save_to, *recordings) if isinstance(r, str | os.PathLike)]
    name = name or (paths[0].stem if paths else "Voice")
    rates = [rate_of(recording, sample_rate) for recording in recordings]
    voice = _learn(zip(map(seconds_of, recordings, rates), rates, strict=True), name)
    if save_to is not None:
        save_model(voice, save_to)
    return voice


def voice_from_audio(blocks: Iterable[Floats], rate: int, name: str) -> Voice:
    return _learn([(blocks, rate)], name)


def _learn(recordings: Iterable[Blocks], name: str) -> Voice:
    settings = tracker_settings(load("pitch", SPEAKERS))
    enrolment = Enrolment(settings.front_end, network_of(settings))
    for blocks, rate in recordings:
        enrolment.hear(blocks, rate)
    if enrolment.voiced_s < _LEAST_VOICED_S:
        raise UnbraidError(
            f"too little speech to learn the voice {name!r}: only {enrolment.voiced_s:.1f} s "
            "of it is voiced. Give 10 s or more of this speaker talking alone"
        )
    return enrolment.voice(name)
