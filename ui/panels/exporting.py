"""The export dialog."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QSettings, Qt, Signal
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QDialog,
    QFileDialog,
    QFormLayout,
    QLineEdit,
    QWidget,
)

from unbraid.base.clock import clock
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.files.audio.writer import FORMATS, Encoding
from unbraid.project.export import SESSION_KINDS, TURN_KINDS, Export, stem_files
from unbraid.ui.kit.questions import Button, ask
from unbraid.ui.kit.units import sentence
from unbraid.ui.kit.widgets import button, label, named, row

_KINDS = {
    "Sound": {
        "stems": "Stems, each as it is heard",
        "remix": "The mix, as it is heard",
        "video": "The video, with the mix as its sound",
        "reaper": "A REAPER project, with plain stems",
        "otio": "An OpenTimelineIO file, with plain stems",
    },
    "Turns": {
        "rttm": "RTTM",
        "textgrid": "TextGrid, for Praat",
        "labels": "Labels, for Audacity",
        "eaf": "EAF, for ELAN",
    },
    "Pitch": {
        "midi": "MIDI, a track for each voice",
        "csv": "CSV, a row every 10 ms",
        "pitch_tier": "PitchTier, for Praat",
        "praat_pitch": "Pitch, for Praat, with the unvoiced frames",
        "tables": "Tables of frames, turns and speakers",
        "tones": "The pitch as tones, in a WAV file",
        "picture": "A picture",
    },
}
_DEPTHS = {"The recording's depth": None, **{f"{n} bits": n for n in ("8", "16", "24", "32")}}
_DEPTHS |= {"32-bit float": "float", "64-bit float": "double"}
_AS_THE_STEMS = "As the stems"
_BITRATES = {"The usual bitrate": None, **{f"{n} kb/s": n for n in (64, 96, 128, 192, 256, 320)}}
# What is ticked in each of the timeline's modes, until the user has exported from it.
_USUAL = {"speakers": "stems remix rttm", "notes": "stems midi", "pitch": "csv pitch_tier"}


class FolderField(QWidget):
    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.text = named(QLineEdit(str(folder)), "Folder for the results")
        browse = button("Choose…")
        browse.clicked.connect(self._browse)
        self.setLayout(row(self.text, browse))

    @property
    def folder(self) -> Path:
        return Path(os.path.expanduser(self.text.text())).absolute()  # noqa: PTH111 (never raises)

    def _browse(self) -> None:
        if name := QFileDialog.getExistingDirectory(self, "Choose a Folder", self.text.text()):
            self.text.setText(name)


class ExportDialog(QDialog):
    """It remembers its ticks for each mode, and its audio formats."""

    ordered = Signal(object, object, object)  # an Export, the endings to write, and the folder

    def __init__(
        self, offer: Export, folder: Path, preferences: QSettings, mode: str, parent: QWidget
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Export")
        self.setMinimumWidth(480)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._offer, self._preferences, self._ticks = offer, preferences, f"export/{mode}"
        self.scope = named(QComboBox(), "Range")
        if frames := offer.frames:
            times = clock(frames.start / FRAME_RATE), clock(frames.stop / FRAME_RATE)
            self.scope.addItem("The selection, {} to {}".format(*times), True)
        self.scope.addItem("The whole recording", False)
        # In the other modes a range is most likely left over from the last correction.
        self.scope.setCurrentIndex(0 if mode == "notes" else self.scope.count() - 1)
        formats = [name.upper() for name in FORMATS]
        self._menus: dict[str, QComboBox] = {}  # by their keys in the preferences
        self.format = self._menu("format", "Format of the stems", formats)
        self.bit_depth = self._menu("depth", "Bit depth", _DEPTHS)
        self.mix_format = self._menu("mix_format", "Format of the mix", [_AS_THE_STEMS, *formats])
        self.bitrate = self._menu("bitrate", "Bitrate of the mix", _BITRATES)
        self.mix_format.currentTextChanged.connect(self._offer_bitrate)
        self._offer_bitrate()
        self.kinds: dict[str, QCheckBox] = {}
        self.place, self.remark = FolderField(folder), label(_unheard(offer), "warning")
        self.remark.setWordWrap(True)
        cancel, self.go = button("Cancel"), button("Export")
        form = QFormLayout(self)
        form.setContentsMargins(20, 18, 20, 16)
        form.setHorizontalSpacing(16)
        form.setVerticalSpacing(6)
        form.addRow(label("Range", "muted"), self.scope)
        self._add_kinds(form, str(preferences.value(self._ticks, _USUAL[mode])).split())
        form.addRow(label("Stems", "muted"), row(self.format, self.bit_depth))
        form.addRow(label("Mix", "muted"), row(self.mix_format, self.bitrate))
        form.addRow(label("Folder", "muted"), self.place)
        if self.remark.text():
            form.addRow(self.remark)
        form.addRow(row(None, cancel, self.go))
        self.go.setDefault(True)
        self.go.setEnabled(bool(self._chosen()))
        self.go.clicked.connect(self._confirm)
        cancel.clicked.connect(self.reject)

    def _menu(self, key: str, name: str, choices: Iterable[str]) -> QComboBox:
        self._menus[f"export/{key}"] = menu = named(QComboBox(), name)
        menu.addItems(list(choices))
        menu.setCurrentText(str(self._preferences.value(f"export/{key}")))
        return menu

    def _offer_bitrate(self) -> None:
        self.bitrate.setEnabled(self.mix_format.currentText() in ("MP3", "M4A", "OPUS"))

    def _mix_encoding(self) -> Encoding | None:
        if (format := self.mix_format.currentText()) == _AS_THE_STEMS:
            return None
        bitrate = _BITRATES[self.bitrate.currentText()] if self.bitrate.isEnabled() else None
        return Encoding.named(format, None, bitrate)

    def _add_kinds(self, form: QFormLayout, ticked: list[str]) -> None:
        possible = dict.fromkeys(_KINDS["Sound"], bool(self._offer.gains))
        possible["video"] &= bool(self._offer.recording.film_format)
        possible |= dict.fromkeys(TURN_KINDS, bool(self._offer.diarisation.turns))
        for title, kinds in _KINDS.items():
            for place, (kind, text) in enumerate(kinds.items()):
                self.kinds[kind] = box = QCheckBox(text)
                box.setEnabled(possible.get(kind, True))
                box.setChecked(box.isEnabled() and kind in ticked)
                box.toggled.connect(lambda: self.go.setEnabled(bool(self._chosen())))
                form.addRow(label("" if place else title, "muted"), box)
        self._kept = [kind for kind in ticked if not possible.get(kind, True)]

    def _chosen(self) -> list[str]:
        return [kind for kind, box in self.kinds.items() if box.isChecked()]

    def _confirm(self) -> None:
        try:
            encoding = Encoding.named(
                self.format.currentText(), _DEPTHS[self.bit_depth.currentText()]
            )
        except UnbraidError as error:
            ask(self, "Choose another bit depth", sentence(str(error)))
            return
        frames = self._offer.frames if self.scope.currentData() else None
        export = replace(
            self._offer, frames=frames, encoding=encoding, remix_encoding=self._mix_encoding()
        )
        folder, kinds = self.place.folder, self._chosen()
        if SESSION_KINDS.keys() & kinds and "stems" not in kinds:
            kinds.append("stems")
        endings = [ending for kind in kinds for ending in export.endings(kind)]

        def order() -> None:
            self._preferences.setValue(self._ticks, " ".join([*self._chosen(), *self._kept]))
            for key, menu in self._menus.items():
                self._preferences.setValue(key, menu.currentText())
            self.ordered.emit(export, endings, folder)
            self.accept()

        paths = (folder / f"{export.name}{ending}" for ending in endings)
        if taken := [path.name for path in paths if os.path.lexists(path)]:
            text = f"The folder already has {', '.join(taken)}."
            ask(self, "Replace these files?", text, {Button.No: None, Button.Yes: order})
        else:
            order()


def _unheard(offer: Export) -> str:
    """A solo is easily left on, so the dialog names the stems that will be silent."""
    names = stem_files(offer.cache.stem_names, offer.diarisation.names)
    silent = [name for name, gain in zip(names, offer.gains, strict=False) if not gain]
    return f"Not heard now, and so silent in the export: {', '.join(silent)}." * bool(silent)
