"""The main window: lays the parts out, and connects them."""

from collections.abc import Callable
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
    QStackedWidget,
    QWidget,
)

from unbraid.ui.actions import Actions
from unbraid.ui.commands import Commands
from unbraid.ui.kit import theme
from unbraid.ui.kit.icons import icon, logo
from unbraid.ui.kit.units import clock, sentence
from unbraid.ui.kit.widgets import Button, ask, dropped_paths, label
from unbraid.ui.panels.exporting import MidiGrip
from unbraid.ui.panels.live import LiveView
from unbraid.ui.panels.mixer import Mixer
from unbraid.ui.panels.render_queue import QueueDialog
from unbraid.ui.panels.side_panel import Panel
from unbraid.ui.panels.status import Status
from unbraid.ui.panels.transport import Transport
from unbraid.ui.panels.welcome import Recent, Welcome
from unbraid.ui.state.document import Document
from unbraid.ui.state.worker import Worker
from unbraid.ui.timeline.timeline import Timeline


class Window(QMainWindow):
    closed = Signal()

    def __init__(self, preferences: QSettings) -> None:
        super().__init__()
        self.setAcceptDrops(True)
        self._preferences, self._recent, self._leaving = preferences, Recent(preferences), False
        self.document = document = Document(self)
        self.sound = Worker(self)
        self.timeline, self.live = Timeline(document), LiveView(document, self.sound)
        self.welcome, self.panel = Welcome(self._recent.paths), Panel(document)
        self.do = Actions(self, document, self.timeline)
        self.grip = MidiGrip(document, self.do.offer)
        self.mixer = Mixer(document, self.grip)
        self.transport = Transport(document, self.timeline, self.mixer, self.sound)
        self.queue, self.status = QueueDialog(document, self), Status(document, self.timeline)
        self.clock, self.pages = label("", "clock"), QStackedWidget()
        self.commands = Commands(self, self.clock)
        self._lay_out()
        self._bind_commands()
        self._connect()
        self.set_theme(theme.THEMES.get(str(preferences.value("theme")), theme.system_theme()))
        self._order_tabs()
        self.welcome.open.setFocus()

    @property
    def busy(self) -> bool:
        return self.document.busy or self.timeline.lanes.busy

    def set_theme(self, chosen: theme.Theme) -> None:
        QApplication.setPalette(theme.palette(chosen))
        self.setStyleSheet(theme.style_sheet(chosen, self.document.folder))
        self.setWindowIcon(logo(chosen.voices))
        self.grip.setIcon(icon("notes", chosen.accent, chosen.faint))
        for part in (self.timeline, self.live, self.welcome, self.mixer, self.commands):
            part.set_theme(chosen)
        self.commands["light"].setChecked(chosen is theme.LIGHT)
        self._refresh()

    def leave(self) -> None:
        """Close without asking."""
        self._leaving = True
        self.close()

    def closeEvent(self, event: QCloseEvent) -> None:
        writing = self.queue.worker.busy() or self.document.slow.busy("export")
        if self._leaving or not (self.document.unsaved or writing):
            self.hide()
            self.queue.close()
            for each in (self.sound, self.queue.worker, self.document):
                each.close()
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

    def _lay_out(self) -> None:
        for page in (self.welcome, self.timeline, self.live):
            self.pages.addWidget(page)
        self.clock.setAccessibleName("Playhead")
        self.clock.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.clock.setMinimumWidth(170)
        self.setCentralWidget(centre := QWidget())
        grid = QGridLayout(centre)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        grid.addWidget(self.pages, 0, 0)
        grid.addWidget(self.mixer, 1, 0)
        grid.addWidget(self.panel, 0, 1, 2, 1)
        self.setStatusBar(self.status)
        self.resize(1280, 720)

    def _bind_commands(self) -> None:
        do, document, timeline, commands = self.do, self.document, self.timeline, self.commands
        effects: dict[str, Callable[[], object]] = {
            "open": do.browse,
            "save": do.save,
            "save_as": partial(do.save, elsewhere=True),
            "export": lambda: do.export(self.mixer.faders()),
            "save_midi": self.grip.save,
            "queue": self.queue.show,
            "close": self.close,
            "undo": document.history.undo,
            "redo": document.history.redo,
            "select_all": lambda: timeline.select(0, document.duration_s),
            "select_none": timeline.select,
            "swap": partial(do.correct, None),
            "silence1": partial(do.correct, 0),
            "silence2": partial(do.correct, 1),
            "learn1": partial(do.learn, 0),
            "learn2": partial(do.learn, 1),
            "load_voices": do.load_voices,
            "save_voices": do.save_voices,
            "forget": partial(document.use_voices, "Forget Voices", ()),
            "analyse": document.analyse,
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
        commands["loop"].toggled.connect(self.transport.set_looping)
        commands["live"].toggled.connect(self.transport.pause)
        commands.recent.aboutToShow.connect(self._list_recent)
        for name, switch in (("original", self.mixer.original), ("tones", self.mixer.tones)):
            commands[name].toggled.connect(switch.setChecked)
            switch.toggled.connect(commands[name].setChecked)
        for pushed, name in (
            (self.welcome.open, "open"),
            (self.welcome.listen, "live"),
            (self.status.cancel, "cancel"),
            (self.status.resume, "analyse"),
        ):
            pushed.clicked.connect(commands[name].trigger)

    def _connect(self) -> None:
        document = self.document
        document.opened.connect(self._opened)
        document.failed.connect(lambda title, reason: ask(self, title, sentence(reason)))
        document.noticed.connect(self.status.notice)
        self.transport.failed.connect(partial(document.failed.emit, "Cannot play"))
        self.transport.moved.connect(self._show_time)
        self.welcome.picked.connect(self.do.open)
        self.do.saved.connect(self._recent.add)
        self.do.exported.connect(self.status.show_export)
        for part in (self.panel.pitch, self.panel.stems, self.mixer):
            part.rebuilt.connect(self._order_tabs)
        for signal in (
            document.changed,
            document.history.indexChanged,
            document.history.cleanChanged,
            document.slow.changed,
            document.quick.changed,
            self.sound.changed,
            self.mixer.rebuilt,
            self.timeline.selected,
            self.commands["live"].toggled,
        ):
            signal.connect(self._refresh)

    def _refresh(self) -> None:
        document, commands = self.document, self.commands
        source, analyser, live = document.source, document.analyser, commands["live"].isChecked()
        self.pages.setCurrentWidget(
            self.live if live else self.timeline if source else self.welcome
        )
        editing = bool(source) and not live
        ranged = editing and bool(self.timeline.selection)
        pair = document.f0_hz.shape[1] == 2
        for names, enabled in (
            ("play start loop tones select_all zoom_in zoom_out fit", editing),
            ("select_none fit_selection silence silence1 learn learn1", ranged),
            ("swap silence2", ranged and pair),
            ("learn2", ranged and pair and document.edits.voices),
            ("forget save_voices", document.edits.voices),
            ("save save_as", source),
            ("save_midi", editing and len(document.f0_hz)),
            ("export", analyser.complete and not document.slow.busy("export")),
            ("analyse", source and not (analyser.complete or analyser.running)),
            ("original", editing and self.mixer.strips),
            ("undo", document.history.canUndo()),
            ("redo", document.history.canRedo()),
        ):
            for name in names.split():
                commands[name].setEnabled(bool(enabled))
        commands["undo"].setText(f"Undo {document.history.undoText()}".strip())
        commands["redo"].setText(f"Redo {document.history.redoText()}".strip())
        commands.show_playing(self.transport.playing)
        self.grip.setEnabled(commands["save_midi"].isEnabled())
        self.mixer.set_playable(editing)
        self.mixer.setVisible(editing or document.stems.hosted)
        name = source.recording.name.replace("[*]", "[*][*]") + "[*] – " if source else "[*]"
        self.setWindowTitle(f"{name}unbraid")
        self.setWindowModified(document.unsaved)
        self.status.refresh()
        self._show_time()

    def _show_time(self) -> None:
        self.clock.setEnabled(bool(self.document.source))
        self.clock.setText(f"{clock(self.timeline.playhead_s)} / {clock(self.document.duration_s)}")

    def _opened(self, path: Path) -> None:
        self._recent.add(path)
        self.commands["live"].setChecked(False)
        self._refresh()
        self.timeline.plots.setFocus()

    def _list_recent(self) -> None:
        self.commands.recent.clear()
        for path in self._recent.paths:
            self.commands.recent.addAction(
                str(path).replace("&", "&&"), partial(self.do.open, path)
            )

    def _switch_theme(self) -> None:
        chosen = theme.LIGHT if self.commands["light"].isChecked() else theme.DARK
        self._preferences.setValue("theme", chosen.name)
        self.set_theme(chosen)

    def _order_tabs(self) -> None:
        """As one reads: toolbar, page, mixer, panel. Controls come and go with the presets."""
        mixer, welcome = self.mixer, self.welcome
        order: list[QWidget] = [*self.commands.buttons.values()]
        order += [welcome.open, welcome.listen, *welcome.recent]
        order += [self.timeline.plots, self.live.devices]
        for strip in mixer.strips.values():
            order += [strip.mute, strip.solo, strip.gain.editor]
        order += [mixer.original, mixer.tones, self.grip]
        for section in (self.panel.stems, self.panel.pitch):
            order += [section.save, section.presets, *(c.editor for c in section.controls.values())]
        for first, second in pairwise([*order, self.status.cancel, self.status.resume]):
            self.setTabOrder(first, second)
