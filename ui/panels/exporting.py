"""Getting results out: the export dialog, and the grip that MIDI is dragged from."""

import itertools
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl, Signal
from PySide6.QtGui import QDrag, QMouseEvent
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.files.audio.writer import FORMATS
from unbraid.ui.kit.units import clock
from unbraid.ui.kit.widgets import Button, ask, button, for_tab, label, named, row, styled, tip
from unbraid.ui.state.document import Document
from unbraid.ui.work.export import Export, write_midi

_KINDS = {
    "stems": "Stems, each at its fader's level",
    "remix": "The mix of the stems",
    "midi": "MIDI, a track for each voice",
    "csv": "Pitch as CSV, a row every 10 ms",
    "picture": "A picture of the pitch",
}


class FolderField(QWidget):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.text = named(QLineEdit(str(folder)), "Folder for the results")
        browse = button("Choose…")
        browse.clicked.connect(self._browse)
        self.setLayout(row(self.text, browse))

    @property
    def folder(self) -> Path:
        return Path(os.path.expanduser(self.text.text())).absolute()  # noqa: PTH111 (never raises)

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a Folder", self.text.text()):
            self.text.setText(name)


class ExportDialog(QDialog):
    ordered = Signal(object, object)  # an Export, and the paths of each kind

    def __init__(self, offer: Export, folder: Path, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setMinimumWidth(480)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._offer = offer
        self.scope, self.format = named(QComboBox(), "Range"), named(QComboBox(), "Audio format")
        if frames := offer.frames:
            times = clock(frames.start / FRAME_RATE), clock(frames.stop / FRAME_RATE)
            self.scope.addItem("The selection, {} to {}".format(*times), True)
        self.scope.addItem("The whole recording", False)
        self.format.addItems([name.upper() for name in FORMATS])
        self.kinds = {kind: QCheckBox(text) for kind, text in _KINDS.items()}
        self.place = FolderField(folder)
        cancel, self.go = button("Cancel"), button("Export")
        form = QFormLayout(self)
        form.setContentsMargins(20, 18, 20, 16)
        form.setSpacing(10)
        form.addRow(label("Range", "muted"), self.scope)
        for kind, box in self.kinds.items():
            box.setEnabled(bool(offer.gains) or kind not in ("stems", "remix"))
            box.setChecked(box.isEnabled() and kind in ("stems", "midi"))
            box.toggled.connect(lambda: self.go.setEnabled(bool(self._chosen())))
            form.addRow(label("Write" * (kind == "stems"), "muted"), box)
        form.addRow(label("Audio format", "muted"), self.format)
        form.addRow(label("Folder", "muted"), self.place)
        form.addRow(row(None, cancel, self.go))
        self.go.setDefault(True)
        self.go.clicked.connect(self._confirm)
        cancel.clicked.connect(self.reject)

    def _chosen(self) -> list[str]:
        return [kind for kind, box in self.kinds.items() if box.isChecked()]

    def _confirm(self) -> None:
        frames = self._offer.frames if self.scope.currentData() else None
        export = replace(self._offer, frames=frames, format=self.format.currentText().lower())
        files = {kind: export.paths(kind, self.place.folder) for kind in self._chosen()}

        def order() -> None:
            self.ordered.emit(export, files)
            self.accept()

        paths = itertools.chain(*files.values())
        if taken := [path.name for path in paths if os.path.lexists(path)]:
            text = f"The folder already has {', '.join(taken)}."
            ask(self, "Replace these files?", text, {Button.No: None, Button.Yes: order})
        else:
            order()


class MidiGrip(QPushButton):
    """The file is written when the mouse goes down, and the drag begins once it is there."""

    def __init__(self, document: Document, offer: Callable[[], Export | None]) -> None:
        super().__init__("Drag MIDI")
        for_tab(styled(named(self, "Drag or save the MIDI"), "grip"))
        self._document, self._offer, self._numbers = document, offer, itertools.count()
        self._pressed_at, self._pulled = QPoint(), False
        self._file: Path | None = None
        self.setToolTip(
            tip("Drag the notes, or the selected ones, into a DAW. Click to save them.")
        )
        self.setCursor(Qt.CursorShape.OpenHandCursor)
        self.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Expanding)
        self.clicked.connect(self.save)

    def save(self) -> None:
        if not (export := self._offer()):
            return
        (start,) = export.paths("midi", export.cache.recording.parent)
        if name := QFileDialog.getSaveFileName(self, "Save MIDI", str(start), "MIDI (*.mid)")[0]:
            path = Path(name if name.lower().endswith((".mid", ".midi")) else f"{name}.mid")
            self._document.quick.start(
                "save midi",
                write_midi,
                export,
                path,
                on_done=lambda: self._document.noticed.emit(f"Saved {path}"),
            )

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed_at, self._pulled, self._file = event.position().toPoint(), False, None
        if self.isDown() and (export := self._offer()):
            (path,) = export.paths("midi", self._document.folder / f"drag{next(self._numbers)}")
            self._document.quick.start("drag", write_midi, export, path, on_news=self._written)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        distance = (event.position().toPoint() - self._pressed_at).manhattanLength()
        if self.isDown() and distance >= QApplication.startDragDistance():
            self.setDown(False)  # so that letting go is no click
            self._pulled = True
            self._drag()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pulled:
            self._document.noticed.emit("The MIDI was not ready: hold the drag a moment longer.")
        self._pulled = False
        super().mouseReleaseEvent(event)

    def _written(self, path: Path) -> None:
        self._file = path
        self._drag()

    def _drag(self) -> None:
        if self._pulled and self._file:
            self._pulled, data, drag = False, QMimeData(), QDrag(self)
            data.setUrls([QUrl.fromLocalFile(self._file)])
            drag.setMimeData(data)
            drag.setPixmap(self.icon().pixmap(32))
            drag.exec(Qt.DropAction.CopyAction)
