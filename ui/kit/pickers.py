"""The questions for an effect and for a speaker model, which the editor and the panel share."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from unbraid.project.effects import InstalledEffect, installed_bundles, plugins_in
from unbraid.ui.kit.widgets import ask_which


def ask_effect(
    parent: QWidget, start: Callable[..., None], then: Callable[[InstalledEffect], object]
) -> None:
    """`start` is a Worker's, so that no plugin is loaded into the window."""

    def look_into(bundle: str) -> None:
        def offer(names: list[str]) -> None:
            if len(names) == 1:
                then(InstalledEffect(bundle, names[0]))
            else:
                question = "That file holds several. Which one?"
                ask_which(parent, question, names, lambda name: then(InstalledEffect(bundle, name)))

        start("effects", plugins_in, bundle, on_done=offer, loads_effects=True)

    question = "Which VST3? It is applied at its default settings, and only to the written files."
    offer = partial(ask_which, parent, question, then=look_into)
    start("effects", installed_bundles, on_done=offer, loads_effects=True)


def ask_speaker_model(parent: QWidget) -> Path | None:
    name, _ = QFileDialog.getOpenFileName(parent, "Speaker Model", "", "*.onnx")
    return Path(name) if name else None
