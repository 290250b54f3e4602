"""What the commands that change or write the work do, with the questions that they ask first."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QFileDialog, QInputDialog, QWidget

from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.files.models import load_model, save_model
from unbraid.ui.kit.units import voice_names
from unbraid.ui.kit.widgets import Button, ask
from unbraid.ui.panels.exporting import ExportDialog
from unbraid.ui.state.document import Document, frames_of
from unbraid.ui.timeline.timeline import Timeline
from unbraid.ui.work import export
from unbraid.ui.work.corrections import Correction
from unbraid.ui.work.export import Export
from unbraid.ui.work.session import SUFFIX

_VOICES = "Voices (*.npz);;All files (*)"
_SOUNDS = "wav flac mp3 m4a aac ogg opus aif aiff caf mp4 mkv mov webm"
_OPENABLE = f"Recordings and corrections (*.{' *.'.join(_SOUNDS.split())} *{SUFFIX});;All files (*)"


class Actions(QObject):
    exported = Signal(float)  # the share that is done
    saved = Signal(object)

    def __init__(self, window: QWidget, document: Document, timeline: Timeline) -> None:
        super().__init__(window)
        self._window, self._document, self._timeline = window, document, timeline
        self._export_folder: Path | None = None

    @property
    def frames(self) -> range | None:
        """The selection. One that ends with the recording takes in its very last sample."""
        if not self._timeline.selection:
            return None
        frames = frames_of(*self._timeline.selection)
        whole = frames_of(0, self._document.duration_s)
        return range(frames.start, frames.stop + 2 * (frames.stop >= whole.stop))

    def browse(self) -> None:
        source = self._document.source
        near = str(source.recording.parent) if source else ""
        if name := QFileDialog.getOpenFileName(self._window, "Open", near, _OPENABLE)[0]:
            self.open(Path(name))

    def open(self, path: Path) -> None:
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
        ask(self._window, "Save your corrections?", "They will be lost if you do not.", answers)

    def save(self, elsewhere: bool = False) -> bool:
        document, path = self._document, self._document.session_path
        if document.source and (elsewhere or not path):
            start = str(path or document.source.recording.with_suffix(SUFFIX))
            kinds = f"Corrections (*{SUFFIX})"
            name = QFileDialog.getSaveFileName(self._window, "Save Corrections", start, kinds)[0]
            path = Path(name if name.lower().endswith(SUFFIX) else name + SUFFIX) if name else None
        if not path:
            return False
        with self._reporting("Cannot save the corrections"):
            document.save(path)
            document.noticed.emit(f"Saved {path}")
            self.saved.emit(path)
        return not document.unsaved

    def correct(self, silenced: int | None) -> None:
        document = self._document
        if frames := self.frames:
            text = "Swap Voices" if silenced is None else f"Silence Voice {silenced + 1}"
            document.correct(text, Correction(frames.start, frames.stop, silenced))
            if (stems := document.stems.now) and not stems.voices:
                document.noticed.emit("Corrected the pitch. These stems do not part the voices.")

    def learn(self, voice: int) -> None:
        if frames := self.frames:
            usual = voice_names(self._document.edits.voices)[voice]
            question = "Who speaks alone in this range? Their MIDI track gets the name."
            name, agreed = QInputDialog.getText(self._window, "Learn a Voice", question, text=usual)
            if agreed:
                self._document.learn(voice, frames, name.strip() or usual)

    def load_voices(self) -> None:
        title = "Load One or Two Voices"
        names = QFileDialog.getOpenFileNames(self._window, title, "", _VOICES)[0]
        with self._reporting("Cannot load these voices"):
            if len(names) > 2:
                raise UnbraidError(f"there are {len(names)} of them: choose one or two")
            if voices := tuple(load_model(Voice, name) for name in names):
                self._document.use_voices("Load Voices", voices)

    def save_voices(self) -> None:
        for number, voice in enumerate(self._document.edits.voices, 1):
            title, start = f"Save the Voice of {voice.name}", f"voice{number}.npz"
            if name := QFileDialog.getSaveFileName(self._window, title, start, _VOICES)[0]:
                with self._reporting("Cannot save the voice"):
                    save_model(voice, name)

    def offer(self, gains: tuple[float, ...] = ()) -> Export | None:
        cache, frames = self._document.cache, self.frames
        if frames and len(frames) > self._document.duration_s * FRAME_RATE:
            frames = None
        return Export(cache, frames, gains) if cache else None

    def export(self, gains: tuple[float, ...]) -> None:
        if offer := self.offer(gains):
            folder = self._export_folder or offer.cache.recording.parent
            dialog = ExportDialog(offer, folder, self._window)
            dialog.ordered.connect(
                lambda order, files: self._write(order, files, dialog.place.folder)
            )
            dialog.open()

    def cancel(self) -> None:
        """Whichever job the status bar shows."""
        document = self._document
        if name := next((name for name in ("export", "learn") if document.slow.busy(name)), None):
            document.slow.cancel(name)
        elif document.analyser.running:
            document.analyser.cancel()
        else:
            document.quick.cancel("open")

    @contextmanager
    def _reporting(self, title: str) -> Iterator[None]:
        try:
            yield
        except UnbraidError as error:
            self._document.failed.emit(title, str(error))

    def _write(self, order: Export, files: dict[str, list[Path]], folder: Path) -> None:
        document, self._export_folder = self._document, folder
        if not (document.source and document.analyser.complete and order.cache == document.cache):
            document.failed.emit("Nothing was exported", "the analysis has changed: export again")
            return

        def show(news: float | list[str]) -> None:
            if isinstance(news, float):
                self.exported.emit(news)
            else:
                document.noticed.emit("; the audio was ".join([f"Exported to {folder}", *news]))

        self.exported.emit(0)
        document.slow.start(
            "export",
            export.write,
            order,
            files,
            document.source.sound,
            on_news=show,
            on_error=lambda reason: document.failed.emit("Cannot export", reason),
        )
