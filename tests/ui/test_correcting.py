import shutil

import mido
import numpy as np
import pytest
import soundfile as sf

from signals import vowel
from unbraid.project.corrections import SpeakerNote


def stems_in(folder):
    return {path.stem: sf.read(path)[0] for path in folder.glob("*/*.wav")}


def notes_in(path):
    """(channel, start in seconds, key) for each note."""
    found, now = [], 0
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on":
            found.append((message.channel, round(now, 2), message.note))
    return sorted(found)


def drawn(document):
    return sorted(
        (voice, round(at, 2), key) for voice, at, _, key, *_ in document.results.notes.tolist()
    )


def test_swapping_and_silencing_reach_the_midi_the_csv_and_the_stems(user, tmp_path):
    document = user.window.document
    user.export(tmp_path / "before")
    f0_hz = document.results.f0_hz.copy()
    user.sweep(0.1, 1.2)
    user.press("S")
    loud = int(f0_hz[280].argmax())
    user.sweep(2.4, 3.45)
    user.press(str(loud + 1))
    user.export(tmp_path / "after", "csv", scope=-1)

    before, after = stems_in(tmp_path / "before"), stems_in(tmp_path / "after")
    swapped, same, silenced = slice(2000, 19_000), slice(20_000, 38_000), slice(39_000, 55_000)
    assert np.array_equal(after["voice1"][swapped], before["voice2"][swapped])
    assert np.array_equal(after["voice2"][swapped], before["voice1"][swapped])
    assert np.array_equal(after["voice1"][same], before["voice1"][same])
    assert np.array_equal(after["music"], before["music"])
    assert before[f"voice{loud + 1}"][silenced].any()
    assert not after[f"voice{loud + 1}"][silenced].any()
    table = np.loadtxt(next(tmp_path.glob("after/*.csv")), delimiter=",", skiprows=1)[:, 1:3]
    assert f0_hz[12:118].any()
    assert table[12:118] == pytest.approx(f0_hz[12:118, ::-1], abs=0.01)
    assert not table[242:343, loud].any()
    midi = notes_in(next(tmp_path.glob("after/*.mid")))
    assert midi == drawn(document) != notes_in(next(tmp_path.glob("before/*.mid")))


def test_undo_and_redo(user):
    document = user.window.document
    original = document.results.f0_hz.copy()
    user.press("Ctrl+A")
    user.click(user.window.commands.buttons["swap"])
    assert np.array_equal(document.results.f0_hz, original[:, ::-1])
    assert user.window.isWindowModified()
    user.press("Ctrl+Z")
    assert np.array_equal(document.results.f0_hz, original)
    assert not user.window.isWindowModified()
    user.press("Ctrl+Shift+Z")
    assert np.array_equal(document.results.f0_hz, original[:, ::-1])


def test_a_range_is_exported_alone_and_nothing_is_replaced_unasked(user, tmp_path, dialogue):
    user.window.timeline.select(1, 2.5)
    user.export(tmp_path, "remix", "picture")
    stems, wanted = stems_in(tmp_path), sf.read(dialogue)[0][16_000:40_000]
    assert stems.pop("remix") == pytest.approx(wanted, abs=1e-6)
    assert sum(stems.values()) == pytest.approx(wanted, abs=1e-6)
    assert next(tmp_path.glob("*1.00-2.50s.png")).read_bytes().startswith(b"\x89PNG")
    midi = next(tmp_path.glob("*1.00-2.50s.mid"))
    assert mido.MidiFile(midi).length == pytest.approx(1.5, abs=0.02)

    midi.write_text("mine")
    user.export(tmp_path)
    assert midi.name in user.answer("No")
    user.dialog().reject()
    assert midi.read_text() == "mine"


def test_the_midi_and_the_stems_that_are_heard_are_dragged_out_as_files(user, dialogue):
    window = user.window
    (midi,) = user.pull(window.midi_grip)
    assert notes_in(midi) == drawn(window.document) != []
    stems = user.pull(window.stems_grip)
    assert sum(sf.read(path)[0] for path in stems) == pytest.approx(sf.read(dialogue)[0], abs=1e-6)
    assert not stems[0].is_relative_to(window.document.folder)  # which goes with the window
    user.click(window.mixer.strips["voice2"].solo)
    assert [path.name for path in user.pull(window.stems_grip)] == [f"{dialogue.stem} voice2.wav"]


def test_midi_that_was_dragged_during_the_analysis_is_written_again_after_it(user):
    document, grip = user.window.document, user.window.midi_grip
    [file] = document.cache.contours.files(*document.cache.contours.chunks)
    rows = file.read()
    file.clear()
    file.write(0, rows[:100])  # as if the tracker had come only this far
    document.analyser.advanced.emit()
    early = notes_in(user.pull(grip)[0])
    file.write(100, rows[100:])
    document.analyser.advanced.emit()
    user.settle()
    assert notes_in(user.pull(grip)[0]) == drawn(document) != early


def test_corrections_and_settings_are_saved_and_reopened(user, choose_file, tmp_path, dialogue):
    document = user.window.document
    user.sweep(0.5, 1)
    user.press("S")
    user.pick(user.window.panel.pitch.controls["scale"].editor, "blues")
    user.settle()
    f0_hz, notes = document.results.f0_hz.copy(), drawn(document)
    choose_file(tmp_path / "work")
    user.press("Ctrl+S")
    assert not user.window.isWindowModified()

    user.pick(user.window.panel.pitch.controls["scale"].editor, "major")
    user.drop(dialogue)
    user.answer("Discard")
    user.settle()
    assert not np.array_equal(document.results.f0_hz, f0_hz)
    user.drop(tmp_path / "work.unbraid")
    user.settle()
    assert np.array_equal(document.results.f0_hz, f0_hz)
    assert drawn(document) == notes
    assert user.window.panel.pitch.controls["scale"].editor.currentText() == "blues"


def test_unsaved_corrections_are_asked_about_before_closing_or_opening(
    user, choose_file, tmp_path, dialogue
):
    window = user.window
    user.press("Ctrl+A")
    user.press("1")
    user.press("Ctrl+W")
    assert "Save your corrections?" in user.answer("Cancel")
    choose_file(dialogue / "not a folder.unbraid")
    user.press("Ctrl+W")
    user.answer("Save")
    assert "Cannot save" in user.answer()
    assert window.isVisible()
    assert window.document.edits.corrections

    user.drop(shutil.copy(dialogue, tmp_path / "next.wav"))
    user.answer("Discard")
    user.wait(lambda: window.windowTitle().startswith("next.wav"))
    assert not window.document.edits.corrections


def test_a_voice_is_learned_from_a_range_and_tracked_again(user, tmp_path, choose_file):
    document = user.window.document
    sf.write(tmp_path / "alone.wav", vowel([170, 220, 180, 210], 5), 16_000)
    user.drop(tmp_path / "alone.wav")
    user.settle()
    user.sweep(1, 1.5)
    user.press("Ctrl+1")
    question = user.reply("Åsa <i>")
    assert question == "Who speaks alone in this range? Their MIDI track gets the name."
    assert "Too little speech" in user.answer()

    old = document.cache.contours
    user.press("Ctrl+A")
    user.press("Ctrl+1")
    user.reply("Åsa <i>")
    user.settle()
    assert document.cache.contours != old
    assert (document.results.f0_hz[:, 0] > 0).mean() > 0.8
    assert user.window.mixer.strips["voice1"].title.text() == "Åsa <i>"
    choose_file(tmp_path / "named.mid")
    user.click(user.window.midi_grip)
    user.settle()
    assert mido.MidiFile(tmp_path / "named.mid", charset="utf-8").tracks[0].name == "Åsa <i>"

    choose_file(tmp_path / "voice.npz")
    user.window.commands["save_voices"].trigger()
    user.press("Ctrl+Z")
    assert document.cache.voice_names == ("Voice 1", "Voice 2")
    user.window.commands["load_voices"].trigger()
    assert document.cache.voice_names == ("Åsa <i>", "Voice 2")


def test_the_roll_drops_the_notes_of_a_voice_that_has_gone(user):
    window, document = user.window, user.window.document
    user.press("V")
    user.press("A")
    assert (1, 0) in [note[:2] for note in drawn(document)]
    user.pick(window.panel.material, "One singer or speaker")
    user.settle()
    assert document.selection.speaker == 0
    assert notes_in(user.pull(window.midi_grip)[0]) == drawn(document) != []


def test_a_note_above_the_roll_keeps_its_key_when_it_is_moved_in_time(user):
    note = SpeakerNote(0, 1.0, 1.5, 111, 90)
    user.window.document.selection.set_notes((note,))
    assert user.window.editors.notes.shifted(0.5, 0) == (note._replace(start_s=1.5, end_s=2.0),)
