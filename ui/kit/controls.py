"""A control for any parameter, made from its declaration."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from PySide6.QtCore import QEvent, QObject, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QCheckBox, QComboBox, QDoubleSpinBox, QFormLayout, QSlider, QWidget

from unbraid.base.parameters import MUTE_DB, Parameter, Value
from unbraid.ui.kit.widgets import for_tab, label, row, tip

_STEPS = 1000
_NUMERALS = "0123456789.,+-"
_UNDOING = QKeySequence.StandardKey.Undo, QKeySequence.StandardKey.Redo
_SHORT_UNITS = {"semitones": "st"}
_FADER = (MUTE_DB, -40, -12, 0, 24), (0, 100, 450, 750, _STEPS)  # dB, and where they lie


class NumberBox(QDoubleSpinBox):
    """It keeps the keys that a number is typed with, and leaves all others to the shortcuts."""

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.ShortcutOverride:
            letter = event.text() and event.text().isprintable() and event.text() not in _NUMERALS
            if letter or any(map(event.matches, _UNDOING)):
                event.ignore()
                return True
        return super().event(event)


class Control(QWidget):
    edited = Signal(dict)  # by the user, not by `show_value`

    def __init__(self, parameter: Parameter) -> None:
        super().__init__()
        self.parameter = parameter
        self.slider: QSlider | None = None
        self.editor: QComboBox | QCheckBox | QDoubleSpinBox
        if parameter.choices:
            self.editor = QComboBox()
            self.editor.addItems(parameter.choices)
            self.editor.currentTextChanged.connect(self._report)
        elif isinstance(parameter.default, bool):
            self.editor = for_tab(QCheckBox())
            self.editor.toggled.connect(self._report)
        else:
            self.editor, slider = self._number()
            self.slider = None if parameter.unit == "s" else slider  # a time has no useful end
        parts = [part for part in (self.slider, self.editor) if part]
        for part in parts:
            part.setAccessibleName(parameter.label)
            part.setAccessibleDescription(parameter.help)
        self.setToolTip(tip(parameter.help))
        self.setLayout(row(*parts, spacing=8))
        if isinstance(self.editor, QDoubleSpinBox) and not self.slider:
            self.setFixedWidth(self.editor.maximumWidth())

    def show_value(self, value: Value) -> None:
        self.blockSignals(True)
        if isinstance(self.editor, QComboBox):
            self.editor.setCurrentText(str(value))
        elif isinstance(self.editor, QCheckBox):
            self.editor.setChecked(bool(value))
        else:
            self.editor.setValue(float(value))
            self._place_slider(float(value))
        self.blockSignals(False)

    def set_colour(self, colour: str) -> None:
        self.setStyleSheet(f"QSlider::sub-page {{ background: {colour}; }}")

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """A double click on the slider goes back to the default."""
        if event.type() != QEvent.Type.MouseButtonDblClick:
            return False
        self.show_value(self.parameter.default)
        self._report(self.parameter.default)
        return True

    def _number(self) -> tuple[QDoubleSpinBox, QSlider]:
        parameter, box = self.parameter, NumberBox()
        box.setKeyboardTracking(False)
        span, unit = parameter.maximum - parameter.minimum, parameter.unit
        fine = span <= 2 or unit == "s"
        box.setDecimals(2 if fine else int(unit in ("dB", "dBTP", "bpm")))
        box.setSingleStep(0.05 if fine else 1 if span < 500 else 10)
        box.setRange(parameter.minimum, parameter.maximum)
        box.setSuffix(unit and f" {_SHORT_UNITS.get(unit, unit)}")
        if parameter.minimum == MUTE_DB:
            box.setSpecialValueText("−∞ dB")
        box.setAlignment(Qt.AlignmentFlag.AlignCenter)
        box.setFixedWidth(box.fontMetrics().horizontalAdvance("120.0 bpm") + 12)
        box.valueChanged.connect(self._report)
        box.valueChanged.connect(self._place_slider)
        # The slider is for the mouse; the keyboard has the box, in steps that mean something.
        slider = QSlider(Qt.Orientation.Horizontal)
        slider.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        slider.setRange(0, _STEPS)
        slider.setPageStep(_STEPS // 10)
        slider.setSingleStep(_STEPS // 100)
        slider.valueChanged.connect(lambda step: box.setValue(np.interp(step, *self._law[::-1])))
        slider.installEventFilter(self)
        return box, slider

    @cached_property
    def _law(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Values, and their places on the slider. A wide range is spread logarithmically."""
        low, high = self.parameter.minimum, self.parameter.maximum
        if low == MUTE_DB:
            return _FADER
        spread = np.geomspace if low > 0 and math.log2(high / low) > 4.2 else np.linspace
        return tuple(spread(low, high, 21)), tuple(np.linspace(0, _STEPS, 21))

    def _place_slider(self, value: float) -> None:
        if self.slider and not self.slider.isSliderDown():
            self.slider.blockSignals(True)
            self.slider.setValue(round(float(np.interp(value, *self._law))))
            self.slider.blockSignals(False)

    def _report(self, value: Value) -> None:
        self.edited.emit({self.parameter.name: self.parameter.check(value)})


class ControlForm(QFormLayout):
    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.setContentsMargins(0, 0, 0, 0)
        self.setVerticalSpacing(4)
        self.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        self.setLabelAlignment(Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter)

    def add(self, parameter: Parameter, on_edit: Callable[[dict[str, Value]], object]) -> Control:
        control, name = Control(parameter), label(parameter.label, "muted")
        name.setToolTip(control.toolTip())
        name.setMinimumWidth(name.fontMetrics().horizontalAdvance("Attenuation limit"))
        control.edited.connect(on_edit)
        self.addRow(name, control)
        return control
