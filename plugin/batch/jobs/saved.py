"""A project that the editor saved, as a job takes it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from unbraid.base.parameters import PITCH, checked
from unbraid.batch.folders.records import digest
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.project.choices import Description, described
from unbraid.project.corrections import Diarisation, Person
from unbraid.project.export import Export
from unbraid.project.file import Project, load_project
from unbraid.project.plan import plan_for
from unbraid.project.recording import RecordingFile, Span
from unbraid.tracks.tracks import voice_names


@dataclass(frozen=True)
class Saved:
    path: Path
    project: Project
    pitch: Description
    stems: Description | None
    settings: list[object]  # all that it adds to a result's fingerprint
    fullest: Export  # if the speakers have not been found yet, with as many as there can be

    @classmethod
    def load(cls, path: Path, scratch: Path, values: Mapping[str, object]) -> "Saved":
        """`values` are set over its own. `scratch` takes the presets that it carries."""
        project = load_project(path, scratch)
        of_pitch = {p.name: values[p.name] for p in PITCH if p.name in values}
        of_stems = {name: value for name, value in values.items() if name not in of_pitch}
        pitch = _with_values(described("pitch", project.pitch), of_pitch)
        stems = _with_values(described("stems", project.stems), of_stems) if project.stems else None
        edits = project.edits
        names = voice_names((voice.name for voice in edits.voices), MOST_SPEAKERS)
        found = edits.found or Diarisation(tuple(map(Person, range(MOST_SPEAKERS), names)))
        recording = RecordingFile.of(project.recording, Span(track=project.track))
        plan = plan_for(scratch, recording, pitch, stems, replace(edits, found=found))
        settings: list[object] = [digest(path.read_bytes()), dict(values)]
        saved = cls(
            path, project, pitch, stems, settings, Export(plan.cache, recording, plan.diarisation)
        )
        if of_stems:
            saved.check_stems()
        return saved

    def check_stems(self) -> None:
        if not self.stems:
            raise UnbraidError(f"{self.path} has no stems: choose a stems preset in the editor")

    def check_turns(self) -> None:
        if not any(method and method.finds_speakers for method in (self.pitch, self.stems)):
            raise UnbraidError(f"{self.path} has no turns: press Find Speakers in the editor")


def excerpt_of(export: Export, span: Span) -> Export:
    """All of a project's recording is analysed, even for a part, so that the corrections fit."""
    if span == export.recording.span:
        return export
    length = len(export.cache.contours)
    stop = length + 1 if span.end_s is None else round(span.end_s * FRAME_RATE)
    frames = range(round(span.start_s * FRAME_RATE), stop)
    if not frames or frames.start >= length - 1:
        raise UnbraidError(f"it has no sound from {span.start_s:g} s on: give an earlier start")
    return replace(export, frames=frames)


def _with_values(description: Description, values: dict[str, object]) -> Description:
    over = checked(tuple(description.parameters.values()), values)
    return replace(description, values=description.values | over)
