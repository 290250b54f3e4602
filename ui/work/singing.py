"""Tells a melody from talk, so that a recording opens with the presets that suit it."""

from collections.abc import Iterator

import numpy as np

from unbraid.base.parameters import Value
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.notes.compass import HIGHEST_HZ, LOWEST_HZ, Compass
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.dsp.pitch.notes.singing import held_share
from unbraid.dsp.pitch.salience.wide_range import USUAL_HZ
from unbraid.processors.separator import Separator
from unbraid.project import choices
from unbraid.project.choices import Choice
from unbraid.project.recording import RecordingFile

_EXCERPT_S = 6
_PLACES = (0.15, 0.45, 0.75)  # a programme may begin or end with a song, so several are heard
_FARTHEST_S = 240  # a compressed file may have to be decoded up to each place
_LEAST_HELD = 0.4  # the share of voiced frames that begin a held stretch
_MOST_CHORDS = 0.2  # the share of voiced frames that have a second pitch
_LEAST_VOICED_FRAMES = 50
_LEAKED_DB = 20  # this far below the loudest talk, a pitch is the music that has leaked in
_MOST_SPEECH = 0.4  # the share of a song's power that may be taken for talk, in any second


def melody_choice(recording: RecordingFile) -> Choice | None:
    """The pitch preset and range for a lone singer, a whistle or a song. None for talk."""
    rate, excerpts = recording.sound.rate, list(_excerpts(recording))
    values = _range_of(excerpts, rate)
    tracker, voiced = choices.tracker(Choice("two-voices", values)), []
    for excerpt in excerpts:
        tracker.process(excerpt, rate)
        if (f0_hz := tracker.tracks.f0_hz).any(1).sum() >= _LEAST_VOICED_FRAMES:
            voiced.append((excerpt, f0_hz))
    if not voiced:
        return None
    separator = Separator("speech-music")
    parts = [(separator.stems(excerpt, rate)["speech"], excerpt) for excerpt, _ in voiced]
    spoken = [speech for speech, whole in parts if _is_heard(speech, whole, rate)]
    if not _is_one_tune([f0_hz for _, f0_hz in voiced]):
        return None if spoken else Choice("melody")
    # A lone singer goes with the speech too. Talk under a bass line does not hold its pitch.
    for speech in spoken:
        tracker.process(speech, rate)
        heard = tracker.tracks
        loud_hz = heard.f0_hz * (heard.level_db > heard.level_db.max() - _LEAKED_DB)
        if held_share(semitones(loud_hz.max(1))) < _LEAST_HELD / 2:
            return None
    return Choice("one-voice", values)


def _excerpts(recording: RecordingFile) -> Iterator[Floats]:
    rate = recording.sound.rate
    length, reach = _EXCERPT_S * rate, min(recording.samples, _FARTHEST_S * rate)
    whole = reach <= 2 * length
    for start in [0] if whole else [round(place * reach) for place in _PLACES]:
        count = 2 * length if whole else length
        with recording.reader() as reader:
            block = next(reader.blocks(count, start, start + count), None)
        if block is not None and block.shape[1] >= rate:
            yield block


def _range_of(excerpts: list[Floats], rate: int) -> dict[str, Value]:
    """The widest `min_hz` or `max_hz`, at an end of the usual range that has pitch beyond it."""
    if not excerpts:
        return {}
    compass = Compass(rate, len(excerpts[0]))
    for excerpt in excerpts:
        compass.push(excerpt)
    widest = {"min_hz": float(LOWEST_HZ), "max_hz": float(HIGHEST_HZ)}
    ends = zip(widest, compass.needed_hz(*USUAL_HZ), USUAL_HZ, strict=True)
    return {name: widest[name] for name, needed, usual in ends if needed != usual}


def _is_heard(part: Floats, whole: Floats, rate: int) -> bool:
    """Whether `part` has much of the usual power of `whole` for some second."""
    seconds = part[:, : part.shape[1] // rate * rate].reshape(len(part), -1, rate)
    return bool(seconds.var(axis=(0, 2)).max() > _MOST_SPEECH * whole.var())


def _is_one_tune(contours: list[Floats]) -> bool:
    """Whether each of these (frames, 2) has one voice, which holds its notes."""
    held = [held_share(semitones(f0_hz.max(1))) for f0_hz in contours]
    chords = max(f0_hz.all(1).sum() / f0_hz.any(1).sum() for f0_hz in contours)
    return bool(
        chords <= _MOST_CHORDS and min(held) >= _LEAST_HELD / 2 and np.mean(held) >= _LEAST_HELD
    )
