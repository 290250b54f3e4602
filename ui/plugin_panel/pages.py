"""The middle of the panel: gains and meters for a Separator, or pitch and notes for a tracker."""

from collections.abc import Sequence

import numpy as np
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPaintEvent
from PySide6.QtWidgets import QGridLayout, QWidget

from unbraid.base.parameters import Value
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.editor_link.messages import Hosted
from unbraid.tracks.tracks import voice_names
from unbraid.ui.kit.controls import Control
from unbraid.ui.kit.legend import Legend
from unbraid.ui.kit.meter import Meter
from unbraid.ui.kit.theme import Theme
from unbraid.ui.kit.units import key_name, key_of
from unbraid.ui.kit.widgets import Dot, label, named, row
from unbraid.ui.timeline import drawing

_SHOWN_S = 6
_USUAL_HZ = 50, 1100  # the roll shows at least this range
_NAME_WIDTH = 90
_PITCH_ROWS = (  # the editor has the other parameters
    ("sensitivity", "min_note_ms"),
    ("key", "scale"),
    ("bends", "bend_range"),
    ("mpe", "grid"),
)


class Page(QWidget):
    edited = Signal(dict)

    def __init__(self, hosted: Hosted) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self._parameters = {parameter.name: parameter for parameter in hosted.parameters}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(0, 0, 0, 0)
        self._grid.setHorizontalSpacing(10)
        self._grid.setVerticalSpacing(4)

    def show_values(self, values: dict[str, Value]) -> None:
        for name in values.keys() & self.controls.keys():
            self.controls[name].show_value(values[name])

    def _control(self, name: str) -> Control:
        self.controls[name] = control = Control(self._parameters[name])
        control.edited.connect(self.edited)
        return control

    def _add_labelled(self, name: str, line: int, column: int) -> None:
        self._grid.addWidget(label(self._parameters[name].label, "muted"), line, column)
        self._grid.addWidget(self._control(name), line, column + 1)
        self._grid.setColumnStretch(column + 1, 1)


class StemsPage(Page):
    def __init__(self, hosted: Hosted, theme: Theme) -> None:
        super().__init__(hosted)
        self.meters: list[Meter] = []
        self._grid.setRowStretch(0, 1)
        voices = voice_names(hosted.voices, hosted.tracked)
        names = {f"voice{k + 1}": name for k, name in enumerate(voices)}
        for stem, colour in zip(hosted.stems, theme.stem_colours(hosted.stems), strict=True):
            self._add_strip(stem, names.get(stem, stem.capitalize()), colour, theme)
        for name in ("limit_db", "balance"):
            self._add_labelled(name, self._grid.rowCount(), 0)

    def show_peaks(self, peaks: Sequence[float]) -> None:
        """With none, the meters fall."""
        for k, meter in enumerate(self.meters):
            meter.show_peak(peaks[k] if k < len(peaks) else 0)

    def _add_strip(self, stem: str, name: str, colour: str, theme: Theme) -> None:
        dot, title, gain = Dot(), label("", "heading"), self._control(f"{stem}_db")
        dot.set_colour(colour)
        title.setText(
            title.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, _NAME_WIDTH)
        )
        gain.set_colour(colour)
        meter = named(Meter(), f"Level of {name}")
        meter.colour, meter.theme = colour, theme
        meter.setFixedHeight(8)
        self.meters.append(meter)
        line = self._grid.rowCount()
        self._grid.addLayout(row(dot, title, None), line, 0)
        self._grid.addWidget(gain, line, 1)
        self._grid.addWidget(meter, line + 1, 1)
        self._grid.setRowStretch(line + 2, 1)


class PitchPage(Page):
    def __init__(self, hosted: Hosted, theme: Theme) -> None:
        super().__init__(hosted)
        self.legend, self.roll = Legend(), named(PitchRoll(hosted.tracked, theme), "Live pitch")
        self.legend.set_theme(theme)
        self.legend.set_names(voice_names(hosted.voices, hosted.tracked))
        self._grid.addLayout(row(self.legend, None), 0, 0, 1, 4)
        self._grid.addWidget(self.roll, 1, 0, 1, 4)
        self._grid.setRowStretch(1, 1)
        for line, names in enumerate(_PITCH_ROWS, start=2):
            for column, name in zip((0, 2), names, strict=True):
                self._add_labelled(name, line, column)

    def show_values(self, values: dict[str, Value]) -> None:
        super().show_values(values)
        ends_hz = *_USUAL_HZ, float(values["min_hz"]), float(values["max_hz"])
        self.roll.keys = key_of(min(ends_hz)), key_of(max(ends_hz))

    def show_pitch(self, f0_hz: Floats) -> None:
        self.roll.add(f0_hz)
        self.legend.set_pitches(f0_hz[-1].tolist())


class PitchRoll(QWidget):
    """The last few seconds of each voice's contour, with a line at every C."""

    def __init__(self, voices: int, theme: Theme) -> None:
        super().__init__()
        self.f0_hz, self._theme = np.zeros((_SHOWN_S * FRAME_RATE, voices), np.float32), theme
        self.keys = key_of(_USUAL_HZ[0]), key_of(_USUAL_HZ[1])  # at the bottom and the top

    def add(self, f0_hz: Floats) -> None:
        self.f0_hz = np.concatenate([self.f0_hz, f0_hz])[-len(self.f0_hz) :]
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            size = self.width(), self.height()
            canvas = drawing.Canvas(painter, self._theme, *size, 0, _SHOWN_S, *self.keys)
            painter.fillRect(self.rect(), QColor(self._theme.plot))
            painter.setPen(QColor(self._theme.faint))
            for key in range(24, int(canvas.high), 12):
                painter.fillRect(QRectF(0, canvas.y(key), size[0], 1), QColor(self._theme.border))
                painter.drawText(4, round(canvas.y(key)) - 2, key_name(key))
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            drawing.contours(canvas, self.f0_hz)
