"""The rows on one time axis, with the playhead, the selection and the readout."""

from functools import partial
from typing import Any, Literal

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QApplication, QHBoxLayout, QScrollBar, QVBoxLayout, QWidget

from unbraid.base.clock import clock
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.ui.kit.legend import Legend
from unbraid.ui.kit.theme import Theme, translucent
from unbraid.ui.kit.units import hz_of, pitch_text
from unbraid.ui.kit.widgets import label, named, row, styled
from unbraid.ui.state.document import Document
from unbraid.ui.state.editors import Editors
from unbraid.ui.state.selection import SHORTEST_RANGE_S, Span, frames_of
from unbraid.ui.timeline.axes import AXIS_WIDTH
from unbraid.ui.timeline.pitch_row import PitchRow
from unbraid.ui.timeline.roll_row import RollRow
from unbraid.ui.timeline.row import Row
from unbraid.ui.timeline.tool import Pointer
from unbraid.ui.timeline.turn_row import TurnRow
from unbraid.ui.timeline.wave_row import WaveRow

Mode = Literal["speakers", "notes", "pitch"]
MODES: tuple[Mode, ...] = "speakers", "notes", "pitch"

_SHORTEST_S = 0.02  # of the view
_STEP_S = 0.03  # the least that an arrow key moves the playhead
_RACK_WIDTH = 276
_MOST_STRIPS_WITH_PITCH = 4


class Timeline(QWidget):
    """Which rows it shows depends on the mode.

    Attributes:
        tools: a place above the rows for the buttons of the mode.
        rack: a place to the left of the turns for the mixer's strips.
    """

    sought = Signal(float)
    arranged = Signal()  # the mode has changed
    asked_for_menu = Signal()

    def __init__(self, document: Document, editors: Editors) -> None:
        super().__init__()
        self.mode: Mode = "notes"
        self._document, self._selection, self._duration_s = document, document.selection, 0.0
        self._wants_candidates, self._shares = True, tuple[int, ...]()
        self.wave, self.turns = WaveRow(document), TurnRow(document, editors.turns)
        self.pitch, self.roll = PitchRow(document, editors.pitch), RollRow(document, editors.notes)
        self.rows = self.wave, self.turns, self.pitch, self.roll
        self.plots = pg.GraphicsLayoutWidget()
        self.plots.setAccessibleName("Timeline")
        self.plots.setAccessibleDescription("Arrows move the playhead, and with Shift select.")
        self.plots.keyPressEvent = self.keyPressEvent
        self.plots.ci.setContentsMargins(4, 0, 12, 0)
        self.plots.scene().sigMouseMoved.connect(self._point_at)
        self._regions: list[pg.LinearRegionItem] = []
        self._playheads: list[pg.InfiniteLine] = []
        for place, each in enumerate(self.rows):
            self._add(each, place)
        self.tools, self.rack = styled(QWidget(), "tools"), styled(QWidget(self.plots), "rack")
        self.legend, self.readout = Legend(), label("", "muted")
        self.readout.setAccessibleName("Time and pitch under the pointer")
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setMinimumWidth(1)
        self._scroll = named(QScrollBar(Qt.Orientation.Horizontal), "Scroll in time")
        self._scroll.valueChanged.connect(self._scrolled)
        self._resting = QTimer(self, singleShot=True, interval=120)
        self._resting.timeout.connect(self.pitch.look_closer)
        self._lay_out()
        self._arrange()
        self.legend.picked.connect(self._selection.set_speaker)
        self.turns.view.geometryChanged.connect(self._place_rack)
        self.turns.plot.geometryChanged.connect(self._place_rack)
        editors.notes.sounded.connect(lambda note: self.roll.reveal(note.key))
        document.opened.connect(self._begin)
        document.changed.connect(self._refresh)
        document.selection.changed.connect(self._show_selection)

    @property
    def busy(self) -> bool:
        return self._resting.isActive()

    @property
    def playhead_s(self) -> float:
        return self._selection.playhead_s

    @property
    def span(self) -> Span:
        start_s, end_s = self.pitch.view.viewRange()[0]
        return start_s, end_s

    def show_span(self, start_s: float, end_s: float) -> None:
        self.pitch.view.setXRange(start_s, end_s, padding=0)

    def zoom(self, factor: float) -> None:
        """About the playhead if it is in sight."""
        start_s, end_s = self.span
        fixed = self.playhead_s if start_s <= self.playhead_s <= end_s else (start_s + end_s) / 2
        self.pitch.view.scaleBy(x=1 / factor, center=QPointF(fixed, 0))

    def set_mode(self, mode: Mode) -> None:
        self.mode = mode
        self._selection.set_notes(())
        self._arrange()
        self._refresh()
        self.arranged.emit()

    def show_candidates(self, wanted: bool) -> None:
        self._wants_candidates = wanted
        self._refresh()

    def fit(self) -> None:
        self.show_span(0, self._duration_s)
        for each in (self.pitch, self.roll):
            each.view.zoomed_vertically = False
            each.fit()

    def fit_selection(self) -> None:
        if self._selection.span:
            self.pitch.view.setXRange(*self._selection.span, padding=0.05)

    def visit(self, start_s: float, end_s: float, widest_s: float = np.inf) -> None:
        """Seek to the start, and bring the span into a view that is no wider than `widest_s`."""
        left_s, right_s = self.span
        width_s = max(min(right_s - left_s, widest_s), 1.2 * (end_s - start_s))
        if not (left_s <= start_s and end_s <= right_s and right_s - left_s <= width_s + 1e-6):
            self.show_span((start_s + end_s - width_s) / 2, (start_s + end_s + width_s) / 2)
        self.seek(start_s)

    def select(self, start_s: float = 0, end_s: float = 0) -> None:
        """With no range, select nothing."""
        start_s, end_s = sorted(round(self._within(time_s), 2) for time_s in (start_s, end_s))
        wide = end_s - start_s > SHORTEST_RANGE_S / 2
        self._selection.set_span((start_s, end_s) if wide else None)

    def move_playhead(self, time_s: float) -> None:
        """Turn the page if it leaves the view."""
        start_s, end_s = self.span
        was_seen, self._selection.playhead_s = start_s <= self.playhead_s <= end_s, time_s
        for line in self._playheads:
            line.setValue(time_s)
        if was_seen and not start_s <= time_s <= end_s:
            self.show_span(time_s, time_s + end_s - start_s)

    def seek(self, time_s: float) -> None:
        time_s, (start_s, end_s) = self._within(time_s), self.span
        if not start_s <= time_s <= end_s:
            self.pitch.view.translateBy(x=time_s - (start_s + end_s) / 2)
        self.move_playhead(time_s)
        self._read_out(time_s, None)
        self.sought.emit(time_s)

    def set_theme(self, theme: Theme) -> None:
        self.plots.setBackground(theme.window)
        self.legend.set_theme(theme)
        for each, region, line in zip(self.rows, self._regions, self._playheads, strict=True):
            each.set_theme(theme)
            line.setPen(theme.text)
            region.setBrush(translucent(theme.accent, 0.14))
            region.setHoverBrush(translucent(theme.accent, 0.14))
            for edge in region.lines:
                edge.setPen(theme.accent)
                edge.setHoverPen(theme.accent, width=3)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in (Qt.Key.Key_Left, Qt.Key.Key_Right):
            event.ignore()
            return
        (start_s, end_s), before = self.span, self.playhead_s
        step_s = max((end_s - start_s) / 50, _STEP_S if end_s - start_s > 1 else SHORTEST_RANGE_S)
        self.seek(before + (step_s if event.key() == Qt.Key.Key_Right else -step_s))
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            anchor = max(self._selection.span or (before,), key=lambda edge: abs(edge - before))
            self.select(anchor, self.playhead_s)

    def _add(self, new: Row, place: int) -> None:
        self.plots.addItem(new.plot, place, 0)
        new.view.sigXRangeChanged.connect(self._follow)
        new.view.clicked.connect(self._click)
        new.view.swept.connect(self.select)
        new.view.asked_for_menu.connect(partial(self._offer_menu, new))
        region, line = pg.LinearRegionItem(movable=False), pg.InfiniteLine(0)
        for edge in region.lines if new in (self.wave, self.pitch) else ():
            edge.setMovable(True)
            edge.setCursor(Qt.CursorShape.SizeHorCursor)
            edge.sigPositionChangeFinished.connect(partial(self._edge_moved, region))
        region.hide()
        for item, items in ((region, self._regions), (line, self._playheads)):
            new.view.addItem(item, ignoreBounds=True)
            items.append(item)

    def _lay_out(self) -> None:
        header, self._footer, column = row(self.tools), QHBoxLayout(), QVBoxLayout(self)
        header.setContentsMargins(8, 7, 14, 7)
        header.addWidget(self.readout, 1)
        self.legend.setContentsMargins(AXIS_WIDTH + 6, 0, 14, 6)
        self._footer.addWidget(self._scroll)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(header)
        column.addWidget(self.legend, 0, Qt.AlignmentFlag.AlignLeft)
        column.addWidget(self.plots, 1)
        column.addLayout(self._footer)

    def _arrange(self) -> None:
        """Show the rows of the mode, each with its share of the height."""
        strips = max(len(self.turns.speakers) + 1, 3)
        shares = {
            "speakers": (4, 5 * strips, 10 * (strips <= _MOST_STRIPS_WITH_PITCH), 0),
            "notes": (2, 0, 5, 12),
            "pitch": (5, 0, 14, 0),
        }[self.mode]
        if shares == self._shares:
            return
        self._shares, last = shares, np.flatnonzero(shares)[-1]
        width = _RACK_WIDTH if self.mode == "speakers" else AXIS_WIDTH
        grid = self.plots.ci.layout
        for place, (each, share) in enumerate(zip(self.rows, shares, strict=True)):
            each.plot.setVisible(bool(share))
            each.plot.showAxis("bottom", bool(place == last))
            each.plot.getAxis("left").setWidth(width)
            if each.plot.parentLayoutItem():
                grid.removeItem(each.plot)  # a hidden one would keep its place
            grid.setRowStretchFactor(place, share)
            grid.setRowPreferredHeight(place, 0)
            if share:
                grid.addItem(each.plot, place, 0)
        self._footer.setContentsMargins(width + 4, 0, 12, 3)
        self.legend.setVisible(self.mode != "speakers")

    def _place_rack(self) -> None:
        strips = self.turns.view.mapRectToScene(self.turns.view.rect()).toRect()
        self.rack.setGeometry(0, strips.top(), strips.left() - 1, strips.height())

    def _show_selection(self) -> None:
        span, of_a_turn = self._selection.span, self._selection.owner is not None
        for each, region in zip(self.rows, self._regions, strict=True):
            region.blockSignals(True)
            region.setRegion(span or (0, 0))
            region.blockSignals(False)
            region.setVisible(bool(span) and not (of_a_turn and each is self.turns))
        if cache := self._document.cache:
            self.legend.set_names(cache.voice_names, self._selection.speaker)

    def _offer_menu(self, source: Row, at: Pointer) -> None:
        """It is for the selection, or else for what is under the pointer."""
        span = self._selection.span
        if source in (self.turns, self.roll) and not (span and span[0] <= at.time_s <= span[1]):
            source.view.tool.click(at, False)
            self._click(at.time_s)
        self.asked_for_menu.emit()

    def _within(self, time_s: float) -> float:
        return min(max(time_s, 0.0), self._duration_s)

    def _click(self, time_s: float) -> None:
        if (span := self._selection.span) and not span[0] <= time_s <= span[1]:
            self.select()
        self.seek(time_s)

    def _edge_moved(self, region: pg.LinearRegionItem, _: object) -> None:
        self.select(*region.getRegion())

    def _begin(self) -> None:
        self.pitch.forget()
        finds = self._document.finds_speakers
        usual: Mode = "notes" if self.mode == "speakers" else self.mode
        self.set_mode("speakers" if finds and self.mode != "pitch" else usual)
        self.fit()
        self.seek(0)

    def _refresh(self) -> None:
        document = self._document
        if document.duration_s != self._duration_s:
            whole = self.span[1] - self.span[0] >= self._duration_s - 1e-6
            self._duration_s = document.duration_s
            for each in self.rows:
                end_s = max(self._duration_s, _SHORTEST_S)
                each.view.setLimits(xMin=0, xMax=end_s, minXRange=_SHORTEST_S)
            if whole:
                self.show_span(0, self._duration_s)
        chapters = document.chapters
        self.pitch.shows_candidates = self._wants_candidates and self.mode == "pitch"
        for each in self.rows:
            each.refresh()
            each.ruler.set_chapters(chapters)
        self._arrange()
        self._show_selection()
        if not self._resting.isActive():
            self._resting.start()

    def _follow(self, moved: Any, span: Span) -> None:
        """pyqtgraph's own links go by screen position, which drifts before the first layout."""
        for each in self.rows:
            if not np.allclose(each.view.viewRange()[0], span, rtol=0, atol=1e-6):
                each.view.setXRange(*span, padding=0)
        if moved is self.pitch.view:
            self._resting.start()
            self._document.results.visible = frames = frames_of(*span)
            self._scroll.blockSignals(True)
            self._scroll.setRange(0, max(round(self._duration_s * FRAME_RATE) - len(frames), 0))
            self._scroll.setPageStep(len(frames))
            self._scroll.setSingleStep(len(frames) // 10)
            self._scroll.setValue(frames.start)
            self._scroll.setEnabled(self._scroll.maximum() > 1)
            self._scroll.blockSignals(False)

    def _scrolled(self, frame: int) -> None:
        self.pitch.view.translateBy(x=frame / FRAME_RATE - self.span[0])

    def _point_at(self, where: QPointF) -> None:
        for each in self.rows:
            if each.plot.isVisible() and each.view.sceneBoundingRect().contains(where):
                at = each.view.pointer(where, QApplication.keyboardModifiers())
                pitched = each in (self.pitch, self.roll)
                self._read_out(at.time_s, hz_of(at.value) if pitched else None)
                if not QApplication.mouseButtons():
                    each.view.setCursor(each.view.tool.cursor(at))

    def _read_out(self, time_s: float, hz: float | None) -> None:
        time = clock(time_s, 4 if self.span[1] - self.span[0] < 0.5 else 2)
        self.readout.setText(time + (f"    {pitch_text(hz)}" if hz else ""))
        frame = max(round(time_s * FRAME_RATE), 0)
        self.legend.set_pitches(self._document.results.f0_hz[frame : frame + 1].ravel().tolist())
