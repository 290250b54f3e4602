"""The open recording, with its analysis and corrections. The widgets only show and change this."""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoStack

from unbraid.base.mixing import mix_settings
from unbraid.base.parameters import NOTES, TRACKING, Value
from unbraid.dsp.mix.model import Redaction
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.project.cache import AnalysisCache
from unbraid.project.corrections import Correction, Diarisation, span_of, text_of
from unbraid.project.export import Export
from unbraid.project.file import CHANGED, Edits, Project, save_project
from unbraid.project.mix_corrections import mix_of
from unbraid.project.mixing import Mix
from unbraid.project.recording import RecordingFile
from unbraid.ui.state.analyser import Analyser
from unbraid.ui.state.history import Change, State
from unbraid.ui.state.levels import Levels
from unbraid.ui.state.results import Results
from unbraid.ui.state.selection import Selection, frames_of
from unbraid.ui.state.settings import Settings
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import analysis, files, processors
from unbraid.ui.work.files import Opened, OpenRequest
from unbraid.ui.work.operation import REPORT

# The long operations besides the analysis, by name, with their titles.
TASKS = {
    "export": "Exporting",
    "learn": "Learning the voice",
    "drag": "Writing the files",
    "speakers": "Listening to the speakers again",
}
_NOBODY = Diarisation()


class Document(QObject):
    opened = Signal(object)  # the OpenRequest
    mislaid = Signal(object, object)  # a project's OpenRequest, and where its recording should be
    changed = Signal()  # anything that is drawn or heard
    edited = Signal()  # `edits`
    voices_changed = Signal()
    failed = Signal(str, str)  # what could not be done, and why
    noticed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.folder = Path(tempfile.mkdtemp(prefix="unbraid-"))
        # Long operations go to one thread and short ones to another, so redrawing never waits.
        # They share a process, since each would take 250 MB for the same libraries and models.
        self.slow = Worker(self)
        self.quick = Worker(self, beside=self.slow)
        self.pitch = Settings("pitch", self.quick, self)
        self.stems = Settings("stems", self.quick, self)
        self.analyser = Analyser(self.slow, self.folder, self)
        self.results = Results(self.analyser, self.quick)
        self.levels = Levels(self.analyser, self.slow)
        self.selection, self.history = Selection(self), QUndoStack(self)
        self.recording: RecordingFile | None = None
        self.sound_tracks: tuple[str, ...] = ()
        self.project_path: Path | None = None
        self.edits = Edits()
        self._warnings: list[str] = []
        self._mixed = self.edits, Mix()
        self.chooses_presets = False  # to suit each recording, until the user has chosen any
        self._recorded, self._held = self._state, False
        self.slow.process.warned.connect(self._warn)
        for worker in (self.slow, self.quick):
            worker.failed.connect(partial(self.failed.emit, "That did not work"))
        for each in (self.pitch, self.stems):
            each.chosen.connect(partial(self._preset_chosen, each))
            each.edited.connect(partial(self._values_edited, each))
            each.settled.connect(self._analyse)
            each.refused.connect(partial(self.failed.emit, "This setting cannot be used"))
        self.results.changed.connect(self.changed)
        self.analyser.planned.connect(self._keep_selection_valid)
        self.levels.changed.connect(self.changed)
        self.analyser.decoded.connect(self.changed)
        self.analyser.failed.connect(partial(self.failed.emit, "The analysis stopped"))

    @property
    def cache(self) -> AnalysisCache | None:
        return self.analyser.plan.cache if self.analyser.plan else None

    @property
    def diarisation(self) -> Diarisation:
        return self.analyser.plan.diarisation if self.analyser.plan else _NOBODY

    @property
    def voices(self) -> tuple[Voice, ...]:
        """The models of those who were found, under their present names, or of those enrolled."""
        found = (replace(p.voice, name=p.name) for p in self.diarisation.people if p.voice)
        return tuple(found) or self.edits.voices

    @property
    def gains(self) -> tuple[float, ...]:
        """A factor for each stem, after mute and solo."""
        if not (self.cache and self.stems.now):
            return ()
        stems = self.cache.stem_names
        return self.stems.now.factors(stems, self.edits.silenced(stems))

    @property
    def mix(self) -> Mix:
        if self._mixed[0] != (edits := replace(self.edits, found=self.analyser.found)):
            self._mixed = edits, mix_of(edits)
        return self._mixed[1]

    @property
    def warnings(self) -> list[str]:
        """The diariser's, and any others since the recording was opened."""
        return list(dict.fromkeys([*self.diarisation.warnings, *self._warnings]))

    @property
    def finds_speakers(self) -> bool:
        """Whether either preset does."""
        return bool((plan := self.analyser.plan) and plan.survey)

    @property
    def has_turns(self) -> bool:
        """Whether a preset finds speakers, and they have been found."""
        return bool((plan := self.analyser.plan) and plan.survey and not plan.needs_survey)

    @property
    def duration_s(self) -> float:
        return self.analyser.samples / self.recording.sound.rate if self.recording else 0.0

    @property
    def chapters(self) -> tuple[tuple[float, float, str], ...]:
        """The recording's chapters and markers: the start, the end and the name of each."""
        if not self.recording:
            return ()
        rate, found = (
            self.recording.sound.rate,
            self.recording.sound.metadata.chapters(self.analyser.samples),
        )
        return tuple((start / rate, (start + length) / rate, name) for start, length, name in found)

    @property
    def selected_frames(self) -> range | None:
        """A range that ends with the recording takes in its very last sample."""
        if not self.selection.span:
            return None
        frames, whole = frames_of(*self.selection.span), frames_of(0, self.duration_s)
        return range(frames.start, frames.stop + 2 * (frames.stop >= whole.stop))

    @property
    def unsaved(self) -> bool:
        return bool(self.recording) and not self.history.isClean()

    @property
    def busy(self) -> bool:
        parts = self.pitch, self.stems, self.results
        return self.slow.busy() or self.quick.busy() or any(part.busy for part in parts)

    @property
    def task(self) -> str | None:
        """The first of TASKS that is running."""
        return next(filter(self.slow.busy, TASKS), None)

    @property
    def project(self) -> Project | None:
        if not ((recording := self.recording) and self.pitch.now):
            return None
        choices = self.pitch.now.choice, self.stems.now.choice if self.stems.now else None
        edits = replace(self.edits, found=self.analyser.found)
        return Project(recording.path, recording.size_bytes, *choices, edits, recording.span.track)

    def export(self) -> Export | None:
        """What would be written of the selected range, or of everything if there is none."""
        if not ((plan := self.analyser.plan) and self.recording):
            return None
        frames = self.selected_frames
        if frames and len(frames) > self.duration_s * FRAME_RATE:
            frames = None
        parts = plan.cache, self.recording, plan.diarisation, frames, self.gains
        effects = self.edits.effects_on(plan.cache.stem_names)
        return Export(*parts, effects=effects, origin=plan.origin, mix=self.mix)

    def open(self, what: Path | OpenRequest) -> None:
        """Nothing changes unless the file turns out to be good."""
        request = what if isinstance(what, OpenRequest) else OpenRequest(what)
        self.quick.start(
            "open",
            files.inspect,
            request,
            self.folder,
            self.chooses_presets,
            on_done=partial(self._adopt, request),
            on_error=partial(self.failed.emit, f"Cannot open {request.path.name}"),
        )

    def choose_material(self, material: str) -> None:
        """Both presets at once, by what the recording is."""

        def adopt(presets: processors.Presets) -> None:
            with self._changing("Choose What the Recording Is"):
                self._use(presets)

        self.chooses_presets = False
        self.quick.start("material", processors.presets_for, material, on_done=adopt)

    def edit(self, text: str, **changes: Any) -> None:
        """Replace these fields of the edits, as one step to undo."""
        with self._changing(text):
            self._set_edits(replace(self.edits, **changes))

    def correct(self, correction: Correction) -> None:
        text, span = text_of(correction, self.diarisation.names), span_of(correction)
        self.analyser.focus(span[0] if span else self.selection.playhead_s)
        self.edit(text, corrections=(*self.edits.corrections, correction))

    def set_mix(self, values: dict[str, Value]) -> None:
        self._set_edits(replace(self.edits, mix=mix_settings(vars(self.edits.mix) | values)))
        self._record("Change the Mix", ("mix", *values))

    def remove_corrections(self, places: set[int]) -> None:
        kept = (each for k, each in enumerate(self.edits.corrections) if k not in places)
        self.edit("Remove Correction", corrections=tuple(kept))

    def learn(self, speaker: int, frames: range, name: str) -> None:
        def enrol(learnt: Voice) -> None:
            known = self.edits.voices
            self.use_voices("Learn Voice", (*known[:speaker], learnt, *known[speaker + 1 :]))

        failed = partial(self.failed.emit, "Cannot learn a voice from this range")
        arguments = self.cache and replace(self.cache, corrections=()), frames, name, REPORT
        self.slow.start("learn", analysis.learn, *arguments, on_done=enrol, on_error=failed)

    def use_voices(self, text: str, voices: tuple[Voice, ...]) -> None:
        self._start_over(text, voices=voices)

    def use_speaker_model(self, path: Path | None) -> None:
        self._start_over("Choose the Speaker Model", speaker_model=path)

    def start_with(self, edits: Edits) -> None:
        """Set the edits, and clear the undo history."""
        with self._changing():
            self._set_edits(edits)
        self.history.clear()

    def save(self, path: Path) -> None:
        if project := self.project:
            save_project(project, path)
            self.project_path = path
            self.history.setClean()

    def close(self) -> None:
        self.slow.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    @property
    def _state(self) -> State:
        """A hosted processor's settings are left to its host's own undo."""
        pitch, stems = (None if each.hosted else each.now for each in (self.pitch, self.stems))
        return State(self.edits, pitch, stems)

    @contextmanager
    def _changing(self, text: str | None = None) -> Iterator[None]:
        """Whatever changes within is analysed once, and is one step to undo if it has a `text`."""
        self._held = True
        try:
            yield
        finally:
            self._held = False
        self._record(text)

    def _record(self, text: str | None, control: object = None, takes_back: bool = False) -> None:
        if self._held:
            return
        old, self._recorded = self._recorded, self._state
        self._analyse()
        if text and self.recording and old != self._recorded:
            self.history.push(Change(text, self._restore, old, self._recorded, control, takes_back))

    def _restore(self, state: State) -> None:
        with self._changing():
            self._set_edits(state.edits)
            for each, description in ((self.pitch, state.pitch), (self.stems, state.stems)):
                if not each.hosted:
                    each.restore(description)

    def _preset_chosen(self, settings: Settings) -> None:
        self._record(f"Choose the {settings.kind.capitalize()} Preset")

    def _values_edited(self, settings: Settings, values: dict[str, Value]) -> None:
        if settings.now:
            text = f"Change {settings.now.parameters[next(iter(values))].label}"
            self._record(text, (settings.kind, *values), settings.reverting)

    def _start_over(self, text: str, **changes: Any) -> None:
        """New tracks may give people other numbers, so of the corrections only redactions stay."""
        if self.edits.corrections:
            self.noticed.emit("Earlier corrections were for the old tracks. Undo restores them.")
        redactions = (each for each in self.mix.edits if isinstance(each, Redaction))
        kept = tuple(replace(each, start_s=max(each.start_s, 0)) for each in redactions)
        self.edit(text, corrections=kept, found=None, **changes)

    def _warn(self, text: str) -> None:
        self._warnings.append(text)
        self.noticed.emit(text)
        self.changed.emit()

    def _set_edits(self, edits: Edits) -> None:
        before, self.edits = self.edits, edits
        if edits.voices != before.voices:
            self.voices_changed.emit()
        if edits != before:
            self.edited.emit()

    def _use(self, presets: processors.Presets, keep_values: bool = False) -> None:
        """With `keep_values`, a preset that stays takes only the wider range that was found."""
        for each, description in zip((self.pitch, self.stems), presets, strict=True):
            if keep_values and description and each.now and description.preset == each.now.preset:
                found = ((p, description.values.get(p.name, p.default)) for p in TRACKING)
                each.set_values({p.name: value for p, value in found if value != p.default})
            else:
                each.adopt(description)

    def _keep_selection_valid(self) -> None:
        """A merge, an undo or another preset may have taken the selected voice away."""
        if self.cache and self.selection.speaker not in self.cache.speakers:
            self.selection.owner = None
            self.selection.set_speaker(self.cache.speakers[0])

    def _analyse(self) -> None:
        accepted, now = self.pitch.accepted, self.pitch.now
        waiting = self._held or self.pitch.loading or self.stems.loading
        if self.recording and accepted and now and not waiting:
            notes = {parameter.name: now.values[parameter.name] for parameter in NOTES}
            pitch = replace(accepted, values=accepted.values | notes)
            self.analyser.follow(self.recording, pitch, self.stems.accepted, self.edits)

    def _adopt(self, request: OpenRequest, opened: Opened | Path) -> None:
        if isinstance(opened, Path):
            self.mislaid.emit(request, opened)
            return
        for name in ("learn", "speakers"):
            self.slow.cancel(name)
        project, own_voices = opened.project, not (self.pitch.hosted or self.stems.hosted)
        voices = () if self.recording and own_voices else self.edits.voices
        model, mix, effects = self.edits.speaker_model, self.edits.mix, self.edits.effects
        afresh = Edits(voices=voices, speaker_model=model, mix=mix, effects=effects)
        self._warnings.clear()
        with self._changing():
            if opened.presets:
                self._use(opened.presets, keep_values=not project)
            self._set_edits(project.edits if project else afresh)
            self.recording, self.sound_tracks = opened.recording, opened.sound_tracks
        self.project_path = request.path if project and not request.recovered else None
        self.history.clear()
        if request.recovered or request.moved_to:
            self.history.resetClean()
        self.selection.speaker = self.cache.speakers[0] if self.cache else 0
        self.selection.clear()
        self.opened.emit(request)
        if project and project.recording_bytes != opened.recording.size_bytes:
            self.failed.emit(f"{opened.recording.path.name} has changed", CHANGED)
