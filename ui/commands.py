"""Every command with its shortcut, and the menus and toolbar that offer them."""

from typing import NamedTuple

from PySide6.QtCore import QSize, Qt
from PySide6.QtGui import QAction, QIcon, QKeySequence
from PySide6.QtWidgets import QMainWindow, QMenu, QSizePolicy, QToolButton, QWidget

from unbraid.ui.kit.icons import icon
from unbraid.ui.kit.theme import Theme
from unbraid.ui.kit.widgets import for_tab, named, tip


class Command(NamedTuple):
    text: str
    keys: str = ""  # alternatives are parted by "; "
    help: str = ""
    checkable: bool = False


_ALONE = "from the range, in which they speak alone for 10 s or more, and track again"
_COMMANDS = {
    "open": Command("Open…", "Ctrl+O", "Open a recording or saved corrections"),
    "save": Command("Save Corrections", "Ctrl+S"),
    "save_as": Command("Save Corrections As…", "Ctrl+Shift+S"),
    "export": Command("Export…", "Ctrl+E", "Write stems, MIDI, CSV or a picture"),
    "save_midi": Command("Save MIDI…", "Ctrl+Shift+E"),
    "queue": Command("Queue…", "Ctrl+B", "Render many files with these settings"),
    "close": Command("Close", "Ctrl+W; Ctrl+Q"),
    "undo": Command("Undo", "Ctrl+Z"),
    "redo": Command("Redo", "Ctrl+Shift+Z; Ctrl+Y"),
    "select_all": Command("Select All", "Ctrl+A"),
    "select_none": Command("Select None", "Esc"),
    "swap": Command("Swap Voices", "S", "Swap the two voices in the selected range"),
    "silence1": Command("Silence Voice 1", "1"),
    "silence2": Command("Silence Voice 2", "2"),
    "learn1": Command("Learn Voice 1…", "Ctrl+1", f"Learn voice 1 {_ALONE}"),
    "learn2": Command("Learn Voice 2…", "Ctrl+2", f"After voice 1, learn voice 2 {_ALONE}"),
    "load_voices": Command("Load Voices…"),
    "save_voices": Command("Save Voices…"),
    "forget": Command("Forget Voices"),
    "analyse": Command("Resume Analysis", "Ctrl+R"),
    "cancel": Command("Cancel Background Work", "Ctrl+."),
    "play": Command("Play or Pause", "Space"),
    "start": Command("Go to Start", "Home"),
    "loop": Command("Loop", "L", "Loop the selected range", checkable=True),
    "original": Command("Hear the Original", "B", checkable=True),
    "tones": Command("Hear Pitch as Tones", "T", checkable=True),
    "live": Command("Live", "Ctrl+L", "Follow an input or the plugin as it plays", checkable=True),
    "zoom_in": Command("Zoom In", "+; ="),
    "zoom_out": Command("Zoom Out", "-"),
    "fit": Command("Show Everything", "0"),
    "fit_selection": Command("Zoom to Selection", "Z"),
    "light": Command("Light Theme", "Ctrl+T", checkable=True),
}
_MENUS = {
    "&File": "open recent | save save_as | export save_midi queue | close",
    "&Edit": "undo redo | select_all select_none | swap silence1 silence2 | learn1 learn2"
    " | load_voices save_voices forget | analyse cancel",
    "&Play": "play start loop | original tones",
    "&View": "zoom_in zoom_out fit fit_selection | live light",
}
_TOOLBAR = "open | start play loop clock | undo redo | swap silence learn gap live queue export"
_ICON_ONLY = ("start", "play", "loop", "undo", "redo")
_GROUPS = {
    "silence": Command("Silence", "", "Silence one voice in the selected range"),
    "learn": Command("Learn", "", f"Learn a voice {_ALONE}"),
}


class Commands(dict[str, QAction]):
    def __init__(self, window: QMainWindow, clock: QWidget) -> None:
        super().__init__(
            (name, _action(command, window)) for name, command in (_COMMANDS | _GROUPS).items()
        )
        self.recent = QMenu("Open Recent", window)
        self.buttons: dict[str, QToolButton] = {}
        for title, names in _MENUS.items():
            menu = window.menuBar().addMenu(title)
            for name in names.split():
                if name == "|":
                    menu.addSeparator()
                else:
                    menu.addAction(self.recent.menuAction() if name == "recent" else self[name])
        bar = window.addToolBar("Tools")
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.toggleViewAction().setVisible(False)
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        for name in _TOOLBAR.split():
            if name == "|":
                bar.addSeparator()
            else:
                bar.addWidget({"clock": clock, "gap": gap}.get(name) or self._button(name, window))
        self._icons: dict[str, QIcon] = {}

    def set_theme(self, theme: Theme) -> None:
        for name in (*self.buttons, "pause"):
            colour = theme.on_accent if name == "export" else theme.text
            self._icons[name] = icon(name, colour, theme.faint)
        for name in self.buttons:
            self[name].setIcon(self._icons[name])

    def show_playing(self, playing: bool) -> None:
        self["play"].setIcon(self._icons["pause" if playing else "play"])

    def _button(self, name: str, window: QMainWindow) -> QToolButton:
        self.buttons[name] = button = for_tab(named(QToolButton(), self[name].iconText()))
        button.setDefaultAction(self[name])
        if name not in _ICON_ONLY:
            self[name].setIconText(f" {self[name].iconText()}")  # Qt leaves no gap after an icon
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        if name == "export":
            button.setObjectName("primary")
        if name in _GROUPS:
            menu = QMenu(window, toolTipsVisible=True)
            menu.addActions([self[f"{name}1"], self[f"{name}2"]])
            button.setMenu(menu)
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return button


def _action(command: Command, window: QMainWindow) -> QAction:
    action = QAction(command.text, window, checkable=command.checkable, iconVisibleInMenu=False)
    action.setIconText(command.text.removesuffix("…").removesuffix(" Voices"))
    action.setShortcuts(QKeySequence.listFromString(command.keys))
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setToolTip(tip((command.help or command.text) + f" ({keys})" * bool(keys)))
    return action
