"""The piano roll."""

import numpy as np
from PySide6.QtCore import Qt

from unbraid.project.corrections import SpeakerNote
from unbraid.project.notes import table_of
from unbraid.ui.state.document import Document
from unbraid.ui.state.note_editing import NoteEditing, Notes
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.row import KeyAxis, Row
from unbraid.ui.timeline.tool import Drag, Pointer, Tool

_FEWEST_KEYS = 18
_REACH_PIXELS = 3


class RollRow(Row, Tool):
    def __init__(self, document: Document, editing: NoteEditing) -> None:
        super().__init__("MIDI note", KeyAxis(), self._draw)
        self.view.tool, self.view.zooms_vertically = self, True
        self.view.setLimits(yMin=12, yMax=108, minYRange=6)
        self._document, self._selection, self._editing = document, document.selection, editing
        self._dragged: Notes = ()  # the selected notes, as they will be when they are let go
        self._band: tuple[float, float, float, float] | None = None
        self._fitted: object = None
        document.selection.changed.connect(self.redraw)

    def refresh(self) -> None:
        """Only notes that were found afresh are fitted: an edit must not move the others."""
        if self._fitted is not (found := self._document.results.found):
            self._fitted = found
            self.fit()
        self.set_beat(self._editing.beat_s if self._editing.has_tempo else 0)
        self.redraw()

    def fit(self) -> None:
        """Show all the notes but the outliers, unless the user has chosen the keys."""
        keys = self._document.results.notes["key"]
        percentiles = (1, 99) if len(keys) > 100 else (0, 100)
        low, high = np.percentile(keys, percentiles) if len(keys) else (43, 64)
        margin = max((_FEWEST_KEYS - (high - low)) / 2, 2.5)
        if not self.view.zoomed_vertically:
            self.view.setYRange(low - margin, high + margin)

    def reveal(self, key: int) -> None:
        low, high = self.view.viewRange()[1]
        self.view.translateBy(y=max(key + 1 - high, 0) + min(key - 1 - low, 0))

    def cursor(self, at: Pointer) -> Qt.CursorShape:
        if not (note := self._note_at(at)):
            return super().cursor(at)
        on_edge = at.edge_of(note.start_s, note.end_s)
        return Qt.CursorShape.SizeHorCursor if on_edge else Qt.CursorShape.SizeAllCursor

    def click(self, at: Pointer, double: bool) -> bool:
        note, selected = self._note_at(at), self._selection.notes
        if note and at.extends:
            self._editing.select(tuple(sorted({*selected} ^ {note})))
        elif note:
            self._editing.select((note,))
        elif double:
            self._editing.add(at.time_s, round(at.value))
        else:
            self._editing.select(())
        return double or at.extends

    def grab(self, at: Pointer) -> Drag:
        if not (note := self._note_at(at)):
            return self._banding(at)
        if note not in self._selection.notes:
            self._editing.select((*self._selection.notes, note) if at.extends else (note,))
        edge, sounded = at.edge_of(note.start_s, note.end_s), 0

        def drag(to: Pointer, last: bool) -> None:
            nonlocal sounded
            held_s, by_s = getattr(note, edge or "start_s"), to.time_s - at.time_s
            if abs(by_s) < _REACH_PIXELS * to.pixel_s:
                by_s = 0
            elif not to.free:
                by_s = self._editing.snapped(held_s + by_s) - held_s
            keys = 0 if edge else round(to.value - at.value)
            moved = self._editing.resized(edge, by_s) if edge else self._editing.shifted(by_s, keys)
            if keys != sounded:
                sounded = keys
                self._editing.sounded.emit(note._replace(key=note.key + keys))
            self._dragged = () if last else moved
            self.redraw()
            if last:
                self._editing.replace("Resize" if edge else "Move", moved)

        return drag

    def _banding(self, start: Pointer) -> Drag:
        """It selects a range, and the notes that the band touches."""
        kept = self._selection.notes if start.extends else ()

        def drag(to: Pointer, last: bool) -> None:
            start_s, end_s = sorted((start.time_s, to.time_s))
            low, high = sorted((start.value, to.value))
            self._band = None if last else (start_s, end_s, low, high)
            self.view.swept.emit(start_s, end_s)
            if last:
                touched = self._editing.within(start_s, end_s, low - 0.5, high + 0.5)
                self._editing.select(tuple(sorted({*kept, *touched})))
            self.redraw()

        return drag

    def _note_at(self, at: Pointer) -> SpeakerNote | None:
        reach_s, reach = _REACH_PIXELS * at.pixel_s, max(_REACH_PIXELS * at.pixel, 0.5)
        keys = at.value - reach, at.value + reach
        near = self._editing.within(at.time_s - reach_s, at.time_s + reach_s, *keys)

        def distance(note: SpeakerNote) -> tuple[float, float]:
            outside_s = max(note.start_s - at.time_s, at.time_s - note.end_s, 0)
            return outside_s, abs(note.key - at.value)

        return min(near, key=distance, default=None)

    def _draw(self, canvas: Canvas) -> None:
        editing, results = self._editing, self._document.results
        drawing.key_rows(canvas)
        if editing.has_tempo:
            drawing.beat_lines(canvas, editing.beat_s, editing.grid_s)
        drawing.notes(canvas, results.notes)
        if len(self._selection.notes) or self._dragged:
            drawing.notes(canvas, table_of(self._dragged or self._selection.notes), selected=True)
        if self._band:
            drawing.outline(canvas, canvas.box(*self._band), 0)
