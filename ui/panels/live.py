"""The live view: contours that scroll by, from an input or from the hosted plugin."""

import re
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from PySide6.QtGui import QHideEvent, QShowEvent
from PySide6.QtWidgets import QComboBox, QVBoxLayout, QWidget

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.live.devices import Device
from unbraid.project.choices import Choice, Description
from unbraid.tracks.tracks import voice_names
from unbraid.ui.kit.legend import Legend
from unbraid.ui.kit.theme import Theme
from unbraid.ui.kit.units import key_of, sentence
from unbraid.ui.kit.widgets import label, named, row
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.timeline import drawing
from unbraid.ui.timeline.axes import AXIS_WIDTH, HertzAxis
from unbraid.ui.timeline.row import Row
from unbraid.ui.work import listening
from unbraid.ui.work.operation import REPORT

_SHOWN_S = 10
_JOB = "listen"


def live_preset(pitch: Description) -> str:
    """The chosen preset if "live" is a word of its name, and otherwise a shipped live one."""
    if "live" in re.findall("[a-z]+", Path(pitch.preset).stem):
        return pitch.preset
    return "one-voice-live" if pitch.voices == 1 else "two-voices-live"


class LiveView(QWidget):
    """It listens only while it is on screen."""

    def __init__(self, document: Document, worker: Worker) -> None:
        super().__init__()
        self.f0_hz = np.zeros((0, 2), np.float32)
        self._document, self._worker, self._hosted = document, worker, False
        self._running: object = None
        self.legend, self.message = Legend(), label("", "muted")
        self.message.setWordWrap(True)
        self.devices = named(QComboBox(placeholderText="No input"), "Audio input")
        self.devices.setFixedWidth(220)
        self.devices.activated.connect(self._listen)
        self._row = Row("Pitch (Hz)", HertzAxis(), self._draw, "Time before now (min:s)")
        self._row.view.setLimits(xMin=-_SHOWN_S, xMax=0, minXRange=1, minYRange=6)
        self._row.view.setLimits(yMin=key_of(45), yMax=key_of(1400))
        self._row.view.setRange(xRange=(-_SHOWN_S, 0), yRange=(key_of(55), key_of(700)))
        self._row.view.zooms_vertically = True
        self._plots = pg.GraphicsLayoutWidget()
        self._plots.setAccessibleName("Live pitch")
        self._plots.ci.setContentsMargins(4, 0, 12, 0)
        self._plots.addItem(self._row.plot)
        header, footer = row(self.legend, None, self.devices), row(self.message)
        column = QVBoxLayout(self)
        for line in (header, footer):
            line.setContentsMargins(AXIS_WIDTH + 6, 0, 12, 0)
        column.setContentsMargins(0, 8, 0, 8)
        column.addLayout(header)
        column.addWidget(self._plots, 1)
        column.addLayout(footer)
        document.pitch.settled.connect(self._listen)
        document.voices_changed.connect(self._listen)

    def follow_host(self, names: tuple[str, ...]) -> None:
        """Show what `add` is given, in place of an input."""
        self._hosted = True
        self.devices.hide()
        self.legend.set_names(names)
        self.message.setText(
            "Following the plugin. Play something in your DAW."
            if names
            else "This preset tracks no pitch. Its controls are in step with the plugin."
        )

    def add(self, f0_hz: Floats) -> None:
        kept = self.f0_hz if self.f0_hz.shape[1] == f0_hz.shape[1] else f0_hz[:0]
        self.f0_hz = np.concatenate([kept, f0_hz])[-_SHOWN_S * FRAME_RATE :]
        self.legend.set_pitches(self.f0_hz[-1:].ravel().tolist())
        self._row.redraw()

    def set_theme(self, theme: Theme) -> None:
        self._plots.setBackground(theme.window)
        self._row.set_theme(theme)
        self.legend.set_theme(theme)

    def showEvent(self, _: QShowEvent) -> None:
        if not self._hosted:
            self.message.setText("Opening the input…")
            self._worker.start("inputs", listening.inputs, on_done=self._list, on_error=self._fail)
            self._listen()

    def hideEvent(self, _: QHideEvent) -> None:
        self._worker.cancel(_JOB)

    def _list(self, devices: list[Device]) -> None:
        chosen = self.devices.currentData()
        self.devices.clear()
        self.devices.addItems(["Default input"] if devices else [])
        for device in devices:
            self.devices.addItem(device.name, str(device.number))
        self.devices.setCurrentIndex(max(self.devices.findData(chosen), 0))

    def _listen(self) -> None:
        pitch, voices = self._document.pitch.accepted, self._document.edits.voices
        if self._hosted or not (pitch and self.isVisible()):
            return
        preset, count = live_preset(pitch), min(pitch.voices, 2)
        wanted = preset, voices, self.devices.currentData()
        if wanted == self._running and self._worker.busy(_JOB):
            self._worker.tell(_JOB, pitch.values)
            return
        self._running = wanted
        self.legend.set_names(voice_names((voice.name for voice in voices), count))

        def hear(f0_hz: Floats) -> None:
            self.message.setText(f"Listening, with the preset {preset}.")
            self.add(f0_hz)

        arguments = Choice(preset, pitch.values), *wanted[1:], REPORT
        self._worker.start(_JOB, listening.listen, *arguments, on_news=hear, on_error=self._fail)

    def _fail(self, reason: str) -> None:
        self.message.setText(sentence(reason))

    def _draw(self, canvas: drawing.Canvas) -> None:
        drawing.key_rows(canvas)
        drawing.contours(canvas, self.f0_hz, -len(self.f0_hz) / FRAME_RATE)
