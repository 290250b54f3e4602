"""The panel: a preset, that kind of effect's page, the capture bar and the worker's state."""

from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QCloseEvent
from PySide6.QtWidgets import QApplication, QFrame, QVBoxLayout

from unbraid.base.parameters import Value
from unbraid.config.preset import shipped
from unbraid.editor_link import messages
from unbraid.editor_link.messages import ChoosePreset, Health, OpenEditor, Update
from unbraid.editor_link.panel_link import PanelLink
from unbraid.ui.kit import theme
from unbraid.ui.kit.preset_menu import PresetMenu
from unbraid.ui.kit.units import counted, sentence
from unbraid.ui.kit.widgets import Dot, button, label, named, row, styled, tip
from unbraid.ui.plugin_panel.capture_bar import CaptureBar
from unbraid.ui.plugin_panel.pages import PitchPage, StemsPage

SIZE = 520, 400  # as in plugin/vst3/native/view.c

_THEME = theme.DARK
_RUNNING, _TROUBLED, _FAILED = "#1fb88c", "#f0a01e", "#f0634e"
_POLL_MS, _REFUSAL_MS = 30, 8000


class PluginPanel(QFrame):
    closed = Signal()

    def __init__(self, link: PanelLink, scratch: Path) -> None:
        super().__init__()
        self._link, self._health = link, Health()
        self._dress(scratch)
        self.presets = named(PresetMenu(maxVisibleItems=20), "Preset")
        self.open_editor = button("Open Editor", "All the parameters, and the voices.")
        self.page: StemsPage | PitchPage = self._new_page()
        self.capture = CaptureBar(link)
        self.light, self.state = Dot(), label("", "muted")
        self._lay_out()

        self._refusal = QTimer(self, singleShot=True, interval=_REFUSAL_MS)
        self._refusal.timeout.connect(self._show_health)
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self.presets.activated.connect(self._choose_preset)
        self.open_editor.clicked.connect(lambda: link.send(OpenEditor()))
        self.capture.failed.connect(self._show_refusal)
        self._list_presets()
        self._show_health()
        self._timer.start()

    def closeEvent(self, _: QCloseEvent) -> None:
        self._timer.stop()
        self.capture.stop_working()
        self._link.close()
        self.closed.emit()

    def _dress(self, scratch: Path) -> None:
        self.setWindowTitle("unbraid")
        self.setFixedSize(*SIZE)
        QApplication.setPalette(theme.palette(_THEME))
        sheet = theme.style_sheet(_THEME, scratch)
        # The size is fixed, and so the font's must be.
        own = f"#plugin {{ background: {_THEME.panel}; }} QWidget {{ font-size: 12px; }}"
        styled(self, "plugin").setStyleSheet(sheet + own)

    def _lay_out(self) -> None:
        kind = "Separator" if self._link.hosted.kind == "stems" else "Pitch Tracker"
        top = row(label(f"unbraid {kind}", "heading"), self.presets, self.open_editor, spacing=10)
        bottom = row(self.light, self.state)
        for line in (top, bottom):
            line.setStretch(1, 1)
        self.state.setMinimumWidth(1)
        self._column = QVBoxLayout(self)
        self._column.setContentsMargins(12, 10, 12, 8)
        self._column.setSpacing(8)
        self._column.addLayout(top)
        self._column.addWidget(self.page, 1)
        self._column.addWidget(self.capture)
        self._column.addLayout(bottom)

    def _new_page(self) -> StemsPage | PitchPage:
        hosted = self._link.hosted
        page = (StemsPage if hosted.kind == "stems" else PitchPage)(hosted, _THEME)
        page.show_values(hosted.values)
        page.edited.connect(self._send_values)
        return page

    def _poll(self) -> None:
        updates = self._link.poll()
        for update in updates:
            self._follow(update)
        if isinstance(self.page, StemsPage):
            peaks = [update.peaks for update in updates if isinstance(update, messages.StemPeaks)]
            self.page.show_peaks([max(each) for each in zip(*peaks, strict=False)])
        if self._link.closed:
            self.close()

    def _follow(self, update: Update) -> None:
        match update:
            case messages.Hosted():
                old, self.page = self.page, self._new_page()
                self._column.replaceWidget(old, self.page)
                old.hide()
                old.deleteLater()
                self._list_presets()
            case messages.Changed():
                self.page.show_values(self._link.hosted.values)
            case messages.Frames(contours) if isinstance(self.page, PitchPage):
                self.page.show_pitch(contours.f0_hz)
            case messages.Take():
                self.capture.show_take(update)
            case messages.Refused(reason):
                self._show_refusal(reason)
            case Health():
                self._health = update
                self._show_health()
        self.capture.follow_settings()

    def _send_values(self, values: dict[str, Value]) -> None:
        self._link.set_values(values)
        self.capture.follow_settings()

    def _list_presets(self) -> None:
        """The live presets come first, as the others delay by seconds."""
        hosted = self._link.hosted
        self.presets.fill(shipped(hosted.kind), "-live$", hosted.preset)

    def _choose_preset(self) -> None:
        if preset := self.presets.ask():
            self._link.send(ChoosePreset(preset))
        if preset != self.presets.currentData():  # a file dialog was shown
            self._list_presets()

    def _show_health(self) -> None:
        late, problem = self._health.late_blocks, self._health.problem
        if problem:
            self._show_state(_FAILED, sentence(problem))
        elif not self._refusal.isActive():
            lateness = counted(late, "late block") if late else "no late blocks"
            text = f"Running  ·  latency {self._health.latency_ms:,.0f} ms  ·  {lateness}"
            self._show_state(_TROUBLED if late else _RUNNING, text)

    def _show_refusal(self, reason: str) -> None:
        self._refusal.start()
        self._show_state(_FAILED, sentence(reason))

    def _show_state(self, colour: str, text: str) -> None:
        self.light.set_colour(colour)
        self.state.setWordWrap(colour == _FAILED)
        self.state.setText(text)
        self.state.setToolTip(tip(text))
