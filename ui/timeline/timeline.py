"""The lanes on one time axis, with the playhead, the selection and the readout."""

from functools import partial
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QHBoxLayout, QScrollBar, QVBoxLayout, QWidget

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.ui.kit.theme import Theme, translucent
from unbraid.ui.kit.units import clock, hz_of, pitch_text
from unbraid.ui.kit.widgets import Legend, label, named
from unbraid.ui.state.document import Document, frames_of
from unbraid.ui.timeline.row import AXIS_WIDTH, Row
from unbraid.ui.timeline.rows import Rows

Span = tuple[float, float]

_SHORTEST_S = 0.25  # of the view
_SHORTEST_RANGE_S = 0.02


class Timeline(QWidget):
    sought = Signal(float)
    selected = Signal()

    def __init__(self, document: Document) -> None:
        super().__init__()
        self.selection: Span | None = None
        self.playhead_s = 0.0
        self._document, self._duration_s = document, 0.0
        self.lanes = lanes = Rows(document)
        self.wave, self.pitch, self.roll = lanes.wave, lanes.pitch, lanes.roll
        self.plots = pg.GraphicsLayoutWidget()
        self.plots.setAccessibleName("Timeline")
        self.plots.setAccessibleDescription("Arrows move the playhead, and with Shift select.")
        self.plots.keyPressEvent = self.keyPressEvent
        self.plots.ci.setContentsMargins(4, 0, 12, 0)
        self.plots.scene().sigMouseMoved.connect(self._point_at)
        self._lanes = self.wave, self.pitch, self.roll
        self._regions: list[pg.LinearRegionItem] = []
        self._playheads: list[pg.InfiniteLine] = []
        for row, (lane, share) in enumerate(zip(self._lanes, (2, 7, 7), strict=True)):
            self._add(lane, row, share)
        self.legend, self.readout = Legend(), label("", "muted")
        self.readout.setAccessibleName("Time and pitch under the pointer")
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setMinimumWidth(1)
        self._scroll = named(QScrollBar(Qt.Orientation.Horizontal), "Scroll in time")
        self._scroll.valueChanged.connect(self._scrolled)
        self._lay_out()
        document.opened.connect(self._begin)
        document.changed.connect(self._refresh)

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

    def fit(self) -> None:
        self.show_span(0, self._duration_s)
        self.lanes.fit()

    def fit_selection(self) -> None:
        if self.selection:
            self.pitch.view.setXRange(*self.selection, padding=0.05)

    def select(self, start_s: float = 0, end_s: float = 0) -> None:
        """With no range, select nothing."""
        start_s, end_s = sorted(round(self._within(time_s), 2) for time_s in (start_s, end_s))
        self.selection = (start_s, end_s) if end_s - start_s >= _SHORTEST_RANGE_S else None
        for region in self._regions:
            region.blockSignals(True)
            region.setRegion((start_s, end_s))
            region.blockSignals(False)
            region.setVisible(bool(self.selection))
        self.selected.emit()

    def move_playhead(self, time_s: float) -> None:
        """Turn the page if it leaves the view."""
        start_s, end_s = self.span
        was_seen, self.playhead_s = start_s <= self.playhead_s <= end_s, time_s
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
        for lane, region, line in zip(self._lanes, self._regions, self._playheads, strict=True):
            lane.set_theme(theme)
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
        step_s = max((end_s - start_s) / 50, _SHORTEST_RANGE_S * 1.5)
        self.seek(before + (step_s if event.key() == Qt.Key.Key_Right else -step_s))
        if event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            anchor = max(self.selection or (before,), key=lambda edge: abs(edge - before))
            self.select(anchor, self.playhead_s)

    def _add(self, lane: Row, row: int, share: int) -> None:
        self.plots.addItem(lane.plot, row, 0)
        self.plots.ci.layout.setRowStretchFactor(row, share)
        self.plots.ci.layout.setRowPreferredHeight(row, 0)
        lane.view.sigXRangeChanged.connect(self._follow)
        lane.view.clicked.connect(self._click)
        lane.view.swept.connect(self.select)
        region, line = pg.LinearRegionItem(movable=False), pg.InfiniteLine(0)
        for edge in region.lines:
            edge.setMovable(True)
            edge.setCursor(Qt.CursorShape.SizeHorCursor)
            edge.sigPositionChangeFinished.connect(partial(self._edge_moved, region))
        region.hide()
        for item, items in ((region, self._regions), (line, self._playheads)):
            lane.view.addItem(item, ignoreBounds=True)
            items.append(item)

    def _lay_out(self) -> None:
        header, footer, column = QHBoxLayout(), QHBoxLayout(), QVBoxLayout(self)
        header.setContentsMargins(AXIS_WIDTH + 6, 8, 14, 6)
        header.addWidget(self.legend)
        header.addWidget(self.readout, 1)
        footer.setContentsMargins(AXIS_WIDTH + 4, 0, 12, 3)
        footer.addWidget(self._scroll)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)
        column.addLayout(header)
        column.addWidget(self.plots, 1)
        column.addLayout(footer)

    def _within(self, time_s: float) -> float:
        return min(max(time_s, 0.0), self._duration_s)

    def _click(self, time_s: float) -> None:
        if self.selection and not self.selection[0] <= time_s <= self.selection[1]:
            self.select()
        self.seek(time_s)

    def _edge_moved(self, region: pg.LinearRegionItem, _: object) -> None:
        self.select(*region.getRegion())

    def _begin(self) -> None:
        self._refresh()
        self.select()
        self.fit()
        self.seek(0)

    def _refresh(self) -> None:
        document = self._document
        if document.duration_s != self._duration_s:
            whole = self.span[1] - self.span[0] >= self._duration_s - 1e-6
            self._duration_s = document.duration_s
            for lane in self._lanes:
                end_s = max(self._duration_s, _SHORTEST_S)
                lane.view.setLimits(xMin=0, xMax=end_s, minXRange=_SHORTEST_S)
            if whole:
                self.show_span(0, self._duration_s)
        self.legend.set_names(cache.voice_names if (cache := document.cache) else ())

    def _follow(self, moved: Any, span: Span) -> None:
        """pyqtgraph's own links go by screen position, which drifts before the first layout."""
        for lane in self._lanes:
            if not np.allclose(lane.view.viewRange()[0], span, rtol=0, atol=1e-6):
                lane.view.setXRange(*span, padding=0)
        if moved is self.pitch.view:
            self._document.visible = frames = frames_of(*span)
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
        for lane in self._lanes:
            if lane.view.sceneBoundingRect().contains(where):
                point = lane.view.mapSceneToView(where)
                self._read_out(point.x(), None if lane is self.wave else hz_of(point.y()))

    def _read_out(self, time_s: float, hz: float | None) -> None:
        self.readout.setText(clock(time_s) + (f"    {pitch_text(hz)}" if hz else ""))
        frame = max(round(time_s * FRAME_RATE), 0)
        self.legend.set_pitches(self._document.f0_hz[frame : frame + 1].ravel().tolist())
