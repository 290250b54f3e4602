"""The plugin's windows. The test stands in for each, on the window's end of the link."""

import os
import select
import socket
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from programs import eventually
from signals import noise, vowel
from unbraid import PitchTracker
from unbraid.editor_link.messages import (
    Changed,
    ChoosePreset,
    EnrolVoices,
    Frames,
    Health,
    Hosted,
    OpenEditor,
    Refused,
    StartCapture,
    StemPeaks,
    StopCapture,
    Take,
)
from unbraid.editor_link.panel_link import PanelLink
from unbraid.editor_link.wire import Wire
from unbraid.files.audio.reader import AudioReader
from unbraid.files.models import save_model
from unbraid.learn.voices import voice_from_audio
from unbraid.vst3 import bundle, manifest
from vst3_host import LATENCY_CHANGED, Host

RATE, HOST_WINDOW = 16_000, 1234
HAND_OVER = (
    "import os, socket, sys; s = socket.socket(socket.AF_UNIX); s.connect(sys.argv[1]);"
    "words = [sys.argv[2], os.environ.get('HF_HUB_OFFLINE', ''), *sys.argv[4:]];"
    "socket.send_fds(s, [' '.join(words).encode()], [0, 1])"
)
WORKER = """
import os, sys
from unbraid.editor_link import editor_process
from unbraid.vst3 import worker
editor_process.python_command = lambda *given: [
    sys.executable, "-c", *sys.argv[1:3], os.environ["HF_HUB_OFFLINE"], *given
]
worker.main(*sys.argv[4:])
"""


class Window:
    """The next window that the worker opens."""

    def __init__(self, host, listener):
        self.host, self.listener = host, listener
        with eventually(self._caller) as connection:
            connection.setblocking(True)
            options, (incoming, outgoing), *_ = socket.recv_fds(connection, 100, 2)
        *self.offline, self.options = options.decode().split(" ", 2)
        self.link = PanelLink(Wire(os.fdopen(incoming, "rb"), os.fdopen(outgoing, "wb")))
        self.updates = []

    def until(self, condition):
        """Let the host's timer run, and collect what arrives."""

        def step():
            self.host.tick()
            self.updates += self.link.poll()
            return condition()

        return eventually(step)

    def got(self, kind):
        return [update for update in self.updates if isinstance(update, kind)]

    def until_take_is(self, state):
        return self.until(lambda: [take for take in self.got(Take)[-1:] if take.state == state])[0]

    def _caller(self):
        self.host.tick()
        try:
            return self.listener.accept()[0]
        except BlockingIOError:
            return None


@pytest.fixture(scope="module")
def installed():
    with (
        tempfile.TemporaryDirectory() as folder,  # short, as a socket's path must be
        socket.socket(socket.AF_UNIX) as listener,
        pytest.MonkeyPatch.context() as patch,
    ):
        listener.bind(f"{folder}/link")
        listener.listen()
        listener.setblocking(False)
        worker = [sys.executable, "-c", WORKER, HAND_OVER, f"{folder}/link"]
        patch.setattr(manifest, "python_command", lambda *given: [*worker, *given])
        patch.setattr(manifest, "missing_for_editor", lambda: None)
        yield bundle.install(Path(folder), "speech-music-live", "two-voices-live"), listener


@pytest.fixture(scope="module")
def tracker(installed):
    with Host(installed[0], "pitch") as host:
        yield host, host.save()


@pytest.fixture
def window(installed, tracker):
    host, state = tracker
    host.load(state)
    host.start(RATE)
    host.edits.clear()
    host.restarts.clear()
    host.open_view(HOST_WINDOW)
    yield (window := Window(host, installed[1]))
    host.close_view()
    window.until(lambda: window.link.closed)


def test_parameters_keep_in_step_both_ways_without_an_echo(window):
    host, link = window.host, window.link
    assert link.hosted == Hosted.of(PitchTracker("two-voices-live"), "two-voices-live")
    link.set_values({"min_hz": 82.4, "scale": "major"})
    window.until(lambda: len(host.edits) == 2)
    assert set(host.edits) == {host.point("Lowest pitch", 82.4), host.point("Scale", 1)}
    assert (host.text("Lowest pitch"), host.text("Scale")) == ("82.4", "major")
    host["Bend range"] = 2
    assert window.until(lambda: window.got(Changed)) == [Changed({"bend_range": 2})]
    assert len(host.edits) == 2


def test_contours_and_the_workers_state_arrive_live(window):
    audio = np.tile(vowel(220, 0.5), (2, 1))
    window.until(lambda: window.got(Health))
    assert window.got(Health) == [Health(0, 1000 * window.host.latency / RATE)]
    window.host.process(audio)
    window.until(lambda: sum(len(each.contours.f0_hz) for each in window.got(Frames)) > 30)
    f0_hz = np.concatenate([each.contours.f0_hz for each in window.got(Frames)])
    expected = PitchTracker("two-voices-live").track(audio, RATE).f0_hz[: len(f0_hz)]
    np.testing.assert_allclose(f0_hz, expected, atol=0.05)


def test_a_separator_sends_each_stems_peak_after_its_gain(installed):
    with Host(installed[0], "stems") as host:
        host["Music"] = -20
        host.start(RATE, block=8000)
        host.open_view()
        window = Window(host, installed[1])
        _, speech, music, *_ = host.process(vowel(150, 0.5) + noise(2, 8000) / 4)  # in one block
        [sent] = window.until(lambda: window.got(StemPeaks))
        host.close_view()
    assert sent.peaks == pytest.approx([np.abs(speech).max(), np.abs(music).max() / 10], rel=1e-4)


def test_a_new_preset_and_voice_change_the_latency_and_are_saved(window, tmp_path):
    host, link = window.host, window.link
    save_model(voice_from_audio([vowel((120, 160), 4)[None]], RATE, "Zoë"), tmp_path / "voice")
    link.send(ChoosePreset("two-voices"))
    link.send(EnrolVoices((str(tmp_path / "voice"),)))
    window.until(
        lambda: link.hosted.voices and host.restarts and b'"voices": []' not in host.save()
    )
    assert (link.hosted.preset, link.hosted.voices) == ("two-voices", ("Zoë",))
    assert host.latency == PitchTracker("two-voices").latency_samples(RATE)
    assert host.restarts[0] & LATENCY_CHANGED
    assert b'"two-voices"' in host.save()


def test_a_range_beyond_the_hosts_control_is_kept_and_automation_moves_no_sound(window):
    host, link, audio = window.host, window.link, noise(2, 8000)
    link.set_values({"min_hz": 30})
    window.until(lambda: host.restarts)
    assert host.latency == PitchTracker("two-voices-live", min_hz=30).latency_samples(RATE)
    assert host.restarts[0] & LATENCY_CHANGED and b'"min_hz": 30' in host.save()
    assert host["Lowest pitch"] == 50
    for shown, meant in (575, 575), (50, 30):
        host["Lowest pitch"] = shown
        window.until(lambda meant=meant: link.hosted.values["min_hz"] == meant)
        host.start(RATE)
        out = host.process(audio)[0]
        assert np.array_equal(out[:, host.latency :], audio[:, : -host.latency])
    assert host.point("Lowest pitch", 575)[1] == 0.5  # as in every release
    link.set_values({"min_hz": 50})
    window.until(lambda: host.latency == PitchTracker("two-voices-live").latency_samples(RATE))


@pytest.mark.parametrize(
    ("command", "reason"),
    [
        (Changed({"min_hz": 1100}), "must be below"),
        (ChoosePreset("/no/such.toml"), "does not exist"),
        (ChoosePreset("speakers"), "needs enrolled voices"),
        (EnrolVoices(("/no/such",)), "does not exist"),
    ],
)
def test_a_refusal_says_why_and_puts_the_controls_back(window, command, reason):
    state = window.host.save()
    window.link.send(command)
    [hosted], [refused] = window.until(lambda: window.got(Hosted)), window.got(Refused)
    assert reason in refused.reason
    assert hosted.values["min_hz"] == 50
    assert (window.host.save(), window.host.edits) == (state, [])


def test_the_editor_opens_again_once_closed_and_closes_with_the_panel(window):
    host, listener = window.host, window.listener
    assert window.options == f"--panel {HOST_WINDOW} 1.0"
    window.link.send(OpenEditor())
    first = Window(host, listener)
    first.link.close()
    window.until(lambda: window.link.send(OpenEditor()) or select.select([listener], [], [], 0)[0])
    second = Window(host, listener)
    assert (first.options, second.options) == ("--link", "--link")
    host.close_view()
    second.until(lambda: second.link.closed)
    window.until(lambda: window.link.closed)
    host.open_view(HOST_WINDOW + 1)
    assert Window(host, listener).options == f"--panel {HOST_WINDOW + 1} 1.0"


def test_the_panel_closes_with_its_plugin_even_if_the_host_keeps_the_view(installed):
    with Host(installed[0], "pitch") as host:
        host.open_view()
        window = Window(host, installed[1])
    window.until(lambda: window.link.closed)
    host.close_view()


@pytest.mark.parametrize(("tempo_bpm", "bar", "start_s"), [(120, 3, 4), (0, 0, 0)])
def test_a_take_lines_up_with_the_timeline(window, tmp_path, tempo_bpm, bar, start_s):
    host, audio, path = window.host, noise(2, 8000), tmp_path / "take.wav"
    host.playing, host.tempo_bpm, host.position = False, tempo_bpm, 5 * RATE
    window.link.send(StartCapture(path))
    window.until_take_is("waiting")
    for host.playing in (False, True, False):
        host.process(audio)
    take = window.until_take_is("recorded")
    assert take == Take(path, "recorded", 0.5, start_s, bar, tempo_bpm)
    with AudioReader(path) as reader:
        assert reader.sound.metadata.time_reference == start_s * RATE
        heard = np.hstack(list(reader.blocks(RATE)))
    assert np.array_equal(heard, np.pad(audio, ((0, 0), ((5 - start_s) * RATE, 0))))


def heard_in(path):
    with AudioReader(path) as reader:
        return np.hstack(list(reader.blocks(RATE)))


def test_a_take_lines_up_where_the_playhead_is_that_of_the_output(installed, tmp_path):
    audio, path = noise(2, 8000), tmp_path / "take.wav"
    with Host(installed[0], "pitch", "Ardour") as host:
        host.start(RATE)
        host.open_view()
        window = Window(host, installed[1])
        window.link.send(StartCapture(path))
        window.until_take_is("waiting")
        host.tempo_bpm, host.position = 120, 4 * RATE - host.latency  # the input is at bar 3
        host.process(audio)
        window.link.send(StopCapture())
        assert window.until_take_is("recorded") == Take(path, "recorded", 0.5, 4, 3, 120)
        host.close_view()
    assert np.array_equal(heard_in(path), audio)


def test_a_block_that_the_host_drops_leaves_a_gap_and_moves_nothing(window, tmp_path):
    host, audio = window.host, noise(2, 8192)
    window.link.send(StartCapture(tmp_path / "take.wav"))
    window.until_take_is("waiting")
    host.process(audio[:, :4096])
    host.position += 256
    host.process(audio[:, 4096 + 256 :])
    window.link.send(StopCapture())
    audio[:, 4096 : 4096 + 256] = 0
    assert np.array_equal(heard_in(window.until_take_is("recorded").path), audio)


def test_beginning_a_take_does_not_interrupt_the_sound(window, tmp_path):
    host, audio = window.host, noise(2, 8000)
    first = host.process(audio[:, :4000])[0]
    window.link.send(StartCapture(tmp_path / "take.wav"))
    window.until(lambda: host.restarts)  # which also marks the project as changed
    out = np.hstack([first, host.process(audio[:, 4000:])[0]])
    assert np.array_equal(out[:, host.latency :], audio[:, : -host.latency])
    assert host.result == 0 and not host["Late blocks"]


def test_a_reopened_project_offers_its_take_or_says_that_it_has_gone(installed, tmp_path):
    """The take ends after the panel has closed, and a preset is chosen in between."""
    path = tmp_path / "take é.wav"
    with Host(installed[0], "pitch") as host:
        host.start(RATE)
        host.open_view()
        window, empty = Window(host, installed[1]), host.save()
        window.link.send(StartCapture(path))
        window.link.send(ChoosePreset("one-voice-live"))
        window.until(lambda: b"one-voice-live" in host.save())
        host.close_view()
        host.tempo_bpm, host.position = 120, 5 * RATE
        for host.playing in (True, False):
            host.process(noise(2, 8000))
        state = host.save()
    with Host(installed[0], "pitch") as host:
        assert host.load(state)
        host.open_view()
        window = Window(host, installed[1])
        assert window.until_take_is("recorded") == Take(path, "recorded", 0.5, 4, 3, 120)
        assert host.load(empty)
        window.until_take_is("cancelled")
        path.unlink()
        assert host.load(state)
        assert window.until_take_is("missing").path == path
        host.close_view()


def test_a_view_asks_for_its_new_size_even_before_it_is_attached(tracker):
    assert tracker[0].resizes_before_attaching(1.5) == [[780, 600]]


def test_the_worker_is_kept_off_the_model_hub_and_its_windows_are_not(window):
    assert window.offline == ["1", os.environ.get("HF_HUB_OFFLINE", "")]


@pytest.mark.parametrize("end", ["button", "seek"])
def test_a_take_also_ends_at_the_button_or_a_seek(window, tmp_path, end):
    window.link.send(StartCapture(tmp_path / "take.wav"))
    window.until_take_is("waiting")
    window.host.process(noise(2, 8000))
    if end == "button":
        window.link.send(StopCapture())
    else:
        window.host.position += RATE
        window.host.process(noise(2, 8000))
    assert window.until_take_is("recorded").seconds == 0.5


def test_a_take_that_cannot_be_written_says_so_and_the_sound_goes_on(window, tmp_path):
    host, audio = window.host, noise(2, 4000)
    (tmp_path / "take.wav").write_text("mine")
    window.link.send(StartCapture(tmp_path / "take.wav"))
    window.until_take_is("waiting")
    out = host.process(audio)[0]
    window.until_take_is("cancelled")
    assert "take.wav" in window.got(Refused)[0].reason
    assert (tmp_path / "take.wav").read_text() == "mine"
    assert np.array_equal(out[:, host.latency :], audio[:, : -host.latency])
