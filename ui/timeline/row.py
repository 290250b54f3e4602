"""One row of a timeline: a pyqtgraph plot with its axes, and a picture that is drawn when stale."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPixmap

from unbraid.base.clock import clock
from unbraid.dsp.arrays import Doubles
from unbraid.dsp.pitch.notes.beats import BEATS_PER_BAR, TempoMap
from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.kit.units import bar_and_beat, key_name, key_of
from unbraid.ui.timeline.drawing import BLACK_KEYS, Canvas
from unbraid.ui.timeline.tool import Drag, Pointer, Tool

AXIS_WIDTH = 62

_STEPS_S = [step / divisor for divisor in (1000, 100, 10, 1) for step in (1, 2, 5)]
_STEPS_S += [10, 15, 30, 60, 120, 300, 600, 1800, 3600]
_TICK_PIXELS = 80
_BEAT_PIXELS = 56
_KEYBOARD_WIDTH = 12
_RULER_HEIGHT, _CHAPTER_HEIGHT = 22, 17

Chapter = tuple[float, float, str]  # its start, its end and its name


class TimeAxis(pg.AxisItem):  # type: ignore[misc]
    beats: TempoMap | None = None  # with these, it counts bars and beats
    chapters: tuple[Chapter, ...] = ()
    theme = DARK

    def tickValues(self, low: float, high: float, size: float) -> list[tuple[float, list[float]]]:
        if not self.beats:
            least_s = _TICK_PIXELS * (high - low) / max(size, 1)
            step = next((s for s in _STEPS_S if s >= least_s), math.ceil(least_s / 3600) * 3600)
            return [(step, _multiples(step, low, high).tolist())]
        first, last = self.beats.beat_at([low, high]) - self.beats.upbeats
        step = 2 ** math.ceil(math.log2(max(_BEAT_PIXELS * (last - first) / max(size, 1), 0.25)))
        beats = _multiples(step, first, last) + self.beats.upbeats
        return [(step, self.beats.time_at(beats).tolist())]

    def tickStrings(self, values: list[float], scale: float, spacing: float) -> list[str]:
        if self.beats:  # any upbeats are a short first bar, as in the MIDI file
            counts = self.beats.beat_at(values) + -self.beats.upbeats % BEATS_PER_BAR
            return [bar_and_beat(count) for count in counts]
        decimals = max(math.ceil(-math.log10(spacing)), 0)
        return ["−" * (value < -1e-6) + clock(abs(value), decimals) for value in values]

    def paint(self, painter: QPainter, *rest: Any) -> None:
        """The chapters lie in a band under the times."""
        super().paint(painter, *rest)
        (low, high), width = self.range, self.width()
        for start_s, end_s, name in self.chapters:
            if end_s < low or start_s > high:
                continue
            left, right = (
                min(max((t - low) / (high - low), 0), 1) * width for t in (start_s, end_s)
            )
            band = QRectF(left, _RULER_HEIGHT, max(right - left - 1, 2), _CHAPTER_HEIGHT - 1)
            painter.fillRect(band, QColor(self.theme.control))
            if start_s >= low:
                painter.fillRect(
                    QRectF(left, band.top(), 2, band.height()), QColor(self.theme.accent)
                )
            room = band.adjusted(6, 0, 0, 0)
            text = painter.fontMetrics().elidedText(
                name, Qt.TextElideMode.ElideRight, int(room.width())
            )
            painter.setPen(QColor(self.theme.text))
            painter.drawText(room, Qt.AlignmentFlag.AlignVCenter | Qt.TextFlag.TextSingleLine, text)


def _multiples(step: float, low: float, high: float) -> Doubles:
    return np.arange(math.ceil(low / step), high // step + 1, dtype=float) * step


class HertzAxis(pg.AxisItem):  # type: ignore[misc]
    """Its values are MIDI keys, which makes it logarithmic."""

    def __init__(self) -> None:
        super().__init__("left")
        levels = (50, 100, 200, 400, 800, 1600, 3200), (70, 150, 300, 600, 1200, 2400)
        self.setTicks([[(key_of(hz), str(hz)) for hz in level] for level in levels])

    def resizeEvent(self, event: Any = None) -> None:
        """The title stays by the numbers, even where the axis is as wide as the strips."""
        super().resizeEvent(event)
        if self.label:
            self.label.moveBy(max(self.width() - AXIS_WIDTH, 0), 0)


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
        # Before its first layout it is narrower, and what it drew outside itself would stay.
        keyboard = QRectF(left, 0, _KEYBOARD_WIDTH, height).intersected(self.rect())
        painter.setClipRect(keyboard)
        painter.fillRect(keyboard, QColor("#d5d9e2"))
        for key in range(int(low), int(high) + 2):
            top = (high - key - 0.5) * row
            if key % 12 in BLACK_KEYS:
                painter.fillRect(QRectF(left, top, 0.65 * _KEYBOARD_WIDTH, row), QColor("#22252d"))
            elif key % 12 in (4, 11):
                painter.fillRect(QRectF(left, top, _KEYBOARD_WIDTH, 1), QColor("#9aa1b0"))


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
        self._picture.invalidate()

    def set_beats(self, beats: TempoMap | None) -> None:
        """Have the ruler count bars and beats, or with None minutes and seconds."""
        axis = self.plot.getAxis("bottom")
        axis.beats, axis.picture = beats, None
        axis.update()

    def set_chapters(self, chapters: tuple[Chapter, ...]) -> None:
        axis = self.plot.getAxis("bottom")
        if axis.chapters != chapters:
            axis.chapters = chapters
            axis.setHeight(_RULER_HEIGHT + _CHAPTER_HEIGHT if chapters else None)
            axis.update()

    def set_theme(self, theme: Theme) -> None:
        self._picture.theme = self.plot.getAxis("bottom").theme = theme
        for side, title in self._titles.items():
            axis = self.plot.getAxis(side)
            axis.setPen(theme.border)
            axis.setTickPen(theme.faint)
            axis.setTextPen(theme.muted)
            if title:
                axis.setLabel(title, color=theme.muted)
        self.redraw()
