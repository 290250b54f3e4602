"""Gives a window its style sheet one part at a time, since all at once would stall it."""

from collections.abc import Callable, Sequence
from functools import partial

from PySide6.QtCore import QChildEvent, QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QIcon
from PySide6.QtWidgets import QDialogButtonBox, QWidget

_PAUSE_MS = 8


class Styling(QObject):
    """The sheet goes to each child of the window but `frame`, and to the `parts` within that."""

    def __init__(self, window: QWidget, frame: QWidget, parts: Sequence[QWidget]) -> None:
        super().__init__(window)
        self._window, self._frame, self._parts, self._sheet = window, frame, parts, ""
        self._steps: list[Callable[[], object]] = []
        self._timer = QTimer(self, singleShot=True, interval=_PAUSE_MS)
        self._timer.timeout.connect(self._step)
        window.installEventFilter(self)

    @property
    def busy(self) -> bool:
        return bool(self._steps)

    def apply(self, sheet: str, more: Sequence[Callable[[], object]]) -> None:
        """Then take the steps in `more`. A window that is not shown yet gets it all at once."""
        self._sheet = sheet
        self._steps = [partial(part.setStyleSheet, sheet) for part in self._parts]
        self._steps += [self._style_children, *more]
        while self._steps and not self._window.isVisible():
            self._steps.pop(0)()
        self._timer.start()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A dialog or a menu gets the sheet as it is made ready to show."""
        if isinstance(event, QChildEvent) and event.polished():
            self._style(event.child())
        return False

    def _step(self) -> None:
        if self._steps:
            self._steps.pop(0)()
            self._timer.start()

    def _style_children(self) -> None:
        direct = Qt.FindChildOption.FindDirectChildrenOnly
        for child in self._window.findChildren(QWidget, options=direct):
            self._style(child)

    def _style(self, child: QObject) -> None:
        if not isinstance(child, QWidget) or child is self._frame:
            return
        if child.styleSheet() != self._sheet:
            child.setStyleSheet(self._sheet)
        for box in child.findChildren(QDialogButtonBox):  # a sheet comes too late to prevent these
            for button in box.buttons():
                button.setIcon(QIcon())
