"""What the commands that change or write the work do, with the questions that they ask first."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QFileDialog, QWidget

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.models import load_model, save_model
from unbraid.project.export import Export
from unbraid.project.file import SUFFIX
from unbraid.tracks.tracks import voice_names
from unbraid.ui.kit.questions import Button, ask, ask_name, ask_speaker_model
from unbraid.ui.panels.exporting import ExportDialog
from unbraid.ui.state.document import Document
from unbraid.ui.state.recovery import Recovery, recording_name
from unbraid.ui.work import files
from unbraid.ui.work.files import OpenRequest
from unbraid.ui.work.operation import REPORT

_VOICES = "Voices (*.voice *.npz);;All files (*)"
_SOUNDS = "wav flac mp3 m4a aac ogg opus aif aiff caf mp4 mkv mov webm"
_PATTERNS = " ".join(f"*.{suffix}" for suffix in _SOUNDS.split())
_RECORDINGS = f"Recordings ({_PATTERNS});;All files (*)"
_OPENABLE = f"Recordings and corrections ({_PATTERNS} *{SUFFIX});;All files (*)"


class Actions(QObject):
    exported = Signal(float)  # the share that is done
    saved = Signal(object)

    def __init__(self, window: QWidget, document: Document, preferences: QSettings) -> None:
        super().__init__(window)
        self._window, self._document, self._preferences = window, document, preferences
        self._export_folder: Path | None = None
        document.mislaid.connect(self._locate)

    def browse(self) -> None:
        recording = self._document.recording
        near = str(recording.path.parent) if recording else ""
        if name := QFileDialog.getOpenFileName(self._window, "Open", near, _OPENABLE)[0]:
            self.open(Path(name))

    def open(self, path: Path | OpenRequest) -> None:
        self.keeping_work(lambda: self._document.open(path))

    def keeping_work(self, then: Callable[[], object], may_cancel: bool = True) -> None:
        """Do `then`, once any unsaved corrections are saved or given up."""
        if not self._document.unsaved:
            then()
            return

        def save() -> None:
            if self.save():
                then()

        answers: dict[Button, Callable[[], object] | None] = {Button.Save: save}
        answers |= {Button.Discard: then} | ({Button.Cancel: None} if may_cancel else {})
        ask(
            self._window,
            "Save your corrections?",
            "They will be lost if you do not, and so will the settings.",
            answers,
        )

    def save(self, elsewhere: bool = False) -> bool:
        document, path = self._document, self._document.project_path
        if document.recording and (elsewhere or not path):
            start = path or document.recording.path.with_suffix(SUFFIX)
            path = self._ask_where("Corrections", start, SUFFIX)
        if not path:
            return False
        with self._reporting("Cannot save the corrections"):
            document.save(path)
            document.noticed.emit(f"Saved {path}")
            self.saved.emit(path)
        return not document.unsaved

    def learn(self, voice: int) -> None:
        if frames := self._document.selected_frames:
            usual = voice_names(known.name for known in self._document.edits.voices)[voice]
            question = "Who speaks alone in this range? Their MIDI track gets the name."
            ask_name(self._window, question, usual, partial(self._document.learn, voice, frames))

    def load_voices(self) -> None:
        names = QFileDialog.getOpenFileNames(self._window, "Load Voices", "", _VOICES)[0]
        most = MOST_SPEAKERS if self._document.finds_speakers else 2
        with self._reporting("Cannot load these voices"):
            if len(names) > most:
                raise UnbraidError(f"there are {len(names)} of them: choose at most {most}")
            if voices := tuple(load_model(Voice, name) for name in names):
                self._document.use_voices("Load Voices", voices)

    def choose_speaker_model(self) -> None:
        """Or give up the one that is in use."""
        if self._document.edits.speaker_model:
            self._document.use_speaker_model(None)
        elif path := ask_speaker_model(self._window):
            self._document.use_speaker_model(path)

    def save_voices(self) -> None:
        for number, voice in enumerate(self._document.voices, 1):
            title, start = f"Save the Voice of {voice.name}", f"voice{number}.voice"
            if name := QFileDialog.getSaveFileName(self._window, title, start, _VOICES)[0]:
                with self._reporting("Cannot save the voice"):
                    save_model(voice, name)

    def offer_recovery(self, recovery: Recovery) -> None:
        """Offer the work that a crash left unsaved. Ignore keeps it for the next start."""
        if copy := recovery.left_behind():
            answers = {
                Button.Open: lambda: self._document.open(OpenRequest(copy, recovered=True)),
                Button.Discard: lambda: recovery.discard(copy),
                Button.Ignore: lambda: recovery.release(copy),
            }
            text = f"The editor stopped before your work on {recording_name(copy)} was saved."
            ask(self._window, "Recover your unsaved work?", text, answers)

    def export(self, mode: str) -> None:
        if offer := self._document.export():
            folder = self._export_folder or offer.cache.recording.parent
            dialog = ExportDialog(offer, folder, self._preferences, mode, self._window)
            dialog.ordered.connect(self._write)
            dialog.open()

    def save_midi(self) -> None:
        if not (export := self._document.export()):
            return
        (ending,) = export.endings("midi")
        start = export.cache.recording.with_name(export.name + ending)
        if path := self._ask_where("MIDI", start, ".mid", ".midi"):
            self._document.quick.start(
                "save midi",
                files.write_files,
                export,
                {ending: path},
                REPORT,
                on_done=lambda _: self._document.noticed.emit(f"Saved {path}"),
            )

    def cancel(self) -> None:
        """Whichever operation the status bar shows."""
        document = self._document
        if name := document.task:
            document.slow.cancel(name)
        elif document.analyser.running:
            document.analyser.cancel()
        else:
            document.quick.cancel("open")

    def _ask_where(self, what: str, path: Path, *suffixes: str) -> Path | None:
        """A name with none of the suffixes is given the first.

        The dialog has not checked that longer name. If a file has it, the dialog opens again on
        that file, so that it can ask before the file is replaced.
        """
        title, kinds = f"Save {what}", f"{what} (*{suffixes[0]})"
        while name := QFileDialog.getSaveFileName(self._window, title, str(path), kinds)[0]:
            if name.lower().endswith(suffixes):
                return Path(name)
            if not os.path.lexists(path := Path(name + suffixes[0])):
                return path
        return None

    def _locate(self, request: OpenRequest, missing: Path) -> None:
        def browse() -> None:
            near, title = str(request.path.parent), f"Find {missing.name}"
            if name := QFileDialog.getOpenFileName(self._window, title, near, _RECORDINGS)[0]:
                self._document.open(replace(request, moved_to=Path(name)))

        text = f"It is no longer at {missing}. Open it where it is now, and the corrections follow."
        answers = {Button.Open: browse, Button.Cancel: None}
        ask(self._window, f"Where is {missing.name}?", text, answers)

    @contextmanager
    def _reporting(self, title: str) -> Iterator[None]:
        try:
            yield
        except UnbraidError as error:
            self._document.failed.emit(title, str(error))

    def _write(self, order: Export, endings: list[str], folder: Path) -> None:
        document, self._export_folder = self._document, folder
        if not (document.analyser.complete and order.cache == document.cache):
            document.failed.emit("Nothing was exported", "the analysis has changed: export again")
            return
        self.exported.emit(0)
        document.slow.start(
            "export",
            files.write_export,
            order,
            endings,
            folder,
            REPORT,
            on_news=self.exported.emit,
            on_done=lambda said: document.noticed.emit("; ".join([f"Exported to {folder}", *said])),
            on_error=lambda reason: document.failed.emit("Cannot export", reason),
            loads_effects=bool(order.effects),
        )
