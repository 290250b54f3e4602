"""A strip for each stem, and the switches for what is heard."""

from collections.abc import Sequence

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame, QSizePolicy, QVBoxLayout, QWidget

from unbraid.base.parameters import Parameter, Value, gain_factor
from unbraid.ui.kit.controls import Control
from unbraid.ui.kit.meter import Meter
from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.kit.units import voice_names
from unbraid.ui.kit.widgets import Dot, button, label, row
from unbraid.ui.state.document import Document
from unbraid.ui.work.corrections import VOICE_STEMS


class Strip(QFrame):
    def __init__(self, stem: str, gain: Parameter) -> None:
        super().__init__()
        self.setObjectName("strip")
        self.dot, self.title, self.meter = Dot(), label("", "heading"), Meter()
        self.gain = Control(gain)
        self.mute = button("M", "Mute. Exports are not affected.", "small", checkable=True)
        self.solo = button("S", "Solo. Exports are not affected.", "small", checkable=True)
        for part, name in ((self.mute, "Mute"), (self.solo, "Solo"), (self.meter, "Level of")):
            part.setAccessibleName(f"{name} {stem}")
        self.title.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        top, column = row(self.dot, self.title, self.mute, self.solo), QVBoxLayout(self)
        top.setStretch(1, 1)
        column.setContentsMargins(10, 7, 10, 8)
        column.setSpacing(5)
        column.addLayout(top)
        column.addWidget(self.gain)
        column.addWidget(self.meter)
        self.setMaximumWidth(320)


class Mixer(QFrame):
    changed = Signal()
    rebuilt = Signal()

    def __init__(self, document: Document, last: QWidget) -> None:
        super().__init__()
        self.setObjectName("mixer")
        self.strips: dict[str, Strip] = {}
        self._document, self._theme = document, DARK
        self._strips, switches = row(spacing=8), QVBoxLayout()
        self._hint = label("Choose a stems preset to hear each sound on its own.", "muted")
        self.original = button("Original", "A/B: hear the recording as it was (B)", checkable=True)
        self.tones = button("Tones", "Hear the pitch tracks as tones (T)", checkable=True)
        for switch in (self.original, self.tones):
            switch.toggled.connect(self.changed)
            switches.addWidget(switch)
        whole = row(self._hint, spacing=8)
        whole.setContentsMargins(12, 8, 12, 8)
        whole.addLayout(self._strips, 100)
        whole.addStretch(1)
        whole.addLayout(switches)
        whole.addWidget(last)
        self.setLayout(whole)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        document.stems.chosen.connect(self._rebuild)
        document.stems.edited.connect(self._show)
        document.voices_changed.connect(self._dress)

    def faders(self) -> tuple[float, ...]:
        """Each stem's gain as a factor."""
        now = self._document.stems.now
        return tuple(gain_factor(now.values[name]) for name in now.gains) if now else ()

    def audible(self) -> dict[str, float]:
        """The same, after mute and solo."""
        soloing = any(strip.solo.isChecked() for strip in self.strips.values())
        return {
            stem: gain * (strip.solo.isChecked() if soloing else not strip.mute.isChecked())
            for (stem, strip), gain in zip(self.strips.items(), self.faders(), strict=False)
        }

    def show_peaks(self, peaks: Sequence[float]) -> None:
        for k, strip in enumerate(self.strips.values()):
            strip.meter.show_peak(peaks[k] if k < len(peaks) else None)

    def set_playable(self, playable: bool) -> None:
        """The switches only act on the editor's own playback."""
        self.tones.setEnabled(playable)
        self.original.setEnabled(playable and bool(self.strips))
        for strip in self.strips.values():
            strip.mute.setEnabled(playable)
            strip.solo.setEnabled(playable)

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._dress()

    def _rebuild(self) -> None:
        now = self._document.stems.now
        gains = {stem: now.parameters[f"{stem}_db"] for stem in now.stems} if now else {}
        if list(self.strips) != list(gains):
            for strip in self.strips.values():
                strip.hide()
                strip.deleteLater()
            self.strips = {}
            for stem, gain in gains.items():
                self.strips[stem] = strip = Strip(stem, gain)
                strip.gain.edited.connect(self._document.stems.set_values)
                strip.mute.toggled.connect(self.changed)
                strip.solo.toggled.connect(self.changed)
                self._strips.addWidget(strip, 1)
            self._dress()
            self.rebuilt.emit()
        self._hint.setVisible(not self.strips)
        self._show(now.values if now else {})

    def _dress(self) -> None:
        names = dict(zip(VOICE_STEMS, voice_names(self._document.edits.voices), strict=True))
        colours = self._theme.stem_colours(tuple(self.strips))
        for (stem, strip), colour in zip(self.strips.items(), colours, strict=True):
            strip.title.setText(names.get(stem, stem.capitalize()))
            strip.dot.set_colour(colour)
            strip.meter.colour, strip.meter.theme = colour, self._theme
            strip.gain.setStyleSheet(f"QSlider::sub-page {{ background: {colour}; }}")

    def _show(self, values: dict[str, Value]) -> None:
        for strip in self.strips.values():
            if (name := strip.gain.parameter.name) in values:
                strip.gain.show_value(values[name])
        self.changed.emit()
