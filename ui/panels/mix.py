"""The steps of the mix as switches, over a loudness meter."""

import math

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QWidget

from unbraid.base.mixing import MIXING
from unbraid.ui.kit.controls import ControlForm
from unbraid.ui.kit.meter import Meter
from unbraid.ui.kit.theme import Theme
from unbraid.ui.kit.widgets import button, label, named, row, tip
from unbraid.ui.state.document import Document
from unbraid.ui.work.sound import Reading

_STEPS = [parameter.name for parameter in MIXING if isinstance(parameter.default, bool)]
_STEP_OF = {"duck_lu": "duck", "loudness_lufs": "normalise", "peak_db": "normalise"}
_READINGS = {
    "Short-term": ("LUFS", "The loudness of the last three seconds that were played."),
    "Integrated": ("LUFS", "The loudness of all that was played since the last start or jump."),
    "Highest peak": ("dBTP", "The highest true peak since the last start or jump."),
}


class MixSection(QWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self._document, form = document, ControlForm(self)
        self.all = button("All on", "Switch all the steps on or off.", "link")
        self.all.clicked.connect(self._switch_all)
        form.addRow(row(label("Mix", "heading"), None, self.all))
        self.controls = {p.name: form.add(p, document.set_mix) for p in MIXING}
        self.meter = named(Meter(), "Momentary loudness")
        form.addRow(heading := label("Loudness as heard", "heading"))
        heading.setContentsMargins(0, 8, 0, 2)
        form.addRow(self.meter)
        self.readings = [named(label(""), name) for name in _READINGS]
        for reading, (name, (_, help_)) in zip(self.readings, _READINGS.items(), strict=True):
            reading.setAlignment(Qt.AlignmentFlag.AlignRight)
            reading.setToolTip(tip(help_))
            form.addRow(label(name, "muted"), reading)
        document.edited.connect(self._show)
        document.opened.connect(self._forget)
        self._show()
        self._forget()

    def set_theme(self, theme: Theme) -> None:
        self.meter.theme, self.meter.colour = theme, theme.accent

    def show_loudness(self, reading: Reading | None) -> None:
        """With None the bar empties, and the numbers stay to be read."""
        self.meter.show_peak(10 ** (reading.momentary_lufs / 20) if reading else None)
        if reading:
            units = (unit for unit, _ in _READINGS.values())
            for shown, level, unit in zip(self.readings, reading[1:], units, strict=True):
                number = f"{level:.1f}".replace("-", "−") if math.isfinite(level) else "–"
                shown.setText(f"{number} {unit}")

    def _forget(self) -> None:
        self.show_loudness(Reading(*[-math.inf] * 4))

    def _switch_all(self) -> None:
        self._document.set_mix(dict.fromkeys(_STEPS, not self._all_on))

    @property
    def _all_on(self) -> bool:
        return all(getattr(self._document.edits.mix, step) for step in _STEPS)

    def _show(self) -> None:
        values = vars(self._document.edits.mix)
        for name, control in self.controls.items():
            control.show_value(values[name])
            control.setEnabled(name in _STEPS or values[_STEP_OF[name]])
        self.all.setText("All off" if self._all_on else "All on")
