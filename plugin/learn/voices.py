"""Learning one speaker's voice from their speech alone."""

import itertools
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from unbraid.config.preset import DEFAULTS, load
from unbraid.config.settings import tracker_settings
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Evidence, Search, Voice
from unbraid.dsp.pitch.tracker import Listener
from unbraid.files.audio.recordings import Recording, rate_of, seconds_of
from unbraid.files.models import save_model

_LEAST_VOICED_S = 2.5  # ten seconds of talk hold four or more
_CONTOUR_FRAMES = 600 * FRAME_RATE
_CLEAR = 0.8  # salience of the frames that timbre is taken from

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


def _heard(recordings: Iterable[Blocks]) -> Iterator[Evidence | None]:
    front_end = tracker_settings(load("pitch", DEFAULTS["pitch"])).front_end
    for source, rate in recordings:
        blocks = iter(source)
        if (first := next(blocks, None)) is not None:
            listener = Listener(front_end, Search(1), rate, len(first))
            yield from (listener.push(block, False) for block in itertools.chain([first], blocks))
            yield listener.push(first[:, :0], True)


def _learn(recordings: Iterable[Blocks], name: str) -> Voice:
    total, voiced, f0_hz = np.zeros(1), 0, np.zeros(0, np.float32)
    for evidence in filter(None, _heard(recordings)):
        best = np.arange(len(evidence.f0_hz)), evidence.salience.argmax(1)
        salience = evidence.salience[best]
        total = total + evidence.timbre[best][salience > _CLEAR].sum(0)
        voiced += int((salience > _CLEAR).sum())
        f0_hz = np.concatenate([f0_hz, evidence.f0_hz[best] * (salience > 0.5)])[:_CONTOUR_FRAMES]
    if voiced < _LEAST_VOICED_S * FRAME_RATE:
        raise UnbraidError(
            f"too little speech to learn the voice {name!r}: only {voiced / FRAME_RATE:.1f} s "
            "of it is voiced. Give 10 s or more of this speaker talking alone"
        )
    return Voice(name, (total / voiced).astype(np.float32), np.abs(f0_hz))
