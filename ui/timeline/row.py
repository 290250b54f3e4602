"""One row of a timeline: a pyqtgraph plot with its axes, and a picture that is drawn when stale."""

import math
from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPixmap

from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.kit.units import clock, key_name, key_of
from unbraid.ui.timeline.drawing import BLACK_KEYS, Canvas

AXIS_WIDTH = 62
_STEPS_S = (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600)
_TICK_PIXELS = 80
_KEYBOARD_WIDTH = 12


class TimeAxis(pg.AxisItem):  # type: ignore[misc]
    def tickSpacing(self, low: float, high: float, size: float) -> list[tuple[float, float]]:
        least_s = (high - low) * _TICK_PIXELS / max(size, 1)
        return [(next((s for s in _STEPS_S if s >= least_s), math.ceil(least_s / 3600) * 3600), 0)]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        decimals = max(math.ceil(-math.log10(spacing)), 0)
        return ["−" * (value < -1e-6) + clock(abs(value), decimals) for value in values]


class HertzAxis(pg.AxisItem):  # type: ignore[misc]
    """Its values are MIDI keys, which makes it logarithmic."""

    def __init__(self) -> None:
        super().__init__("left")
        levels = (50, 100, 200, 400, 800, 1600, 3200), (70, 150, 300, 600, 1200, 2400)
        self.setTicks([[(key_of(hz), str(hz)) for hz in level] for level in levels])


class KeyAxis(pg.AxisItem):  # type: ignore[misc]
    """A piano keyboard."""

    def __init__(self) -> None:
        super().__init__("left", maxTickLength=0)
        self.setTicks([[(key, key_name(key)) for key in range(12, 128, 12)]])
        self.setStyle(tickTextOffset=_KEYBOARD_WIDTH + 3)

    def paint(self, painter: QPainter, *rest: Any) -> None:
        super().paint(painter, *rest)
        (low, high), height = self.range, self.height()
        row, left = height / (high - low), self.width() - _KEYBOARD_WIDTH
        painter.setClipRect(keyboard := QRectF(left, 0, _KEYBOARD_WIDTH, height))
        painter.fillRect(keyboard, QColor("#d5d9e2"))
        for key in range(int(low), int(high) + 2):
            top = (high - key - 0.5) * row
            if key % 12 in BLACK_KEYS:
                painter.fillRect(QRectF(left, top, 0.65 * _KEYBOARD_WIDTH, row), QColor("#22252d"))
            elif key % 12 in (4, 11):
                painter.fillRect(QRectF(left, top, _KEYBOARD_WIDTH, 1), QColor("#9aa1b0"))


class View(pg.ViewBox):  # type: ignore[misc]
    """Drag to select, click to move the playhead, and turn the wheel to zoom."""

    clicked = Signal(float)
    swept = Signal(float, float)

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()
        self.zooms_vertically = False
        self.zoomed_vertically = False

    def mouseClickEvent(self, event: Any) -> None:
        if event.button() == Qt.MouseButton.LeftButton:
            event.accept()
            self.clicked.emit(self.mapToView(event.pos()).x())

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        now = self.mapToView(event.pos())
        if event.button() == Qt.MouseButton.LeftButton and axis is None:
            self.swept.emit(self.mapToView(event.buttonDownPos()).x(), now.x())
            return
        moved = self.mapToView(event.lastPos()) - now
        if axis != 1:
            self.translateBy(x=moved.x())
        elif self.zooms_vertically:
            self.zoomed_vertically = True
            self.translateBy(y=moved.y())

    def wheelEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        notches, keys = event.delta() / 120, event.modifiers()
        centre = self.mapSceneToView(event.scenePos())
        sideways = event.orientation() == Qt.Orientation.Horizontal
        if axis == 1 or keys & Qt.KeyboardModifier.ControlModifier:
            if self.zooms_vertically:
                self.zoomed_vertically = True
                self.scaleBy(y=0.85**notches, center=centre)
        elif sideways or keys & Qt.KeyboardModifier.ShiftModifier:
            self.translateBy(x=-0.1 * notches * self.viewRect().width())
        else:
            self.scaleBy(x=0.8**notches, center=centre)


class _Picture(pg.GraphicsObject):  # type: ignore[misc]
    """Kept as pixels, so that a moving playhead costs a copy and no more."""

    def __init__(self, view: View, draw: Callable[[Canvas], None]) -> None:
        super().__init__()
        self.theme = DARK
        self._view, self._draw = view, draw
        self._pixmap: QPixmap | None = None
        self.setParentItem(view)
        self.setZValue(-200)  # under the view's own items
        view.sigRangeChanged.connect(self.spoil)
        view.sigResized.connect(self.spoil)

    def spoil(self) -> None:
        self._pixmap = None
        self.prepareGeometryChange()
        self.update()

    def boundingRect(self) -> QRectF:
        return QRectF(self._view.rect())

    def paint(self, painter: QPainter, *_: Any) -> None:
        size, ratio = self.boundingRect().size(), painter.device().devicePixelRatioF()
        if min(size.width(), size.height()) < 4:
            return
        if self._pixmap is None or self._pixmap.devicePixelRatio() != ratio:
            self._pixmap = QPixmap((size * ratio).toSize())
            self._pixmap.setDevicePixelRatio(ratio)
            self._pixmap.fill(QColor(self.theme.plot))
            times_s, values = self._view.viewRange()
            with QPainter(self._pixmap) as own:
                own.setRenderHint(QPainter.RenderHint.Antialiasing)
                self._draw(Canvas(own, self.theme, size.width(), size.height(), *times_s, *values))
        painter.drawPixmap(0, 0, self._pixmap)


class Row:
    def __init__(
        self, title: str, axis: pg.AxisItem, draw: Callable[[Canvas], None], time_title: str = ""
    ) -> None:
        self.view = View()
        axes = {"left": axis, "bottom": TimeAxis("bottom")}
        self.plot = pg.PlotItem(viewBox=self.view, axisItems=axes, enableMenu=False)
        self.plot.hideButtons()
        self.plot.showAxis("bottom", bool(time_title))
        self._titles = {"left": title, "bottom": time_title}
        self._picture = _Picture(self.view, draw)
        axis.setWidth(AXIS_WIDTH)
        for each in axes.values():
            each.enableAutoSIPrefix(False)
            each.setStyle(tickLength=0 if isinstance(each, KeyAxis) else 4)

    def redraw(self) -> None:
        self._picture.spoil()

    def set_theme(self, theme: Theme) -> None:
        self._picture.theme = theme
        for side, title in self._titles.items():
            axis = self.plot.getAxis(side)
            axis.setPen(theme.border)
            axis.setTickPen(theme.faint)
            axis.setTextPen(theme.muted)
            if title:
                axis.setLabel(title, color=theme.muted)
        self.redraw()
