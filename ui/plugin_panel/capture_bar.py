"""Capturing a part of the host's timeline, and dragging what is found in it back onto a track."""

import itertools
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QStandardPaths, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFrame, QMenu, QSizePolicy, QVBoxLayout

from unbraid.base.clock import clock
from unbraid.editor_link.messages import Hosted, StartCapture, StopCapture, Take
from unbraid.editor_link.panel_link import PanelLink
from unbraid.project.effects import InstalledEffect
from unbraid.project.file import Edits
from unbraid.ui.kit.grip import Grip
from unbraid.ui.kit.questions import ask_effect, ask_speaker_model
from unbraid.ui.kit.widgets import button, label, literal, row, styled, tip
from unbraid.ui.state.worker import Worker
from unbraid.ui.work.operation import REPORT
from unbraid.ui.work.takes import analyse_take

_ANALYSIS = "analyse take"
_HINT = "Analyse a part of the track at full quality."


class FileGrip(Grip):
    """A file to drag into the DAW. A click shows its folder."""

    def __init__(self, path: Path) -> None:
        name = "MIDI" if path.suffix == ".mid" else path.stem.capitalize()
        super().__init__(f"Drag {name}", f"Drag {path} onto a track, or click to open its folder.")
        self.path = path
        self.pulled.connect(lambda: self.drag([path], self.grab()))
        self.clicked.connect(lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path.parent)))


class CaptureBar(QFrame):
    """The plugin's worker records, so a take goes on while the panel is closed."""

    failed = Signal(str)

    def __init__(self, link: PanelLink) -> None:
        super().__init__()
        self.grips: list[FileGrip] = []
        self._link, self._worker = link, Worker(self)
        self._take: Take | None = None
        self._edits = Edits()  # only its speaker model and its effects are set
        self._analysed: tuple[Hosted, Edits] | None = None  # the settings of the latest analysis
        self.capture = button("Capture", "Record from when the DAW plays until it stops.")
        self.again = button("Analyse Again", "Use the settings as they are now.", "link")
        self.options = button("Options", "Effects and a speaker model for the analysis.", "link")
        self.options.setMenu(menu := QMenu(self))
        menu.aboutToShow.connect(partial(self._list_options, menu))
        self.message = label(_HINT, "muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        top = row(self.capture, self.message, self.again, self.options, spacing=10)
        self._results = row()
        top.setStretch(1, 1)
        column = QVBoxLayout(styled(self, "strip"))
        column.setContentsMargins(8, 6, 8, 6)
        column.addLayout(top)
        column.addLayout(self._results)
        self.follow_settings()
        self._worker.failed.connect(self.failed)
        self.capture.clicked.connect(self._start_or_stop)
        self.again.clicked.connect(self._analyse)

    def show_take(self, take: Take) -> None:
        self._take, self._analysed = take, None
        self._clear_results()
        self.message.setToolTip(tip(str(take.path)))
        self.capture.setText("Stop" if self._capturing else "Capture")
        if take.state == "recorded":
            self._analyse()
        elif take.state == "recording":
            self.message.setText(f"Capturing… {clock(take.seconds, 1)}")
        elif take.state == "missing":
            self.message.setText("The project's take has been moved or deleted.")
        else:
            self.message.setText("Play the part in your DAW." if self._capturing else _HINT)

    def follow_settings(self) -> None:
        hosted = self._link.hosted
        self.again.setVisible(self._analysed not in (None, (hosted, self._edits)))
        self.options.setVisible(bool(hosted.stems) or hosted.finds_speakers)

    def stop_working(self) -> None:
        self._worker.close()

    @property
    def _capturing(self) -> bool:
        return self._take is not None and self._take.state in ("waiting", "recording")

    def _list_options(self, menu: QMenu) -> None:
        menu.clear()
        for stem in self._link.hosted.stems:
            if effect := self._edits.effects.get(stem):
                others = {k: each for k, each in self._edits.effects.items() if k != stem}
                text = f"Remove {effect.name} from {stem}"
                menu.addAction(literal(text), partial(self._edit, effects=others))
            else:
                asking = partial(ask_effect, self, self._worker.start, partial(self._add, stem))
                menu.addAction(literal(f"Add an Effect to {stem}…"), asking)
        if model := self._edits.speaker_model:
            menu.addAction(literal(f"Forget {model.name}"), partial(self._edit, speaker_model=None))
        elif self._link.hosted.finds_speakers:
            text = "Use a Speaker Model…"
            menu.addAction(text, lambda: self._edit(speaker_model=ask_speaker_model(self)))

    def _add(self, stem: str, effect: InstalledEffect) -> None:
        self._edit(effects={**self._edits.effects, stem: effect})

    def _edit(self, **changes: Any) -> None:
        self._edits = replace(self._edits, **changes)
        self.follow_settings()

    def _start_or_stop(self) -> None:
        if self._capturing:
            self._link.send(StopCapture())
            return
        try:
            self._link.send(StartCapture(_new_folder() / "take.wav"))
        except OSError as error:
            self.failed.emit(f"cannot make the folder {error.filename}: {error.strerror}")

    def _analyse(self) -> None:
        hosted = self._link.hosted
        self._analysed = replace(hosted, values=dict(hosted.values)), self._edits
        self._clear_results()
        self.message.setText("Analysing…")
        self._worker.start(
            _ANALYSIS,
            analyse_take,
            self._take,
            *self._analysed,
            REPORT,
            on_news=lambda share: self.message.setText(f"Analysing… {share:.0%}"),
            on_done=self._offer,
            on_error=self._fail,
            loads_effects=bool(self._edits.effects),
        )

    def _offer(self, paths: list[Path]) -> None:
        assert self._take
        self.grips = [FileGrip(path) for path in paths]
        for grip in self.grips:
            self._results.addWidget(grip)
        place = f"bar {self._take.bar}" if self._take.bar else "the start of the timeline"
        self.message.setText(f"Drop at {place}.")

    def _fail(self, reason: str) -> None:
        self.message.setText("The analysis failed.")
        self.again.show()
        self.failed.emit(reason)

    def _clear_results(self) -> None:
        self._worker.cancel(_ANALYSIS)
        for grip in self.grips:
            grip.hide()
            grip.deleteLater()
        self.grips = []
        self.follow_settings()


def _new_folder() -> Path:
    """Among the user's music, since a DAW's project goes on using the files that were dropped."""
    music = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.MusicLocation)
    first = Path(music or Path.home(), "unbraid", time.strftime("%Y-%m-%d %H.%M.%S"))
    others = (first.with_name(f"{first.name} ({n})") for n in itertools.count(2))
    folder = next(each for each in itertools.chain([first], others) if not each.exists())
    folder.mkdir(parents=True)
    return folder
