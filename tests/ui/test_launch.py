"""The editor as users start it: a process of its own."""

import os
import shutil
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest
from PySide6.QtGui import QColor, QImage

import unbraid
from programs import eventually
from unbraid.cli import main
from unbraid.editor_link.editor_process import EditorProcess
from unbraid.editor_link.messages import Hosted
from unbraid.project.choices import Choice
from unbraid.project.file import Edits, Project, save_project
from unbraid.ui import __main__ as start
from unbraid.ui.kit.theme import DARK

PATIENCE_S = 300
X_PACKAGES = "xvfb xdotool libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxkbcommon-x11-0"


@pytest.fixture
def headless(monkeypatch, tmp_path):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "config"))
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path / "data"))
    monkeypatch.setenv("TMPDIR", str(tmp_path))


@pytest.fixture
def xvfb(headless, monkeypatch):
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"install {X_PACKAGES}")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1400x900x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        yield
        server.terminate()


def xdotool(*words):
    done = subprocess.run(["xdotool", *words], capture_output=True, text=True, timeout=PATIENCE_S)
    return done.stdout.strip()


def test_screenshot_analyses_saves_the_window_and_leaves_nothing(headless, dialogue, tmp_path):
    project = Project(dialogue, dialogue.stat().st_size, Choice("two-voices"), None, Edits())
    save_project(project, saved := tmp_path / "work.unbraid")
    assert main(["edit", str(saved), "--screenshot", str(tmp_path / "shot.png")]) == 0
    assert not [path for path in tmp_path.iterdir() if path.is_dir()]  # scratch, or preferences
    image = QImage(str(tmp_path / "shot.png"))
    assert (image.width(), image.height()) == (1280, 720)
    contours = {image.pixel(x, y) for x in range(80, 950, 9) for y in range(200, 400)}
    assert contours & {QColor(colour).rgb() for colour in DARK.voices}


def test_without_a_desktop_it_says_so(headless, capfd):
    assert main(["edit"]) == 1
    assert "needs a desktop" in capfd.readouterr().err
    with pytest.raises(unbraid.UnbraidError, match="needs a desktop"):
        unbraid.PitchTracker().show_editor()


def test_without_pyside_it_says_how_to_install_it(monkeypatch, capfd):
    monkeypatch.setitem(sys.modules, "PySide6", None)
    assert main(["edit"]) == 1
    assert "pip install PySide6-Essentials" in capfd.readouterr().err


@pytest.mark.parametrize("system", ["linux", "win32", "darwin"])
def test_if_qt_cannot_load_the_advice_suits_the_system(monkeypatch, capsys, system):
    monkeypatch.setattr(start, "sys", SimpleNamespace(platform=system, argv=[], stderr=sys.stderr))
    monkeypatch.setattr(start, "use_one_thread", lambda: None)
    monkeypatch.setitem(sys.modules, "PySide6.QtWidgets", None)
    assert start.main() == 1
    said = capsys.readouterr().err
    assert "Qt cannot load" in said
    assert ("Debian" in said, "Visual C++" in said) == (system == "linux", system == "win32")


def test_show_editor_on_a_real_display_sets_the_processor_and_returns(xvfb):
    tracker = unbraid.PitchTracker()
    shown = threading.Thread(target=tracker.show_editor, daemon=True)
    shown.start()
    window = xdotool("search", "--sync", "--onlyvisible", "--name", "^unbraid$")
    xdotool("windowfocus", "--sync", window)
    xdotool("key", *["Tab"] * 6)  # past Go live, the tabs, the presets and Save
    xdotool("type", "0.9")
    xdotool("key", "Return")
    deadline = time.monotonic() + PATIENCE_S
    while tracker.sensitivity == 0.5 and time.monotonic() < deadline:
        time.sleep(0.02)
    xdotool("key", "ctrl+q")
    shown.join(PATIENCE_S)
    assert tracker.sensitivity == 0.9
    assert not shown.is_alive()


def test_the_panel_goes_inside_the_hosts_window_or_floats_if_that_is_gone(xvfb):
    def opened(host_window):
        panel = EditorProcess("--panel", host_window, "1")
        panel.show(Hosted.of(unbraid.PitchTracker(), "two-voices"))
        return panel, xdotool("search", "--sync", "--onlyvisible", "--pid", str(panel.process.pid))

    floating, outer = opened(str(0x1FFFFFF))
    embedded, inner = opened(outer)
    xdotool("windowmove", outer, "300", "200")
    eventually(lambda: "X=300\nY=200" in xdotool("getwindowgeometry", "--shell", inner))
    for panel in (embedded, floating):
        panel.close()
        assert panel.process.wait(PATIENCE_S) == 0
