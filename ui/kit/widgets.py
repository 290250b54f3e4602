"""Small widgets. Text that comes from users or their files is never read as markup."""

import html
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QColor, QDropEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QLabel, QPushButton, QSizePolicy, QWidget

from unbraid.ui.kit.theme import DARK

Widget = TypeVar("Widget", bound=QWidget)


def named(widget: Widget, name: str) -> Widget:
    """The name is what a screen reader says."""
    widget.setAccessibleName(name)
    return widget


def styled(widget: Widget, style: str) -> Widget:
    """`style` is a #name in the theme's style sheet."""
    widget.setObjectName(style)
    return widget


def for_tab(widget: Widget) -> Widget:
    """It takes the focus from Tab but not from a click, which leaves Space to the transport."""
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def label(text: str, style: str = "") -> QLabel:
    return styled(QLabel(text, textFormat=Qt.TextFormat.PlainText), style)


def tip(text: str) -> str:
    """As rich text, which is what makes a long tooltip wrap."""
    return f"<span>{html.escape(text)}</span>"


def literal(text: str) -> str:
    """For a button or a menu, where a single & would mark a shortcut."""
    return text.replace("&", "&&")


def button(text: str, help_: str = "", style: str = "", checkable: bool = False) -> QPushButton:
    made = QPushButton(literal(text), autoDefault=False)
    made.setCheckable(checkable)
    made.setToolTip(help_ and tip(help_))
    return for_tab(styled(named(made, text), style))


def row(*items: QWidget | None, spacing: int = 6) -> QHBoxLayout:
    """None stretches."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        else:
            layout.addWidget(item)
    return layout


def dropped_paths(event: QDropEvent) -> list[Path]:
    """The dropped files, unless the drag began in the editor itself."""
    urls = [] if event.source() else event.mimeData().urls()
    return [Path(url.toLocalFile()) for url in urls if url.isLocalFile()]


class Dot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.colour = DARK.faint
        self.setFixedSize(QSize(10, 10))

    def set_colour(self, colour: str) -> None:
        self.colour = colour
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(self.colour))
            painter.drawEllipse(self.rect())


class Name(QLabel):
    """Plain text that takes the room that is left, and ends in an ellipsis if it needs more."""

    def __init__(self) -> None:
        super().__init__(textFormat=Qt.TextFormat.PlainText)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)

    def paintEvent(self, _: QPaintEvent) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignVCenter, text)
