"""The list of corrections, from which any one can be removed."""

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QTreeWidget, QTreeWidgetItem, QVBoxLayout, QWidget

from unbraid.base.clock import clock
from unbraid.project.corrections import Correction, span_of, text_of
from unbraid.ui.kit.widgets import button, label, named, row, styled, tip
from unbraid.ui.state.document import Document


class CorrectionList(QWidget):
    picked = Signal(float, float)  # the times of one that was clicked

    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document = document
        self._listed: tuple[Correction, ...] = ()
        self.list = named(styled(QTreeWidget(), "corrections"), "Corrections")
        self.list.setColumnCount(2)
        self.list.setHeaderHidden(True)
        self.list.setRootIsDecorated(False)
        self.list.setUniformRowHeights(True)
        self.list.setColumnWidth(0, self.fontMetrics().horizontalAdvance("0:00:00.0") + 8)
        self.list.setSelectionMode(QTreeWidget.SelectionMode.ExtendedSelection)
        self.remove = button("Remove", "Take the selected corrections back. The others stay.")
        self._hint = label("Each correction that you make is listed here.", "muted")
        self._hint.setWordWrap(True)
        column = QVBoxLayout(self)
        column.setContentsMargins(14, 10, 14, 10)
        column.addWidget(self._hint)
        column.addWidget(self.list, 1)
        column.addLayout(row(None, self.remove))
        self.list.itemSelectionChanged.connect(self._show_selected)
        self.remove.clicked.connect(self._remove)
        key = QShortcut(QKeySequence(QKeySequence.StandardKey.Delete), self.list)
        key.setContext(Qt.ShortcutContext.WidgetShortcut)
        key.activated.connect(self._remove)
        document.analyser.planned.connect(self._refresh)
        self._show_selected()

    def _places(self) -> set[int]:
        return {index.row() for index in self.list.selectedIndexes()}

    def _remove(self) -> None:
        self._document.remove_corrections(self._places())

    def _show_selected(self) -> None:
        self.remove.setEnabled(bool(places := self._places()))
        if len(places) == 1 and (span := span_of(self._listed[places.pop()])):
            self.picked.emit(*span)

    def _refresh(self) -> None:
        """Only the rows after those that are still right are made again."""
        made, names = self._document.edits.corrections, self._document.diarisation.names
        pairs = enumerate(zip(made, self._listed, strict=False))
        kept = next((k for k, (a, b) in pairs if a is not b), min(len(made), len(self._listed)))
        if kept == len(made) == len(self._listed):
            return
        self.list.clearSelection()
        while self.list.topLevelItemCount() > kept:
            self.list.takeTopLevelItem(kept)
        self._listed = made
        for each in made[kept:]:
            span, text = span_of(each), text_of(each, names)
            item = QTreeWidgetItem(self.list, [clock(span[0], 1) if span else "", text])
            item.setToolTip(1, tip(text))
        self._hint.setVisible(not made)
        if kept < len(made):
            self.list.scrollToBottom()
