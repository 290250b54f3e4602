"""The main window: lays the parts out, and connects them."""

from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, Qt, QTimer, Signal
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import (
    QAbstractButton,
    QApplication,
    QGridLayout,
    QMainWindow,
    QMessageBox,
    QStackedWidget,
    QWidget,
)

from unbraid.base.clock import clock
from unbraid.ui.actions import Actions
from unbraid.ui.commands import Commands
from unbraid.ui.editing import Editing, Effect
from unbraid.ui.kit import theme
from unbraid.ui.kit.icons import icon, logo
from unbraid.ui.kit.questions import Button, ask
from unbraid.ui.kit.styling import Styling
from unbraid.ui.kit.units import sentence
from unbraid.ui.kit.widgets import dropped_paths, label, literal, row
from unbraid.ui.panels.grips import MidiGrip, StemsGrip
from unbraid.ui.panels.live import LiveView
from unbraid.ui.panels.mixer import Mixer
from unbraid.ui.panels.render_queue import QueueDialog
from unbraid.ui.panels.side_panel import SidePanel
from unbraid.ui.panels.status import Status
from unbraid.ui.panels.transport import Transport
from unbraid.ui.panels.welcome import Recent, Welcome
from unbraid.ui.state.document import Document
from unbraid.ui.state.editors import Editors
from unbraid.ui.state.recovery import Recovery
from unbraid.ui.state.worker import Worker
from unbraid.ui.timeline.timeline import MODES, Timeline
from unbraid.ui.work.files import OpenRequest


class Window(QMainWindow):
    closed = Signal()

    def __init__(self, preferences: QSettings, recovery_folder: Path) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self._preferences, self._recent, self._leaving = preferences, Recent(preferences), False
        self._keeps_copy = False
        self.document = document = Document(self)
        self.sound, self.editors = Worker(self), Editors.of(document)
        self.recovery = Recovery(document, recovery_folder)
        self.timeline, self.live = Timeline(document, self.editors), LiveView(document, self.sound)
        self.welcome, self.panel = Welcome(self._recent.paths), SidePanel(document)
        self.do = Actions(self, document, preferences)
        self.mixer = Mixer(document, self.timeline.rack)
        self.midi_grip = MidiGrip(document)
        self.stems_grip = StemsGrip(document, Path.home() / "unbraid" / "dragged")
        self.queue = QueueDialog(document, self)
        self.status = Status(document, self.timeline, self.editors.turns)
        self.clock, self.pages = label("", "clock"), QStackedWidget()
        self.commands = Commands(self, self.clock, self.timeline)
        self.transport = Transport(document, self.timeline, self.mixer, self.sound, self.commands)
        self.editing = Editing(self, document, self.editors, self.timeline, self.commands)
        self._lay_out(centre := QWidget())
        parts = self.timeline, self.mixer, self.panel, self.welcome, self.live, self.queue
        self._styling = Styling(self, centre, parts)
        self._bind_commands()
        self._connect()
        self.set_theme(theme.THEMES.get(str(preferences.value("theme")), theme.system_theme()))
        self._order_tabs()
        self.welcome.open.setFocus()

    @property
    def busy(self) -> bool:
        return self.document.busy or self.timeline.busy or self._styling.busy

    def set_theme(self, chosen: theme.Theme) -> None:
        QApplication.setPalette(theme.palette(chosen))
        self.setWindowIcon(logo(chosen.voices))
        self.midi_grip.setIcon(icon("notes", chosen.accent, chosen.faint))
        self.stems_grip.setIcon(icon("stems", chosen.accent, chosen.faint))
        drawn = self.timeline, self.live, self.welcome, self.mixer, self.panel.mix, self.commands
        steps = [partial(part.set_theme, chosen) for part in drawn]
        self._styling.apply(theme.style_sheet(chosen, self.document.folder), steps)
        self.commands["light"].setChecked(chosen is theme.LIGHT)
        self._refresh()

    def leave(self, keep_copy: bool = False) -> None:
        """Close without asking. With `keep_copy`, the next start offers what was unsaved."""
        self._leaving, self._keeps_copy = True, keep_copy
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        writing = self.queue.worker.busy() or self.document.slow.busy("export")
        if self._leaving or not (self.document.unsaved or writing):
            self.hide()
            self.queue.close()
            for each in (self.sound, self.queue.worker, self.document):
                each.close()
            self.recovery.close(self._keeps_copy)
            self.closed.emit()
            return
        event.ignore()
        leave = partial(self.do.keeping_work, lambda: QTimer.singleShot(0, self.leave))
        if writing:
            text = "Files are still being written. Those that are finished will stay."
            ask(self, "Stop and close?", text, {Button.No: None, Button.Yes: leave})
        else:
            leave()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        event.setAccepted(bool(dropped_paths(event)))

    def dropEvent(self, event: QDropEvent) -> None:
        """One file is opened. Several, or a folder, go to the queue."""
        paths = dropped_paths(event)
        if len(paths) == 1 and not paths[0].is_dir():
            self.do.open(paths[0])
        elif paths:
            self.queue.add(paths)
            self.queue.show()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """Once a number is entered, the digits and arrows are the timeline's again."""
        if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter) and self.timeline.isVisible():
            self.timeline.plots.setFocus()

    def event(self, event: QEvent) -> bool:
        """Space presses the button that has the focus, and otherwise plays."""
        if (
            event.type() == QEvent.Type.ShortcutOverride
            and isinstance(event, QKeyEvent)
            and event.key() == Qt.Key.Key_Space
            and isinstance(self.focusWidget(), QAbstractButton)
        ):
            event.accept()
            return True
        return super().event(event)

    def _lay_out(self, centre: QWidget) -> None:
        for page in (self.welcome, self.timeline, self.live):
            self.pages.addWidget(page)
        self.clock.setAccessibleName("Playhead")
        self.clock.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.clock.setMinimumWidth(170)
        self.setCentralWidget(centre)
        grid = QGridLayout(centre)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(self.pages, 0, 0)
        grid.addWidget(self.mixer, 1, 0)
        grid.addWidget(self.panel, 0, 1, 2, 1)
        self.mixer.bar.addLayout(
            row(*self.commands.switches, None, self.stems_grip, self.midi_grip)
        )
        self.setStatusBar(self.status)
        self.resize(1280, 720)

    def _bind_commands(self) -> None:
        do, document, timeline, commands = self.do, self.document, self.timeline, self.commands
        effects: dict[str, Effect] = {
            "open": do.browse,
            "save": do.save,
            "save_as": partial(do.save, elsewhere=True),
            "export": lambda: do.export(timeline.mode),
            "save_midi": do.save_midi,
            "queue": self.queue.show,
            "close": self.close,
            "undo": document.history.undo,
            "redo": document.history.redo,
            "select_all": self._select_all,
            "select_none": document.selection.clear,
            **{f"{mode}_mode": partial(timeline.set_mode, mode) for mode in MODES},
            **self.editing.effects(),
            "learn1": partial(do.learn, 0),
            "learn2": partial(do.learn, 1),
            "load_voices": do.load_voices,
            "model": do.choose_speaker_model,
            "save_voices": do.save_voices,
            "forget": partial(document.use_voices, "Forget Voices", ()),
            "analyse": document.analyser.resume,
            "cancel": do.cancel,
            "play": self.transport.toggle,
            "start": lambda: timeline.seek(0),
            "zoom_in": partial(timeline.zoom, 2),
            "zoom_out": partial(timeline.zoom, 0.5),
            "fit": timeline.fit,
            "fit_selection": timeline.fit_selection,
            "light": self._switch_theme,
        }
        for name, effect in effects.items():
            commands[name].triggered.connect(lambda _=False, effect=effect: effect())
        commands["live"].toggled.connect(self.transport.pause)
        commands.groups["recent"].aboutToShow.connect(self._list_recent)
        commands.groups["tracks"].aboutToShow.connect(self._list_tracks)
        for pushed, name in (
            (self.welcome.open, "open"),
            (self.welcome.listen, "live"),
            (self.midi_grip, "save_midi"),
            (self.stems_grip, "export"),
            (self.status.cancel, "cancel"),
            (self.status.resume, "analyse"),
        ):
            pushed.clicked.connect(commands[name].trigger)

    def _connect(self) -> None:
        document = self.document
        document.opened.connect(self._opened)
        document.failed.connect(self._complain)
        document.noticed.connect(self.status.notice)
        self.transport.failed.connect(partial(document.failed.emit, "Cannot play"))
        self.transport.moved.connect(self._show_time)
        self.transport.metered.connect(self.panel.mix.show_loudness)
        self.welcome.picked.connect(self.do.open)
        self.do.saved.connect(self._recent.add)
        self.do.exported.connect(self.status.show_export)
        self.editors.notes.sounded.connect(self.transport.audition)
        self.panel.corrections.picked.connect(self.timeline.visit)
        self.mixer.asked_to_rename.connect(self.editing.rename)
        self.mixer.asked_for_menu.connect(self.editing.offer_menu_for)
        self.timeline.arranged.connect(self._want_notes)
        self.commands["hear_notes"].toggled.connect(self._want_notes)
        for part in (self.panel.pitch, self.panel.stems, self.mixer):
            part.rebuilt.connect(self._order_tabs)
        for signal in (
            document.changed,
            document.analyser.advanced,
            document.history.indexChanged,
            document.history.cleanChanged,
            document.slow.changed,
            document.quick.changed,
            self.sound.changed,
            self.mixer.rebuilt,
            self.mixer.changed,
            document.selection.changed,
            self.timeline.arranged,
            self.editors.pitch.candidates_changed,
            *(self.commands[name].toggled for name in ("live", "tones", "hear_notes")),
        ):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        document, live = self.document, self.commands["live"].isChecked()
        recording, editing = document.recording, bool(document.recording) and not live
        self.pages.setCurrentWidget(
            self.live if live else self.timeline if recording else self.welcome
        )
        self._refresh_commands(editing)
        self.panel.show_for(self.timeline.mode if editing else None)
        self.mixer.set_playable(editing)
        self.mixer.use_rack(editing and self.timeline.mode == "speakers")
        self.mixer.setVisible(editing or document.stems.hosted)
        name = recording.path.name.replace("[*]", "[*][*]") + "[*] – " if recording else "[*]"
        self.setWindowTitle(f"{name}unbraid")  # Qt turns [*] into the mark of unsaved work
        self.setWindowModified(document.unsaved)
        self.status.refresh()
        self._show_time()

    def _refresh_commands(self, editing: bool) -> None:
        """`editing` says whether the timeline is in sight."""
        document, commands = self.document, self.commands
        recording, analyser, history = document.recording, document.analyser, document.history
        ranged, voices = editing and document.selection.span, document.results.f0_hz.shape[1]
        learns = ranged and not document.finds_speakers
        commands.enable(
            ("play start loop tones hear_notes select_all zoom_in zoom_out fit", editing),
            ("speakers_mode notes_mode pitch_mode", editing),
            (
                "alone",
                editing and (commands["tones"].isChecked() or commands["hear_notes"].isChecked()),
            ),
            ("select_none", ranged or document.selection.notes),
            ("fit_selection", ranged),
            ("learn learn1", learns),
            ("learn2", learns and voices == 2 and document.edits.voices),
            ("forget", document.edits.voices),
            ("model", document.finds_speakers),
            ("save_voices", document.voices),
            ("save save_as", recording),
            ("tracks", len(document.sound_tracks) > 1),
            ("save_midi", editing and len(document.results.f0_hz)),
            ("export", analyser.complete and not document.slow.busy("export")),
            ("analyse", recording and not (analyser.complete or analyser.running)),
            ("original", editing and self.mixer.strips),
            ("undo", history.canUndo()),
            ("redo", history.canRedo()),
        )
        self.editing.refresh(editing)
        commands["undo"].setText(literal(f"Undo: {history.undoText()}").strip(": "))
        commands["redo"].setText(literal(f"Redo: {history.redoText()}").strip(": "))
        model = document.edits.speaker_model
        commands["model"].setText(
            literal(f"Forget {model.name}") if model else "Use a Speaker Model…"
        )
        commands[f"{self.timeline.mode}_mode"].setChecked(True)
        commands.show_playing(self.transport.playing)
        self.midi_grip.setEnabled(commands["save_midi"].isEnabled())
        self.stems_grip.setEnabled(editing and analyser.complete and bool(self.mixer.strips))

    def _complain(self, title: str, reason: str) -> None:
        """Show an error once, even if it stopped several operations."""
        told = (box for box in self.findChildren(QMessageBox) if box.isVisible())
        if sentence(reason) not in (box.informativeText() for box in told):
            ask(self, title, sentence(reason))

    def _want_notes(self) -> None:
        self.document.results.want_notes(
            self.timeline.mode == "notes" or self.commands["hear_notes"].isChecked()
        )

    def _select_all(self) -> None:
        self.timeline.select(0, self.document.duration_s)
        if self.timeline.mode == "notes":
            self.editors.notes.select_all()

    def _show_time(self) -> None:
        self.clock.setEnabled(bool(self.document.recording))
        self.clock.setText(f"{clock(self.timeline.playhead_s)} / {clock(self.document.duration_s)}")

    def _opened(self, request: OpenRequest) -> None:
        if not request.recovered:
            self._recent.add(request.path)
        self.commands["live"].setChecked(False)
        self._refresh()
        self.timeline.plots.setFocus()

    def _list_recent(self) -> None:
        self.commands.groups["recent"].clear()
        for path in self._recent.paths:
            self.commands.groups["recent"].addAction(
                literal(str(path)), partial(self.do.open, path)
            )

    def _list_tracks(self) -> None:
        menu, recording = self.commands.groups["tracks"], self.document.recording
        menu.clear()
        for number, text in enumerate(self.document.sound_tracks, 1):
            if recording:
                opening = partial(self.do.open, OpenRequest(recording.path, number))
                action = menu.addAction(literal(text), opening)
                action.setCheckable(True)
                action.setChecked(number == recording.span.track)

    def _switch_theme(self) -> None:
        chosen = theme.LIGHT if self.commands["light"].isChecked() else theme.DARK
        self._preferences.setValue("theme", chosen.name)
        self.set_theme(chosen)

    def _order_tabs(self) -> None:
        """In reading order: toolbar, page, mixer, panel. Controls come and go with the presets."""
        mixer, welcome = self.mixer, self.welcome
        order: list[QWidget] = [*self.commands.buttons.values()]
        order += [welcome.open, welcome.listen, *welcome.recent]
        order += [self.timeline.plots, self.live.devices]
        for strip in mixer.strips.values():
            order += [*strip.buttons, strip.gain.editor]
        order += [*self.commands.switches, self.stems_grip, self.midi_grip]
        order += [self.panel.tabBar(), self.panel.material, self.panel.mix.all]
        order += [control.editor for control in self.panel.mix.controls.values()]
        for section in (self.panel.stems, self.panel.pitch):
            order += [section.save, section.presets, *(c.editor for c in section.controls.values())]
        order += [self.panel.corrections.list, self.panel.corrections.remove]
        for first, second in pairwise([*order, self.status.cancel, self.status.resume]):
            self.setTabOrder(first, second)
