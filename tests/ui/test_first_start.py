"""What the editor does once, and how it is stopped."""

import signal
import subprocess
import sys

import psutil
import pytest
from PySide6.QtCore import QSettings, QStandardPaths, Signal
from PySide6.QtWidgets import QMainWindow, QMessageBox

from programs import eventually, is_running, posix_only, require
from unbraid.ui import desktop_entry, first_start
from unbraid.ui.kit.questions import Button
from unbraid.vst3 import bundle

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's folders")


class Window(QMainWindow):
    closed = Signal()

    def __init__(self):
        super().__init__()
        self.status = self
        self.file = self.menuBar().addMenu("File")
        self.file.addAction("Close")
        self.show()

    def notice(self, text):
        pass

    def question(self):
        return next((box for box in self.findChildren(QMessageBox) if box.isVisible()), None)


@pytest.fixture
def home(monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    for kind in ("CONFIG", "DATA", "CACHE"):
        monkeypatch.setenv(f"XDG_{kind}_HOME", str(tmp_path / kind.lower()))
    return tmp_path


@pytest.fixture
def start_app(qtbot, home, monkeypatch):
    monkeypatch.setattr(first_start, "IS_APP", True)
    preferences = QSettings(str(home / "editor.ini"), QSettings.Format.IniFormat)

    def start_app():
        qtbot.addWidget(window := Window())
        first_start.settle_in(window, preferences)
        return window

    return start_app


@linux_only
def test_the_app_offers_its_plugin_once_and_again_when_it_has_moved(start_app, qtbot, monkeypatch):
    window = start_app()
    assert window.question().text() == "Install the plugin for your DAW?"
    window.question().button(Button.Yes).click()
    qtbot.waitUntil(lambda: bool(window.question()), timeout=240_000)
    assert str(bundle.installed()) in window.question().informativeText()
    window.closed.emit()
    assert not start_app().question()
    monkeypatch.setattr(sys, "executable", "/moved/unbraid")
    question = start_app().question()
    assert question.text() == "Install the plugin again?"
    question.button(Button.No).click()
    assert not start_app().question()


@linux_only
def test_a_plugin_that_cannot_be_installed_says_why(start_app, qtbot, home):
    (home / ".vst3/unbraid.vst3").mkdir(parents=True)
    window = start_app()
    window.question().button(Button.No).click()
    window.file.actions()[0].trigger()
    qtbot.waitUntil(lambda: bool(window.question()), timeout=240_000)
    assert "is not unbraid's plugin" in window.question().informativeText()


@linux_only
def test_the_desktop_entry_starts_the_app_whatever_its_folder_is_called(qapp, home, monkeypatch):
    program = home / 'Zoë\'s "$HOME" `a` \\' / "unbraid"
    program.parent.mkdir()
    program.write_text(
        '#!/bin/sh\nprintf %s "$1" >"$HOME/draft" && mv "$HOME/draft" "$HOME/opened"'
    )
    program.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(program))
    desktop_entry.register()
    entry = QStandardPaths.locate(QStandardPaths.ApplicationsLocation, "unbraid.desktop")
    subprocess.run(
        [require("gio", "libglib2.0-bin"), "launch", entry, home / "a b.unbraid"], check=True
    )
    eventually((home / "opened").exists)
    assert (home / "opened").read_text() == str(home / "a b.unbraid")


@posix_only
def test_sigterm_closes_the_window_and_ends_its_workers(home, dialogue, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(scratch := home / "scratch"))
    scratch.mkdir()
    with subprocess.Popen([sys.executable, "-m", "unbraid", "edit", dialogue]) as command:
        family = psutil.Process(command.pid).children
        eventually(lambda: len(family(recursive=True)) > 2 and list(scratch.rglob("*.peaks")))
        started = family(recursive=True)
        command.send_signal(signal.SIGTERM)
        assert command.wait(120) == 0
    assert not any(map(is_running, started))
    assert not list(scratch.iterdir())
