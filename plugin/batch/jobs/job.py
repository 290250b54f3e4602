"""What every job does: it takes each input through the stages of a project, and exports that."""

import functools
import json
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from unbraid.batch.folders.drafts import FOUND
from unbraid.batch.jobs.people import Cast, by_stem
from unbraid.batch.jobs.saved import Saved, excerpt_of
from unbraid.batch.jobs.search import SpeakerSearch
from unbraid.batch.jobs.settings import effect_settings
from unbraid.dsp.pitch.notes.compass import Compass
from unbraid.files.atomic import replacing
from unbraid.files.audio.writer import Encoding
from unbraid.learn.speakers import diariser_of
from unbraid.processors.diariser import Diariser
from unbraid.processors.pitch_tracker import range_warning
from unbraid.project import tables
from unbraid.project.analysis import Pass
from unbraid.project.arrays import cache_key
from unbraid.project.cache import Advance
from unbraid.project.choices import Description
from unbraid.project.chunks import Chunk, voice_key
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.effects import Effect
from unbraid.project.export import TURN_KINDS, Export, stem_files
from unbraid.project.file import CHANGED, Edits
from unbraid.project.mix_corrections import mix_of
from unbraid.project.plan import plan_for
from unbraid.project.recording import RecordingFile, Span
from unbraid.project.survey import SurveyOrder
from unbraid.project.turns import diarisation_of
from unbraid.tracks.given_turns import TurnsFile
from unbraid.tracks.turns import Turns

# A piece of work for any worker, which has its own copy of the job. It is safe to run twice.
Piece = Callable[["Job", Advance], Any]

_DECODED, _HEARD, _FOUND, _RENDERED = 0.04, 0.25, 0.3, 0.9  # the progress after each stage


class Stage(NamedTuple):
    """Pieces that can run side by side. Whoever yields it is sent their results."""

    until: float  # the share of the input that is done after it
    pieces: Sequence[Piece]


Outcome = TypeVar("Outcome")
Stages = Generator[Stage, list[Any], Outcome]


@dataclass(frozen=True)
class Particulars:
    """What a job does for one input that its settings do not say."""

    renamed: Mapping[str, Sequence[str]] = field(default_factory=dict)  # what an ending becomes
    outdated: tuple[str, ...] = ()  # endings of earlier results that would pass for these


@dataclass(eq=False)
class Job:
    """An output is known by its ending: what follows the input's name, like "/speech.wav"."""

    pitch: Description | None
    stems: Description | None
    edits: Edits
    search: SpeakerSearch
    encoding: Encoding = field(default_factory=Encoding)
    by_name: bool = False
    saved: Saved | None = None
    effects: Mapping[str, Effect] = field(default_factory=dict)  # by stem or by a person's name
    gains: Mapping[str, float] = field(default_factory=dict)  # likewise, in place of the preset's

    @property
    def cast(self) -> Cast:
        spare = VOICE_STEMS[self.search.most :] if self.stems and self.stems.finds_speakers else ()
        stems = [stem for stem in (self.stems.stems if self.stems else ()) if stem not in spare]
        people = [name for name in (*self.first_names(), *self.search.names(None)) if name]
        return Cast(stems, None if isinstance(self.search.source, Path) else people)

    def first_names(self) -> Sequence[str]:
        """Those of the first voices, whoever else is found."""
        if self.saved:
            return self.saved.fullest.diarisation.names
        return [voice.name for voice in self.edits.voices]

    def placed(self, output: Path) -> tuple["Job", Path, str | None]:
        """The job for this output, its folder, and the results' name if the output gives one."""
        return self, output, None

    def recipes(self) -> dict[str, object]:
        """For each ending that it may write, all the settings that shape that file, as JSON."""
        raise NotImplementedError

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        return Particulars()

    def effect_settings(self) -> dict[str, object]:
        return {stem: effect_settings(effect) for stem, effect in self.effects.items()}

    def further_settings(self) -> list[object]:
        """Stated only if they are set, so that the results of earlier releases count as done."""
        return [[dict(self.gains), self.encoding.kbps]] if self.gains or self.encoding.kbps else []

    def stem_ending(self, stem: str) -> str:
        return f"/{stem}.{self.encoding.format}"

    def voice_endings(self) -> tuple[str, ...]:
        return tuple(map(self.stem_ending, VOICE_STEMS))

    def named_endings(self, turns: TurnsFile | None) -> dict[str, list[str]]:
        """What each stem's file may be called. Enrolled voices come first, then those in the turns.

        Which of those are the enrolled people is known only once the recording has been heard.
        """
        first, given, stems = self.first_names(), self.search.names(turns), self.cast.stems
        own, others = (stem_files(stems, names) for names in (first or given, given))
        return {
            self.stem_ending(stem): [
                self.stem_ending(file)
                for file in (stem, own[k], *others[: len(given)] * (0 < len(first) <= k))
            ]
            for k, stem in enumerate(stems)
        }

    def prepare(self) -> None:
        """Make what all workers share. A model from the hub is fetched here, and so only once."""
        if not self.edits.found:
            _ = self.diariser

    @functools.cached_property
    def diariser(self) -> Diariser | None:
        finders = (each for each in (self.stems, self.pitch) if each and each.finds_speakers)
        return next((diariser_of(f.processor(), self.edits.speaker_model) for f in finders), None)

    def analysis(
        self, input: Path, span: Span, turns: TurnsFile | None, endings: list[str], scratch: Path
    ) -> Stages[tuple[Export, list[str]]]:
        """The stages that these endings need. It returns what to write, and any warnings."""
        read = Span(track=span.track) if self.saved else span
        [(recording, warnings)] = yield Stage(_DECODED, [partial(_decode, input, read, scratch)])
        sounds = [ending for ending in endings if ending.startswith("/")]
        tracks = set(endings) - {*sounds, *TURN_KINDS.values()}
        pitch = None if self.stems and self.stems.finds_speakers and not tracks else self.pitch
        plan = plan_for(scratch, recording, pitch, self.stems, self.edits)
        if plan.survey and plan.needs_survey:
            given, faults = self.search.given(recording, len(plan.cache.audio), turns)
            found = yield from self._finding(plan.survey, given)
            warnings += [*faults, *found.warnings]
            plan = plan_for(scratch, recording, pitch, self.stems, replace(self.edits, found=found))
        passes = [each for each in plan.passes if tracks or (sounds and each.stems)]
        since = _FOUND if plan.survey else _DECODED
        for count, each in enumerate(passes, 1):
            pieces = [partial(_render, each, chunk) for chunk in each.missing()]
            yield Stage(since + (_RENDERED - since) * count / len(passes), pieces)
        export = Export(plan.cache, recording, plan.diarisation, mix=mix_of(self.edits))
        flags = "--speakers", "--min-speakers", "--max-speakers", "--from-turns"
        values = self.search.count, *self.search.limits, turns and turns.path
        options = dict(zip(flags, values, strict=True)) | plan.origin.options
        origin = replace(plan.origin, options=options)
        if self.saved and self.saved.project.recording_bytes != recording.size_bytes:
            warnings.append(CHANGED)
        export = replace(export, encoding=self.encoding, by_name=self.by_name, origin=origin)
        return excerpt_of(export, span), warnings

    def write(self, recording: Export, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """Write the endings in `paths`, and return any warnings. Threads may call this at once.

        An ending that this recording has no use for, such as a fifth voice, is left unwritten.
        """
        export, warnings = self._as_heard(recording, self.stems) if self.stems else (recording, [])
        return warnings + export.write(paths, scratch)

    def _as_heard(self, export: Export, method: Description) -> tuple[Export, list[str]]:
        """With its gains, mutes and effects, and a warning for each that is for nobody in it."""
        stems = export.cache.stem_names
        effects, absent = by_stem(self.effects, export)
        if self.effects.keys() >= set(self.cast.stems):  # they are for whoever is there
            absent = []
        gains_db, others = by_stem(self.gains, export)
        if not self.saved:  # a project keeps the faders of people who were merged
            flagged = (stem for stem in method.stems if method.values[f"{stem}_db"])
            others += by_stem(dict.fromkeys(flagged), export)[1]
        values = method.values | {f"{stem}_db": db for stem, db in gains_db.items()}
        gains = replace(method, values=values).factors(stems, self.edits.silenced(stems))
        effects = self.edits.effects_on(stems) | effects
        return replace(export, gains=gains, effects=effects), absent + others

    def _finding(self, order: SurveyOrder, given: Turns | None) -> Stages[Diarisation]:
        """The speakers are kept beside the chunks, so that a run that goes on need not listen."""
        diariser = self.diariser
        assert diariser
        voices = [(voice.name, voice_key(voice)) for voice in self.edits.voices]
        key = cache_key(order.kept.name, diariser.models, self.search.settings(None), voices, given)
        if not (kept := order.kept.with_name(key + FOUND)).exists():
            sections = range(len(order.sections(diariser)))
            yield Stage(_HEARD, [partial(_hear, order, section) for section in sections])
            yield Stage(_FOUND, [partial(_find, order, given, kept)])
        return tables.diarisation(json.loads(kept.read_bytes()))


def _decode(
    input: Path, span: Span, scratch: Path, job: Job, advance: Advance
) -> tuple[RecordingFile, list[str]]:
    recording, warnings, done = RecordingFile.of(input, span), list[str](), 0
    job.encoding.check(recording.sound)
    compass = None if job.stems else Compass(recording.sound.rate, recording.sound.channels)
    for block in recording.decode(recording.audio_in(scratch), warnings):
        done += block.shape[1]
        if compass:
            compass.push(block)
        advance(done / max(recording.samples, done))
    if compass and job.pitch:
        warnings += filter(None, [range_warning(compass, job.pitch.values)])
    return recording, warnings


def _hear(order: SurveyOrder, section: int, job: Job, advance: Advance) -> None:
    assert job.diariser
    order.hear(job.diariser, section)


def _find(order: SurveyOrder, given: Turns | None, kept: Path, job: Job, advance: Advance) -> None:
    assert job.diariser
    survey, search = order.survey(job.diariser, advance), job.search
    found = survey.speakers(search.count, job.edits.voices, given, *search.limits)
    with replacing(kept) as draft:
        draft.write_text(json.dumps(tables.of_diarisation(diarisation_of(found))))


def _render(each: Pass, chunk: Chunk, job: Job, advance: Advance) -> None:
    each.render(chunk, advance)
