"""The job behind `unbraid stems` and `unbraid pitch`, when they are given a saved project."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from unbraid.base.parameters import PITCH, checked
from unbraid.base.spelling import choose
from unbraid.batch.folders.records import digest
from unbraid.batch.jobs.job import Job, Particulars, Stages
from unbraid.batch.jobs.search import SpeakerSearch
from unbraid.batch.jobs.settings import effect_settings
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.audio.writer import Encoding
from unbraid.project.choices import Description, described
from unbraid.project.corrections import Diarisation, Person
from unbraid.project.effects import Effect, by_stem
from unbraid.project.export import REMIX, SOUND_KINDS, TURN_KINDS, Export
from unbraid.project.file import CHANGED, load_project
from unbraid.project.plan import plan_for
from unbraid.project.recording import RecordingFile, Span
from unbraid.tracks.given_turns import TurnsFile
from unbraid.tracks.tracks import voice_names


class ProjectJob(Job):
    """Its one input is the project's recording. It writes what the editor's export would.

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
        effects: Effect | Mapping[str, Effect] | None = None,
    ) -> None:
        self.project = project = load_project(path, scratch)
        of_pitch = {p.name: values[p.name] for p in PITCH if p.name in values}
        of_stems = {name: value for name, value in values.items() if name not in of_pitch}
        if not project.stems and (of_stems or set(kinds) & set(SOUND_KINDS)):
            raise UnbraidError(f"{path} has no stems: choose a stems preset in the editor")
        pitch = _with_values(described("pitch", project.pitch), of_pitch)
        stems = _with_values(described("stems", project.stems), of_stems) if project.stems else None
        chains = by_stem(effects, stems.stems if stems else ())
        super().__init__(pitch, stems, project.edits, SpeakerSearch(), encoding, chains, True)
        export = self._fullest_export(scratch)
        if set(kinds) & set(TURN_KINDS) and not any(m and m.finds_speakers for m in (pitch, stems)):
            raise UnbraidError(f"{path} has no turns: press Find Speakers in the editor")
        if "video" in kinds and not export.recording.film_format:
            raise UnbraidError(f"{project.recording} has no picture: leave out --video")
        self._endings = [ending for kind in kinds for ending in export.endings(kind)]
        if only:
            each = [*export.endings("stems"), *export.endings(REMIX)]
            known = dict(zip(export.cache.stem_names, each, strict=False))
            known |= {Path(ending).stem: ending for ending in each}
            self._endings = [ending for ending in self._endings if ending not in each[:-1]]
            self._endings += [known[choose(name, known, "stem")] for name in only]
        self._settings = [
            digest(path.read_bytes()),
            dict(values),
            (encoding.format, encoding.depth),
        ]
        self._whole_set = "stems" in kinds and not only and bool(export.people)

    def recipes(self) -> dict[str, object]:
        effects = [[stem, effect_settings(effect)] for stem, effect in self.effects.items()]
        return dict.fromkeys(self._endings, self._settings + effects)

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        return Particulars(outdated=self.voice_endings() if self._whole_set else ())

    def analysis(
        self, input: Path, span: Span, turns: TurnsFile | None, endings: list[str], scratch: Path
    ) -> Stages[tuple[Export, list[str]]]:
        """All of the recording is analysed, even for a part, so that the corrections fit."""
        whole = Span(track=span.track)
        export, warnings = yield from super().analysis(input, whole, turns, endings, scratch)
        if span != whole:
            length = len(export.cache.contours)
            stop = length + 1 if span.end_s is None else round(span.end_s * FRAME_RATE)
            frames = range(round(span.start_s * FRAME_RATE), stop)
            if not frames or frames.start >= length - 1:
                raise UnbraidError(
                    f"it has no sound from {span.start_s:g} s on: give an earlier start"
                )
            export = replace(export, frames=frames)
        changed = self.project.recording_bytes != export.recording.size_bytes
        return export, warnings + [CHANGED] * changed

    def _fullest_export(self, scratch: Path) -> Export:
        """If the speakers have not been found yet, assume as many as there can be."""
        names = voice_names((voice.name for voice in self.edits.voices), MOST_SPEAKERS)
        found = self.edits.found or Diarisation(tuple(map(Person, range(MOST_SPEAKERS), names)))
        recording = RecordingFile.of(self.project.recording, Span(track=self.project.track))
        plan = plan_for(
            scratch, recording, self.pitch, self.stems, replace(self.edits, found=found)
        )
        return Export(plan.cache, recording, plan.diarisation, encoding=self.encoding)


def _with_values(description: Description, values: dict[str, object]) -> Description:
    over = checked(tuple(description.parameters.values()), values)
    return replace(description, values=description.values | over)
