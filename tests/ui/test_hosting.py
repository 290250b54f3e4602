import os
import queue
import socket
import threading
from dataclasses import asdict
from types import SimpleNamespace

import pytest

import unbraid
from unbraid.base.parameters import PITCH, defaults
from unbraid.editor_link.panel_link import Hosted, PanelLink, Wire


def test_a_python_processor_and_the_window_keep_in_step(new_user, monkeypatch):
    separator, ends = unbraid.Separator(music_db=-18), queue.SimpleQueue()

    def open_here(_, pass_fds, stderr):  # in this process, where it can be clicked
        ends.put(os.dup(pass_fds[0]))
        return SimpleNamespace(wait=lambda: 0)

    monkeypatch.setattr(
        "unbraid.editor_link.editor_process.subprocess", SimpleNamespace(Popen=open_here)
    )
    host = threading.Thread(target=separator.show_editor, daemon=True)
    host.start()
    user = new_user(PanelLink(ends.get(timeout=60)))
    try:
        mixer = user.window.mixer
        assert mixer.strips["music"].gain.editor.value() == -18
        user.type(mixer.strips["speech"].gain.editor, "3")
        user.wait(lambda: separator.speech_db == 3)
        separator.balance = 0.5
        user.wait(lambda: user.window.panel.stems.controls["balance"].editor.value() == 0.5)
        user.pick(user.window.panel.stems.presets, "two-voices-live")
        user.wait(lambda: separator.stem_names == ("voice1", "voice2"))
        assert list(mixer.strips) == ["voice1", "voice2"]
    finally:
        user.window.leave()
    host.join(60)
    assert not host.is_alive()


def test_it_follows_a_plugin_without_echoing_and_closes_with_it(new_user):
    ours, theirs = socket.socketpair()
    wire, hosted = Wire(ours), Hosted("pitch", "two-voices-live", (), ("Ann",), 2, defaults(PITCH))
    wire.send("hosted", asdict(hosted))
    user = new_user(PanelLink(theirs.detach()))
    window, heard = user.window, []
    try:
        for sensitivity in (0.6, 0.7, 0.8):
            wire.send("values", {"sensitivity": sensitivity})
        wire.send("frames", [[[110, 0], [111, 220]], [[1, 0], [1, 1]], [[-20, -20]] * 2])
        user.wait(lambda: len(window.live.f0_hz) == 2)
        assert window.live.isVisible()
        assert window.live.f0_hz.tolist() == [[110, 0], [111, 220]]
        assert window.panel.pitch.controls["sensitivity"].editor.value() == pytest.approx(0.8)
        user.click(window.panel.pitch.controls["mpe"].editor)
        user.wait(lambda: heard.extend(wire.receive()) or heard)
        assert heard == [("values", {"mpe": True})]

        wire.send("refused", "that cannot be")
        wire.send("hosted", asdict(hosted))
        assert "That cannot be." in user.answer()
        assert not window.panel.pitch.controls["mpe"].editor.isChecked()
        wire.close()
        user.wait(lambda: not window.isVisible())
    finally:
        window.leave()
