import os
import shutil
import signal
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile as sf
from PySide6.QtGui import QFontDatabase

import unbraid
from recordings import encode, read
from unbraid.base.parameters import PITCH
from unbraid.batch.folders.inputs import find_inputs


def test_it_shows_what_the_python_api_finds(user, dialogue):
    document, separator = user.window.document, unbraid.Separator("two-voices-music", limit_db=10)
    stems = separator.stems(*sf.read(dialogue, dtype="float32"))
    assert document.results.f0_hz == pytest.approx(separator.tracks.f0_hz, abs=0.01)
    shown = document.cache.read_stems(0, 56_000)[:, 0]
    assert np.abs(shown - np.stack(list(stems.values()))).max() < 1e-4


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("words.wav", b"not a sound" * 50, "is not audio"),
        ("empty.wav", b"", "is empty"),
        ("gone.wav", None, "does not exist"),
        ("broken.unbraid", b"{", "is damaged"),
    ],
)
def test_a_bad_file_gets_a_dialog_and_the_work_stays(
    user, choose_file, tmp_path, name, content, cause
):
    document = user.window.document
    user.press("Ctrl+A")
    user.press("S")
    cache = document.cache
    if content is not None:
        (tmp_path / name).write_bytes(content)
    choose_file(tmp_path / name)
    user.press("Ctrl+O")
    user.answer("Discard")
    said = user.answer()
    assert name in said
    assert cause in said
    assert document.cache == cache
    assert user.window.isWindowModified()


@pytest.mark.parametrize("samples", [1, 4000])
def test_tiny_and_silent_recordings_open(user, tmp_path, samples):
    sf.write(tmp_path / "hush.wav", np.zeros((samples, 3)), 44_100)
    user.drop(tmp_path / "hush.wav")
    user.settle()
    user.window.grab()
    assert user.window.document.analyser.complete
    assert user.window.document.cache.read_stems(0, 2 * samples).shape[2] == samples
    assert not len(user.window.document.results.notes)


def test_the_buttons_of_a_question_have_no_stock_icons(user):
    user.window.document.failed.emit("Cannot do it", "it is a test")
    assert all(button.icon().isNull() for button in user.dialog().buttons())
    user.answer()


def test_recent_files_are_offered(user, dialogue):
    menu = user.window.commands.groups["recent"]
    menu.aboutToShow.emit()
    assert menu.actions()[0].text() == str(dialogue).replace("&", "&&")


def test_a_note_setting_redraws_without_analysing_again(user):
    document, controls = user.window.document, user.window.panel.pitch.controls
    stores = document.cache.contours, document.cache.stems
    user.pick(controls["key"].editor, "F#")
    user.pick(controls["scale"].editor, "major-pentatonic")
    user.settle()
    assert len(document.results.notes)
    assert set(document.results.notes["key"] % 12) <= {1, 3, 6, 8, 10}
    assert (document.cache.contours, document.cache.stems) == stores


def test_a_tracking_setting_tracks_again_and_keeps_the_stems_and_their_order(user):
    document = user.window.document
    stems, high = document.cache.stems, document.results.f0_hz[280].argmax()
    user.type(user.window.panel.pitch.controls["min_hz"].editor, "180")
    user.settle()
    assert document.results.f0_hz[document.results.f0_hz > 0].min() > 170
    assert document.results.f0_hz[280, high] > 0
    assert document.cache.stems == stems


def test_a_refused_value_is_put_back(user):
    controls, cache = user.window.panel.pitch.controls, user.window.document.cache
    user.type(controls["max_hz"].editor, "50")
    assert "must be below" in user.answer()
    assert controls["max_hz"].editor.value() == 1100
    assert user.window.document.cache == cache


def test_presets_are_chosen_changed_and_saved(user, choose_file, tmp_path):
    window, panel = user.window, user.window.panel
    user.pick(panel.stems.presets, "None")
    user.pick(panel.pitch.presets, "one-voice")
    user.settle()
    assert not window.mixer.strips
    assert window.document.results.f0_hz.shape == (351, 1)
    user.type(panel.pitch.controls["tempo_bpm"].editor, "90")
    choose_file(tmp_path / "slow.toml")
    user.click(panel.pitch.save)
    user.settle()
    saved = unbraid.PitchTracker(tmp_path / "slow.toml")
    assert (saved.voice_count, saved.tempo_bpm) == (1, 90)

    user.pick(panel.stems.presets, "Open a preset file…")
    assert "where a stems preset is needed" in user.answer()
    assert (panel.pitch.presets.currentText(), panel.stems.presets.currentText()) == (
        "slow",
        "None",
    )


def test_analysis_is_cancelled_and_resumed(user):
    window, analyser = user.window, user.window.document.analyser
    user.type(window.panel.stems.controls["balance"].editor, "0.5")
    user.wait(lambda: analyser.running)
    user.click(window.status.cancel)
    user.settle()
    assert not analyser.complete
    assert not window.commands["export"].isEnabled()
    user.click(window.status.resume)
    user.settle()
    assert window.document.cache.read_stems(0, 99_000).shape[2] == 56_000
    kept = set(window.document.folder.glob("*.stem"))
    assert kept == window.document.cache.stems.paths  # the older ones are gone


def test_a_worker_that_dies_is_reported_and_replaced(user):
    document = user.window.document
    os.kill(document.quick.process.processId(), signal.SIGKILL)
    document.pitch.set_values({"grid": "1/8"})
    assert "stopped" in user.answer()
    document.pitch.set_values({"grid": "1/4"})
    user.settle()
    assert len(document.results.notes)
    assert all(document.results.notes["start_s"] % 0.5 == 0)


def test_the_queue_renders_many_files_and_reports_a_bad_one(user, dialogue, tmp_path):
    queue, bad = user.window.queue, tmp_path / "bad.wav"
    bad.write_text("not a sound" * 50)
    user.type(user.window.panel.pitch.controls["tempo_bpm"].editor, "60")
    user.drop(shutil.copy(dialogue, tmp_path / "good.wav"), bad)
    queue.place.text.setText(str(tmp_path / "out"))
    user.click(queue.go)
    user.wait(lambda: not queue.worker.busy())
    queue.close()
    good, failed = (queue.list.topLevelItem(row).text(1) for row in range(2))
    assert good == "Done"
    assert failed.startswith("Failed: bad.wav is not audio")
    assert queue.message.text() == "1 done, 1 failed."
    queue.list.selectAll()
    queue.remove.click()  # the other tests share this window
    assert {path.stem for path in tmp_path.glob("out/good/*.wav")} == {"voice1", "voice2", "music"}
    tempos = [m.tempo for m in mido.MidiFile(tmp_path / "out/good.mid") if m.type == "set_tempo"]
    assert tempos == [1_000_000]


def test_every_parameter_has_a_control_with_its_help(user):
    controls = user.window.panel.pitch.controls
    assert [control.parameter for control in controls.values()] == list(PITCH)
    for parameter in PITCH:
        assert parameter.help[:15] in controls[parameter.name].toolTip()


def test_tab_reaches_every_control_in_reading_order_and_each_has_a_name(user):
    window, visited = user.window, []
    while window.focusWidget() not in visited:
        visited.append(window.focusWidget())
        user.press("Tab")
    names = [widget.accessibleName() for widget in visited]
    assert all(names), names
    landmarks = ["Timeline", "Mute voice1", "Tones", "Stems preset", "Sensitivity", "Grid", "Open"]
    assert [name for name in names if name in landmarks] == landmarks, names
    assert {parameter.label for parameter in PITCH} <= set(names)

    mute = window.mixer.strips["music"].mute
    mute.setFocus()
    for muted in (True, False):
        user.press("Space")
        assert mute.isChecked() == muted
        assert not window.transport.playing


def test_a_focused_number_leaves_the_shortcuts_alone(user):
    window, box = user.window, user.window.panel.pitch.controls["tempo_bpm"].editor
    window.timeline.select(1, 2)
    box.setFocus()
    user.press("S")
    assert len(window.document.edits.corrections) == 1
    user.type(box, "112")
    assert (box.value(), len(window.document.edits.corrections)) == (112, 1)
    user.press("1")
    assert (box.value(), len(window.document.edits.corrections)) == (112, 2)


def test_the_highlighted_row_of_a_drop_down_stands_out(user):
    combo = user.window.panel.pitch.controls["scale"].editor
    combo.showPopup()
    view, picture = combo.view(), combo.view().viewport().grab().toImage()
    rows = (view.visualRect(combo.model().index(row, 0)) for row in (0, 1))
    chosen, other = (picture.pixelColor(row.right() - 3, row.center().y()) for row in rows)
    combo.hidePopup()
    assert abs(chosen.lightness() - other.lightness()) > 90


def test_exports_are_remembered_and_not_taken_for_recordings(user, dialogue, tmp_path):
    recording = shutil.copy(dialogue, tmp_path)
    user.export(tmp_path, "midi", "tones")
    assert len(list(tmp_path.rglob("*.wav"))) == 5
    assert [each.path for each in find_inputs([tmp_path])] == [Path(recording)]
    user.press("Ctrl+E")
    ticked = [kind for kind, box in user.dialog().kinds.items() if box.isChecked()]
    user.dialog().reject()
    assert ticked == ["stems", "tones"]


def test_chinese_and_japanese_names_are_not_drawn_as_boxes(user):
    if not QFontDatabase.families(QFontDatabase.WritingSystem.Japanese):
        pytest.skip("install a font such as fonts-noto-cjk")
    pictures = []
    for name in ("李明", "さん"):  # as boxes they would look the same
        user.window.editors.turns.rename(0, name)
        pictures.append(user.window.mixer.strips["voice1"].title.grab().toImage())
    assert pictures[0] != pictures[1]


def test_a_film_is_exported_with_the_remix_as_its_sound(user, dialogue, tmp_path):
    audio = sf.read(dialogue, dtype="float32")[0][None]
    user.drop(encode(tmp_path / "film.mov", audio, 16_000, "mov", "pcm_s16le", "mono", video=True))
    user.settle()
    user.type(user.window.mixer.strips["voice1"].gain.editor, "-20")
    user.export(tmp_path / "out", "remix", "video")
    remix, film = (read(tmp_path / f"out/film/remix.{kind}")[0] for kind in ("wav", "mov"))
    assert film == pytest.approx(remix, abs=1e-4)
    assert np.abs(film - audio).max() > 0.01
