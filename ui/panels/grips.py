"""The grips that the MIDI and the stems are dragged from, into a DAW or a folder."""

import itertools
import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDrag, QMouseEvent
from PySide6.QtWidgets import QApplication, QPushButton

from unbraid.project.export import Export
from unbraid.ui.kit.widgets import for_tab, named, styled, tip
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import files

_NAME = "drag"


class Grip(QPushButton):
    """Its files are written once it is pulled, and the drag begins when they are there.

    If the mouse is let go sooner, they are finished all the same, and are ready for the next pull.
    """

    def __init__(
        self, what: str, help_: str, document: Document, worker: Worker, folder: Path
    ) -> None:
        super().__init__(f" Drag {what}")
        for_tab(styled(named(self, f"Drag or save the {what}"), "grip"))
        self.folder, self._document, self._worker = folder, document, worker
        self._pressed_at, self._pulled = QPoint(), False
        self._made: object = None  # what the files were made from
        self._files: list[Path] = []
        self.setToolTip(tip(help_))
        self.setCursor(Qt.CursorShape.OpenHandCursor)

    def endings(self, export: Export) -> list[str]:
        return export.endings("midi")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._pressed_at, self._pulled = event.position().toPoint(), False

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        distance = (event.position().toPoint() - self._pressed_at).manhattanLength()
        if self.isDown() and distance >= QApplication.startDragDistance():
            self.setDown(False)  # so that letting go is no click
            self._pulled = True
            self._prepare()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._pulled:
            self._document.noticed.emit("Still writing: drag again when that is done.")
        self._pulled = False
        super().mouseReleaseEvent(event)

    def _prepare(self) -> None:
        if not ((export := self._document.export()) and (endings := self.endings(export))):
            return
        wanted = export, endings, self._document.results.extent
        if self._made == wanted:
            if self._files and all(map(os.path.exists, self._files)):
                self._drag()
                return
            if self._worker.busy(_NAME):
                return
        self._made, self._files = wanted, []
        numbered = (self.folder / f"{export.name} {number}" for number in itertools.count(1))
        base = next(folder for folder in numbered if not os.path.lexists(folder)) / export.name
        paths = {ending: Path(f"{base}{ending.replace('/', ' ')}") for ending in endings}
        self._worker.start(_NAME, files.write_files, export, paths, on_news=self._written)

    def _written(self, paths: list[Path]) -> None:
        self._files = paths
        if not paths[0].is_relative_to(self._document.folder):
            self._document.noticed.emit(f"The dragged files stay in {paths[0].parent}")
        if self._pulled:
            self._drag()

    def _drag(self) -> None:
        self._pulled, data, drag = False, QMimeData(), QDrag(self)
        data.setUrls([QUrl.fromLocalFile(path) for path in self._files])
        drag.setMimeData(data)
        drag.setPixmap(self.icon().pixmap(32))
        drag.exec(Qt.DropAction.CopyAction)


class MidiGrip(Grip):
    def __init__(self, document: Document) -> None:
        help_ = "Drag the notes, or those of the selected range, into a DAW. Click to save them."
        super().__init__("MIDI", help_, document, document.quick, document.folder)


class StemsGrip(Grip):
    """A DAW may go on reading audio from where it was dropped, so `folder` outlives the window."""

    def __init__(
        self, document: Document, folder: Path, audible: Callable[[], dict[str, float]]
    ) -> None:
        help_ = "Drag the stems that you hear into a DAW. Solo one to drag it alone."
        super().__init__("stems", help_, document, document.slow, folder)
        self._audible = audible

    def endings(self, export: Export) -> list[str]:
        named_stems = zip(export.cache.stem_names, export.endings("stems"), strict=True)
        return [ending for stem, ending in named_stems if self._audible().get(stem, 1)]
