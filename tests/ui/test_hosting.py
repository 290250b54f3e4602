import queue
import threading
from types import SimpleNamespace

import numpy as np
import pytest

import unbraid
from programs import pipes
from unbraid.base.parameters import PITCH, defaults
from unbraid.dsp.pitch.model import Contours
from unbraid.editor_link.messages import Changed, Frames, Hosted, Refused
from unbraid.editor_link.panel_link import PanelLink
from unbraid.editor_link.wire import Wire


def test_a_python_processor_and_the_window_keep_in_step(new_user, monkeypatch):
    separator, ends = unbraid.Separator(music_db=-18), queue.SimpleQueue()

    def open_here(*_, **__):  # in this process, where it can be clicked
        (stdout, stdin), theirs = pipes()
        ends.put(Wire(*theirs))
        return SimpleNamespace(stdin=stdin, stdout=stdout, wait=lambda: 0)

    monkeypatch.setattr(
        "unbraid.editor_link.editor_process.subprocess", SimpleNamespace(Popen=open_here, PIPE=None)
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
    wire, theirs = (Wire(*end) for end in pipes())
    hosted = Hosted("pitch", "two-voices-live", (), ("Ann",), 2, PITCH, defaults(PITCH))
    wire.send(hosted)
    user = new_user(PanelLink(theirs))
    window, heard = user.window, []
    try:
        for sensitivity in (0.6, 0.7, 0.8):
            wire.send(Changed({"sensitivity": sensitivity}))
        columns = [[110, 0], [111, 220]], [[1, 0], [1, 1]], [[-20, -20]] * 2
        wire.send(Frames(Contours(*np.float32(columns))))
        user.wait(lambda: len(window.live.f0_hz) == 2)
        assert window.live.isVisible()
        assert window.live.f0_hz.tolist() == [[110, 0], [111, 220]]
        assert window.panel.pitch.controls["sensitivity"].editor.value() == pytest.approx(0.8)
        user.click(window.panel.pitch.controls["mpe"].editor)
        user.wait(lambda: heard.extend(wire.receive()) or heard)
        assert heard == [Changed({"mpe": True})]

        wire.send(Refused("that cannot be"))
        wire.send(hosted)
        assert "That cannot be." in user.answer()
        assert not window.panel.pitch.controls["mpe"].editor.isChecked()
        wire.close()
        user.wait(lambda: not window.isVisible())
    finally:
        window.leave()
