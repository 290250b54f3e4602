"""A button that files are dragged from, into a DAW or a folder."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl, Signal
from PySide6.QtGui import QDrag, QMouseEvent, QPixmap
from PySide6.QtWidgets import QApplication, QPushButton

from unbraid.ui.kit.widgets import for_tab, literal, styled, tip


class Grip(QPushButton):
    pulled = Signal()  # the pointer has moved far enough for a drag, with the button down

    def __init__(self, text: str, help_: str) -> None:
        super().__init__(literal(text))
        self._pressed_at = QPoint()
        for_tab(styled(self, "grip"))
        self.setToolTip(tip(help_))
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def drag(self, paths: Iterable[Path], picture: QPixmap) -> None:
        data, drag = QMimeData(), QDrag(self)
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        drag.setMimeData(data)
        drag.setPixmap(picture)
        drag.exec(Qt.DropAction.CopyAction)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed_at = event.position().toPoint()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        distance = (event.position().toPoint() - self._pressed_at).manhattanLength()
        if self.isDown() and distance >= QApplication.startDragDistance():
            self.setDown(False)  # so that the release is not taken for a click
            self.pulled.emit()
