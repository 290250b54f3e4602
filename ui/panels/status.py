"""The status bar: what is open, what is selected, and what runs in the background."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from unbraid.ui.kit.units import clock
from unbraid.ui.kit.widgets import button, label, named
from unbraid.ui.state.document import Document
from unbraid.ui.timeline.timeline import Timeline

_NOTICE_MS = 10_000


class Status(QStatusBar):
    def __init__(self, document: Document, timeline: Timeline) -> None:
        super().__init__(sizeGripEnabled=False)
        self._export_share = 0.0
        self._document, self._timeline = document, timeline
        self.text, self.task = label("", "muted"), label("", "muted")
        self.text.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.progress = named(QProgressBar(textVisible=False), "Progress")
        self.progress.setFixedWidth(160)
        self.cancel, self.resume = button("Cancel", style="link"), button("Resume", style="link")
        self.setContentsMargins(10, 0, 8, 0)
        self.setMinimumHeight(self.cancel.sizeHint().height() + 6)
        self.addWidget(self.text, 1)
        for part in (self.task, self.progress, self.cancel, self.resume):
            self.addPermanentWidget(part)
        self._notice = QTimer(self, singleShot=True, interval=_NOTICE_MS)
        self._notice.timeout.connect(self.refresh)
        timeline.selected.connect(self._notice.stop)

    def notice(self, text: str) -> None:
        self.text.setText(text)
        self._notice.start()

    def show_export(self, share: float) -> None:
        self._export_share = share
        self.refresh()

    def refresh(self) -> None:
        document, analyser = self._document, self._document.analyser
        share: float | None = None
        if document.slow.busy("export"):
            task, share = "Exporting", self._export_share
        elif document.slow.busy("learn"):
            task, share = "Learning the voice", 0
        elif analyser.running:
            task = "Preparing for the first use" if document.slow.compiling else analyser.title
            share = analyser.share
        elif document.quick.busy("open"):
            task, share = "Opening", 0
        elif document.source and not analyser.complete:
            task = "The analysis is unfinished"
        else:
            task = ""
        self.task.setText(task + (f"  {share:.0%}" if share else "" if share is None else "…"))
        self.progress.setValue(round(100 * (share or 0)))
        self.progress.setVisible(share is not None)
        self.cancel.setVisible(share is not None)
        self.resume.setVisible(share is None and bool(task))
        if not self._notice.isActive():
            self.text.setText(self._summary())

    def _summary(self) -> str:
        if not (source := self._document.source):
            return ""
        channels = source.sound.channels
        layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels} channels")
        parts = [source.recording.name, f"{source.sound.rate / 1000:g} kHz {layout}"]
        parts.append(f"{len(self._document.notes):,} notes")
        if span := self._timeline.selection:
            parts.append(
                f"Selected {clock(span[0])} to {clock(span[1])} ({span[1] - span[0]:.2f} s)"
            )
        else:
            parts.append("Drag to select a range, scroll to zoom")
        return "   ·   ".join(parts)
