"""The axes of the timeline: the ruler, hertz, and a piano keyboard."""

import math
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt
from PySide6.QtGui import QColor, QPainter

from unbraid.base.clock import clock
from unbraid.dsp.arrays import Doubles
from unbraid.dsp.pitch.notes.beats import BEATS_PER_BAR, TempoMap
from unbraid.ui.kit.theme import DARK
from unbraid.ui.kit.units import bar_and_beat, key_name, key_of
from unbraid.ui.timeline.drawing import BLACK_KEYS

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

    def set_beats(self, beats: TempoMap | None) -> None:
        self.beats, self.picture = beats, None
        self.update()

    def set_chapters(self, chapters: tuple[Chapter, ...]) -> None:
        if self.chapters != chapters:
            self.chapters = chapters
            self.setHeight(_RULER_HEIGHT + _CHAPTER_HEIGHT if chapters else None)
            self.update()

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
