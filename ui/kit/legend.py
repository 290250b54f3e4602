"""The legend above a plot of pitch."""

from collections.abc import Sequence
from itertools import chain, repeat

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QWidget

from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.kit.units import pitch_text
from unbraid.ui.kit.widgets import Dot, label, row

_MOST_PITCHES = 2  # a legend of more voices has room only for their names


class Legend(QWidget):
    """Each voice's colour and name, and its pitch at the moment."""

    picked = Signal(int)  # the speaker whose name was clicked

    def __init__(self) -> None:
        super().__init__()
        self._voices = [(Dot(), label("", "heading"), label("", "muted")) for _ in DARK.voices]
        self.setLayout(row(*(part for voice in self._voices for part in voice)))
        for _, _, pitch in self._voices:
            pitch.setFixedWidth(pitch.fontMetrics().horizontalAdvance("1000.0 Hz  G♯4 +50¢ "))
        self._shown: object = None
        self.set_names(())

    def set_theme(self, theme: Theme) -> None:
        for (dot, _, _), colour in zip(self._voices, theme.voices, strict=True):
            dot.set_colour(colour)

    def set_names(self, names: Sequence[str], chosen: int | None = None) -> None:
        """By speaker; a number that nobody has is nameless. The `chosen` one is underlined."""
        if self._shown == (wanted := (tuple(names), chosen, self.font())):
            return
        self._shown, count = wanted, sum(map(bool, names))
        for speaker, (dot, title, pitch) in enumerate(self._voices):
            name, font = names[speaker] if speaker < len(names) else "", title.font()
            font.setUnderline(speaker == chosen and count > 1)
            title.setFont(font)
            widest = 120 if count <= _MOST_PITCHES else 560 // count
            title.setText(title.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, widest))
            title.setContentsMargins(0, 0, 6, 0)
            dot.setVisible(bool(name))
            title.setVisible(bool(name))
            pitch.setVisible(bool(name) and count <= _MOST_PITCHES)

    def set_pitches(self, f0_hz: Sequence[float]) -> None:
        for (_, _, pitch), hz in zip(self._voices, chain(f0_hz, repeat(0)), strict=False):
            pitch.setText(pitch_text(hz) if hz > 0 else "")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        for speaker, parts in enumerate(self._voices):
            if self.childAt(event.position().toPoint()) in parts:
                self.picked.emit(speaker)
