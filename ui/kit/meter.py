"""A peak meter."""

import math

from PySide6.QtCore import QRectF
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from unbraid.ui.kit.theme import DARK

_METER_FLOOR_DB = -60.0
_FALL_DB = 1.5  # for each reading, of which there are about thirty a second


class Meter(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.level_db, self.colour, self.theme = _METER_FLOOR_DB, DARK.faint, DARK
        self.setFixedHeight(4)

    def show_peak(self, peak: float | None) -> None:
        """None empties it at once."""
        falling_db = -math.inf if peak is None else self.level_db - _FALL_DB
        self.level_db = max(20 * math.log10(peak or 1e-9), falling_db, _METER_FLOOR_DB)
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        lit = self.width() * min(1 - self.level_db / _METER_FLOOR_DB, 1)
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), QColor(self.theme.control))
            colour = self.theme.text if self.level_db > 0 else self.colour
            painter.fillRect(QRectF(0, 0, lit, self.height()), QColor(colour))
