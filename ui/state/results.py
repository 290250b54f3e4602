"""The parts of the analysis that the window holds in memory, to draw them."""

import time
from collections import Counter

import numpy as np
from PySide6.QtCore import QObject, Signal

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.project.cache import AnalysisCache
from unbraid.project.chunks import CHUNK_S, ChunkedContours
from unbraid.project.corrections import NoteEdit, PitchCorrection
from unbraid.project.notes import NoteTable, corrected_notes, table_of
from unbraid.ui.state.analyser import Analyser
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import views

_REST = 4  # while results arrive, notes are found again after this many times what they took
_CHUNK_FRAMES = CHUNK_S * FRAME_RATE


class Results(QObject):
    """All of them are corrected. Only what a change has touched is read again."""

    changed = Signal()

    def __init__(self, analyser: Analyser, worker: Worker) -> None:
        super().__init__(analyser)
        self.f0_hz = np.zeros((0, 2), np.float32)
        self.peaks = np.zeros(0, np.float32)
        self.notes: NoteTable = table_of([])
        self.visible: range | None = None  # frames
        self._analyser, self._worker = analyser, worker
        self._cache: AnalysisCache | None = None
        self._chunk_keys: dict[int, str] = {}  # of the chunks that `f0_hz` holds
        self.found = self.notes  # the notes before their corrections
        self._notes_wanted, self._notes_stale, self._notes_due = False, False, 0.0
        analyser.planned.connect(self._replan)
        analyser.advanced.connect(self._extend)

    def want_notes(self, wanted: bool) -> None:
        """An hour's notes take seconds to find, so they wait until they are shown or heard."""
        self._notes_wanted = wanted
        self._find_notes(self.visible)

    def _replan(self) -> None:
        plan, old = self._analyser.plan, self._cache
        if not plan or (new := plan.cache) == old:
            return
        self._cache = new
        if not old or new.audio != old.audio:
            self.peaks = self.peaks[:0]
        if old and _continues(old, new):
            before, after = (Counter(_of_pitch(cache)) for cache in (old, new))
            for each in (before - after) + (after - before):
                self._read_again(new, each.start, each.stop)
            self._notes_stale |= new.note_settings != old.note_settings
        else:
            self.f0_hz = np.zeros((0, len(new.voice_names)), np.float32)
            self._chunk_keys, self.found, self._notes_stale = {}, self.found[:0], True
            self._worker.cancel("notes")
        self._read(new)
        self.notes = corrected_notes(self.found, new.corrections)
        self._find_notes(self.visible)
        self.changed.emit()

    def _extend(self) -> None:
        if self._cache:
            self._read(self._cache)
            rested = time.monotonic() > self._notes_due and not self._worker.busy("notes")
            if rested or not self._analyser.running:
                self._find_notes(None)
            self.changed.emit()

    def _read(self, cache: AnalysisCache) -> None:
        if (peaks := self._analyser.peaks) is not None and len(peaks) > len(self.peaks):
            self.peaks = np.concatenate([self.peaks, peaks.read(len(self.peaks))])
        if isinstance(cache.contours, ChunkedContours):
            self._read_chunks(cache, cache.contours)
        elif len(more := cache.read_contours(len(self.f0_hz)).f0_hz):
            self.f0_hz, self._notes_stale = np.concatenate([self.f0_hz, more]), True

    def _read_chunks(self, cache: AnalysisCache, store: ChunkedContours) -> None:
        """A chunk's old contours stay in sight until its new ones are ready."""
        if self.f0_hz.shape != (len(store), store.lanes):
            kept, self.f0_hz = self.f0_hz, np.zeros((len(store), store.lanes), np.float32)
            rows, lanes = np.minimum(kept.shape, self.f0_hz.shape)
            self.f0_hz[:rows, :lanes] = kept[:rows, :lanes]
        for number in self._chunk_keys.keys() | store.chunks.keys():
            chunk = store.chunks.get(number)
            key = chunk.key if chunk else ""
            if self._chunk_keys.get(number) != key and (
                not chunk or store.file(chunk).path.exists()
            ):
                self._chunk_keys[number] = key
                self._read_again(cache, number * _CHUNK_FRAMES, (number + 1) * _CHUNK_FRAMES)

    def _read_again(self, cache: AnalysisCache, start: int, stop: int) -> None:
        part = cache.read_contours(start, min(stop, len(self.f0_hz))).f0_hz
        lanes = min(part.shape[1], self.f0_hz.shape[1])
        self.f0_hz[start : start + len(part), :lanes] = part[:, :lanes]
        self._notes_stale = True

    def _find_notes(self, visible: range | None) -> None:
        if not (self._notes_wanted and self._notes_stale and len(self.f0_hz)):
            return
        began, self._notes_stale = time.monotonic(), False

        def show(found: NoteTable) -> None:
            self.found = found
            self.notes = corrected_notes(found, self._cache.corrections if self._cache else ())
            self._notes_due = time.monotonic() + _REST * (time.monotonic() - began)
            self.changed.emit()

        self._worker.start("notes", views.notes, self._cache, visible, on_news=show)


def _continues(old: AnalysisCache, new: AnalysisCache) -> bool:
    """Whether the contours that were read of `old` are worth keeping until `new` replaces them."""
    if isinstance(old.contours, ChunkedContours) and isinstance(new.contours, ChunkedContours):
        return old.audio == new.audio
    return old.contours == new.contours


def _of_pitch(cache: AnalysisCache) -> list[PitchCorrection]:
    return [each for each in cache.corrections if not isinstance(each, NoteEdit)]
