"""The status bar: what is open, what is selected, and what runs in the background."""

from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QProgressBar, QSizePolicy, QStatusBar

from unbraid.base.clock import clock
from unbraid.ui.kit.units import counted, key_name, sentence
from unbraid.ui.kit.widgets import button, label, named
from unbraid.ui.state.document import TASKS, Document
from unbraid.ui.state.turn_editing import TurnEditing
from unbraid.ui.timeline.timeline import Timeline

_NOTICE_MS = 10_000
_COMPILING = "Preparing for the first use"
_HINTS = {
    "speakers": "Drag a turn to another strip, or click it and press the speaker's number",
    "notes": "Drag a note or its ends; double-click to add one",
    "pitch": "Drag to select a range; zoom in to see the candidates, and click one to take it",
}
_REMEDIES = {
    "who": "Press the right speaker's number",
    "missed": "Add them with Also Speaking Here",
    "same": "Merge them",
    "split": "Set the number of speakers",
}


class Status(QStatusBar):
    def __init__(self, document: Document, timeline: Timeline, turns: TurnEditing) -> None:
        super().__init__(sizeGripEnabled=False)
        self._export_share = 0.0
        self._document, self._timeline, self._turns = document, timeline, turns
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
        document.selection.changed.connect(self._notice.stop)

    def notice(self, text: str) -> None:
        self.text.setText(text)
        self._notice.start()

    def show_export(self, share: float) -> None:
        self._export_share = share
        self.refresh()

    def refresh(self) -> None:
        document, analyser = self._document, self._document.analyser
        share: float | None = None
        if name := document.task:
            task, share = TASKS[name], self._export_share if name == "export" else 0
        elif analyser.running:
            task = _COMPILING if document.slow.process.compiling else analyser.title
            share = analyser.share
        elif document.quick.busy("open"):
            task, share = _COMPILING if document.quick.process.compiling else "Opening", 0
        elif document.levels.running:
            task = "Measuring the levels…"
        elif document.quick.busy("notes") and analyser.complete:
            task = "Finding the notes…"
        elif document.recording and not analyser.complete:
            task = "The analysis is unfinished"
        else:
            task = ""
        self.task.setText(task + (f"  {share:.0%}" if share else "" if share is None else "…"))
        self.progress.setValue(round(100 * (share or 0)))
        self.progress.setVisible(share is not None)
        self.cancel.setVisible(share is not None)
        self.resume.setVisible(share is None and bool(task) and not analyser.complete)
        if not self._notice.isActive():
            self.text.setText(self._summary())

    def _summary(self) -> str:
        document, mode = self._document, self._timeline.mode
        if not (recording := document.recording):
            return ""
        if mode == "speakers" and (doubts := self._turns.selected_doubts):
            place = f"Doubt {self._turns.doubts.index(doubts[0]) + 1} of {len(self._turns.doubts)}"
            said = " ".join(sentence(doubt.text(document.diarisation.names)) for doubt in doubts)
            remedy = _REMEDIES["who" if doubts[0].speaker is None else doubts[0].kind]
            return f"{place}   ·   {said}   ·   {remedy}, or Confirm if it is right"
        channels = recording.sound.channels
        layout = {1: "mono", 2: "stereo"}.get(channels, f"{channels} channels")
        parts = [recording.path.name, f"{recording.sound.rate / 1000:g} kHz {layout}"]
        if mode == "notes":
            parts += [counted(len(document.results.notes), "note"), *document.results.remarks]
        elif mode == "speakers" and document.has_turns:
            turns, doubted = len(document.diarisation.turns), len(self._turns.doubts)
            parts.append(f"{counted(turns, 'turn')}, {counted(doubted, 'doubt')}")
        if notes := document.selection.notes:
            what = key_name(notes[0].key) if len(notes) == 1 else counted(len(notes), "note")
            parts.append(f"{what} selected")
        if span := document.selection.span:
            times = f"{clock(span[0])} to {clock(span[1])} ({span[1] - span[0]:.2f} s)"
            parts.append(f"Selected {times}")
        return "   ·   ".join(parts if span or notes else [*parts, _HINTS[mode]])
