"""The open recording, with its analysis and corrections. The widgets only show and change this."""

import shutil
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QObject, Signal
from PySide6.QtGui import QUndoCommand, QUndoStack

from unbraid.base.parameters import NOTES, Value
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.ui.state.analyser import Analyser
from unbraid.ui.state.settings import Settings
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import analysis, processors, views
from unbraid.ui.work.cache import AnalysisCache
from unbraid.ui.work.corrections import Correction
from unbraid.ui.work.processors import Opened
from unbraid.ui.work.session import Edits, Session, save_session

_REST = 4  # while results arrive, notes are found again after this many times what they took


class _Edit(QUndoCommand):
    def __init__(self, text: str, apply: Callable[[Edits], None], old: Edits, new: Edits) -> None:
        super().__init__(text)
        self._apply, self._old, self._new = apply, old, new

    def redo(self) -> None:
        self._apply(self._new)

    def undo(self) -> None:
        self._apply(self._old)


class Document(QObject):
    opened = Signal(object)  # the path that was asked for
    changed = Signal()  # anything that is drawn or heard
    voices_changed = Signal()
    failed = Signal(str, str)  # what could not be done, and why
    noticed = Signal(str)

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.folder = Path(tempfile.mkdtemp(prefix="unbraid-"))
        # Long jobs go to one process and short ones to another, so that redrawing never waits.
        self.slow, self.quick = Worker(self), Worker(self)
        self.pitch = Settings("pitch", self.quick, self)
        self.stems = Settings("stems", self.quick, self)
        self.analyser = Analyser(self.slow, self.folder, self)
        self.history = QUndoStack(self)
        self.source: Opened | None = None
        self.session_path: Path | None = None
        self.edits = Edits()
        self.visible: range | None = None  # frames
        self.f0_hz = np.zeros((0, 2), np.float32)  # corrected
        self.peaks = np.zeros(0, np.float32)
        self.notes: views.Notes = np.zeros(0, views.NOTE)
        self._shown: AnalysisCache | None = None
        self._notes_due = 0.0
        for worker in (self.slow, self.quick):
            worker.warned.connect(self.noticed)
            worker.failed.connect(partial(self.failed.emit, "That did not work"))
        for each in (self.pitch, self.stems):
            each.settled.connect(self.analyse)
            each.refused.connect(partial(self.failed.emit, "This setting cannot be used"))
        self.pitch.edited.connect(self._refresh)
        self.analyser.restarted.connect(self._refresh)
        self.analyser.advanced.connect(self._extend)
        self.analyser.failed.connect(partial(self.failed.emit, "The analysis stopped"))

    @property
    def cache(self) -> AnalysisCache | None:
        if not (self.analyser.cache and self.pitch.now):
            return None
        values = self.pitch.now.values
        settings: dict[str, Value] = {p.name: values[p.name] for p in NOTES}
        corrections = self.edits.corrections
        return replace(self.analyser.cache, corrections=corrections, note_settings=settings)

    @property
    def duration_s(self) -> float:
        return self.analyser.samples / self.source.sound.rate if self.source else 0.0

    @property
    def unsaved(self) -> bool:
        return bool(self.source) and not self.history.isClean()

    @property
    def busy(self) -> bool:
        return any((self.slow.busy(), self.quick.busy(), self.pitch.busy, self.stems.busy))

    def open(self, path: Path) -> None:
        """Nothing changes unless the file turns out to be good."""
        self.quick.start(
            "open",
            processors.inspect,
            path,
            on_news=partial(self._adopt, path),
            on_error=partial(self.failed.emit, f"Cannot open {path.name}"),
        )

    def analyse(self) -> None:
        if self.source and self.pitch.accepted and not (self.pitch.loading or self.stems.loading):
            presets = self.pitch.accepted, self.stems.accepted
            self.analyser.plan(self.source, *presets, self.edits.voices)

    def correct(self, text: str, correction: Correction) -> None:
        self._push(text, replace(self.edits, corrections=(*self.edits.corrections, correction)))

    def learn(self, voice: int, frames: range, name: str) -> None:
        def enrol(learnt: Voice) -> None:
            known = self.edits.voices
            self.use_voices("Learn Voice", (*known[:voice], learnt, *known[voice + 1 :]))

        failed = partial(self.failed.emit, "Cannot learn a voice from this range")
        arguments = self.analyser.cache, frames.start, frames.stop, name
        self.slow.start("learn", analysis.learn, *arguments, on_news=enrol, on_error=failed)

    def use_voices(self, text: str, voices: tuple[Voice, ...]) -> None:
        """New tracks may put people in other lanes, so the corrections go with the old ones."""
        if self.edits.corrections:
            self.noticed.emit("Earlier corrections were for the old tracks. Undo restores them.")
        self._push(text, Edits((), voices))

    def start_with(self, edits: Edits) -> None:
        """Like an edit, but with no way back."""
        self.history.clear()
        self._apply(edits)

    def save(self, path: Path) -> None:
        if self.source and self.pitch.now:
            choices = self.pitch.now.choice, self.stems.now.choice if self.stems.now else None
            recording = self.source.recording, self.source.size_bytes
            save_session(Session(*recording, *choices, self.edits), path)
            self.session_path = path
            self.history.setClean()

    def close(self) -> None:
        self.quick.close()
        self.slow.close()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _adopt(self, path: Path, opened: Opened) -> None:
        self.slow.cancel("learn")
        own_voices = self.source and not (self.pitch.hosted or self.stems.hosted)
        afresh = Edits(voices=() if own_voices else self.edits.voices)
        self.source = None  # holds the analysis back until all is in place
        session = opened.session
        for each in (self.pitch, self.stems):
            if session:
                each.adopt(opened.described[each.kind])
        self.start_with(session.edits if session else afresh)
        self.source, self.session_path = opened, path if session else None
        self.analyse()
        self.opened.emit(path)
        if session and session.recording_bytes != opened.size_bytes:
            self.failed.emit(
                f"{opened.recording.name} has changed",
                "it is not the size it was when these corrections were saved: check that they fit",
            )

    def _push(self, text: str, edits: Edits) -> None:
        self.history.push(_Edit(text, self._apply, self.edits, edits))

    def _apply(self, edits: Edits) -> None:
        before, self.edits = self.edits, edits
        if edits.voices != before.voices:
            self.voices_changed.emit()
            self.analyse()
        self._refresh()

    def _refresh(self) -> None:
        """Drop whatever the new analysis has made stale."""
        cache, shown = self.cache, self._shown
        if not cache or cache == shown:
            return
        if not shown or cache.audio != shown.audio:
            self.peaks = self.peaks[:0]
        if not shown or cache.contours != shown.contours:
            self.notes = self.notes[:0]
        if not shown or (cache.contours, cache.corrections) != (shown.contours, shown.corrections):
            self.f0_hz = np.zeros((0, len(cache.voice_names)), np.float32)
        self._shown = cache
        self._read(cache)
        self._find_notes(cache, self.visible)
        self.changed.emit()

    def _extend(self) -> None:
        if cache := self.cache:
            self._read(cache)
            rested = time.monotonic() > self._notes_due and not self.quick.busy("notes")
            if len(self.f0_hz) and (rested or not self.analyser.running):
                self._find_notes(cache, None)
            self.changed.emit()

    def _read(self, cache: AnalysisCache) -> None:
        self.f0_hz = np.concatenate([self.f0_hz, cache.read_contours(len(self.f0_hz)).f0_hz])
        if self.analyser.peaks is not None:
            self.peaks = np.concatenate([self.peaks, self.analyser.peaks.read(len(self.peaks))])

    def _find_notes(self, cache: AnalysisCache, visible: range | None) -> None:
        began = time.monotonic()

        def show(notes: views.Notes) -> None:
            self.notes = notes
            self._notes_due = time.monotonic() + _REST * (time.monotonic() - began)
            self.changed.emit()

        self.quick.start("notes", views.notes, cache, visible, on_news=show)


def frames_of(start_s: float, end_s: float) -> range:
    return range(round(start_s * FRAME_RATE), round(end_s * FRAME_RATE))
