"""The parts of the analysis that the window holds in memory, to draw them."""

import time
from collections import Counter

import numpy as np
from PySide6.QtCore import QObject, QTimer, Signal

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.pitch.notes.beats import TempoMap
from unbraid.project.cache import AnalysisCache
from unbraid.project.chunks import ChunkedContours
from unbraid.project.corrections import NoteEdit, PitchCorrection
from unbraid.project.notes import NoteTable, corrected_notes, table_of
from unbraid.ui.state.analyser import Analyser
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import views
from unbraid.ui.work.operation import REPORT

_REST = 4  # while results arrive, notes are found again after this many times what they took
_MOST_AT_ONCE = 600 * FRAME_RATE  # frames that are read again before the window gets a turn


class Results(QObject):
    """Contours, peaks and notes, with corrections. Only what a change touches is read again."""

    changed = Signal()

    def __init__(self, analyser: Analyser, worker: Worker) -> None:
        super().__init__(analyser)
        self.f0_hz = np.zeros((0, 2), np.float32)
        self.peaks = np.zeros(0, np.float32)
        self.notes: NoteTable = table_of([])
        self.beats: TempoMap | None = None  # those that were found with the notes
        self.remarks: tuple[str, ...] = ()  # on the key and the tempo
        self.visible: range | None = None  # frames
        self._analyser, self._worker = analyser, worker
        self._cache: AnalysisCache | None = None
        self._held: dict[range, tuple[str, int]] = {}  # each chunk's key, and the frames read of it
        self.found = self.notes  # the notes before their corrections
        self._notes_wanted, self._notes_stale, self._notes_due = False, False, 0.0
        self._unread: list[range] = []  # frames of `f0_hz` that a correction has made stale
        self._reading = QTimer(self, singleShot=True, interval=10)
        self._reading.timeout.connect(self._read_on)
        analyser.planned.connect(self._replan)
        analyser.advanced.connect(self._extend)

    @property
    def busy(self) -> bool:
        return bool(self._unread)

    @property
    def extent(self) -> object:
        """A value that changes whenever more of the analysis has been read."""
        return len(self.peaks), len(self.f0_hz), dict(self._held)

    def want_notes(self, wanted: bool) -> None:
        """An hour's notes take seconds to find, so they wait until they are shown or heard."""
        self._notes_wanted = wanted
        self._find_notes(self.visible)

    def _replan(self) -> None:
        plan, old = self._analyser.plan, self._cache
        if not plan or (new := plan.cache) == old:
            self.changed.emit()  # a turn's confidence is drawn, but is no part of the cache
            return
        self._cache = new
        if not old or new.audio != old.audio:
            self.peaks = self.peaks[:0]
        if old and _continues(old, new):
            before, after = (Counter(_of_pitch(cache)) for cache in (old, new))
            for each in (before - after) + (after - before):
                frames = range(each.start, min(each.stop, len(self.f0_hz)))
                self._unread += [
                    frames[k : k + _MOST_AT_ONCE] for k in range(0, len(frames), _MOST_AT_ONCE)
                ]
            self._read_some(new)
            self._notes_stale |= new.note_settings != old.note_settings
        else:
            self.f0_hz = np.zeros((0, len(new.voice_names)), np.float32)
            self._held, self.found, self._notes_stale = {}, self.found[:0], True
            self._unread, self.beats, self.remarks = [], None, ()
            self._worker.cancel("notes")
        self._read(new)
        self.notes = _corrected(self.found, new)
        self._find_notes(self.visible)
        self.changed.emit()

    def _extend(self) -> None:
        if self._cache:
            before = self.extent
            self._read(self._cache)
            rested = time.monotonic() > self._notes_due and not self._worker.busy("notes")
            if rested or not self._analyser.running:
                self._find_notes(None)
            if self.extent != before or not self._analyser.running:
                self.changed.emit()

    def _read_some(self, cache: AnalysisCache) -> None:
        done = 0
        while self._unread and done < _MOST_AT_ONCE:
            frames = self._unread.pop(0)
            self._read_again(cache, frames.start, frames.stop)
            done += len(frames)
        if self._unread:
            self._reading.start()

    def _read_on(self) -> None:
        if self._cache and self._unread:
            self._read_some(self._cache)
            if not self._unread:
                self._find_notes(self.visible)
                self.changed.emit()

    def _read(self, cache: AnalysisCache) -> None:
        if (peaks := self._analyser.peaks) is not None and len(peaks) > len(self.peaks):
            self.peaks = np.concatenate([self.peaks, peaks.read(len(self.peaks))])
        store = cache.contours
        if self._analyser.is_decoded and store.columns:
            self._read_chunks(cache, store)

    def _read_chunks(self, cache: AnalysisCache, store: ChunkedContours) -> None:
        """A chunk's old contours stay in sight until its new ones reach them."""
        if self.f0_hz.shape != (shape := (len(store), len(store.columns))):
            kept, self.f0_hz = self.f0_hz, np.zeros(shape, np.float32)
            both = tuple(map(slice, np.minimum(kept.shape, shape)))
            self.f0_hz[both] = kept[both]
        now = {store.rows(c, shape[0]): (c.key, len(store.files(c)[0])) for c in store.chunks}
        for rows in self._held.keys() | now.keys():
            (old_key, read), (key, ready) = (
                self._held.get(rows, ("", 0)),
                now.get(rows, ("", len(rows))),
            )
            if (read := read if key == old_key else 0) < ready:
                self._read_again(cache, rows.start + read, rows.start + ready)
        self._held = now

    def _read_again(self, cache: AnalysisCache, start: int, stop: int) -> None:
        part = cache.read_contours(start, min(stop, len(self.f0_hz))).f0_hz
        speakers = min(part.shape[1], self.f0_hz.shape[1])
        self.f0_hz[start : start + len(part), :speakers] = part[:, :speakers]
        self._notes_stale = True

    def _find_notes(self, visible: range | None) -> None:
        if not (self._notes_wanted and self._notes_stale and len(self.f0_hz)):
            return
        began, self._notes_stale = time.monotonic(), False

        def show(found: NoteTable) -> None:
            self.found = found
            self.notes = _corrected(found, self._cache) if self._cache else found
            self._notes_due = time.monotonic() + _REST * (time.monotonic() - began)
            self.changed.emit()

        def finish(whole: views.Transcribed) -> None:
            self.beats, self.remarks = whole.beats, whole.remarks
            show(whole.notes)

        arguments = self._cache, visible, REPORT
        self._worker.start("notes", views.notes, *arguments, on_news=show, on_done=finish)


def _corrected(found: NoteTable, cache: AnalysisCache) -> NoteTable:
    """Without the notes of a voice that has gone since they were edited, as the MIDI is."""
    table = corrected_notes(found, cache.corrections)
    return table[np.isin(table["speaker"], cache.speakers)]


def _continues(old: AnalysisCache, new: AnalysisCache) -> bool:
    """Whether the contours that were read of `old` are worth keeping until `new` replaces them."""
    by_turns = (all(chunk.turns for chunk in each.contours.chunks) for each in (old, new))
    return old.contours == new.contours or (old.audio == new.audio and all(by_turns))


def _of_pitch(cache: AnalysisCache) -> list[PitchCorrection]:
    return [each for each in cache.corrections if not isinstance(each, NoteEdit)]
