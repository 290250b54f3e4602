"""Small widgets. Text that comes from users or their files is never read as markup."""

import html
from collections.abc import Callable, Mapping, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import TypeVar

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QColor, QDropEvent, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QHBoxLayout, QInputDialog, QLabel, QMessageBox, QPushButton, QWidget

from unbraid.ui.kit.icons import icon
from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.kit.units import pitch_text

Button = QMessageBox.StandardButton
Widget = TypeVar("Widget", bound=QWidget)

_MOST_PITCHES = 2  # a legend of more voices has room only for their names


def named(widget: Widget, name: str) -> Widget:
    """The name is what a screen reader says."""
    widget.setAccessibleName(name)
    return widget


def styled(widget: Widget, style: str) -> Widget:
    """`style` is a #name in the theme's style sheet."""
    widget.setObjectName(style)
    return widget


def for_tab(widget: Widget) -> Widget:
    """It takes the focus from Tab but not from a click, which leaves Space to the transport."""
    widget.setFocusPolicy(Qt.FocusPolicy.TabFocus)
    return widget


def label(text: str, style: str = "") -> QLabel:
    return styled(QLabel(text, textFormat=Qt.TextFormat.PlainText), style)


def tip(text: str) -> str:
    """As rich text, which is what makes a long tooltip wrap."""
    return f"<span>{html.escape(text)}</span>"


def literal(text: str) -> str:
    """For a button or a menu, where a single & would mark a shortcut."""
    return text.replace("&", "&&")


def button(text: str, help_: str = "", style: str = "", checkable: bool = False) -> QPushButton:
    made = QPushButton(literal(text), autoDefault=False)
    made.setCheckable(checkable)
    made.setToolTip(help_ and tip(help_))
    return for_tab(styled(named(made, text), style))


def row(*items: QWidget | None, spacing: int = 6) -> QHBoxLayout:
    """None stretches."""
    layout = QHBoxLayout()
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        else:
            layout.addWidget(item)
    return layout


def dropped_paths(event: QDropEvent) -> list[Path]:
    """The dropped files, unless the drag began in the editor itself."""
    urls = [] if event.source() else event.mimeData().urls()
    return [Path(url.toLocalFile()) for url in urls if url.isLocalFile()]


def ask(
    parent: QWidget,
    title: str,
    text: str,
    answers: Mapping[Button, Callable[[], object] | None] | None = None,
) -> QMessageBox:
    """A message that does not wait for its answer. The first of `answers` is the default."""
    answers = answers or {Button.Ok: None}
    box = QMessageBox(parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setWindowTitle("unbraid")
    box.setIconPixmap(icon("warning", DARK.voices[1]).pixmap(40))
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(title)
    box.setInformativeText(text)
    for each in box.findChildren(QLabel):
        each.setTextFormat(Qt.TextFormat.PlainText)
    for answer in answers:
        box.addButton(answer)
    box.setDefaultButton(next(iter(answers)))

    def answered(result: int) -> None:
        if action := answers.get(Button(result)):
            action()

    box.finished.connect(answered)
    box.open()
    return box


def ask_name(parent: QWidget, question: str, usual: str, then: Callable[[str], object]) -> None:
    """Like `ask`, it does not wait. An empty answer stands for the `usual` one."""
    dialog = _input_dialog(parent, question)
    dialog.setTextValue(usual)
    dialog.textValueSelected.connect(lambda name: then(name.strip() or usual))
    dialog.open()


def ask_count(
    parent: QWidget, question: str, usual: int, most: int, then: Callable[[int], object]
) -> None:
    dialog = _input_dialog(parent, question)
    dialog.setIntRange(1, most)
    dialog.setIntValue(usual)
    dialog.intValueSelected.connect(lambda count: then(count))
    dialog.open()


def ask_which(
    parent: QWidget, question: str, choices: Sequence[str], then: Callable[[str], object]
) -> None:
    dialog = _input_dialog(parent, question)
    dialog.setComboBoxItems(choices)
    dialog.textValueSelected.connect(lambda choice: then(choice))
    dialog.open()


def _input_dialog(parent: QWidget, question: str) -> QInputDialog:
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle("unbraid")
    dialog.setLabelText(question)
    return dialog


class Dot(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.colour = DARK.faint
        self.setFixedSize(QSize(10, 10))

    def set_colour(self, colour: str) -> None:
        self.colour = colour
        self.update()

    def paintEvent(self, _: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(Qt.PenStyle.NoPen)
            painter.setBrush(QColor(self.colour))
            painter.drawEllipse(self.rect())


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
