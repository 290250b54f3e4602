"""Which passes a recording needs with these presets, and where their results will be.

Every scratch file is named after all that shapes it, so a change of plan keeps what still holds.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from unbraid.base.parameters import NOTES
from unbraid.dsp.pitch.model import Voice
from unbraid.processors.processor import Processor
from unbraid.project.analysis import Pass
from unbraid.project.arrays import cache_key
from unbraid.project.cache import AnalysisCache
from unbraid.project.choices import Description, shares_tracks
from unbraid.project.chunks import Chunk, ChunkedContours, ChunkedStems, chunks_of, voice_key
from unbraid.project.corrections import (
    BACKGROUND,
    VOICE_STEMS,
    Diarisation,
    Person,
    Rename,
    of_tracks,
)
from unbraid.project.file import Edits
from unbraid.project.recording import RecordingFile
from unbraid.project.survey import SurveyOrder
from unbraid.project.turns import corrected_speakers
from unbraid.tracks.tracks import voice_names


@dataclass(frozen=True)
class Origin:
    """What made the tracks, for the record that goes with their tables."""

    method: Description
    voices: tuple[Voice, ...]
    options: dict[str, object]  # what else shaped them, by its flag if it has one
    folder: Path = Path()  # where the results lie within the output folder

    def processor(self) -> Processor:
        return self.method.processor(self.voices)


@dataclass(frozen=True)
class Plan:
    """The passes come after the audio is decoded, and after the survey if `needs_survey`."""

    cache: AnalysisCache  # where the results are read, with the corrections
    diarisation: Diarisation  # after the corrections; it has turns only if there is a `survey`
    survey: SurveyOrder | None  # None unless a preset finds speakers
    needs_survey: bool
    passes: tuple[Pass, ...]
    origin: Origin

    @cached_property
    def paths(self) -> set[Path]:
        """Every scratch file that it uses."""
        chunks = (result.paths for each in self.passes for result in each.results)
        return {self.cache.audio.path, *([self.survey.kept] if self.survey else [])}.union(*chunks)


def plan_for(
    folder: Path,
    recording: RecordingFile,
    pitch: Description | None,
    stems: Description | None,
    edits: Edits,
) -> Plan:
    audio, rate = recording.audio_in(folder), recording.sound.rate
    nothing = ChunkedStems(audio, rate), ChunkedContours(audio, rate)
    cache, methods = AnalysisCache(recording.path, rate, audio, *nothing), [stems, pitch]
    survey = _survey(cache, methods, edits)
    voices = 1 if survey else max(each.voices for each in methods if each)
    people = _people(edits if survey else replace(edits, found=None), voices)
    passes = []
    if stems:
        passes.append(separating := _separating(cache, stems, pitch, people, edits))
        named = (*(VOICE_STEMS[speaker] for speaker in people.speakers), BACKGROUND)
        names = named if stems.finds_speakers else stems.stems
        cache = replace(cache, stems=separating.stems or cache.stems, stem_names=names)
    if pitch:
        if not (stems and shares_tracks(stems, pitch)):
            passes.append(_tracking(cache, pitch, passes[0] if stems else None, people, edits))
        names = people.names
        if survey and not passes[-1].method.finds_speakers:  # its tracks are not the people's
            names = voice_names(voice.name for voice in edits.voices)
        cache = _with_tracks(cache, passes[-1], names, pitch)
    cache = replace(cache, corrections=of_tracks(edits.corrections))
    origin = _origin(passes, people, edits)
    return Plan(cache, people, survey, bool(survey) and not edits.found, tuple(passes), origin)


def _origin(passes: list[Pass], people: Diarisation, edits: Edits) -> Origin:
    options: dict[str, object] = {
        "--speaker-model": edits.speaker_model,
        "tracked in the speech of": passes[0].method.preset if passes[-1].heard else None,
        "corrections": len(edits.corrections) or None,
    }
    options |= {f"diariser {name}": mark for name, mark in people.models}
    return Origin(passes[-1].method, edits.voices, options)


def _survey(
    cache: AnalysisCache, methods: list[Description | None], edits: Edits
) -> SurveyOrder | None:
    if not (method := next((each for each in methods if each and each.finds_speakers), None)):
        return None
    key = cache_key(cache.audio.path.name, method.preset, method.content, edits.speaker_model)
    return SurveyOrder(cache, method, edits.speaker_model, cache.audio.path.with_name(key))


def _people(edits: Edits, count: int) -> Diarisation:
    """Until speakers have been found there are `count` people, with no turns."""
    if edits.found:
        return corrected_speakers(edits.found, edits.corrections)
    names = voice_names((voice.name for voice in edits.voices), count)
    renamings = [each for each in edits.corrections if isinstance(each, Rename)]
    return corrected_speakers(Diarisation(tuple(map(Person, range(count), names))), renamings)


def _separating(
    cache: AnalysisCache,
    stems: Description,
    pitch: Description | None,
    people: Diarisation,
    edits: Edits,
) -> Pass:
    tracking = _pass(cache, stems, people, edits)
    assert tracking.contours is not None
    columns, chunks = people.speakers, tracking.contours.chunks
    if not stems.finds_speakers:
        columns = tuple(range(len(stems.stems) - 1))
        chunks = (chunks[0]._replace(columns=columns),)
    guides = bool(pitch and stems.voices and not (stems.finds_speakers or pitch.finds_speakers))
    keeps_tracks = guides or (pitch and shares_tracks(stems, pitch))
    parts = ChunkedStems(cache.audio, cache.rate, columns, chunks)
    return replace(tracking, stems=parts, contours=tracking.contours if keeps_tracks else None)


def _tracking(
    cache: AnalysisCache,
    pitch: Description,
    separating: Pass | None,
    people: Diarisation,
    edits: Edits,
) -> Pass:
    """It listens to the speech, unless that is in stems that change with each correction."""
    if not separating or separating.method.finds_speakers:
        return _pass(cache, pitch, people, edits)
    made = _pass(cache, pitch, people, edits, cache.stems.chunks[0].key)
    heard = tuple(s for s in cache.stem_names if s in VOICE_STEMS and separating.method.voices)
    return replace(made, heard=heard or cache.stem_names[:1], guide=separating.contours)


def _pass(
    cache: AnalysisCache, method: Description, people: Diarisation, edits: Edits, heard: str = ""
) -> Pass:
    """One that fills contours, in chunks that suit the preset."""
    key = cache_key(cache.audio.path.name, method.analysis, method.content, method.stems, heard)
    if method.finds_speakers:
        voices = {person.speaker: person.voice for person in people.people if person.voice}
        columns, chunks = tuple(range(len(people.names))), chunks_of(people, key)
    else:
        voices, columns = dict(enumerate(edits.voices[: method.voices])), (*range(method.voices),)
        chunks = (Chunk(cache_key(key, *map(voice_key, voices.values())), columns),)
    contours = ChunkedContours(cache.audio, cache.rate, columns, chunks)
    return Pass(cache, method, voices, None, contours)


def _with_tracks(
    cache: AnalysisCache, tracking: Pass, names: tuple[str, ...], pitch: Description
) -> AnalysisCache:
    contours = tracking.contours
    assert contours is not None
    settings = {parameter.name: pitch.values[parameter.name] for parameter in NOTES}
    names = names[: len(contours.columns)]
    return replace(cache, contours=contours, voice_names=names, note_settings=settings)
