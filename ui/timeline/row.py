"""One row of a timeline: a pyqtgraph plot with its axes, and a picture that is drawn when stale."""

from collections.abc import Callable
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPixmap

from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.timeline.axes import AXIS_WIDTH, KeyAxis, TimeAxis
from unbraid.ui.timeline.drawing import Canvas
from unbraid.ui.timeline.tool import Drag, Pointer, Tool


class View(pg.ViewBox):  # type: ignore[misc]
    """Unless its tool takes them, a drag selects and a click seeks. The wheel zooms."""

    clicked = Signal(float)
    swept = Signal(float, float)
    asked_for_menu = Signal(object)  # with the Pointer

    def __init__(self) -> None:
        super().__init__(enableMenu=False, defaultPadding=0)
        self.setMouseEnabled(x=True, y=False)
        self.disableAutoRange()
        self.tool = Tool()
        self.zooms_vertically = False
        self.zoomed_vertically = False
        self._drag: Drag | None = None

    def pointer(self, scene: QPointF, keys: Qt.KeyboardModifier) -> Pointer:
        point, seen = self.mapSceneToView(scene), self.viewRect()
        pixel = seen.width() / max(self.width(), 1), seen.height() / max(self.height(), 1)
        return Pointer(point.x(), point.y(), *pixel, keys)

    def mouseClickEvent(self, event: Any) -> None:
        event.accept()
        at = self.pointer(event.scenePos(), event.modifiers())
        if event.button() == Qt.MouseButton.RightButton:
            self.asked_for_menu.emit(at)
        elif not self.tool.click(at, event.double()):
            self.clicked.emit(at.time_s)

    def mouseDragEvent(self, event: Any, axis: int | None = None) -> None:
        event.accept()
        now = self.mapToView(event.pos())
        if event.button() == Qt.MouseButton.LeftButton and axis is None:
            start = self.pointer(event.buttonDownScenePos(), event.modifiers())
            if event.isStart():
                self._drag = self.tool.grab(start)
            if self._drag:
                self._drag(self.pointer(event.scenePos(), event.modifiers()), event.isFinish())
            else:
                self.swept.emit(start.time_s, now.x())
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
        view.sigRangeChanged.connect(self.invalidate)
        view.sigResized.connect(self.invalidate)

    def invalidate(self) -> None:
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
        self.view, self.ruler = View(), TimeAxis("bottom")
        axes = {"left": axis, "bottom": self.ruler}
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
        self._picture.invalidate()

    def set_theme(self, theme: Theme) -> None:
        self._picture.theme = self.ruler.theme = theme
        for side, title in self._titles.items():
            axis = self.plot.getAxis(side)
            axis.setPen(theme.border)
            axis.setTickPen(theme.faint)
            axis.setTextPen(theme.muted)
            if title:
                axis.setLabel(title, color=theme.muted)
        self.redraw()
