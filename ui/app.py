"""Starting the editor: on its own, for a host, or to take a picture."""

import argparse
import gc
import signal
import sys
import tempfile
from pathlib import Path

from PySide6.QtCore import (
    QEvent,
    QEventLoop,
    QSettings,
    QStandardPaths,
    QTimer,
    Signal,
    qInstallMessageHandler,
)
from PySide6.QtGui import QFileOpenEvent, QFontDatabase, QFontInfo
from PySide6.QtWidgets import QApplication

from unbraid.config.preset import DEFAULTS
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.editor_link.panel_link import PanelLink
from unbraid.files.atomic import replacing
from unbraid.files.models import load_model
from unbraid.project.choices import Choice
from unbraid.project.file import Edits
from unbraid.ui import first_start
from unbraid.ui.hosting import Hosting
from unbraid.ui.kit.theme import THEMES
from unbraid.ui.window import Window
from unbraid.ui.work.processors import TALK

_PREFERENCES_FORMAT = 1
_SCRIPTS = [
    QFontDatabase.WritingSystem[name]
    for name in ("SimplifiedChinese", "TraditionalChinese", "Japanese", "Korean")
]


class Application(QApplication):
    asked_to_open = Signal(object)  # macOS sends a file that was double-clicked as an event

    def __init__(self) -> None:
        super().__init__(["unbraid"])
        self.setDesktopFileName("unbraid")

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self.asked_to_open.emit(Path(event.file()))
        return super().event(event)


def main(arguments: list[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        link = PanelLink.to_parent() if options.link else None
        application = Application()
        prepare(application)
        if options.screenshot:
            _take_screenshot(options)
            return 0
        data = QStandardPaths.writableLocation(QStandardPaths.StandardLocation.GenericDataLocation)
        preferences = QSettings("unbraid", "editor")
        window = _window(preferences, Path(data, "unbraid", "unsaved"), options, link)
    except UnbraidError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    window.document.opened.connect(window.transport.warm_up)
    if not link:
        application.asked_to_open.connect(window.do.open)
        first_start.precompile(window)
        first_start.settle_in(window, preferences)
        window.do.offer_recovery(window.recovery)
    signal.signal(signal.SIGTERM, lambda *_: QTimer.singleShot(0, lambda: window.leave(True)))
    signal.signal(signal.SIGINT, lambda *_: link or QTimer.singleShot(0, window.close))
    pulse = QTimer(interval=200)
    pulse.timeout.connect(lambda: None)  # Python sees a signal only while Python runs
    pulse.start()
    window.closed.connect(application.exit)  # `quit` would ask any open dialog, which may refuse
    return application.exec()


def prepare(application: QApplication) -> None:
    gc.freeze()  # a full collection over all that is imported would stall the window
    application.setStyle("Fusion")
    font = application.font()
    if font.family().startswith("DejaVu") or font.family() == "Sans Serif":  # these are very wide
        font.setPointSizeF(min(font.pointSizeF(), 9))
    # Qt's own fallback can pass over a font that has these scripts, and then draws boxes.
    others = (family for script in _SCRIPTS for family in QFontDatabase.families(script)[:2])
    font.setFamilies(list(dict.fromkeys([QFontInfo(font).family(), *others])))
    application.setFont(font)


def start(window: Window, link: PanelLink | None = None, silent: bool = False) -> None:
    """Choose the first presets. A `silent` host runs no audio, so there is none to follow."""
    document, kind = window.document, link.hosted.kind if link else None
    if link:
        hosting = Hosting(link, document, None if silent else window.live)
        hosting.ended.connect(lambda: window.do.keeping_work(window.leave, may_cancel=False))
        window.closed.connect(hosting.close)
        window.commands["live"].setChecked(not silent)
    if kind == "pitch":
        document.stems.choose(None)
    elif kind == "stems":
        document.pitch.choose(Choice(DEFAULTS["pitch"]))
    else:
        document.choose_material(TALK)
        document.chooses_presets = True


def _window(
    preferences: QSettings,
    recovery_folder: Path,
    options: argparse.Namespace,
    link: PanelLink | None,
) -> Window:
    voices = tuple(load_model(Voice, path) for path in options.voice)
    preferences.setValue("format", _PREFERENCES_FORMAT)
    window = Window(preferences, recovery_folder)
    if options.theme:
        window.set_theme(THEMES[options.theme])
    window.document.start_with(Edits(voices=voices))
    start(window, link, options.silent_host)
    if options.file:
        window.document.open(options.file.absolute())
    window.resize(*options.size)
    window.show()
    return window


def _take_screenshot(options: argparse.Namespace) -> None:
    """With preferences of its own, so that it neither shows nor changes the user's."""
    if options.screenshot.suffix.lower() != ".png":
        raise UnbraidError(f"cannot save the screenshot as {options.screenshot}: end it in .png")
    qInstallMessageHandler(lambda *_: None)  # offscreen, Qt prints harmless warnings
    with tempfile.TemporaryDirectory() as folder:
        preferences = QSettings(f"{folder}/editor.ini", QSettings.Format.IniFormat)
        window, failures = _window(preferences, Path(folder), options, None), []
        window.document.failed.connect(lambda _, reason: failures.append(reason))
        window.document.mislaid.connect(lambda _, path: failures.append(f"{path} is missing"))
        signal.signal(signal.SIGTERM, lambda *_: failures.append("the editor was stopped"))
        try:
            while window.busy and not failures:
                pause = QEventLoop()
                QTimer.singleShot(50, pause.quit)
                pause.exec()
            if failures:
                raise UnbraidError(failures[0])
            with replacing(options.screenshot) as draft:
                if not window.grab().save(str(draft), "PNG"):
                    raise UnbraidError(f"cannot write {options.screenshot}: choose another place")
        finally:
            window.leave()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m unbraid.ui", description="The unbraid editor.")
    add = parser.add_argument
    add("file", nargs="?", type=Path, help="a recording, or corrections saved as .unbraid")
    add("--screenshot", type=Path, metavar="OUT.png", help="analyse, save the window, and exit")
    add("--theme", choices=THEMES)
    add("--size", type=int, nargs=2, default=(1280, 720), metavar=("WIDTH", "HEIGHT"))
    add("--voice", type=Path, action="append", default=[], help="a learned voice")
    add("--link", action="store_true", help=argparse.SUPPRESS)
    add("--silent-host", action="store_true", help=argparse.SUPPRESS)
    return parser
