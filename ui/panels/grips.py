"""The grips that the MIDI and the stems are dragged from, into a DAW or a folder."""

import itertools
import os
from pathlib import Path

from PySide6.QtGui import QMouseEvent

from unbraid.project.export import Export
from unbraid.ui.kit.grip import Grip
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import files
from unbraid.ui.work.operation import REPORT

_NAME = "drag"


class ExportGrip(Grip):
    """Its files are written once it is pulled, and the drag begins when they are there.

    If the mouse is let go sooner, they are finished all the same, and are ready for the next pull.
    """

    def __init__(
        self, what: str, help_: str, document: Document, worker: Worker, folder: Path
    ) -> None:
        super().__init__(f" Drag {what}", help_)
        self.setAccessibleName(f"Drag or save the {what}")
        self.folder, self._document, self._worker = folder, document, worker
        self._waiting = False  # for the files, with the mouse button still down
        self._made: object = None  # what the files were made from
        self._files: list[Path] = []
        self.pulled.connect(self._prepare)

    def endings(self, export: Export) -> list[str]:
        return export.endings("midi")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        super().mousePressEvent(event)
        self._waiting = False

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._waiting:
            self._document.noticed.emit("Still writing: drag again when that is done.")
        self._waiting = False
        super().mouseReleaseEvent(event)

    def _prepare(self) -> None:
        self._waiting = True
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
        writing = files.write_files, export, paths, REPORT
        self._worker.start(
            _NAME, *writing, on_done=self._written, loads_effects=bool(export.effects)
        )

    def _written(self, paths: list[Path]) -> None:
        self._files = paths
        if not paths[0].is_relative_to(self._document.folder):
            self._document.noticed.emit(f"The dragged files stay in {paths[0].parent}")
        if self._waiting:
            self._drag()

    def _drag(self) -> None:
        self._waiting = False
        self.drag(self._files, self.icon().pixmap(32))


class MidiGrip(ExportGrip):
    def __init__(self, document: Document) -> None:
        help_ = "Drag the notes, or those of the selected range, into a DAW. Click to save them."
        super().__init__("MIDI", help_, document, document.quick, document.folder)


class StemsGrip(ExportGrip):
    """A DAW may go on reading audio from where it was dropped, so `folder` outlives the window."""

    def __init__(self, document: Document, folder: Path) -> None:
        help_ = "Drag the stems that you hear into a DAW. Solo one to drag it alone."
        super().__init__("stems", help_, document, document.slow, folder)

    def endings(self, export: Export) -> list[str]:
        return list(itertools.compress(export.endings("stems"), export.gains))
