"""The queue: many files, rendered with the window's presets, settings and voices."""

from pathlib import Path

from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QDialog,
    QFileDialog,
    QProgressBar,
    QTreeWidget,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from unbraid.batch import Progress, Result
from unbraid.ui.kit.units import sentence
from unbraid.ui.kit.widgets import button, dropped_paths, label, named, row, tip
from unbraid.ui.panels.exporting import FolderField
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.work.batch import Wanted, render_files
from unbraid.ui.work.operation import REPORT

_JOB = "render"
_WAITING = "Waiting"
_STATUS = {"done": "Done", "skipped": "Already done", "cancelled": "Stopped"}


class QueueDialog(QDialog):
    def __init__(self, document: Document, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Queue")
        self.setAcceptDrops(True)
        self.worker = Worker(self)  # its own, so that a crash on one file spares the open work
        self._document, self._had_steps = document, False
        self._inputs: list[Path] = []
        self._rows: dict[Path, QTreeWidgetItem] = {}
        self._results: dict[Path, Result] = {}
        self.list = named(QTreeWidget(), "Files to render")
        self.list.setRootIsDecorated(False)
        self.list.setHeaderLabels(["File", "Status"])
        self.list.setColumnWidth(0, 260)
        self.list.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.remove = button("Remove")
        self._editing = button("Add files…"), button("Add a folder…"), self.remove
        self.mix = QCheckBox("Finished mix")
        self.mix.setToolTip(tip("With the steps that are on under Mix, or with all if none is."))
        self.stems, self.midi = QCheckBox("Stems"), QCheckBox("MIDI and CSV")
        self.names = QCheckBox("Call stems after people")
        self.replace = QCheckBox("Replace earlier results")
        self._ticks = self.mix, self.stems, self.names, self.midi, self.replace  # as in Wanted
        self.place = FolderField(Path.home() / "unbraid")
        self.message, self._progress = label("", "muted"), QProgressBar(textVisible=False)
        self.message.setWordWrap(True)
        self._progress.setAccessibleName("Progress of the queue")
        self.go = button("Start")
        self.go.setDefault(True)
        column = QVBoxLayout(self)
        column.setContentsMargins(20, 18, 20, 16)
        column.setSpacing(10)
        column.addLayout(row(*self._editing, None))
        column.addWidget(self.list, 1)
        column.addLayout(row(*self._ticks[:-1], None, self.replace, spacing=16))
        column.addLayout(row(label("Folder", "muted"), self.place, spacing=10))
        column.addWidget(self._progress)
        column.addLayout(last := row(self.message, self.go))
        last.setStretch(0, 1)
        self.resize(680, 460)
        actions = self._add_files, self._add_folder, self._remove, self._toggle
        for each, action in zip((*self._editing, self.go), actions, strict=True):
            each.clicked.connect(action)
        for box in (self.mix, self.stems, self.midi):
            box.setChecked(box is not self.mix)
            box.toggled.connect(self._refresh)
        self.worker.changed.connect(self._refresh)
        document.stems.chosen.connect(self._refresh)
        document.edited.connect(self._follow_steps)
        self.message.setText("Drop recordings here. They get the main window's settings.")
        self._refresh()

    def add(self, paths: list[Path]) -> None:
        for path in dict.fromkeys(path.absolute() for path in paths):
            if path not in self._inputs:
                self._inputs.append(path)
                self._row(path).setText(1, _WAITING)
        self._refresh()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event)))

    def dropEvent(self, event: QDropEvent) -> None:
        self.add(dropped_paths(event))

    def _row(self, path: Path) -> QTreeWidgetItem:
        if path not in self._rows:
            self._rows[path] = QTreeWidgetItem(self.list, [path.name])
            self._rows[path].setToolTip(0, tip(str(path)))
        return self._rows[path]

    def _add_files(self) -> None:
        self.add([Path(name) for name in QFileDialog.getOpenFileNames(self, "Add Recordings")[0]])

    def _add_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Add a Folder"):
            self.add([Path(name)])

    def _remove(self) -> None:
        for path in [path for path, item in self._rows.items() if item.isSelected()]:
            self.list.takeTopLevelItem(self.list.indexOfTopLevelItem(self._rows.pop(path)))
        self._inputs = [path for path in self._inputs if path in self._rows]
        self._refresh()

    def _refresh(self) -> None:
        running, has_stems = self.worker.busy(), bool(self._document.stems.now)
        for each in (*self._editing, self.replace, self.place):
            each.setEnabled(not running)
        for each in (self.mix, self.stems, self.names):
            each.setEnabled(not running and has_stems)
        self.midi.setEnabled(not running and not (has_stems and self.mix.isChecked()))
        wanted = self._wanted()
        ready = self._inputs and (wanted.mix or wanted.stems or wanted.midi)
        self.go.setEnabled(running or bool(ready))
        self.go.setText("Stop" if running else "Start")
        self.go.setAccessibleName(self.go.text())
        self._progress.setVisible(running)

    def _follow_steps(self) -> None:
        """The mix is ticked as the first of its steps is switched on, and cleared with the last."""
        if self._had_steps != self._document.edits.mix.needs_levels:
            self._had_steps = not self._had_steps
            self.mix.setChecked(self._had_steps)

    def _wanted(self) -> Wanted:
        return Wanted(*(box.isChecked() and box.isEnabled() for box in self._ticks))

    def _toggle(self) -> None:
        if self.worker.busy():
            self.worker.cancel(_JOB)
            self._finish("Stopped. Start does what is missing.")
            return
        document, self._results = self._document, {}
        for item in self._rows.values():
            item.setText(1, _WAITING)
        self._progress.setValue(0)
        self.message.setText("Rendering…")
        self.worker.start(
            _JOB,
            render_files,
            self._inputs,
            self.place.folder,
            document.pitch.now,
            document.stems.now,
            document.edits,
            self._wanted(),
            REPORT,
            on_news=self._show,
            on_done=lambda _: self._finish(),
            on_error=lambda reason: self._finish(sentence(reason)),
            loads_effects=True,
        )

    def _show(self, news: Progress | Result) -> None:
        item = self._row(news.input)
        if isinstance(news, Progress):
            item.setText(1, f"{news.input_fraction:.0%}")
            self._progress.setValue(round(100 * news.fraction))
            return
        self._results[news.input] = news
        error = news.error and news.error.replace(str(news.input), news.input.name)
        text = f"Failed: {error}" if error else "; ".join([_STATUS[news.status], *news.warnings])
        item.setText(1, text)
        item.setToolTip(1, tip(text))

    def _finish(self, message: str = "") -> None:
        for path in self._rows.keys() - self._results.keys():
            self._rows[path].setText(1, "Stopped" if message else "Folder" * path.is_dir())
        failed = sum(bool(result.error) for result in self._results.values())
        summary = f"{len(self._results) - failed} done" + f", {failed} failed" * bool(failed)
        self.message.setText(message or f"{summary}.")
