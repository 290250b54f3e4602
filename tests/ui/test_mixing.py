"""An episode is finished with the mouse and the keys, and what is heard is what is exported."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
import soundfile as sf

from quality.scenes import MAN, WOMAN, taking_turns
from recordings import contents, read
from unbraid.cli import main
from unbraid.dsp.speakers.model import Doubt
from unbraid.files.audio.loudness import measure
from unbraid.files.audio.metadata.formats import add_metadata
from unbraid.files.audio.metadata.model import Marker, Metadata
from unbraid.files.audio.reader import AudioReader
from unbraid.project.corrections import SetSpeakers

RATE = 16_000


@pytest.fixture
def turns(user, choose_file, tmp_path):
    """Of the open episode, in which Bea is 12 dB under Al, over music. It has two chapters."""
    scene = taking_turns([MAN, WOMAN, MAN, WOMAN], gap_s=0.5).with_music(-20)
    audio = scene.voices[0] + scene.voices[1] / 4 + scene.background
    sf.write(path := tmp_path / "episode.flac", audio, RATE)
    chapters = Metadata(markers=(Marker(0, 0, "Hello"), Marker(4 * RATE, 0, "<b>News")))
    add_metadata(path, "flac", chapters, len(audio), RATE)
    lines = (f"{a:.2f}\t{b:.2f}\t{('Al', 'Bea')[k]}\n" for k, a, b in scene.turns)
    (tmp_path / "labels.txt").write_text("".join(lines))
    user.window.document.chooses_presets = True
    user.drop(path)
    user.settle()
    choose_file(tmp_path / "labels.txt")
    user.press("Ctrl+I")
    user.settle()
    return user.window.document.diarisation.turns


def choose(user, group, text):
    menu = user.window.commands.groups[group]
    assert menu.menuAction().isEnabled()
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text() == text).trigger()


def part(audio, start_s, end_s):
    return audio[round(start_s * RATE) : round(end_s * RATE)]


def level_db(audio, turn):
    return 20 * np.log10(part(audio, turn.start_s, turn.end_s).std())


def test_an_episode_is_finished(user, turns, card, choose_file, tmp_path):
    window, document, panel = user.window, user.window.document, user.window.panel
    assert panel.mix.isVisible() and not panel.pitch.isVisible()
    assert window.width() == 1280
    ruler = window.timeline.pitch.plot.getAxis("bottom")
    assert [(c[0], c[2]) for c in ruler.chapters] == [(0, "Hello"), (4, "<b>News")]

    user.click(panel.mix.all)
    user.type(panel.mix.controls["loudness_lufs"].editor, "-18")
    cough, aside, name = ((t.start_s + 0.5, t.start_s + 0.9) for t in turns[:3])
    window.timeline.select(*cough)
    choose(user, "mute", "Al")
    window.timeline.select(*aside)
    choose(user, "turn_down", "Bea")
    user.reply("6")
    window.timeline.select(*name)
    user.press("Shift+R")
    listed = [panel.corrections.list.topLevelItem(k).text(1) for k in (1, 2, 3)]
    assert listed == ["Mute Al", "Turn Bea down by 6 dB", "Redact with a bleep"]

    user.export(out := tmp_path / "out")
    assert re.search(r"out; the mix has -1(8\.[0-2]|7\.[89]) LUFS", window.status.text.text())
    al, bea, mix = (sf.read(out / f"episode/{n}.wav")[0] for n in ("Al", "Bea", "remix"))
    assert level_db(mix, turns[0]) == pytest.approx(level_db(mix, turns[3]), abs=3)
    assert not part(al, *cough).any() and not part(al, *name).any()
    assert part(bea, *aside).any()
    assert np.abs(np.fft.rfft(part(mix, *name))).argmax() / 0.4 == pytest.approx(1000)

    choose_file(saved := tmp_path / "work.unbraid")
    user.press("Ctrl+S")
    line = ["stems", str(saved), "-o", str(tmp_path / "again"), "-j1", "--remix", "--turns"]
    assert main(line) == 0
    assert contents(tmp_path / "again") == contents(out)

    window.timeline.seek(start_s := round(document.duration_s - 1.5))
    user.press("Space")
    user.wait(lambda: not window.transport.playing)
    heard, wanted = np.fromfile(card, np.float32), mix[start_s * RATE :]
    assert np.linalg.norm(heard) == pytest.approx(np.linalg.norm(wanted), rel=0.05)
    assert -24 < float(panel.mix.readings[1].text().split()[0].replace("−", "-")) < -14

    choose(user, "redact_person", "Bea")
    user.click(window.mixer.strips["background"].mute)
    user.settle()
    user.press("Ctrl+E")
    dialog = user.dialog()
    assert dialog.remark.text().endswith("silent in the export: background.")
    dialog.place.text.setText(str(out := tmp_path / "final"))
    user.pick(dialog.mix_format, "MP3")
    user.pick(dialog.bitrate, "96 kb/s")
    user.click(dialog.go)
    user.settle()
    assert not sf.read(out / "episode/Bea.wav")[0].any()
    assert not part(sf.read(out / "episode/background.wav")[0], 0, name[0] - 0.1).any()
    lufs, peak_db = measure(final := out / "episode/remix.mp3")
    assert lufs == pytest.approx(-18, abs=0.5) and peak_db <= -1
    assert np.abs(part(read(final)[0][0], *turns[3][1:3])).max() < 1e-3
    with AudioReader(final) as reader:
        assert [marker.name for marker in reader.sound.metadata.markers] == ["Hello", "<b>News"]

    for _ in range(7):
        user.press("Ctrl+Z")
    assert not window.mixer.strips["background"].mute.isChecked() and all(document.gains)
    assert not document.mix.edits and not panel.mix.controls["level"].editor.isChecked()


def test_speech_in_the_background_is_drawn_there_and_dimmed_while_unheard(user, turns):
    def ink(turn):
        picture = user.window.timeline.plots.viewport().grab().toImage()
        points = (user.point(t, -2.4, "turns") for t in np.linspace(turn.start_s, turn.end_s, 50))
        return sum(picture.pixelColor(point).lightness() for point in points)

    editing, before = user.window.editors.turns, ink(turns[2])
    editing.select(turns[2])
    editing.give(None)
    user.press("Esc")
    user.settle()
    levels = user.window.document.levels.balance.levels
    frames = slice(round(20 * turns[2].start_s), round(20 * turns[2].end_s))
    assert levels[2, frames].sum() > 100 * levels[0, frames].sum()
    assert (heard := ink(turns[2])) > 1.5 * before
    user.click(user.window.mixer.strips["voice1"].solo)
    assert ink(turns[2]) < 0.7 * heard


def test_each_doubt_is_visited_told_and_settled(user, turns):
    window, document = user.window, user.window.document
    gap = turns[0].end_s + 0.1, turns[1].start_s - 0.1
    doubts = Doubt("missed", *gap), Doubt("same", *turns[1][1:3], 1, 0)
    doubts += (Doubt("split", turns[2].start_s + 1, turns[2].end_s + 0.2, 0),)
    found = replace(document.diarisation, doubts=doubts, warnings=("the count is a close call",))
    document.correct(SetSpeakers("Find", found))
    user.settle()
    window.timeline.seek(0)
    user.press("Esc")
    window.timeline.select()
    assert "4 turns, 3 doubts" in window.status.text.text()
    assert window.panel.warnings.isVisible()
    assert window.panel.warnings.text() == "The count is a close call."
    said = "Speech may have gone to the", "Bea and Al may be one person", "Al may be two people"
    for number, (doubt, text) in enumerate(zip(doubts, said, strict=True), 1):
        user.press("N")
        assert document.selection.span == doubt[1:3]
        assert f"Doubt {number} of 3" in window.status.text.text()
        assert text in window.status.text.text()
    user.press("Shift+N")
    assert document.selection.span == doubts[1][1:3]
    for _ in doubts:
        user.press("N")
        user.press("C")
    assert not window.editors.turns.doubts
    assert document.diarisation.turns == turns


def test_a_session_brings_its_stems_and_researchers_get_their_files(user, turns, tmp_path):
    user.export(out := tmp_path / "out", "stems", "remix", "reaper", "eaf", "tables", "praat_pitch")
    written = {path.name for path in out.rglob("*")}
    assert {"session.rpp", "Al.wav", "episode.eaf", "episode.turns.csv", "speakers.csv"} <= written
    assert len(list(out.glob("*.Pitch"))) == 2


def test_an_otio_file_lays_the_named_stems_on_tracks(user, turns, tmp_path):
    user.export(out := tmp_path / "out", "stems", "remix", "rttm", "otio")
    files = ["Al.wav", "Bea.wav", "background.wav", "session.otio"]
    assert list(contents(out / "episode")) == files
    tracks = json.loads((out / "episode/session.otio").read_text())["tracks"]["children"]
    assert [track["name"] for track in tracks] == ["Al", "Bea", "background"]
    assert all(file in json.dumps(track) for file, track in zip(files, tracks, strict=False))


def test_the_queue_mixes_with_the_steps_that_are_on(user, turns, tmp_path):
    queue, controls = user.window.queue, user.window.panel.mix.controls
    assert not queue.mix.isChecked()
    for step in ("duck", "normalise"):
        user.click(controls[step].editor)
    user.type(controls["loudness_lufs"].editor, "-20")
    user.render_in_queue(episode := tmp_path / "episode.flac", out := tmp_path / "season.two")
    assert measure(out / "episode.flac")[0] == pytest.approx(-20, abs=0.5)
    steps = ["--no-level", "--no-room-tone", "--loudness-lufs=-20"]
    assert main(["mix", str(episode), "-o", str(tmp_path / "line"), "-j1", "--stems", *steps]) == 0
    assert contents(out) == contents(tmp_path / "line")


def test_mute_and_solo_are_saved_and_do_not_pass_to_another_recording(user, dialogue, tmp_path):
    document, strips = user.window.document, user.window.mixer.strips
    user.click(strips["music"].mute)
    assert document.gains == (1, 1, 0) and document.unsaved
    user.click(strips["voice2"].solo)
    document.save(saved := tmp_path / "work.unbraid")
    for path, gains, pressed in (dialogue, (1, 1, 1), False), (saved, (0, 1, 0), True):
        user.drop(path)
        user.settle()
        assert document.gains == gains and not document.unsaved
        assert strips["music"].mute.isChecked() == strips["voice2"].solo.isChecked() == pressed


def test_a_redaction_outlives_the_turns_that_it_was_made_from(user, turns):
    document = user.window.document
    choose(user, "bleep_person", "Bea")
    redacted = document.mix.edits
    document.use_voices("Forget Voices", ())
    assert document.mix.edits == redacted != ()
