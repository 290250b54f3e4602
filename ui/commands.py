"""Every command with its shortcut, and the menus and toolbar that offer them."""

from functools import partial
from typing import NamedTuple

from PySide6.QtCore import QPoint, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QIcon, QKeySequence
from PySide6.QtWidgets import QFrame, QMainWindow, QMenu, QSizePolicy, QToolButton, QWidget

from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.ui.kit.icons import icon
from unbraid.ui.kit.theme import Theme
from unbraid.ui.kit.widgets import for_tab, named, row, styled, tip
from unbraid.ui.timeline.timeline import MODES, Timeline


class Command(NamedTuple):
    text: str
    keys: str = ""  # alternatives are separated by "; "
    help: str = ""
    checkable: bool = False
    label: str = ""  # on its button, if that is not its text
    local: bool = False  # other controls use its keys too, so they work only in the timeline


_NUMBERS = range(1, MOST_SPEAKERS + 1)
_ALONE = "from the range, in which they speak alone for 10 s or more, and track again"
_COMMANDS = {
    "open": Command("Open…", "Ctrl+O", "Open a recording or saved corrections"),
    "save": Command("Save Corrections", "Ctrl+S"),
    "save_as": Command("Save Corrections As…", "Ctrl+Shift+S"),
    "export": Command("Export…", "Ctrl+E", "Write stems, turns, MIDI, tables or a picture"),
    "save_midi": Command("Save MIDI…", "Ctrl+Shift+E"),
    "queue": Command("Queue…", "Ctrl+B", "Render many files with these settings"),
    "close": Command("Close", "Ctrl+W; Ctrl+Q"),
    "undo": Command("Undo", "Ctrl+Z"),
    "redo": Command("Redo", "Ctrl+Shift+Z; Ctrl+Y"),
    "select_all": Command("Select All", "Ctrl+A"),
    "select_none": Command("Select None", "Esc"),
    **{f"give{n}": Command("", str(n)) for n in _NUMBERS},
    **{f"also{n}": Command("") for n in _NUMBERS},
    "give_background": Command("The Background", "Del; Backspace", local=True),
    "confirm": Command("Confirm", "C", "The selected turn, or the stretch in doubt, is right"),
    "next": Command("Next Doubt", "N", "Go to the next stretch that is worth a listen"),
    "previous": Command("Previous Doubt", "Shift+N"),
    "teach": Command("Teach", "K", "Learn from your corrections, and mend the mistakes like them"),
    "find": Command("Find Speakers", "", "Analyse the recording as people talking"),
    "rename": Command("Rename…", "F2"),
    "add_speaker": Command("Add a Speaker…"),
    "count": Command("Set the Number of Speakers…"),
    "model": Command("Use a Speaker Model…", "", "Tell people apart by an ONNX model of your own"),
    "import_turns": Command("Import Turns…", "Ctrl+I"),
    "redact_range": Command("Silence the Range", "R"),
    "bleep_range": Command("Bleep the Range", "Shift+R"),
    "next_note": Command("Next Note", "N"),
    "previous_note": Command("Previous Note", "Shift+N"),
    "add_note": Command(
        "Add a Note", "A", "Add a note at the playhead, or double-click", label="Add"
    ),
    "split": Command("Split", "X", "Split the note at the playhead"),
    "join": Command("Join", "J", "Make the selected notes one"),
    "delete": Command("Delete", "Del; Backspace", "Delete the selected notes", local=True),
    "note_up": Command("Up a Semitone", "Up", local=True),
    "note_down": Command("Down a Semitone", "Down", local=True),
    "note_octave_up": Command("Up an Octave", "Shift+Up", local=True),
    "note_octave_down": Command("Down an Octave", "Shift+Down", local=True),
    "earlier": Command("Earlier", "Left", local=True),
    "later": Command("Later", "Right", local=True),
    "shorter": Command("Shorter", "Shift+Left", local=True),
    "longer": Command("Longer", "Shift+Right", local=True),
    "louder": Command("Louder", "Ctrl+Shift+Up", local=True),
    "softer": Command("Softer", "Ctrl+Shift+Down", local=True),
    "beat_one": Command(
        "Put Beat One Here",
        "Shift+B",
        "Begin a bar at the selected note, or at the playhead",
        label="Beat One",
    ),
    "octave_up": Command("Octave Up", "Ctrl+Up", "Double the pitch in the selected range"),
    "octave_down": Command("Octave Down", "Ctrl+Down", "Halve the pitch in the selected range"),
    "unvoice": Command("Unvoice", "U", "Take the pitch out of the selected range"),
    "candidates": Command(
        "Show Candidates",
        "",
        "Show the tracker's other pitches. Click one to take it",
        True,
        "Candidates",
    ),
    "next_candidate": Command("Next Candidate at the Playhead", "C"),
    "next_voice": Command("Select the Next Voice", "V"),
    "swap": Command("Swap Voices", "S", "Swap the two voices in the selected range", label="Swap"),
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
    "original": Command("Hear the Original", "B", checkable=True, label="Original"),
    "tones": Command("Hear Pitch as Tones", "T", checkable=True, label="Tones"),
    "hear_notes": Command("Hear the Notes", "H", checkable=True, label="Notes"),
    "alone": Command("Hear Tones and Notes Alone", "Shift+H", checkable=True, label="Alone"),
    "speakers_mode": Command("Speakers", "Alt+1", "Correct who speaks when", checkable=True),
    "notes_mode": Command("Notes", "Alt+2", "Edit the notes of the MIDI", checkable=True),
    "pitch_mode": Command("Pitch", "Alt+3", "Correct the pitch contours", checkable=True),
    "live": Command("Live", "Ctrl+L", "Follow an input or the plugin as it plays", checkable=True),
    "zoom_in": Command("Zoom In", "+; ="),
    "zoom_out": Command("Zoom Out", "-"),
    "fit": Command("Show Everything", "0"),
    "fit_selection": Command("Zoom to Selection", "Z"),
    "light": Command("Light Theme", "Ctrl+T", checkable=True),
}
# Submenus, each with the commands in it.
_GROUPS = {
    "give": (
        Command("Give To", "", "Give the selected turn or range to someone; or press their number"),
        " ".join([*(f"give{n}" for n in _NUMBERS), "give_background"]),
    ),
    "also": (Command("Also Speaking Here"), " ".join(f"also{n}" for n in _NUMBERS)),
    "merge": (Command("Merge"), ""),
    "speakers": (
        Command("Speakers", "", "Rename, merge, add or count the speakers"),
        "rename merge | add_speaker count import_turns",
    ),
    "turn_down": (Command("Turn Down", "", "Turn one person down in the selected range"), ""),
    "mute": (Command("Mute", "", "Mute one person in the selected range, as for a cough"), ""),
    "redact_person": (Command("Silence All Turns Of"), ""),
    "bleep_person": (Command("Bleep All Turns Of"), ""),
    "redact": (
        Command("Redact", "", "Silence or bleep the whole mix, in a range or a person's turns"),
        "redact_range bleep_range | redact_person bleep_person",
    ),
    "silence": (
        Command("Silence", "", "Silence one voice in the selected range"),
        "silence1 silence2",
    ),
    "learn": (Command("Learn", "", f"Learn a voice {_ALONE}"), "learn1 learn2"),
    "tracks": (Command("Sound Track"), ""),
    "recent": (Command("Open Recent"), ""),
}
_MENUS = {
    "&File": "open recent tracks import_turns | save save_as | export save_midi queue | close",
    "&Edit": "undo redo | select_all select_none | analyse cancel",
    "&Speakers": "give also confirm | next previous teach | turn_down mute redact"
    " | rename merge add_speaker count find model | swap silence learn"
    " | load_voices save_voices forget",
    "&Notes": "add_note split join delete | note_up note_down note_octave_up note_octave_down"
    " | earlier later shorter longer | louder softer | beat_one | next_note previous_note",
    "P&itch": "octave_up octave_down unvoice | candidates next_candidate | next_voice",
    "&Play": "play start loop | original tones hear_notes alone",
    "&View": "speakers_mode notes_mode pitch_mode | zoom_in zoom_out fit fit_selection"
    " | live light",
}
_TOOLBAR = "open | start play loop clock | undo redo gap modes gap live queue export"
_TOOLS = (
    "find next give confirm teach speakers turn_down mute redact add_note split join delete"
    " beat_one octave_up octave_down unvoice candidates swap silence learn"
)
_HEARING = ("original", "tones", "hear_notes", "alone")
_ICON_ONLY = ("start", "play", "loop", "undo", "redo")
_BORROWED_ICONS = {"find": "speakers", "mute": "silence"}


class Commands(dict[str, QAction]):
    def __init__(self, window: QMainWindow, clock: QWidget, timeline: Timeline) -> None:
        super().__init__()
        self.buttons: dict[str, QToolButton] = {}
        self.groups = {name: QMenu(window) for name in _GROUPS}
        self._menus: dict[str, QMenu] = {}  # by their titles in lower case
        self._offered = QMenu(window)
        self._icons: dict[str, QIcon] = {}
        self._playing = False
        for name, command in _COMMANDS.items():
            self[name] = _configured(QAction(window), command)
            (timeline.plots if command.local else window).addAction(self[name])
        for name, (command, names) in _GROUPS.items():
            self[name] = _configured(self.groups[name].menuAction(), command)
            self._fill(self.groups[name], names)
        for title, names in _MENUS.items():
            self._menus[title.replace("&", "").lower()] = menu = window.menuBar().addMenu(title)
            self._fill(menu, names)
        self._make_toolbar(window, clock)
        timeline.tools.setLayout(row(*map(self._button, _TOOLS.split()), spacing=5))
        self.switches = [styled(self._plain_button(name), "switch") for name in _HEARING]

    def enable(self, *conditions: tuple[str, object]) -> None:
        """Each is the names of some commands, and whether they can be used now."""
        for names, enabled in conditions:
            for name in names.split():
                self[name].setEnabled(bool(enabled))

    def offer(self, menu: str, where: QPoint) -> None:
        """Pop up those commands of a menu that can be used now."""
        self._offered.clear()
        self._offered.addActions([each for each in self._menus[menu].actions() if each.isEnabled()])
        self._offered.popup(where)

    def show_tools(self, names: str) -> None:
        """The others are hidden first, or the window would widen to fit them all."""
        wanted = names.split()
        for name in sorted(_TOOLS.split(), key=wanted.__contains__):
            self.buttons[name].setVisible(name in wanted)

    def set_theme(self, theme: Theme) -> None:
        pictured = [name for name in self.buttons if not name.endswith("_mode")]
        for name in (*pictured, "pause"):
            colour = theme.on_accent if name == "export" else theme.text
            self._icons[name] = icon(_BORROWED_ICONS.get(name, name), colour, theme.faint)
        for name in pictured:
            self[name].setIcon(self._icons[name])
        self.show_playing(self._playing)

    def show_playing(self, playing: bool) -> None:
        self._playing = playing
        self["play"].setIcon(self._icons["pause" if playing else "play"])

    def _fill(self, menu: QMenu, names: str) -> None:
        for name in names.split():
            if name == "|":
                menu.addSeparator()
            else:
                menu.addAction(self[name])

    def _make_toolbar(self, window: QMainWindow, clock: QWidget) -> None:
        bar = window.addToolBar("Tools")
        bar.setMovable(False)
        bar.setIconSize(QSize(18, 18))
        bar.toggleViewAction().setVisible(False)
        for name in _TOOLBAR.split():
            if name == "|":
                bar.addSeparator()
            elif name == "gap":
                bar.addWidget(gap := QWidget())
                gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
            elif name == "modes":
                bar.addWidget(self._mode_switch(window))
            else:
                bar.addWidget(clock if name == "clock" else self._button(name))

    def _mode_switch(self, window: QMainWindow) -> QWidget:
        switch, one_of = styled(QFrame(), "views"), QActionGroup(window)
        for mode in MODES:
            one_of.addAction(self[f"{mode}_mode"])
        switch.setLayout(line := row(*(self._button(f"{mode}_mode") for mode in MODES), spacing=2))
        line.setContentsMargins(2, 2, 2, 2)
        return switch

    def _plain_button(self, name: str) -> QToolButton:
        button = for_tab(named(QToolButton(), self[name].iconText()))
        button.setDefaultAction(self[name])
        return button

    def _button(self, name: str) -> QToolButton:
        self.buttons[name] = button = self._plain_button(name)
        button.setIconSize(QSize(18, 18))
        if name not in _ICON_ONLY and not name.endswith("_mode"):
            self[name].setIconText(f" {self[name].iconText()}")  # Qt leaves no gap after an icon
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        if name == "export":
            button.setObjectName("primary")
        if name in _GROUPS:
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
            # The pointer leaves it while the menu is open, and Qt would keep it highlighted.
            left = partial(button.setAttribute, Qt.WidgetAttribute.WA_UnderMouse, False)
            self.groups[name].aboutToHide.connect(left)
        return button


def _configured(action: QAction, command: Command) -> QAction:
    action.setText(command.text)
    action.setCheckable(command.checkable)
    action.setIconVisibleInMenu(False)
    action.setIconText(command.label or command.text.removesuffix("…"))
    action.setShortcuts(QKeySequence.listFromString(command.keys))
    if command.local:
        action.setShortcutContext(Qt.ShortcutContext.WidgetShortcut)
    keys = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
    action.setToolTip(tip((command.help or command.text) + f" ({keys})" * bool(keys)))
    return action
