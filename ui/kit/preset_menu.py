"""The drop-down list of presets."""

import re
from collections.abc import Sequence
from pathlib import Path

from PySide6.QtWidgets import QComboBox, QFileDialog

PRESET_FILES = "Presets (*.toml)"
_BROWSE = "Open a preset file…"


class PresetMenu(QComboBox):
    def fill(
        self, shipped: Sequence[str], first: str, chosen: str, extras: Sequence[str] = ()
    ) -> None:
        """The names that match the pattern `first` come on top. `chosen` may be a file's path."""
        top = [name for name in shipped if re.search(first, name)]
        self.clear()
        for group in (top, [name for name in shipped if name not in top]):
            for name in group:
                self.addItem(name, name)
            self.insertSeparator(self.count())
        if chosen and chosen not in (*shipped, *extras):
            self.addItem(Path(chosen).stem, chosen)
        for text in (*extras, _BROWSE):
            self.addItem(text, text)
        self.setCurrentIndex(self.findData(chosen))

    def ask(self) -> str:
        """The name that was picked, or a path from a file dialog; empty if that is cancelled."""
        if (name := self.currentData()) == _BROWSE:
            name, _ = QFileDialog.getOpenFileName(self, "Open a Preset", "", PRESET_FILES)
        return str(name)
