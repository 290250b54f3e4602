import json
import shutil
from pathlib import Path

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from unbraid.project.corrections import Silence, Swap, Unvoice

RELEASED = Path(__file__).parents[1] / "released" / "2c7be6e"


def test_undo_covers_settings_and_presets_in_their_order(user):
    window, document = user.window, user.window.document
    tempo, fader = window.panel.pitch.controls["tempo_bpm"], window.mixer.strips["music"].gain
    user.type(tempo.editor, "90")
    user.type(fader.editor, "-9")
    user.pick(window.panel.stems.presets, "None")
    fader_and_tempo = []
    for keys in ("Ctrl+Z", "Ctrl+Z", "Ctrl+Z", "Ctrl+Y"):
        tempo.editor.setFocus()
        user.press(keys)
        fader_and_tempo.append((fader.editor.value(), tempo.editor.value()))
        assert document.stems.now.preset == "two-voices-music"
    assert fader_and_tempo == [(-9, 90), (0, 90), (0, 120), (0, 90)]


def test_any_one_correction_is_removed_from_the_list(user):
    window, document = user.window, user.window.document
    for span, keys in (((0.3, 0.6), "S"), ((1, 2), "1"), ((2.5, 3), "U")):
        window.timeline.select(*span)
        user.press(keys)
    corrections, silenced = window.panel.corrections, document.results.f0_hz[100:200, 0].copy()
    window.panel.setCurrentWidget(corrections)
    assert window.panel.tabText(1) == "Corrections (3)"
    second = corrections.list.topLevelItem(1)
    assert (second.text(0), second.text(1)) == ("0:01.0", "Silence Voice 1")
    middle = corrections.list.visualItemRect(second).center()
    QTest.mouseClick(corrections.list.viewport(), Qt.MouseButton.LeftButton, pos=middle)
    assert window.timeline.playhead_s == 1
    user.click(corrections.remove)
    window.panel.setCurrentIndex(0)
    assert [type(each) for each in document.edits.corrections] == [Swap, Unvoice]
    assert corrections.list.topLevelItemCount() == 2
    assert not silenced.any()
    assert document.results.f0_hz[100:200, 0].any()
    user.press("Ctrl+Z")
    assert document.edits.corrections[1] == Silence(100, 200, 0)


def test_the_work_that_a_crash_leaves_is_offered_and_then_tidied_away(user, choose_file, tmp_path):
    window, document, folder = user.window, user.window.document, user.recovery_folder
    user.wait(lambda: not list(folder.glob("*.unbraid")))
    user.press("Ctrl+A")
    user.press("S")
    user.wait(lambda: list(folder.glob("*.unbraid")))
    window.do.offer_recovery(window.recovery)
    assert not user.dialog()  # its window is still there

    made, (copy,) = document.edits.corrections, folder.glob("*.unbraid")
    shutil.copy(copy, folder / "talk.wav.0000.unbraid")  # with no lock, as after a crash
    user.press("Ctrl+Z")
    window.do.offer_recovery(window.recovery)
    assert "your work on talk.wav" in user.answer("Open")
    user.settle()
    assert document.edits.corrections == made
    assert window.isWindowModified()
    choose_file(tmp_path / "kept")
    user.press("Ctrl+S")
    user.wait(lambda: not list(folder.glob("*.unbraid")))
    assert (tmp_path / "kept.unbraid").exists()


def test_a_released_file_opens_whole_once_its_recording_is_found(user, choose_file, tmp_path):
    document, saved = user.window.document, shutil.copy(RELEASED / "talk.unbraid", tmp_path)
    choose_file(moved := shutil.copy(RELEASED / "talk.flac", tmp_path / "renamed.flac"))
    user.drop(saved)
    assert "Where is talk.flac?" in user.answer("Open")
    user.settle()
    assert document.recording.path == moved
    assert document.edits.corrections == (Swap(20, 100), Silence(300, 350, 1))
    assert document.cache.voice_names == ("Åke", 'Zoë "Z"')
    assert user.window.mixer.strips["music"].gain.editor.value() == -12
    assert np.any(document.results.f0_hz)
    user.press("Ctrl+S")
    assert json.loads(Path(saved).read_text())["recording_from_here"] == "renamed.flac"


def test_a_suffix_that_is_added_never_replaces_a_file_unasked(user, monkeypatch, tmp_path):
    earlier, offered = tmp_path / "work.unbraid", []
    earlier.write_text("earlier work")

    def dialog(_window, _title, start, _kinds):
        """The user types a name without its suffix, and cancels when asked again."""
        offered.append(Path(start))
        return "" if len(offered) > 1 else str(tmp_path / "work"), ""

    monkeypatch.setattr("unbraid.ui.actions.QFileDialog.getSaveFileName", dialog)
    user.press("Ctrl+S")
    assert offered[1:] == [earlier]
    assert earlier.read_text() == "earlier work"
