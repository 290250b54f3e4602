"""The side panel: presets and parameters, and the list of corrections."""

from collections.abc import Sequence
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import (
    QComboBox,
    QFileDialog,
    QFrame,
    QScrollArea,
    QSizePolicy,
    QTabWidget,
    QVBoxLayout,
    QWidget,
)

from unbraid.base.parameters import NOTES, PITCH, Parameter, Value, defaults
from unbraid.config import preset
from unbraid.project.choices import Choice
from unbraid.ui.kit.controls import Control, ControlForm
from unbraid.ui.kit.preset_menu import PRESET_FILES, PresetMenu
from unbraid.ui.kit.units import sentence
from unbraid.ui.kit.widgets import button, for_tab, label, named, row, styled, tip
from unbraid.ui.panels.corrections import CorrectionList
from unbraid.ui.panels.mix import MixSection
from unbraid.ui.state.document import Document
from unbraid.ui.state.settings import Settings
from unbraid.ui.work.processors import MATERIALS

_NONE = "None"


class Section(QWidget):
    """One processor's preset, and its parameters except the gains, which the mixer has."""

    rebuilt = Signal()

    def __init__(self, title: str, settings: Settings) -> None:
        super().__init__()
        self.controls: dict[str, Control] = {}
        self._settings, self._note_rows = settings, range(0)
        self.presets = named(PresetMenu(maxVisibleItems=24), f"{title} preset")
        self.presets.setSizeAdjustPolicy(
            QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon
        )
        self.presets.setPlaceholderText("Loading…")
        self.presets.activated.connect(self._choose)
        self.save = button("Save…", "Keep these settings as a preset file.", "link")
        self.save.setAccessibleName(f"Save the {title.lower()} preset")
        self.save.clicked.connect(self._save)
        self._form = ControlForm(self)
        self._form.addRow(row(label(title, "heading"), None, self.save))
        self._form.addRow(self.presets)
        settings.chosen.connect(self._rebuild)
        settings.edited.connect(self._show)
        if settings.kind == "pitch":  # every tracker has these, and making them later would stall
            self._make_controls(PITCH)
            self._show(defaults(PITCH))
            for control in self.controls.values():
                control.setEnabled(False)

    def show_notes(self, shown: bool) -> None:
        for place in self._note_rows:
            if self._form.isRowVisible(place) != shown:
                self._form.setRowVisible(place, shown)

    def _rebuild(self) -> None:
        now = self._settings.now
        self._list_presets(now.preset if now else None)
        self.presets.setToolTip(tip(now.summary) if now and now.summary else "")
        self.save.setEnabled(bool(now))
        wanted = [p for p in now.parameters.values() if p.name not in now.gains] if now else []
        if wanted != [control.parameter for control in self.controls.values()]:
            self._make_controls(wanted)
        for control in self.controls.values():
            control.setEnabled(True)
        self._show(now.values if now else {})

    def _make_controls(self, parameters: Sequence[Parameter]) -> None:
        while self._form.rowCount() > 2:  # the heading and the presets stay
            self._form.removeRow(2)
        self.controls, self._note_rows = {}, range(0)
        for parameter in parameters:
            if parameter == NOTES[0]:
                self._note_rows = range(first := self._form.rowCount(), first + len(NOTES) + 1)
                self._form.addRow(heading := label("Notes", "heading"))
                heading.setContentsMargins(0, 8, 0, 2)
            self.controls[parameter.name] = self._form.add(parameter, self._settings.set_values)
        self.rebuilt.emit()

    def _list_presets(self, chosen: str | None) -> None:
        kind = self._settings.kind
        extras = [_NONE] if kind == "stems" and not self._settings.hosted else []
        usual = _NONE if extras else ""
        self.presets.fill(preset.shipped(kind), "voice|speech|speakers", chosen or usual, extras)

    def _show(self, values: dict[str, Value]) -> None:
        for name in values.keys() & self.controls.keys():
            self.controls[name].show_value(values[name])

    def _choose(self) -> None:
        if name := self.presets.ask():
            self._settings.choose(None if name == _NONE else Choice(name))
        else:
            self._rebuild()

    def _save(self) -> None:
        name, _ = QFileDialog.getSaveFileName(
            self, "Save the Preset", "my-preset.toml", PRESET_FILES
        )
        if name:
            self._settings.save(Path(name))


class SidePanel(QTabWidget):
    def __init__(self, document: Document) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._document = document
        self.pitch, self.stems = Section("Pitch", document.pitch), Section("Stems", document.stems)
        self.material = named(QComboBox(), "What the recording is")
        self.material.setPlaceholderText("Presets of your choice")
        self.material.setToolTip(tip("What the recording is. This chooses both presets."))
        self.material.addItems(list(MATERIALS))
        self.mix, self.corrections = MixSection(document), CorrectionList(document)
        self.warnings = named(label("", "warning"), "Warnings")
        self.warnings.setWordWrap(True)
        self.warnings.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        settings = QScrollArea(widgetResizable=True)
        settings.setWidget(content := styled(QWidget(), "page"))
        settings.setFrameShape(QFrame.Shape.NoFrame)
        settings.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        settings.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        column = QVBoxLayout(content)
        column.setContentsMargins(14, 10, 14, 8)
        column.setSpacing(8)
        for part in (self.material, self.warnings, self.mix, self.stems, self.pitch):
            column.addWidget(part)
        column.addStretch(1)
        self.addTab(settings, "Settings")
        self.addTab(self.corrections, "Corrections")
        self.setFocusProxy(None)  # type: ignore[arg-type]  # or Tab keeps returning to its bar
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for_tab(named(self.tabBar(), "Settings or corrections"))
        self.setFixedWidth(self.fontMetrics().horizontalAdvance("Attenuation limit") * 2 + 104)
        self.material.textActivated.connect(document.choose_material)
        for section in (self.pitch, self.stems):
            section.presets.activated.connect(self._keep_presets)
        for each in (document.pitch, document.stems):
            each.chosen.connect(self._show_material)
        document.edited.connect(self._count_corrections)

    def show_for(self, mode: str | None) -> None:
        """Only what the timeline's mode needs. With None, the timeline is out of sight."""
        document = self._document
        mixes = mode == "speakers" or (mode and document.edits.mix.needs_levels)
        self.mix.setVisible(bool(mixes and document.stems.now))
        self.pitch.setVisible(mode != "speakers")
        self.pitch.show_notes(mode != "pitch")
        said = "\n\n".join(map(sentence, document.warnings))
        self.warnings.setText(said.replace("--speakers", "Set the Number of Speakers"))
        self.warnings.setVisible(bool(mode and document.warnings))

    def _keep_presets(self) -> None:
        self._document.chooses_presets = False

    def _show_material(self) -> None:
        both = self._document.pitch, self._document.stems
        chosen, known = tuple(each.now and each.now.preset for each in both), [*MATERIALS.values()]
        self.material.setCurrentIndex(known.index(chosen) if chosen in known else -1)
        self.material.setVisible(not any(each.hosted for each in both))

    def _count_corrections(self) -> None:
        count = len(self._document.edits.corrections)
        self.setTabText(1, "Corrections" + f" ({count})" * bool(count))
