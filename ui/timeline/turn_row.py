"""A strip for each speaker with their stem and their turns, and one for the background."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import Qt

from unbraid.base.parameters import MUTE_DB
from unbraid.dsp.mix.levels import LEVEL_RATE
from unbraid.dsp.mix.model import Redaction
from unbraid.dsp.speakers.model import Turn
from unbraid.project.corrections import BACKGROUND, VOICE_STEMS
from unbraid.ui.state.document import Document
from unbraid.ui.state.turn_editing import TurnEditing
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.row import Row
from unbraid.ui.timeline.tool import Drag, Pointer, Tool
from unbraid.ui.work.analysis import PEAK_SAMPLES


class TurnRow(Row, Tool):
    """The first strip spans the values from 0 down to −1, and so on."""

    def __init__(self, document: Document, editing: TurnEditing) -> None:
        super().__init__("", pg.AxisItem("left"), self._draw)
        self.view.tool = self
        self.speakers: tuple[int, ...] = ()
        self._document, self._selection, self._editing = document, document.selection, editing
        self._dragged: Turn | None = None  # as it will be when it is let go
        document.selection.changed.connect(self.redraw)

    def refresh(self) -> None:
        diarisation = self._document.diarisation
        self.speakers = diarisation.speakers if self._document.has_turns else ()
        names = (
            [*(person.name for person in diarisation.people), "Background"] if self.speakers else []
        )
        self.view.setYRange(-len(self.speakers) - 1, 0)
        self.plot.getAxis("left").setTicks([[(-k - 0.5, name) for k, name in enumerate(names)]])
        self.redraw()

    def cursor(self, at: Pointer) -> Qt.CursorShape:
        if self._edge_at(at):
            return Qt.CursorShape.SizeHorCursor
        return Qt.CursorShape.PointingHandCursor if self._turn_at(at) else super().cursor(at)

    def click(self, at: Pointer, double: bool) -> bool:
        """It selects a turn, and lets the playhead go there too."""
        if turn := self._turn_at(at):
            self._editing.select(turn)
        return False

    def grab(self, at: Pointer) -> Drag | None:
        if edge := self._edge_at(at):
            return self._edge_drag(*edge)
        turn, span = self._turn_at(at), self._selection.span
        if span and span[0] <= at.time_s <= span[1] and self._selection.owner is None:
            return self._carrying(at, span, None)
        return self._carrying(at, (turn.start_s, turn.end_s), turn.speaker) if turn else None

    def _edge_drag(self, turn: Turn, edge: str) -> Drag:
        def drag(to: Pointer, last: bool) -> None:
            self._show(None if last else self._editing.moved_edge(turn, edge, to.time_s))
            if last:
                self._editing.move_edge(turn, edge, to.time_s, alone=to.free)

        return drag

    def _carrying(self, start: Pointer, span: tuple[float, float], owner: int | None) -> Drag:
        """Up or down, it takes the span to another strip. Sideways, it selects a range."""

        def drag(to: Pointer, last: bool) -> None:
            across = abs(to.value - start.value) / to.pixel
            along = abs(to.time_s - start.time_s) / to.pixel_s
            if across < along:
                self._show(None)
                self.view.swept.emit(start.time_s, to.time_s)
                return
            speaker, moved = self._speaker_at(to), self._place(to) != self._place(start)
            self._selection.set_span(span, owner)
            self._show(
                Turn(-1 if speaker is None else speaker, *span) if moved and not last else None
            )
            if last and moved:
                self._editing.give(speaker)

        return drag

    def _show(self, dragged: Turn | None) -> None:
        self._dragged = dragged
        self.redraw()

    def _place(self, at: Pointer) -> int:
        return min(max(int(-at.value), 0), len(self.speakers))

    def _speaker_at(self, at: Pointer) -> int | None:
        """None for the background."""
        return (*self.speakers, None)[self._place(at)]

    def _turn_at(self, at: Pointer) -> Turn | None:
        speaker = self._speaker_at(at)
        return None if speaker is None else self._editing.schedules[speaker].at(at.time_s)

    def _edge_at(self, at: Pointer) -> tuple[Turn, str] | None:
        if (speaker := self._speaker_at(at)) is None:
            return None
        places_s = at.time_s + at.pixel_s * np.array([0, -3, 3])
        for turn in filter(None, map(self._editing.schedules[speaker].at, places_s.tolist())):
            if edge := at.edge_of(turn.start_s, turn.end_s):
                return turn, edge
        return None

    def _draw(self, canvas: Canvas) -> None:
        document, span = self._document, self._selection.span
        if not (self.speakers and document.cache):
            if document.finds_speakers:
                drawing.message(canvas, "The turns appear once all has been heard.")
            else:
                drawing.message(canvas, "Press Find Speakers to see who talks when.")
            return
        places, cache, balance = (*self.speakers, -1), document.cache, document.levels.balance
        stems = (*(VOICE_STEMS[speaker] for speaker in self.speakers), BACKGROUND)
        if balance and cache.stem_names == stems:
            powers = [
                drawing.heights(canvas, row, 0, 1 / LEVEL_RATE) for row in balance.levels[:-1]
            ]
            sizes = np.sqrt(np.array(powers))
        else:
            peak_s = PEAK_SAMPLES / cache.rate
            sizes = drawing.heights(canvas, document.results.peaks, 0, peak_s)[None]
        drawing.strips(canvas, document.diarisation.turns, self.speakers, sizes)
        for stem in document.edits.silenced(cache.stem_names).intersection(stems):
            top = -stems.index(stem)
            drawing.veil(canvas, canvas.box(0, document.duration_s, top - 1, top), "")
        for edit in document.mix.edits:
            if isinstance(edit, Redaction):
                box = canvas.box(edit.start_s, edit.end_s, -len(stems), 0)
                drawing.veil(canvas, box, "Bleep" if edit.bleep else "Silence")
            elif edit.stem in stems:
                top, text = -stems.index(edit.stem), f"−{-edit.gain_db:g} dB"
                box = canvas.box(edit.start_s, edit.end_s, top - 1, top)
                drawing.veil(canvas, box, "Muted" if edit.gain_db <= MUTE_DB else text)
        drawing.doubts(canvas, self._editing.doubts, self.speakers)
        selected = self._selection.owner
        for turn in (span and selected is not None and Turn(selected, *span), self._dragged):
            if turn and turn.speaker in places:
                top = -places.index(turn.speaker)
                drawing.outline(canvas, canvas.box(turn.start_s, turn.end_s, top - 1, top), 3)
