"""The plugin's window. The test stands in for the editor, on the editor's end of the link."""

import socket
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from programs import eventually
from signals import vowel
from unbraid import PitchTracker
from unbraid.editor_link.panel_link import Changed, Frames, Hosted, PanelLink, Refused
from unbraid.files.models import save_model
from unbraid.learn.voices import voice_from_audio
from unbraid.vst3 import bundle, manifest
from vst3_host import LATENCY_CHANGED, Host

RATE = 16_000
HAND_OVER = (
    "import socket, sys; s = socket.socket(socket.AF_UNIX); s.connect(sys.argv[1]);"
    "socket.send_fds(s, [b'.'], [int(sys.argv[-1])])"
)
WORKER = """
import sys
from unbraid.editor_link import editor_process
from unbraid.vst3 import worker
editor_process.python_command = lambda *given: [sys.executable, "-c", *sys.argv[1:3], *given]
worker.main(*sys.argv[4:])
"""


class Window:
    def __init__(self, host, listener):
        self.host = host
        host.open_view()
        host.tick()
        with listener.accept()[0] as connection:
            self.link = PanelLink(socket.recv_fds(connection, 1, 1)[1][0])

    def updates(self):
        self.host.tick()
        return self.link.poll()


@pytest.fixture(scope="module")
def hosted():
    with (
        tempfile.TemporaryDirectory() as folder,  # short, as a socket's path must be
        socket.socket(socket.AF_UNIX) as listener,
        pytest.MonkeyPatch.context() as patch,
    ):
        listener.bind(f"{folder}/link")
        listener.listen()
        listener.settimeout(120)
        worker = [sys.executable, "-c", WORKER, HAND_OVER, f"{folder}/link"]
        patch.setattr(manifest, "python_command", lambda *given: [*worker, *given])
        patch.setattr(manifest, "missing_for_editor", lambda: None)
        path = bundle.install(Path(folder), "speech-music-live", "two-voices-live")
        with Host(path, "pitch") as host:
            yield host, listener, host.save()


@pytest.fixture
def window(hosted):
    host, listener, state = hosted
    host.load(state)
    host.start(RATE)
    host.edits.clear()
    host.restarts.clear()
    yield (window := Window(host, listener))
    assert not window.link.closed
    host.close_view()
    eventually(lambda: window.link.poll() is not None and window.link.closed)
    window.link.close()


def test_parameters_keep_in_step_both_ways_without_an_echo(window):
    host, link = window.host, window.link
    values = PitchTracker("two-voices-live").values
    assert link.hosted == Hosted("pitch", "two-voices-live", (), (), 2, values)
    host["Bend range"] = 2
    assert window.updates() == [Changed({"bend_range": 2})]
    link.set_value("min_hz", 82.4)
    link.set_value("scale", "major")
    assert window.updates() == window.updates() == []
    assert host.edits == [host.point("Lowest pitch", 82.4), host.point("Scale", 1)]
    assert (host.text("Lowest pitch"), host.text("Scale")) == ("82.4", "major")


def test_contours_arrive_live(window):
    audio = np.tile(vowel(220, 0.5), (2, 1))
    window.host.process(audio)
    frames = [update.contours.f0_hz for update in window.updates() if isinstance(update, Frames)]
    f0_hz = np.concatenate(frames)
    assert len(f0_hz) > 30
    expected = PitchTracker("two-voices-live").track(audio, RATE).f0_hz[: len(f0_hz)]
    np.testing.assert_allclose(f0_hz, expected, atol=0.05)


def test_a_new_preset_and_voice_change_the_latency_and_are_saved(window, tmp_path):
    host, link = window.host, window.link
    save_model(voice_from_audio([vowel((120, 160), 4)[None]], RATE, "Zoë"), tmp_path / "voice")
    link.set_preset("two-voices")
    link.set_voices([str(tmp_path / "voice")])
    window.updates()
    assert (link.hosted.preset, link.hosted.voices) == ("two-voices", ("Zoë",))
    assert host.latency == PitchTracker("two-voices").latency_samples(RATE)
    assert host.restarts[-1] & LATENCY_CHANGED
    assert b'"two-voices"' in host.save()
    assert b'"voices": []' not in host.save()


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda link: link.set_value("min_hz", 1100), "must be below"),
        (lambda link: link.set_preset("/no/such.toml"), "does not exist"),
        (lambda link: link.set_voices(["/no/such"]), "does not exist"),
    ],
)
def test_a_refusal_says_why_and_puts_the_controls_back(window, edit, reason):
    state = window.host.save()
    edit(window.link)
    refused, hosted = window.updates()
    assert isinstance(refused, Refused)
    assert reason in refused.reason
    assert hosted.values["min_hz"] == 50
    assert (window.host.save(), window.host.edits) == (state, [])
