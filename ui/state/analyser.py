"""Keeps the analysis of one recording up to date, running only the passes that a change spoils."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from unbraid.dsp.pitch.model import Voice
from unbraid.ui.kit.units import voice_names
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import analysis
from unbraid.ui.work.analysis import Progress
from unbraid.ui.work.cache import AnalysisCache, ArrayFile
from unbraid.ui.work.corrections import VOICE_STEMS
from unbraid.ui.work.processors import AS_THE_STEMS_TRACK, Description, Opened
from unbraid.ui.work.views import Spectrogram
from unbraid.ui.work.wire import JobFunction

_JOB = "analyse"


@dataclass
class _Pass:
    title: str
    job: JobFunction
    recipe: object  # equal recipes give equal results
    array_files: tuple[ArrayFile, ...]
    arguments: tuple[object, ...]
    started: bool = False
    done: bool = False


class Analyser(QObject):
    restarted = Signal()  # `cache` has other files
    advanced = Signal()
    failed = Signal(str)

    def __init__(self, worker: Worker, folder: Path, parent: QObject) -> None:
        super().__init__(parent)
        self.cache: AnalysisCache | None = None  # with no corrections
        self.peaks: ArrayFile | None = None
        self.spectrogram: Spectrogram | None = None
        self.samples = 0  # of the recording: an estimate until it has all been read
        self.title, self.share = "", 0.0  # of the pass that is running
        self._worker, self._folder, self._numbers = worker, folder, itertools.count()
        self._passes: list[_Pass] = []
        self._spoilt: list[Path] = []

    @property
    def running(self) -> bool:
        return self._worker.busy(_JOB)

    @property
    def complete(self) -> bool:
        return bool(self._passes) and all(each.done for each in self._passes)

    def plan(
        self,
        opened: Opened,
        pitch: Description,
        stems: Description | None,
        voices: tuple[Voice, ...],
    ) -> None:
        """Start on whatever these need that is not there or on its way."""
        before, channels = self._passes, opened.sound.channels
        file = opened.recording, opened.size_bytes, opened.modified_ns
        read = self._pass("Reading", analysis.decode, file, [(channels,), ()])
        audio, self.peaks = read.array_files
        read.arguments = (self.peaks,)
        if not read.started:
            self.samples, self.spectrogram = opened.samples, None
        passes, parts, guide = [read], self._tape((0,)), None
        if stems:
            recipe = audio, stems.analysis, voices[: stems.voices]
            shapes = [(len(stems.stems) - 1, channels), (3, 2)]
            split = self._pass("Separating", analysis.split, recipe, shapes)
            parts, steering = split.array_files
            split.arguments = (*recipe[1:], steering)
            guide = steering if set(VOICE_STEMS) <= set(stems.stems) else None
            passes.append(split)
        if guide is not None and pitch.analysis == AS_THE_STEMS_TRACK:
            contours = guide
        else:
            arguments = pitch.analysis, voices, guide
            shapes = [(3, pitch.voices)]
            track = self._pass("Tracking pitch", analysis.track, (audio, arguments), shapes)
            track.arguments, (contours,) = arguments, track.array_files
            passes.insert(1 if guide is None else 2, track)  # the quicker goes first if it can
        names = stems.stems if stems else (), voice_names(voices)[: pitch.voices]
        self.cache = AnalysisCache(
            opened.recording, opened.sound.rate, audio, parts, contours, *names
        )
        self._passes = passes
        if not any(each.started and not each.done for each in passes):
            self._next()
        self._spoilt += [s.path for each in before if each not in passes for s in each.array_files]
        self._sweep()
        self.restarted.emit()

    def cancel(self) -> None:
        """What has been found so far stays, until the next `plan` makes it again."""
        self._worker.cancel(_JOB)
        self.advanced.emit()

    def _pass(
        self, title: str, job: JobFunction, recipe: object, shapes: Sequence[tuple[int, ...]]
    ) -> _Pass:
        for each in self._passes:
            if each.job is job and each.recipe == recipe and (each.done or self.running):
                return each
        return _Pass(title, job, recipe, tuple(map(self._tape, shapes)), ())

    def _tape(self, shape: tuple[int, ...]) -> ArrayFile:
        return ArrayFile(self._folder / f"{next(self._numbers)}.f32", shape)

    def _sweep(self) -> None:
        if not self._worker.busy("export"):  # which may be reading them
            spoilt, self._spoilt = self._spoilt, []
            self._worker.start("discard", analysis.discard, spoilt, self._folder)

    def _next(self) -> None:
        step = next((each for each in self._passes if not each.done), None)
        if not step:
            self._worker.cancel(_JOB)
            return

        def finish() -> None:
            step.done = True
            if self.cache:
                self.samples = len(self.cache.audio)
            self._next()
            self.advanced.emit()

        step.started, self.title, self.share = True, step.title, 0.0
        self._worker.start(
            _JOB,
            step.job,
            self.cache,
            *step.arguments,
            on_news=self._advance,
            on_done=finish,
            on_error=self._fail,
        )

    def _advance(self, progress: Progress) -> None:
        self.samples = max(self.samples, progress.samples)
        self.share = progress.samples / max(self.samples, 1)
        self.spectrogram = progress.spectrogram or self.spectrogram
        self.advanced.emit()

    def _fail(self, reason: str) -> None:
        self.advanced.emit()
        self.failed.emit(reason)
