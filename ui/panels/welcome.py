"""The empty window, and the list of recent files."""

from pathlib import Path

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtWidgets import QFrame, QLabel, QPushButton, QVBoxLayout, QWidget

from unbraid.ui.kit.icons import logo
from unbraid.ui.kit.theme import Theme
from unbraid.ui.kit.widgets import button, label, row, styled

_MOST_RECENT = 8
_MOST_SHOWN = 4
_CENTRE = Qt.AlignmentFlag.AlignHCenter


class Recent:
    def __init__(self, preferences: QSettings) -> None:
        self._preferences = preferences

    @property
    def paths(self) -> list[Path]:
        stored = self._preferences.value("recent") or []
        return [Path(str(name)) for name in (stored if isinstance(stored, list) else [stored])]

    def add(self, path: Path) -> None:
        paths = dict.fromkeys([path.absolute(), *self.paths])
        self._preferences.setValue("recent", list(map(str, paths))[:_MOST_RECENT])


class Welcome(QWidget):
    picked = Signal(object)

    def __init__(self, recent: list[Path]) -> None:
        super().__init__()
        self._logo = QLabel()
        self.open, self.listen = button("Open a recording…", style="primary"), button("Go live")
        self.recent: list[QPushButton] = []
        zone = styled(QFrame(), "drop")
        column = QVBoxLayout(zone)
        column.setSpacing(8)
        column.addStretch(1)
        column.addWidget(self._logo, 0, _CENTRE)
        column.addWidget(label("Drop a recording here", "title"), 0, _CENTRE)
        promise = "Give each speaker a fader, turn a melody into MIDI, or correct a pitch contour."
        column.addWidget(label(promise, "muted"), 0, _CENTRE)
        column.addSpacing(14)
        column.addLayout(row(None, self.open, self.listen, None, spacing=10))
        column.addSpacing(20)
        if recent:
            column.addWidget(label("Recent", "muted"), 0, _CENTRE)
        for path in recent[:_MOST_SHOWN]:
            name = self.fontMetrics().elidedText(path.name, Qt.TextElideMode.ElideMiddle, 400)
            self.recent.append(link := button(name, str(path), "link"))
            link.clicked.connect(lambda _=False, path=path: self.picked.emit(path))
            column.addWidget(link, 0, _CENTRE)
        column.addStretch(1)
        formats = "WAV, FLAC, MP3, M4A, Ogg, AIFF, or the sound of a video"
        column.addWidget(label(formats, "muted"), 0, _CENTRE)
        column.addSpacing(8)
        outer = QVBoxLayout(self)
        outer.setContentsMargins(28, 28, 28, 28)
        outer.addWidget(zone)

    def set_theme(self, theme: Theme) -> None:
        self._logo.setPixmap(logo(theme.voices).pixmap(72))
