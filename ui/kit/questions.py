"""Messages and questions to the user. Only the system's file dialog waits for its answer."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import (
    QFileDialog,
    QInputDialog,
    QLabel,
    QMessageBox,
    QWidget,
)

from unbraid.project.effects import InstalledEffect, bundle_names, plugins_in
from unbraid.ui.kit.icons import icon
from unbraid.ui.kit.theme import DARK

Button = QMessageBox.StandardButton


def ask(
    parent: QWidget,
    title: str,
    text: str,
    answers: Mapping[Button, Callable[[], object] | None] | None = None,
) -> QMessageBox:
    """The first of `answers` is the default."""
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
    """An empty answer stands for the `usual` one."""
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


def _ask_which(
    parent: QWidget, question: str, choices: Sequence[str], then: Callable[[str], object]
) -> None:
    dialog = _input_dialog(parent, question)
    dialog.setComboBoxItems(choices)
    dialog.textValueSelected.connect(lambda choice: then(choice))
    dialog.open()


def ask_effect(
    parent: QWidget, start: Callable[..., None], then: Callable[[InstalledEffect], object]
) -> None:
    """`start` is a Worker's, so that no plugin is loaded into the window."""

    def offer_bundles(bundles: list[str]) -> None:
        question = "Which VST3? It is applied at its default settings."
        _ask_which(parent, question, bundles, look_into)

    def look_into(bundle: str) -> None:
        offer = partial(offer_plugins, bundle)
        start("effects", plugins_in, bundle, on_done=offer, loads_effects=True)

    def offer_plugins(bundle: str, names: list[str]) -> None:
        if len(names) == 1:
            then(InstalledEffect(bundle, names[0]))
        else:
            question = "That file holds several. Which one?"
            _ask_which(parent, question, names, lambda name: then(InstalledEffect(bundle, name)))

    start("effects", bundle_names, on_done=offer_bundles, loads_effects=True)


def ask_speaker_model(parent: QWidget) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Speaker Model", "", "*.onnx")
    return Path(name) if name else None


def _input_dialog(parent: QWidget, question: str) -> QInputDialog:
    dialog = QInputDialog(parent)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setWindowTitle("unbraid")
    dialog.setLabelText(question)
    return dialog
