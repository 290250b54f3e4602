"""Colours and the style sheet, light and dark."""

from dataclasses import dataclass
from pathlib import Path
from string import Template

from PySide6.QtCore import Qt
from PySide6.QtGui import QColor, QPalette
from PySide6.QtWidgets import QApplication

from unbraid.project.corrections import BACKGROUND, VOICE_STEMS
from unbraid.tracks.plot import PALETTE
from unbraid.ui.kit.icons import icon


@dataclass(frozen=True)
class Theme:
    """The voices and stems take Okabe and Ito's colours, which any colour vision tells apart."""

    name: str
    window: str
    panel: str
    plot: str
    control: str
    hover: str
    border: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    ink: str  # the loudest part of the spectrogram
    voices: tuple[str, ...]
    other_stems: tuple[str, ...]

    def stem_colours(self, names: tuple[str, ...]) -> list[str]:
        own = dict(zip(VOICE_STEMS, self.voices, strict=True)) | {BACKGROUND: self.muted}
        others = [name for name in reversed(names) if name not in own]
        own |= {name: self.other_stems[k % 2] for k, name in enumerate(others)}
        return [own[name] for name in names]


DARK = Theme(
    "dark",
    window="#15171c",
    panel="#1d2027",
    plot="#0f1115",
    control="#2a2e38",
    hover="#373c49",
    border="#2e323c",
    text="#e8eaef",
    muted="#9ba3b3",
    faint="#5a6170",
    accent="#9d8cff",
    on_accent="#14111f",
    ink="#98a1b5",
    voices=("#56b4e9", "#f0a01e", "#1fb88c", "#e08fbe", "#e8dc52", "#f2714a", "#a6d96a", "#c3b4ff"),
    other_stems=("#1fb88c", "#cc79a7"),
)
LIGHT = Theme(
    "light",
    window="#eef0f4",
    panel="#f9fafc",
    plot="#ffffff",
    control="#e6e9ef",
    hover="#d7dbe4",
    border="#d9dde5",
    text="#1b1e26",
    muted="#596173",
    faint="#a3aab8",
    accent="#5b46d6",
    on_accent="#ffffff",
    ink="#565e70",
    voices=PALETTE,
    other_stems=("#009e73", "#cc79a7"),
)
THEMES = {theme.name: theme for theme in (DARK, LIGHT)}

_SHEET = Template("""
QDialog { background: $panel; }
QToolTip { background: $control; color: $text; border: 1px solid $faint; padding: 5px; }
QMenuBar, QStatusBar, QToolBar, #panel, #page, #mixer { background: $panel; }
QMenuBar::item { padding: 4px 10px; border-radius: 4px; }
QMenuBar::item:selected, QMenu::item:selected { background: $hover; }
QMenu { background: $panel; border: 1px solid $border; padding: 5px; }
QMenu::item { padding: 5px 22px 5px 10px; border-radius: 4px; }
QMenu::item:disabled { color: $faint; }
QMenu::separator { height: 1px; background: $border; margin: 5px; }
QToolBar { border: none; border-bottom: 1px solid $border; padding: 0 8px 4px; spacing: 3px; }
QToolBar::separator { width: 1px; background: $border; margin: 6px 8px; }
QStatusBar { border-top: 1px solid $border; color: $muted; }
QStatusBar::item { border: none; }
#panel { border: none; border-left: 1px solid $border; }
#mixer { border-top: 1px solid $border; }
#strip { background: $window; border-radius: 7px; }
#rack { background: $window; }
#rack #strip { background: $panel; }
#views { background: $window; border-radius: 8px; }
#views QToolButton { padding: 4px 12px; color: $muted; }
#views QToolButton:checked { background: $hover; border-color: transparent; color: $text; }
#views QToolButton:focus { border-color: $muted; }
#tools QToolButton { background: $panel; padding: 3px 7px; }
#tools QToolButton:hover { background: $hover; }
QTabWidget::pane { border: none; border-left: 1px solid $border; }
QTabBar { qproperty-drawBase: 0; }
QTabBar::tab {
    color: $muted; padding: 8px 2px 6px; margin-left: 14px; border-bottom: 2px solid transparent;
}
QTabBar::tab:selected { color: $text; border-color: $accent; }
QTabBar::tab:focus { border-color: $text; }
#drop { border: 2px dashed $hover; border-radius: 14px; }
QMessageBox #qt_msgbox_label { font-weight: 600; font-size: 15px; min-width: 380px; }
QDialogButtonBox QPushButton { min-width: 56px; }
#title { font-size: 22px; font-weight: 600; }
#heading { font-weight: 600; }
#clock { font-size: 16px; padding: 0 4px; }
#muted { color: $muted; }
#warning { background: $window; border-left: 3px solid $accent; padding: 6px; }
#key { color: $muted; border: 1px solid $faint; border-radius: 3px; margin: 1px 0; }
QLabel:disabled, #muted:disabled { color: $faint; }
QToolButton, QPushButton { border: 1px solid transparent; border-radius: 6px; padding: 4px 6px; }
QPushButton { background: $control; padding: 5px 14px; }
QToolButton:hover, QPushButton:hover, QComboBox:hover { background: $hover; }
QToolButton:checked { background: $control; border-color: $accent; }
QToolButton::menu-indicator { image: none; }
QPushButton#small { padding: 2px 0; min-width: 22px; border-radius: 4px; font-size: 11px; }
QPushButton#link { background: transparent; color: $accent; padding: 3px 8px; }
QPushButton#grip { background: transparent; border: 1px dashed $faint; border-radius: 7px; }
QPushButton:checked, QPushButton:default, #primary { background: $accent; color: $on_accent; }
#switch { background: $control; padding: 5px 9px; }
#switch:checked { background: $accent; color: $on_accent; }
#primary { font-weight: 600; padding: 5px 12px; }
QPushButton#link:disabled, QToolButton:disabled, QPushButton:disabled,
QComboBox:disabled { color: $faint; }
#primary:disabled, QPushButton:default:disabled { background: $control; color: $faint; }
QComboBox, QAbstractSpinBox, QLineEdit {
    background: $control; border: 1px solid transparent; border-radius: 5px; padding: 2px 6px;
}
QComboBox::drop-down { border: none; width: 22px; }
QComboBox::down-arrow { image: url("$down"); width: 16px; height: 16px; }
QAbstractSpinBox { padding: 2px 1px; }
QAbstractSpinBox::up-button, QAbstractSpinBox::down-button { width: 0; border: none; }
QAbstractItemView { background: $panel; border: 1px solid $border; }
QComboBox { combobox-popup: 0; }
QComboBox QAbstractItemView {
    border-color: $faint; outline: 0;
    selection-background-color: $accent; selection-color: $on_accent;
}
QComboBox QAbstractItemView::item { min-height: 22px; padding-left: 4px; }
QComboBox QAbstractItemView::item:selected { background: $accent; color: $on_accent; }
#corrections { border: none; }
QTreeView::item { padding: 4px 2px; }
QTreeView::item:selected { background: $accent; color: $on_accent; }
QHeaderView::section { background: $panel; color: $muted; border: none; padding: 5px; }
QCheckBox::indicator {
    width: 15px; height: 15px; border-radius: 4px; background: $plot; border: 1px solid $muted;
}
QCheckBox::indicator:checked { background: $accent; border-color: $accent; image: url("$check"); }
QCheckBox { spacing: 8px; }
QCheckBox::indicator:disabled { background: $panel; border-color: $hover; }
QSlider { min-height: 18px; }
QSlider::groove { height: 4px; border-radius: 2px; background: $hover; }
QSlider::sub-page { border-radius: 2px; background: $accent; }
QSlider::sub-page:disabled, QSlider::handle:disabled { background: $faint; }
QSlider::handle {
    width: 10px; margin: -4px 0; border-radius: 6px; background: $text; border: 1px solid $panel;
}
QSlider::handle:focus { background: $accent; border-color: $text; }
QPushButton:focus, QPushButton#link:focus, QPushButton#grip:focus, QToolButton:focus,
QComboBox:focus, QAbstractSpinBox:focus, QLineEdit:focus { border: 1px solid $muted; }
QCheckBox::indicator:focus { border-color: $text; }
QProgressBar { background: $control; border: none; border-radius: 3px; max-height: 6px; }
QProgressBar::chunk { background: $accent; border-radius: 3px; }
QScrollBar { background: transparent; }
QScrollBar:horizontal { height: 10px; }
QScrollBar:vertical { width: 10px; }
QScrollBar::handle { background: $hover; border-radius: 3px; margin: 2px; }
QScrollBar::handle:disabled { background: transparent; }
QScrollBar::handle:horizontal { min-width: 24px; }
QScrollBar::handle:vertical { min-height: 24px; }
QScrollBar::add-line, QScrollBar::sub-line { width: 0; height: 0; }
QScrollBar::add-page, QScrollBar::sub-page { background: none; }
""")


def translucent(colour: str, opacity: float) -> QColor:
    seen_through = QColor(colour)
    seen_through.setAlphaF(opacity)
    return seen_through


def system_theme() -> Theme:
    return LIGHT if QApplication.styleHints().colorScheme() == Qt.ColorScheme.Light else DARK


def style_sheet(theme: Theme, folder: Path) -> str:
    """A style sheet can only name images by file, so they are written to `folder`."""
    files = {name: folder / f"{theme.name}-{name}.png" for name in ("down", "check")}
    for name, colour in (("down", theme.muted), ("check", theme.on_accent)):
        icon(name, colour).pixmap(36).save(str(files[name]))
    return _SHEET.substitute(vars(theme) | {name: file.as_posix() for name, file in files.items()})


def palette(theme: Theme) -> QPalette:
    colours, role = QPalette(QColor(theme.control), QColor(theme.window)), QPalette.ColorRole
    for roles, colour in (
        ((role.WindowText, role.Text, role.ButtonText, role.ToolTipText), theme.text),
        ((role.Base, role.AlternateBase, role.ToolTipBase), theme.panel),
        ((role.Highlight, role.Link), theme.accent),
        ((role.HighlightedText,), theme.on_accent),
        ((role.PlaceholderText,), theme.muted),
    ):
        for each in roles:
            colours.setColor(each, QColor(colour))
    for each in (role.WindowText, role.Text, role.ButtonText):
        colours.setColor(QPalette.ColorGroup.Disabled, each, QColor(theme.faint))
    return colours
