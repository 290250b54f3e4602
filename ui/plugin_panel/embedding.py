"""Runs the panel inside the host's window, or in one of its own where that cannot be done."""

import gc
import os
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtGui import QWindow
from PySide6.QtWidgets import QApplication, QWidget

from unbraid.editor_link.panel_link import PanelLink
from unbraid.ui.plugin_panel.panel import PluginPanel


class _FocusOnClick(QObject):
    """The window manager gives the keyboard to the host's window, and never to one inside it."""

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.MouseButtonPress and isinstance(watched, QWindow):
            watched.requestActivate()
        return False


def main(host_window: int, scale: float) -> int:
    """`host_window` is an X11 window or an HWND, or 0 for none."""
    link = PanelLink.to_parent()
    if host_window:
        # The host has sized its window by its own scale, so Qt may not choose another.
        os.environ.update(QT_ENABLE_HIGHDPI_SCALING="0", QT_SCALE_FACTOR=str(scale))
        os.environ.pop("QT_SCREEN_SCALE_FACTORS", None)
        if sys.platform == "linux":
            os.environ["QT_QPA_PLATFORM"] = "xcb"  # under Wayland too, a host's window is X11's
    application = QApplication(["unbraid"])
    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory(prefix="unbraid-") as folder:
        panel = PluginPanel(link, Path(folder))
        panel.closed.connect(application.quit)
        parent = QWindow.fromWinId(host_window) if host_window else None
        # Ardour destroys its window if an earlier panel went away, as one does with its worker.
        if parent and not parent.geometry().isEmpty():
            _embed(panel, parent)
        else:
            panel.setWindowFlag(Qt.WindowType.WindowStaysOnTopHint)
        panel.show()
        gc.freeze()  # a full collection over all that is imported would stall the meters
        return application.exec()


def _embed(panel: QWidget, parent: QWindow) -> None:
    panel.setWindowFlag(Qt.WindowType.FramelessWindowHint)
    panel.winId()  # gives it a native window
    window = panel.windowHandle()
    window.setParent(parent)
    window.installEventFilter(_FocusOnClick(panel))
    panel.move(0, 0)
