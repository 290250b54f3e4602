"""Keeps the analysis of one recording up to date, running only the passes that a change affects."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import QObject, Signal

from unbraid.project.arrays import ArrayFile
from unbraid.project.choices import Description
from unbraid.project.corrections import Diarisation
from unbraid.project.file import Edits
from unbraid.project.plan import Plan, plan_for
from unbraid.project.recording import RecordingFile
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import analysis, survey
from unbraid.ui.work.operation import REPORT
from unbraid.ui.work.spectrograms import Spectrogram

_NAME = "analyse"


class _Step(NamedTuple):
    title: str
    key: object
    operation: Callable[..., Diarisation | None]
    arguments: tuple[object, ...]


class Analyser(QObject):
    planned = Signal()  # `plan` has been replaced
    advanced = Signal()
    decoded = Signal()  # `samples` and `spectrogram` have grown
    failed = Signal(str)

    def __init__(self, worker: Worker, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self.plan: Plan | None = None
        self.found: Diarisation | None = None  # what the plan's corrections of turns start from
        self.peaks: ArrayFile | None = None
        self.spectrogram: Spectrogram | None = None
        self.samples = 0  # of the recording: an estimate until it has all been read
        self.title, self.share = "", 0.0  # of the step that is running
        self._worker, self._folder, self._focus_s = worker, folder, 0.0
        self._asked: tuple[RecordingFile, Description, Description | None, Edits] | None = None
        self._steps: list[_Step] = []
        self._done: set[object] = set()
        self._begun: object = None  # the key of the step that was started last
        self._surveys: dict[object, Diarisation] = {}
        self._paths: set[Path] = set()  # of every scratch file that may exist
        self._undo_paths: set[Path] = set()  # the previous plan's chunks, kept for an undo

    @property
    def running(self) -> bool:
        return self._worker.busy(_NAME)

    @property
    def is_decoded(self) -> bool:
        return bool(self._steps) and self._steps[0].key in self._done

    @property
    def complete(self) -> bool:
        return bool(self._steps) and all(step.key in self._done for step in self._steps)

    def follow(
        self, recording: RecordingFile, pitch: Description, stems: Description | None, edits: Edits
    ) -> None:
        """Start on whatever these need that is not there or on its way."""
        if self._asked != (asked := (recording, pitch, stems, edits)):
            self._asked = asked
            self._replan(*asked)

    def focus(self, time_s: float) -> None:
        """Of the chunks that are missing, those from this time on are rendered first."""
        self._focus_s = time_s
        if (step := self._due()) and step.operation is analysis.run:
            self._worker.tell(_NAME, time_s)

    def cancel(self) -> None:
        """What has been found so far stays."""
        self._worker.cancel(_NAME)
        self.advanced.emit()

    def resume(self) -> None:
        if not (step := self._due()):
            self._begun = None
            self._worker.cancel(_NAME)
            return

        def finish(found: Diarisation | None) -> None:
            self._done.add(step.key)
            if found and self._asked:
                self._surveys[step.key] = found
                self._replan(*self._asked)
            else:
                self.resume()
            self.advanced.emit()

        self._begun, self.title, self.share = step.key, step.title, 0.0
        focus = [self._focus_s] if step.operation is analysis.run else []
        self._worker.start(
            _NAME,
            step.operation,
            *step.arguments,
            *focus,
            REPORT,
            on_news=self._on_news,
            on_done=finish,
            on_error=self._fail,
        )

    def _replan(
        self, recording: RecordingFile, pitch: Description, stems: Description | None, edits: Edits
    ) -> None:
        before, survey_key = self.plan, (recording, edits.voices, edits.speaker_model)
        self.found = edits.found or self._surveys.get(survey_key)
        plan = plan_for(self._folder, recording, pitch, stems, replace(edits, found=self.found))
        self.plan, audio = plan, plan.cache.audio
        self.peaks = ArrayFile(audio.path.with_suffix(".peaks"), ())
        if not before or audio != before.cache.audio:
            self.samples, self.spectrogram, self._undo_paths = recording.samples, None, set()
        elif plan.paths != before.paths:
            self._undo_paths = before.paths if before.survey and plan.survey else set()
        self._steps = [_Step("Reading", audio, analysis.read, (recording, audio, self.peaks))]
        if plan.needs_survey:
            arguments = plan.survey, edits.voices, None
            self._steps.append(_Step("Finding the speakers", survey_key, survey.find, arguments))
        else:
            for each in plan.passes:
                title = "Separating" if each.stems else "Tracking pitch"
                self._steps.append(_Step(title, tuple(each.results), analysis.run, (each,)))
        self._done &= {step.key for step in self._steps}
        if (step := self._due()) is None or step.key != self._begun:
            self.resume()
        self._delete_obsolete(plan.paths | {self.peaks.path})
        self.planned.emit()

    def _due(self) -> _Step | None:
        return next((step for step in self._steps if step.key not in self._done), None)

    def _delete_obsolete(self, needed: set[Path]) -> None:
        self._paths |= needed
        obsolete = self._paths - needed - self._undo_paths
        reading = self._worker.busy("export") or self._worker.busy("drag")
        if (obsolete or not self._done) and not reading:
            self._paths -= obsolete
            self._worker.start("discard", analysis.discard, list(obsolete), self._folder)

    def _on_news(self, news: analysis.Decoded | float) -> None:
        if isinstance(news, analysis.Decoded):
            self.samples = news.samples if news.whole else max(self.samples, news.samples)
            self.share, self.spectrogram = news.samples / max(self.samples, 1), news.spectrogram
            self.decoded.emit()
        else:
            self.share = news
        self.advanced.emit()

    def _fail(self, reason: str) -> None:
        self.advanced.emit()
        self.failed.emit(reason)
