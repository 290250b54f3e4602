"""Which passes a recording needs with these presets, and where their results will be.

Every scratch file is named after all that shapes it, so a change of plan keeps what still holds.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from unbraid.base.parameters import NOTES
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import Sound
from unbraid.project import analysis
from unbraid.project.arrays import ArrayFile
from unbraid.project.cache import AnalysisCache
from unbraid.project.choices import Choice, Description, paired
from unbraid.project.chunks import (
    ChunkedContours,
    ChunkedStems,
    chunks_of,
    paths_of,
    recipe_key,
    voice_key,
)
from unbraid.project.corrections import (
    BACKGROUND,
    VOICE_STEMS,
    Diarisation,
    Person,
    Rename,
    of_tracks,
)
from unbraid.project.file import Edits
from unbraid.project.turns import corrected_speakers
from unbraid.tracks.tracks import voice_names


@dataclass(frozen=True)
class RecordingFile:
    path: Path
    track: int | None  # counted from 1; None for the file's default
    sound: Sound
    samples: int  # an estimate; 0 if the file does not say
    size_bytes: int
    modified_ns: int
    film_format: str = ""  # the extension of a video that has its picture; empty if it has none

    @classmethod
    def of(cls, reader: AudioReader, track: int | None) -> "RecordingFile":
        status = reader.path.stat()
        sizes = reader.frames or 0, status.st_size, status.st_mtime_ns
        film_format = "" if reader.is_wav else _film_format(reader.path)
        return cls(reader.path.resolve(), track, reader.sound, *sizes, film_format)

    def reader(self) -> AudioReader:
        return AudioReader(self.path, self.track)


class Pass(NamedTuple):
    title: str
    key: str  # passes with the same key give the same result
    run: Callable[..., analysis.Shares]
    chunked: bool = False  # then `run` takes a `focus_s`


class SurveyOrder(NamedTuple):
    """The arguments of `analysis.surveyed`."""

    cache: AnalysisCache
    kind: Kind
    choice: Choice
    kept: Path


class Plan:
    """The passes come after the audio is decoded, and after the survey if `needs_survey`.

    Attributes:
        cache: where the results are read, with the corrections.
        speakers: after the corrections. They have turns only with a preset that finds speakers.
        survey: None unless a preset finds speakers.
        paths: every scratch file that this plan uses.
        chunk_paths: those of them that are chunks.
    """

    def __init__(
        self,
        folder: Path,
        recording: RecordingFile,
        pitch: Description,
        stems: Description | None,
        edits: Edits,
    ) -> None:
        self.passes: list[Pass] = []
        self.paths: set[Path] = set()
        self.chunk_paths: set[Path] = set()
        self.survey: SurveyOrder | None = None
        self._folder, self._voices = folder, edits.voices
        identity = recording.path, recording.track, recording.size_bytes, recording.modified_ns
        audio = self._file(recipe_key(identity), "audio", recording.sound.channels)
        nothing = ArrayFile(folder / "nothing", (1, recording.sound.channels))
        self._raw = AnalysisCache(recording.path, recording.sound.rate, audio, nothing, nothing)
        finders: dict[Kind, Description | None] = {"stems": stems, "pitch": pitch}
        for kind, each in finders.items():
            if each and each.finds_speakers and not self.survey:
                key = recipe_key(audio.path.name, each.preset, each.content)
                kept = self._file(key, "survey").path
                self.survey = SurveyOrder(self._raw, kind, Choice(each.preset), kept)
        self.needs_survey = bool(self.survey) and edits.found is None
        self.diarisation = _speakers(
            edits, bool(self.survey), max(pitch.voices, stems.voices if stems else 0)
        )
        guide = self._plan_stems(stems) if stems else None
        self._plan_pitch(pitch, stems, guide)
        self.paths |= self.chunk_paths
        names = self.diarisation.names
        if isinstance(self._raw.contours, ArrayFile):
            usual = voice_names(voice.name for voice in edits.voices)
            names = (usual if self.survey else names)[: self._raw.contours.shape[1]]
        self.cache = replace(
            self._raw,
            voice_names=names,
            corrections=of_tracks(edits.corrections),
            note_settings={parameter.name: pitch.values[parameter.name] for parameter in NOTES},
        )

    def _plan_stems(self, stems: Description) -> ArrayFile | ChunkedContours:
        """Returns the tracks that will have steered them."""
        raw, choice = self._raw, stems.analysis
        if stems.finds_speakers:
            steering, speakers = self._chunked(stems), self.diarisation.speakers
            parts = ChunkedStems(raw.audio, raw.rate, speakers, steering.chunks)
            self.chunk_paths.update(paths_of(parts))
            self._add_chunks("Separating", choice, parts, steering)
            names = (*(VOICE_STEMS[speaker] for speaker in speakers), BACKGROUND)
            self._raw = replace(raw, stems=parts, stem_names=names)
            return steering
        voices = self._voices[: stems.voices]
        key = self._key(stems, voices)
        whole = self._file(key, "stems", len(stems.stems) - 1, raw.channels)
        guide = self._file(key, "pitch", 3, 2)
        self.passes.append(
            Pass("Separating", key, partial(analysis.split, raw, choice, voices, whole, guide))
        )
        self._raw = replace(raw, stems=whole, stem_names=stems.stems)
        return guide

    def _plan_pitch(
        self,
        pitch: Description,
        stems: Description | None,
        guide: ArrayFile | ChunkedContours | None,
    ) -> None:
        pairing = paired(stems, pitch) if stems else None
        contours: ArrayFile | ChunkedContours
        if guide is not None and pairing and pairing.shares_tracks:
            contours = guide
        elif pitch.finds_speakers:
            contours = self._chunked(pitch)
            self._add_chunks("Tracking pitch", pitch.analysis, None, contours)
        else:
            # Stems that are in chunks change with each correction, so they are not listened to.
            whole = guide if isinstance(guide, ArrayFile) else None
            heard = pairing.speech_stems if pairing and whole is not None else ()
            key = self._key(pitch, self._voices, heard and self.passes[0].key)
            contours = self._file(key, "pitch", 3, pitch.voices)
            steering = whole if pairing and pairing.voice_stems else None
            arguments = self._raw, pitch.analysis, self._voices, heard, contours, steering
            self.passes.append(Pass("Tracking pitch", key, partial(analysis.track, *arguments)))
        self._raw = replace(self._raw, contours=contours)

    def _chunked(self, described: Description) -> ChunkedContours:
        chunks = chunks_of(self.diarisation, self._key(described, ()))
        contours = ChunkedContours(
            self._raw.audio, self._raw.rate, len(self.diarisation.names), chunks
        )
        self.chunk_paths.update(paths_of(contours))
        return contours

    def _add_chunks(
        self, title: str, choice: Choice, stems: ChunkedStems | None, contours: ChunkedContours
    ) -> None:
        run = partial(analysis.render_chunks, self._raw, choice, self.diarisation, stems, contours)
        key = recipe_key(title, [chunk.key for chunk in contours.chunks.values()])
        self.passes.append(Pass(title, key, run, chunked=True))

    def _key(self, described: Description, voices: tuple[Voice, ...], *more: object) -> str:
        models = list(map(voice_key, voices))
        method = described.analysis, described.content, described.stems
        return recipe_key(self._raw.audio.path.name, method, models, more)

    def _file(self, key: str, suffix: str, *shape: int) -> ArrayFile:
        self.paths.add(path := self._folder / f"{key}.{suffix}")
        return ArrayFile(path, shape)


def _film_format(path: Path) -> str:
    from unbraid.files.audio.film import film_format  # FFmpeg, which the window need not load

    try:
        return film_format(path)
    except UnbraidError:
        return ""


def _speakers(edits: Edits, with_turns: bool, speakers: int) -> Diarisation:
    if with_turns and edits.found:
        return corrected_speakers(edits.found, edits.corrections)
    names = voice_names((voice.name for voice in edits.voices), 1 if with_turns else speakers)
    people = tuple(Person(speaker, name) for speaker, name in enumerate(names))
    renamings = [each for each in edits.corrections if isinstance(each, Rename)]
    return corrected_speakers(Diarisation(people), renamings)
