"""The piano roll: notes over the contour that they came from, and their velocities beneath."""

import numpy as np
from PySide6.QtCore import QLineF, QRectF, Qt
from PySide6.QtGui import QColor, QPen

from unbraid.dsp.pitch.notes.beats import BEATS_PER_BAR, TempoMap
from unbraid.project.corrections import SpeakerNote
from unbraid.project.notes import NoteTable, table_of
from unbraid.ui.kit.theme import translucent
from unbraid.ui.state.document import Document
from unbraid.ui.state.note_editing import LOUDEST, NoteEditing, Notes
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.axes import KeyAxis
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.row import Row
from unbraid.ui.timeline.tool import Drag, Pointer, Tool

_FEWEST_KEYS = 18
_REACH_PIXELS = 3
_STRIP_PIXELS = 44  # the height of the velocities
_STRIP_KEYS = 3  # left free for them, under the lowest note
_MOST_STEMS = 700
_LEAST_LINE_PIXELS = 6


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
        self.ruler.set_beats(self._editing.tempo_map if self._editing.has_tempo else None)
        self.redraw()

    def fit(self) -> None:
        """Show all the notes but the outliers, unless the user has chosen the keys."""
        keys = self._document.results.notes["key"]
        percentiles = (1, 99) if len(keys) > 100 else (0, 100)
        low, high = np.percentile(keys, percentiles) if len(keys) else (43, 64)
        margin = max((_FEWEST_KEYS - (high - low)) / 2, 2.5)
        if not self.view.zoomed_vertically:
            self.view.setYRange(low - margin - _STRIP_KEYS, high + margin)

    def reveal(self, key: int) -> None:
        low, high = self.view.viewRange()[1]
        self.view.translateBy(y=max(key + 1 - high, 0) + min(key - 1 - _STRIP_KEYS - low, 0))

    def cursor(self, at: Pointer) -> Qt.CursorShape:
        if self._stem_at(at):
            return Qt.CursorShape.SizeVerCursor
        if not (note := self._note_at(at)):
            return super().cursor(at)
        on_edge = at.edge_of(note.start_s, note.end_s)
        return Qt.CursorShape.SizeHorCursor if on_edge else Qt.CursorShape.SizeAllCursor

    def click(self, at: Pointer, double: bool) -> bool:
        note, selected = self._stem_at(at) or self._note_at(at), self._selection.notes
        if note and at.extends:
            self._editing.select(tuple(sorted({*selected} ^ {note})))
        elif note:
            self._editing.select((note,))
        elif double and not self._in_strip(at):
            self._editing.add(at.time_s, round(at.value))
        else:
            self._editing.select(())
        return double or at.extends

    def grab(self, at: Pointer) -> Drag:
        stem = self._stem_at(at)
        if not (note := stem or self._note_at(at)):
            return self._banding(at)
        if note not in self._selection.notes:
            self._editing.select((*self._selection.notes, note) if at.extends else (note,))
        if stem:
            return self._accenting(at)
        edge, sounded = at.edge_of(note.start_s, note.end_s), 0

        def drag(to: Pointer, last: bool) -> None:
            nonlocal sounded
            held_s, by_s = getattr(note, edge or "start_s"), to.time_s - at.time_s
            if abs(by_s) < _REACH_PIXELS * to.pixel_s:
                by_s = 0
            elif not to.free:
                by_s = self._editing.snapped(held_s + by_s) - held_s
            keys = 0 if edge else round(to.value - at.value)
            if edge:
                moved = self._editing.resized(edge, by_s, held_s)
            else:
                moved = self._editing.shifted(by_s, keys, held_s)
            if keys != sounded:
                sounded = keys
                self._editing.sounded.emit(note._replace(key=note.key + keys))
            self._dragged = () if last else moved
            self.redraw()
            if last:
                self._editing.replace("Resize" if edge else "Move", moved)

        return drag

    def _accenting(self, start: Pointer) -> Drag:
        """It changes the selected notes' velocities, by one for each pixel."""

        def drag(to: Pointer, last: bool) -> None:
            by = round((to.value - start.value) / to.pixel)
            self._dragged = () if last else self._editing.accented(by)
            self.redraw()
            if last:
                self._editing.accent(by)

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

    def _in_strip(self, at: Pointer) -> bool:
        return bool(at.value < self.view.viewRange()[1][0] + _STRIP_PIXELS * at.pixel)

    def _stem_at(self, at: Pointer) -> SpeakerNote | None:
        """The note whose velocity is under the pointer."""
        reach_s = 2 * _REACH_PIXELS * at.pixel_s
        near = self._editing.within(at.time_s - reach_s, at.time_s + reach_s) * self._in_strip(at)
        return min(near, key=lambda note: abs(note.start_s - at.time_s), default=None)

    def _note_at(self, at: Pointer) -> SpeakerNote | None:
        if self._in_strip(at):
            return None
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
            _beat_lines(canvas, editing.tempo_map, editing.cell_beats)
        drawing.contours(canvas, results.f0_hz)
        selected = table_of(self._dragged or self._selection.notes)
        canvas.painter.setOpacity(0.8)  # so that the contour shows through
        drawing.notes(canvas, results.notes)
        if len(selected):
            drawing.notes(canvas, selected, selected=True)
        canvas.painter.setOpacity(1)
        _velocities(canvas, results.notes, selected)
        if self._band:
            drawing.outline(canvas, canvas.box(*self._band), 0)


def _beat_lines(canvas: Canvas, tempo_map: TempoMap, cell_beats: float) -> None:
    """Those of the grid, the beats and the bars, as far as each has room."""
    first, last = tempo_map.beat_at([canvas.start_s, canvas.end_s]) - tempo_map.upbeats
    for step, opacity in ((cell_beats, 0.1), (1, 0.14), (BEATS_PER_BAR, 0.35)):
        if step * canvas.width > _LEAST_LINE_PIXELS * (last - first):
            colour = translucent(canvas.theme.muted, opacity)
            beats = step * np.arange(first // step, last // step + 1) + tempo_map.upbeats
            for x in canvas.x(tempo_map.time_at(beats)):
                canvas.painter.fillRect(QRectF(round(x), 0, 1, canvas.height), colour)


def _velocities(canvas: Canvas, notes: NoteTable, selected: NoteTable) -> None:
    """A stem at each note's start, with a flag as long as the note. Selected ones are numbered."""
    painter, theme, top = canvas.painter, canvas.theme, canvas.height - _STRIP_PIXELS
    painter.fillRect(QRectF(0, top, canvas.width, _STRIP_PIXELS), QColor(theme.panel))
    painter.fillRect(QRectF(0, top, canvas.width, 1), QColor(theme.border))
    for table in (notes, selected):
        seen = table[(table["end_s"] > canvas.start_s) & (table["start_s"] < canvas.end_s)]
        for speaker, start_s, end_s, _, velocity, *_ in seen[
            :: len(seen) // _MOST_STEMS + 1
        ].tolist():
            left, right = max(canvas.x(start_s), -2), min(canvas.x(end_s), canvas.width)
            y = canvas.height - (_STRIP_PIXELS - 4) * velocity / LOUDEST
            colour = theme.text if table is selected else theme.voices[speaker]
            painter.setPen(QPen(QColor(colour), 2))
            painter.drawLines([QLineF(left, canvas.height, left, y), QLineF(left, y, right - 2, y)])
            if table is selected and right - left > 20:
                painter.drawText(round(left) + 4, round(canvas.height) - 3, str(velocity))
