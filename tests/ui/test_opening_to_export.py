"""Each of the editor's three jobs, done with the mouse and the keys from opening to export."""

import mido
import numpy as np
import pytest
import soundfile as sf
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from quality import measures
from quality.scenes import MAN, SECOND_WOMAN, WOMAN, taking_turns
from recordings import contents
from signals import vowel
from unbraid import Turns
from unbraid.cli import main
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.dsp.speakers.model import Turn
from unbraid.project.file import load_project
from unbraid.ui.kit.units import hz_of

RATE = 16_000
MELODY = 57, 60, 64, 62, 59, 57  # a beat each, at 120 bpm


def midi_notes(path):
    """(start in seconds, end, key) for each note."""
    notes, now = [], 0
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on":
            notes.append([round(now, 2), None, message.note])
        elif message.type == "note_off":
            next(n for n in notes if n[1:] == [None, message.note])[1] = round(now, 2)
    return sorted(map(tuple, notes))


def roll(document):
    notes = document.results.notes[["start_s", "end_s", "key"]].tolist()
    return sorted((round(start_s, 2), round(end_s, 2), key) for start_s, end_s, key in notes)


def assert_the_command_line_agrees(user, choose_file, exported, command, *options):
    saved, rendered = exported.with_name("work.unbraid"), exported.with_name("rendered")
    choose_file(saved)
    user.press("Ctrl+S")
    assert main([command, str(saved), "-o", str(rendered), "-j", "1", *options]) == 0
    assert contents(exported) == contents(rendered) != {}


@pytest.fixture
def song(user, tmp_path):
    audio = np.zeros(4 * RATE, np.float32)
    for beat, key in enumerate(MELODY, 1):
        audio[beat * RATE // 2 :][: round(0.45 * RATE)] = vowel(hz_of(key), 0.45)
    sf.write(path := tmp_path / "song.wav", audio, RATE)
    user.window.document.chooses_presets = True  # as in a new window
    user.drop(path)
    user.settle()
    return path


def test_an_episode_is_cleaned_up(user, choose_file, tmp_path):
    window, document = user.window, user.window.document
    scene = taking_turns([MAN, WOMAN, SECOND_WOMAN, MAN, WOMAN, SECOND_WOMAN, MAN], gap_s=0.5)
    true = [Turn(speaker, round(a, 2), round(b, 2)) for speaker, a, b in scene.turns]
    sf.write(tmp_path / "episode.wav", scene.mix, RATE)
    document.chooses_presets = True  # as in a new window
    user.drop(tmp_path / "episode.wav")
    user.settle()
    assert window.timeline.mode == "speakers"
    assert list(window.mixer.strips)[-1] == "background"

    def at(turn, strip, share=0.5):
        return user.point(turn.start_s + share * (turn.end_s - turn.start_s), -strip - 0.5, "turns")

    # Another diariser's turns: a wrong one, a doubtful one, a short one, and a fourth person's.
    faulty = [*true]
    faulty[3] = true[3]._replace(speaker=1)
    faulty[4] = true[4]._replace(speaker=2, confidence=0.5)
    faulty[1] = true[1]._replace(end_s=true[1].end_s - 1)
    faulty[5] = true[5]._replace(speaker=3)
    line, given = "SPEAKER episode 1 {} {:.2f} <NA> <NA> {} {} <NA>\n", ("A", "Bea", "Cy", "D")
    lines = (line.format(a, b - a, given[speaker], sure) for speaker, a, b, sure in faulty)
    (tmp_path / "episode.rttm").write_text("".join(lines))
    choose_file(tmp_path / "episode.rttm")
    user.press("Ctrl+I")
    user.settle()
    assert [strip.title.text() for strip in window.mixer.strips.values()][3:] == ["D", "Background"]

    user.press("N")
    assert document.selection.span == pytest.approx(true[4][1:3])
    user.settle()
    hatched = window.timeline.plots.viewport().grab().toImage()
    user.press("C")
    assert window.timeline.plots.viewport().grab().toImage() != hatched
    user.press("Ctrl+Z")
    assert window.timeline.plots.viewport().grab().toImage() == hatched
    user.press("2")
    user.drag(at(true[3], 1), at(true[3], 0))
    user.drag(at(faulty[1], 1, 1), at(true[1], 1, 1))
    user.tap(at(true[5], 3))
    window.commands.groups["merge"].aboutToShow.emit()
    next(a for a in window.commands.groups["merge"].actions() if a.text() == "D into Cy").trigger()
    QTest.mouseDClick(window.mixer.strips["voice1"].title, Qt.MouseButton.LeftButton)
    assert user.reply("Zoe/Ann") == "What is their name? Their stem, MIDI track and turns get it."
    user.settle()
    assert np.array(document.diarisation.turns) == pytest.approx(np.array(true), abs=0.05)
    shares = [int(strip.share.text()[:-1]) for strip in list(window.mixer.strips.values())[:3]]
    assert [strip.key.text() for strip in window.mixer.strips.values()] == ["1", "2", "3", ""]
    assert sum(shares) == pytest.approx(100, abs=1)

    rendered = {path: path.stat().st_mtime_ns for path in document.cache.stems.paths}
    user.tap(at(true[0], 0))
    user.press("Del")
    user.settle()
    assert document.cache.stems.paths.isdisjoint(rendered)
    user.press("Ctrl+Z")
    user.settle()
    assert {path: path.stat().st_mtime_ns for path in document.cache.stems.paths} == rendered
    user.press("K")
    user.settle()
    assert np.array(document.diarisation.turns)[:, :3] == pytest.approx(
        np.array(true)[:, :3], abs=0.05
    )

    user.type(window.mixer.strips["voice3"].gain.editor, "-100")
    user.export(out := tmp_path / "out", "textgrid", "labels")
    names = "Zoe_Ann", "Bea", "Cy", "background", "remix"
    first, second, third, background, remix = (sf.read(out / f"episode/{n}.wav")[0] for n in names)
    for voice, stem in zip(scene.voices, (first, second), strict=False):
        assert measures.gain_db(voice, stem, scene.mix) > 15
    assert not third.any()
    assert remix == pytest.approx(first + second + background, abs=1e-4)
    for ending in (".rttm", ".TextGrid", ".labels.txt"):
        turns = Turns.load(out / f"episode{ending}")
        assert turns.names == ("Zoe/Ann", "Bea", "Cy")
        assert np.array(turns.turns) == pytest.approx(np.array(true), abs=0.05)
    options = "--remix", "--turns", "--textgrid", "--labels"
    assert_the_command_line_agrees(user, choose_file, out, "stems", *options)

    window.commands["count"].trigger()
    assert user.reply("2") == "How many people talk, from 1 to 8? Their turns are found again."
    user.settle()
    window.commands["add_speaker"].trigger()
    assert user.reply("Eve") == "What is the new speaker's name? You can then give them turns."
    assert document.diarisation.names == ("Voice 1", "Voice 2", "Eve")


def test_a_sung_melody_becomes_midi(user, song, choose_file, tmp_path):
    window, document = user.window, user.window.document

    def at(time_s, key):
        return user.point(time_s, key, "roll")

    assert window.panel.material.currentText() == "One singer or speaker"
    assert document.cache.voice_names == ("Voice 1",)
    ruler = window.timeline.roll.plot.getAxis("bottom")
    assert ruler.tickStrings([2.0, 2.5], 1, 0.5) == ["0:02.0", "0:02.5"]
    user.pick(window.panel.pitch.controls["grid"].editor, "1/8")
    user.settle()
    assert ruler.tickStrings([2.0, 2.5], 1, 0.5) == ["2", "2.2"]
    assert roll(document) == [(k / 2, k / 2 + 0.5, key) for k, key in enumerate(MELODY, 1)]

    user.drag(at(0.75, 57), at(0.52, 55))  # move
    user.drag(at(3.49, 57), at(3.74, 57))  # resize
    user.tap(at(1.26, 60))
    user.press("X")
    user.tap(at(1.37, 60))
    user.press("Up")
    user.tap(at(1.75, 64))
    user.press("Del")
    user.tap(at(2.25, 62))
    user.tap(at(2.75, 59), Qt.KeyboardModifier.ShiftModifier)
    user.press("J")
    user.tap(at(1.8, 65), double=True)
    wanted = [(0.25, 0.75, 55), (1.0, 1.25, 60), (1.25, 1.5, 61), (1.75, 2.0, 65)]
    wanted += [(2.0, 3.0, 62), (3.0, 3.75, 57)]
    assert roll(document) == wanted

    user.export(tmp_path / "out", "csv")
    assert midi_notes(tmp_path / "out/song.mid") == wanted
    assert_the_command_line_agrees(user, choose_file, tmp_path / "out", "pitch")

    window.timeline.select(0.93, 2.94)
    (dragged,) = user.pull(window.midi_grip)
    cut = [(0.07, 0.32, 60), (0.32, 0.57, 61), (0.82, 1.07, 65), (1.07, 2.01, 62)]
    assert midi_notes(dragged) == cut


def test_a_pitch_contour_is_corrected(user, song, choose_file, tmp_path):
    window, document, timeline = user.window, user.window.document, user.window.timeline
    user.click(window.commands.buttons["pitch_mode"])
    user.settle()
    before = document.results.f0_hz[:, 0].copy()

    user.tap(user.point(0.7, 57), double=True)
    assert document.selection.span == pytest.approx((0.5, 0.95), abs=0.04)
    user.press("Ctrl+Up")
    user.sweep(1.1, 1.3)
    user.press("U")
    user.sweep(1.98, 2.47)
    user.press("Ctrl+Down")
    user.press("Esc")
    assert document.results.f0_hz[220, 0] == before[220] / 2
    user.tap(user.point(2.2, 62))  # the tracker's own choice is now a candidate like the others
    assert semitones(document.results.f0_hz[205:240, 0]) == pytest.approx(62, abs=0.3)

    timeline.select(2.7, 2.72)
    user.press("Z")
    user.settle()
    assert np.diff(timeline.span) < 6 / hz_of(59)  # a few periods
    user.press("Esc")

    user.export(tmp_path / "out", "midi", "tones", "picture")
    table = np.loadtxt(tmp_path / "out/song.pitch.csv", delimiter=",", skiprows=1)[:, 1]
    assert table[55:90] == pytest.approx(2 * before[55:90], abs=0.01)
    assert before[112:128].all()
    assert not table[112:128].any()
    assert table[205:240] == pytest.approx(before[205:240], rel=0.01)
    assert table[250:] == pytest.approx(before[250:], abs=0.01)
    assert f"size = {np.count_nonzero(table)}\n" in (tmp_path / "out/song.PitchTier").read_text()
    assert midi_notes(tmp_path / "out/song.mid")[0][2] == 69
    extras = "--pitch-tier", "--audition", "--plot"
    assert_the_command_line_agrees(user, choose_file, tmp_path / "out", "pitch", *extras)


def test_the_editor_and_its_queue_give_the_bytes_of_the_command_line(
    new_user, show, choose_file, tmp_path, request
):
    user = new_user()
    request.addfinalizer(user.window.leave)
    window, document = user.window, user.window.document
    user.drop(show.recording)
    user.settle()
    for command, path in (("load_voices", show.voice), ("model", show.model)):
        choose_file(path)
        window.commands[command].trigger()
        user.settle()
    user.click(button := window.mixer.strips["voice1"].effect)
    assert not button.isChecked()
    for answer in show.effect.parts[-2:]:
        user.choose(answer)
    assert button.isChecked() and "unbraid Separator" in button.toolTip()
    user.export(tmp_path / "editor", "remix")
    assert contents(tmp_path / "editor/take") == show.stems
    user.render_in_queue(show.recording, tmp_path / "queue", window.queue.names, window.queue.midi)
    assert contents(tmp_path / "queue/take") == show.stems
    user.click(button)
    assert not document.edits.effects


def test_a_batch_gives_the_same_bytes_and_a_speaker_model_is_kept(user, choose_file, tmp_path):
    window, document = user.window, user.window.document
    sf.write(tmp_path / "talk.wav", taking_turns([MAN, WOMAN], gap_s=0.5).mix, RATE)
    document.chooses_presets = True
    user.drop(tmp_path / "talk.wav")
    user.settle()
    user.export(tmp_path / "editor", "midi", "csv")
    line = ["-p", "speakers", "-j1", "--midi", "--remix", "--turns"]
    assert main(["stems", str(tmp_path / "talk.wav"), "-o", str(tmp_path / "batch"), *line]) == 0
    assert contents(tmp_path / "editor") == contents(tmp_path / "batch")

    (model := tmp_path / "mine.onnx").write_text("no model")
    choose_file(model)
    window.commands["model"].trigger()
    assert "mine.onnx" in user.answer()
    document.save(tmp_path / "talk.unbraid")
    assert load_project(tmp_path / "talk.unbraid", tmp_path).edits.speaker_model == model
    window.commands["model"].trigger()
    user.settle()
    assert document.analyser.complete and not document.edits.speaker_model
