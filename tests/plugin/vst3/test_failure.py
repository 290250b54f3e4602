"""When the plugin cannot run, the user sees that in the host, and sees why."""

import shutil
import subprocess
import sys

import numpy as np
import pedalboard
import pytest

from programs import eventually, require
from signals import noise
from unbraid.vst3 import bundle as bundles
from unbraid.vst3 import manifest
from vst3_host import REAL_TIME, Host

RATE = 16_000
WITHOUT_QT = """
import sys
from unbraid.editor_link import editor_process
from unbraid.vst3 import worker
editor_process.python_command = lambda *_: [sys.executable, "-c", "exit(3)"]
worker.main(*sys.argv[1:])
"""


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A bundle whose worker is this command, which is then given the worker's arguments."""

    def install(*command):
        monkeypatch.setattr(manifest, "python_command", lambda _, *given: [*command, *given])
        monkeypatch.setattr(manifest, "missing_for_editor", lambda: None)
        monkeypatch.setattr("unbraid.processors.warm_up.warm_up", lambda *_: None)
        return bundles.install(tmp_path, "speech-music-live", "one-voice-live")

    return install


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["/gone/python"], "cannot start /gone/python (No such file or directory)"),
        (["false"], "cannot start false (it ended without an answer)"),  # as without unbraid
    ],
)
def test_failed_is_on_and_gives_the_cause_before_any_audio(install, monkeypatch, command, cause):
    monkeypatch.chdir(shutil.which("false").removesuffix("false"))
    with Host(install(*command), "stems") as host:
        host.start(RATE, mode=REAL_TIME)
        assert host["Failed"] == 1
        assert host.edits == [host.point("Failed", 1)]
        assert host.text("Failed").startswith("On: the plugin must be installed again")
        assert cause in host.text("Failed")
        audio = noise(2, 2000)
        assert np.array_equal(host.process(audio)[0][:, host.latency :], audio[:, : -host.latency])


def test_pedalboard_shows_it_too(install):
    plugin = pedalboard.load_plugin(str(install("/gone/python")), plugin_name="unbraid Separator")
    assert plugin.parameters["failed"].raw_value == 1
    assert "cannot start /gone/python" in plugin.failed


def test_a_bundle_of_a_later_release_keeps_its_reason_when_the_window_opens(install):
    later = "from unbraid.vst3 import worker; worker.main('99', '0', 'stems', '0')"
    with Host(install(sys.executable, "-c", later), "stems") as host:
        host.start(RATE)
        host.open_view()
        for _ in range(3):
            host.tick()
            host.process(noise(2, 256))
        host.close_view()
        assert "installed by another unbraid" in host.text("Failed")


@pytest.fixture
def screen(tmp_path, monkeypatch):
    """A black screen, as its root window and a function that gives its red values."""
    command = [require("Xvfb", "xvfb"), "-displayfd", "1", "-nolisten", "tcp", "-noreset", "-br"]
    command += ["-screen", "0", "520x400x24", "-fbdir", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        monkeypatch.setenv("DISPLAY", f":{server.stdout.readline().strip()}")
        search = [require("xdotool", "xdotool"), "search", "--maxdepth", "0", "--name", ""]
        root = int(subprocess.run(search, capture_output=True, check=True).stdout)
        yield (
            root,
            lambda: np.fromfile(tmp_path / "Xvfb_screen0", np.uint8)[-4 * 520 * 400 + 2 :: 4],
        )
        server.terminate()


@pytest.mark.parametrize(
    "command", [["/gone/python"], [sys.executable, "-c", WITHOUT_QT]], ids=["Python", "Qt"]
)
def test_the_module_itself_writes_in_a_window_that_no_panel_can_fill(install, screen, command):
    root, red = screen
    with Host(install(*command), "pitch") as host:
        host.open_view(root)
        eventually(lambda: host.tick() or (red() > 200).sum() > 1000)  # the letters
        host.close_view()
        eventually(lambda: not red().any())
