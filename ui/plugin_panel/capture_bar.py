"""Capturing a part of the host's timeline, and dragging what is found in it back onto a track."""

import itertools
import time
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QStandardPaths, QUrl, Signal
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import QFrame, QSizePolicy, QVBoxLayout

from unbraid.base.clock import clock
from unbraid.editor_link.messages import Hosted, StartCapture, StopCapture, Take
from unbraid.editor_link.panel_link import PanelLink
from unbraid.ui.kit.grip import Grip
from unbraid.ui.kit.widgets import button, label, row, styled, tip
from unbraid.ui.state.worker import Worker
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
        self._analysed: Hosted | None = None  # the settings of the latest analysis
        self.capture = button("Capture", "Record from when the DAW plays until it stops.")
        self.again = button("Analyse Again", "Use the settings as they are now.", "link")
        self.message = label(_HINT, "muted")
        self.message.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        top, self._results = row(self.capture, self.message, self.again, spacing=10), row()
        top.setStretch(1, 1)
        column = QVBoxLayout(styled(self, "strip"))
        column.setContentsMargins(8, 6, 8, 6)
        column.addLayout(top)
        column.addLayout(self._results)
        self.again.hide()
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
        self.again.setVisible(self._analysed not in (None, self._link.hosted))

    def stop_working(self) -> None:
        self._worker.close()

    @property
    def _capturing(self) -> bool:
        return self._take is not None and self._take.state in ("waiting", "recording")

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
        self._analysed = replace(hosted, values=dict(hosted.values))
        self._clear_results()
        self.message.setText("Analysing…")
        self._worker.start(
            _ANALYSIS, analyse_take, self._take, hosted, on_news=self._hear, on_error=self._fail
        )

    def _hear(self, news: float | list[Path]) -> None:
        if not isinstance(news, list):
            self.message.setText(f"Analysing… {news:.0%}")
            return
        assert self._take
        self.grips = [FileGrip(path) for path in news]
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
