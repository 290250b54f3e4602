"""The compact panel. The test stands in for the plugin, on the plugin's end of the link."""

import shutil
from dataclasses import replace
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile as sf
from PySide6.QtCore import QPoint, QStandardPaths, Qt
from PySide6.QtGui import QColor, QDrag
from PySide6.QtTest import QTest

from programs import pipes
from signals import vowel
from unbraid import PitchTracker, Separator
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.editor_link import messages
from unbraid.editor_link.messages import Changed, Health, Hosted, Take
from unbraid.editor_link.panel_link import PanelLink
from unbraid.editor_link.wire import Wire
from unbraid.files.audio.reader import AudioReader
from unbraid.files.models import load_model
from unbraid.live.recorder import Recorder
from unbraid.ui.kit.theme import DARK
from unbraid.ui.plugin_panel.panel import PluginPanel

RATE = 16_000
SUNG = vowel(220, 1)[None]


class Plugin:
    def __init__(self, processor, scratch, qtbot):
        self.wire, theirs = (Wire(*end) for end in pipes())
        self.hosted = Hosted.of(processor, processor.preset.name)
        self.wire.send(self.hosted)
        self.panel, self._qtbot = PluginPanel(PanelLink(theirs), scratch), qtbot
        self.panel.show()

    def until(self, condition):
        self._qtbot.waitUntil(lambda: bool(condition()), timeout=240_000)

    def command(self):
        [command] = self.wire.receive(timeout_s=60)
        return command

    def play_take(self, **place):
        """Capture half a second of silence and a second of song, and wait for the results."""
        self.panel.capture.capture.click()
        path = self.command().path
        recorder = Recorder(path, RATE, 1, time_reference=4 * RATE)
        recorder.skip(RATE // 2)
        recorder.write(SUNG)
        recorder.close()
        self.wire.send(Take(path, "recorded", 1, **place))
        return self.results()

    def results(self):
        bar = self.panel.capture
        self.until(lambda: bar.grips or "failed" in bar.message.text())
        assert bar.grips, self.panel.state.text()
        return [grip.path for grip in bar.grips]


@pytest.fixture
def open_panel(qapp, qtbot, tmp_path, monkeypatch):
    monkeypatch.setattr(QStandardPaths, "writableLocation", lambda _: str(tmp_path))
    opened, palette = [], qapp.palette()
    yield lambda processor: opened.append(Plugin(processor, tmp_path, qtbot)) or opened[-1]
    for plugin in opened:
        plugin.wire.close()
        plugin.until(plugin.panel.isHidden)
    qapp.setPalette(palette)


def test_gains_keep_in_step_and_the_meters_move(open_panel):
    plugin = open_panel(Separator("speech-music-live", music_db=-18))
    page = plugin.panel.page
    assert page.controls["music_db"].editor.value() == -18
    plugin.wire.send(Changed({"balance": 0.5}))
    plugin.wire.send(messages.StemPeaks((0.5, 0)))
    plugin.until(lambda: page.meters[0].level_db > page.meters[1].level_db)
    assert page.controls["balance"].editor.value() == 0.5
    page.controls["speech_db"].editor.setValue(3)
    assert plugin.command() == Changed({"speech_db": 3})


def test_a_preset_is_asked_for_and_shown_once_the_plugin_has_it(open_panel):
    plugin = open_panel(Separator("speech-music-live"))
    panel = plugin.panel
    panel.presets.setCurrentText("two-voices-live")
    panel.presets.activated.emit(panel.presets.currentIndex())
    assert plugin.command() == messages.ChoosePreset("two-voices-live")
    plugin.wire.send(Hosted.of(Separator("two-voices-live"), "two-voices-live"))
    plugin.until(lambda: "voice2_db" in panel.page.controls)
    panel.open_editor.click()
    assert plugin.command() == messages.OpenEditor()


def test_the_pitch_is_drawn(open_panel):
    plugin = open_panel(PitchTracker("two-voices-live"))
    roll, f0_hz = plugin.panel.page.roll, np.tile(np.float32([0, 220]), (300, 1))
    plugin.wire.send(messages.Frames(Contours(f0_hz, f0_hz, f0_hz)))
    plugin.until(lambda: roll.f0_hz.any())
    image = roll.grab().toImage()
    for x, drawn in (roll.width() // 4, False), (roll.width() * 3 // 4, True):
        column = {image.pixel(x, y) for y in range(image.height())}
        assert (QColor(DARK.voices[1]).rgb() in column) == drawn


def test_it_shows_the_workers_state_and_refusals_as_plain_text(open_panel):
    plugin = open_panel(PitchTracker("one-voice-live"))
    for update, text in (
        (Health(3, 83.2), "Running  ·  latency 83 ms  ·  3 late blocks"),
        (messages.Refused("no <b>such</b> file"), "No <b>such</b> file."),
        (Health(3, 0, "the worker died"), "The worker died."),
    ):
        plugin.wire.send(update)
        plugin.until(lambda text=text: plugin.panel.state.text() == text)


def test_a_take_becomes_midi_at_the_hosts_tempo_that_can_be_dragged(open_panel, monkeypatch):
    plugin, dragged = open_panel(PitchTracker("one-voice-live")), []
    bar = plugin.panel.capture
    [path] = plugin.play_take(start_s=4, bar=3, tempo_bpm=90)
    assert (bar.message.text(), path.parent.name[:-9]) == ("Drop at bar 3.", "one-voice")
    events = list(mido.MidiFile(path))
    first = next(n for n, event in enumerate(events) if event.type == "note_on")
    assert events[first].note == 57
    assert sum(event.time for event in events[: first + 1]) == pytest.approx(0.5, abs=0.04)
    assert [event.tempo for event in events if event.type == "set_tempo"] == [mido.bpm2tempo(90)]

    monkeypatch.setattr(QDrag, "exec", lambda drag, _: dragged.extend(drag.mimeData().urls()))
    plugin.until(bar.grips[0].isVisible)
    QTest.mousePress(bar.grips[0], Qt.MouseButton.LeftButton, pos=QPoint(5, 5))
    QTest.mouseMove(bar.grips[0], QPoint(60, 8))
    QTest.mouseRelease(bar.grips[0], Qt.MouseButton.LeftButton, pos=QPoint(60, 8))
    assert [url.toLocalFile() for url in dragged] == [path.as_posix()]

    before = path.read_bytes()
    assert bar.again.isHidden()
    plugin.wire.send(replace(plugin.hosted, values=plugin.hosted.values | {"bends": False}))
    plugin.until(bar.again.isVisible)
    bar.again.click()
    assert plugin.results()[0].read_bytes() != before == path.read_bytes()


def test_a_reopened_panel_offers_the_same_files_and_does_not_write_them_again(open_panel):
    [path] = open_panel(PitchTracker("one-voice-live")).play_take()
    written, plugin = path.stat().st_mtime_ns, open_panel(PitchTracker("one-voice-live"))
    plugin.wire.send(Take(path.parents[1] / "take.wav", "recorded", 1))
    assert (plugin.results(), path.stat().st_mtime_ns) == ([path], written)


def test_a_take_gives_the_bytes_of_the_command_line(open_panel, show, choose_file, qapp, tmp_path):
    plugin = open_panel(Separator("speakers", voices=[show.voice]))
    bar, menu = plugin.panel.capture, plugin.panel.capture.options.menu()

    def option(text):
        menu.aboutToShow.emit()
        next(action for action in menu.actions() if action.text() == text).trigger()

    choose_file(show.model)
    option("Use a Speaker Model…")
    option("Add an Effect to voice1…")
    for answer in show.effect.parts[-2:]:
        plugin.until(qapp.activeModalWidget)
        qapp.activeModalWidget().setTextValue(answer)
        qapp.activeModalWidget().accept()
    take = Path(shutil.copy(show.recording, tmp_path))
    plugin.wire.send(Take(take, "recorded", 1, voices=(load_model(Voice, show.voice),)))
    assert {path.name: path.read_bytes() for path in plugin.results()} == show.stems

    assert bar.again.isHidden()
    option("Remove unbraid Separator from voice1")
    bar.again.click()
    assert [p.name for p in plugin.results() if p.read_bytes() != show.stems[p.name]] == ["Al.wav"]


def test_a_take_that_has_gone_is_named(open_panel, tmp_path):
    plugin = open_panel(PitchTracker("one-voice-live"))
    message = plugin.panel.capture.message
    plugin.wire.send(Take(tmp_path / "old.wav", "missing"))
    plugin.until(lambda: "moved or deleted" in message.text())
    assert "old.wav" in message.toolTip()


def test_a_take_becomes_stems_that_add_up_to_it_and_know_their_place(open_panel):
    plugin = open_panel(Separator("speech-music-live", music_db=-100))
    paths = plugin.play_take()
    assert [path.name for path in paths] == ["speech.wav", "music.wav"]
    assert plugin.panel.capture.message.text() == "Drop at the start of the timeline."
    whole = sum(sf.read(path)[0] for path in paths)
    np.testing.assert_allclose(whole, np.pad(SUNG[0], (RATE // 2, 0)), atol=1e-5)
    with AudioReader(paths[0]) as reader:
        assert reader.sound.metadata.time_reference == 4 * RATE
