"""The job behind `unbraid stems` and `unbraid pitch`, when they are given a saved project."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from pathlib import Path

from unbraid.base.parameters import PITCH, checked
from unbraid.base.spelling import choose
from unbraid.batch.job import Particulars, digest
from unbraid.batch.recording import Recording
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.writer import Encoding
from unbraid.project import analysis
from unbraid.project.cache import BLOCK
from unbraid.project.choices import Description, described
from unbraid.project.corrections import Diarisation, Person
from unbraid.project.export import SOUND_KINDS, TURN_KINDS, Export
from unbraid.project.file import CHANGED, Edits, load_project
from unbraid.project.plan import Plan, RecordingFile
from unbraid.tracks.tracks import voice_names

_PITCH_NAMES = {parameter.name for parameter in PITCH}


class ProjectJob:
    """Its one input is `recording`. It writes what the editor's export would.

    Args:
        kinds: those of an Export.
        scratch: a folder that lasts as long as the job, for the presets that the project carries.
        values: parameters to set over the project's own.
        only: the stems to write, if not all, by their own names or their speakers'.
    """

    def __init__(
        self,
        path: Path,
        kinds: Sequence[str],
        scratch: Path,
        values: Mapping[str, object],
        encoding: Encoding,
        only: Sequence[str] = (),
    ) -> None:
        self._project = project = load_project(path, scratch)
        self.recording, self.track, self._encoding = project.recording, project.track, encoding
        with AudioReader(project.recording, project.track) as reader:
            self._file = RecordingFile.of(reader, project.track)
        of_pitch = {name: value for name, value in values.items() if name in _PITCH_NAMES}
        of_stems = {name: value for name, value in values.items() if name not in of_pitch}
        if not project.stems and (of_stems or set(kinds) & set(SOUND_KINDS)):
            raise UnbraidError(f"{path} has no stems: choose a stems preset in the editor")
        self._pitch = _with_values(described("pitch", project.pitch), of_pitch)
        self._stems = (
            _with_values(described("stems", project.stems), of_stems) if project.stems else None
        )
        plan = self._plan(scratch, _with_everyone(project.edits))
        if not plan.survey and set(kinds) & set(TURN_KINDS):
            raise UnbraidError(f"{path} has no turns: press Find Speakers in the editor")
        if "video" in kinds and not self._file.film_format:
            raise UnbraidError(f"{self.recording} has no picture: leave out --video")
        export = self._export(plan)
        endings = [ending for kind in kinds for ending in export.endings(kind)]
        if only:
            known = _stems_by_name(export)
            chosen = [known[choose(name, known, "stem")] for name in only]
            endings = [e for e in endings if e not in export.endings("stems")] + chosen
        recipe = [digest(path.read_bytes()), dict(values), astuple(encoding)]
        self._recipes: dict[str, object] = dict.fromkeys(endings, recipe)

    def recipes(self) -> dict[str, object]:
        return self._recipes

    def particulars(self, input: Path) -> Particulars:
        return Particulars()

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """All of the recording is analysed, even for a part, so that the corrections fit."""
        edits, advance = self._project.edits, recording.advance
        plan = self._plan(scratch, edits)
        with self._file.reader() as reader:
            for block in reader.blocks(BLOCK):
                plan.cache.audio.append(block.T)
                advance(0)
        if plan.survey and plan.needs_survey:
            survey = analysis.surveyed(*plan.survey, lambda _: advance(0))
            plan = self._plan(
                scratch, replace(edits, found=analysis.found_by(survey, edits.voices))
            )
        steps = len(plan.passes) + 1
        for done, each in enumerate(plan.passes):
            for share in each.run():
                advance((done + share) / steps)
        export = replace(self._export(plan), frames=_frames(recording, len(plan.cache.contours)))
        warnings = export.write(paths, scratch, lambda share: advance(1 - (1 - share) / steps))
        changed = self._project.recording_bytes != self._file.size_bytes
        return [*reader.warnings, *[CHANGED] * changed, *warnings]

    def _plan(self, folder: Path, edits: Edits) -> Plan:
        return Plan(folder, self._file, self._pitch, self._stems, edits)

    def _export(self, plan: Plan) -> Export:
        gains = self._stems.factors(plan.cache.stem_names) if self._stems else ()
        sound, film = self._file.sound, self._file.film_format
        return Export(plan.cache, sound, plan.diarisation, None, gains, self._encoding, film)


def _with_values(description: Description, values: dict[str, object]) -> Description:
    over = checked(tuple(description.parameters.values()), values)
    return replace(description, values=description.values | over)


def _with_everyone(edits: Edits) -> Edits:
    """If the speakers have not been found yet, assume as many as there can be."""
    names = voice_names((voice.name for voice in edits.voices), MOST_SPEAKERS)
    everyone = Diarisation(tuple(Person(speaker, name) for speaker, name in enumerate(names)))
    return replace(edits, found=edits.found or everyone)


def _stems_by_name(export: Export) -> dict[str, str]:
    """The ending of each stem and of the remix, by the stem's name and by its file's."""
    endings = [ending for kind in ("stems", "remix") for ending in export.endings(kind)]
    by_file = {Path(ending).stem: ending for ending in endings}
    return dict(zip(export.cache.stem_names, endings, strict=False)) | by_file


def _frames(recording: Recording, length: int) -> range | None:
    start_s, end_s, *_ = recording.span
    if not start_s and end_s is None:
        return None
    stop = length + 1 if end_s is None else round(end_s * FRAME_RATE)
    if not (frames := range(round(start_s * FRAME_RATE), stop)) or frames.start >= length - 1:
        raise UnbraidError(f"it has no sound from {start_s:g} s on: give an earlier start")
    return frames
