"""What the editor does once: it compiles the kernels, and as an app it makes itself at home."""

import sys
import tempfile
from contextlib import suppress

from PySide6.QtCore import QProcess, QProcessEnvironment, QSettings
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QMenu

from unbraid import __version__
from unbraid.base.launch import IS_APP, python_command
from unbraid.ui import desktop_entry
from unbraid.ui.kit.questions import Button, ask
from unbraid.ui.kit.units import sentence
from unbraid.ui.window import Window
from unbraid.vst3 import bundle

_MENU_TEXT = "Install the Plugin"
_ICON_SIZE = 40  # the logo takes the place of the sign of a warning


def precompile(window: Window) -> None:
    """It ends with the window, and the next start goes on from what it has compiled."""
    scratch = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
    process = _child(window, "unbraid.cli.precompile")
    environment = QProcessEnvironment.systemEnvironment()
    environment.insert("TMPDIR", scratch.name)  # so that it leaves nothing when it is killed
    process.setProcessEnvironment(environment)
    process.setProcessChannelMode(QProcess.ProcessChannelMode.ForwardedErrorChannel)
    process.finished.connect(lambda: scratch.cleanup())
    process.start()


def settle_in(window: Window, preferences: QSettings) -> None:
    """Offer the plugin in the first menu, and ask after the app is new, moved or upgraded."""
    action = QAction(_MENU_TEXT, window)
    action.triggered.connect(lambda: _install_plugin(window, action))
    menu = window.menuBar().findChild(QMenu)  # in PySide 6.8, `QAction.menu` would invalidate it
    assert isinstance(menu, QMenu)
    menu.insertAction(menu.actions()[-1], action)

    before, now = preferences.value("app"), f"{__version__} {sys.executable}"
    if not IS_APP or before == now:
        return
    if sys.platform == "linux":
        with suppress(OSError):
            desktop_entry.register()
    found = bundle.installed()
    if found and not before and bundle.runs_this_installation(found):
        preferences.setValue("app", now)
        return
    if found:
        question = "Install the plugin again?"
        text = "The one in your DAW belongs to another version of unbraid, or to another place."
    else:
        question = "Install the plugin for your DAW?"
        text = f"It is a VST3. You can also do this later, with {_MENU_TEXT} in the File menu."
    box = ask(window, question, text, {Button.Yes: action.trigger, Button.No: None})
    box.setIconPixmap(window.windowIcon().pixmap(_ICON_SIZE))
    box.buttonClicked.connect(lambda: preferences.setValue("app", now))


def _install_plugin(window: Window, action: QAction) -> None:
    def report() -> None:
        """It goes on compiling once it has said where the plugin is."""
        said = bytes(process.readAllStandardOutput().data()).decode(errors="replace")
        box = ask(window, "The plugin is installed", said.strip())
        box.setIconPixmap(window.windowIcon().pixmap(_ICON_SIZE))

    def finish(status: int) -> None:
        action.setEnabled(True)
        said = bytes(process.readAllStandardError().data()).decode(errors="replace")
        if status and window.isVisible():
            cause = said.strip().rpartition("\n")[2].removeprefix("error: ") or "it was stopped"
            ask(window, "Cannot install the plugin", sentence(cause))

    action.setEnabled(False)
    window.status.notice("Installing the plugin…")
    process = _child(window, "unbraid", "install-plugin")
    process.readyReadStandardOutput.connect(report)
    process.finished.connect(finish)
    process.start()


def _child(window: Window, module: str, *arguments: str) -> QProcess:
    """A process, not yet started, that does not outlive the window."""

    def end() -> None:
        process.kill()
        process.waitForFinished()

    process, (program, *words) = QProcess(window), python_command(module, *arguments)
    process.setProgram(program)
    process.setArguments(words)
    window.closed.connect(end)
    return process
