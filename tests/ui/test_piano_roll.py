import mido
import numpy as np
import pytest
import soundfile as sf
from PySide6.QtCore import QPoint

from quality.scenes import MAN, taking_turns
from signals import vowel
from tunes import RATE, played
from unbraid.project.choices import Choice
from unbraid.project.recording import RecordingFile, Span
from unbraid.ui.work.singing import melody_choice


def test_a_moved_note_sounds_at_its_key_with_the_velocity_that_it_is_given(user, tmp_path):
    sung = np.concatenate([np.pad(vowel(f0_hz, 0.6), 3000) for f0_hz in (225, 262, 294)])
    sf.write(tmp_path / "song.wav", sung, RATE)
    user.window.document.chooses_presets = True
    user.drop(tmp_path / "song.wav")
    user.settle()
    window, results = user.window, user.window.document.results
    _, start_s, end_s, key, velocity, *_ = results.notes[0].tolist()
    user.drag(*(user.point((start_s + end_s) / 2, to, "roll") for to in (key, key + 1)))
    foot = user.point(start_s, window.timeline.roll.view.viewRange()[1][0], "roll")
    user.drag(foot + QPoint(1, -35), foot + QPoint(1, -15))
    user.export(tmp_path / "out")
    messages = list(mido.MidiFile(tmp_path / "out/song.mid"))
    on, off = ([m.type for m in messages].index(kind) for kind in ("note_on", "note_off"))
    assert (messages[on].note, messages[on].velocity) == (key + 1, velocity - 20)
    assert abs(np.median([m.pitch for m in messages[on - 1 : off] if m.type == "pitchwheel"])) < 20


def test_the_ruler_follows_the_tempo_and_beat_one_can_be_moved(user, tmp_path):
    starts_s = 0.4 + np.cumsum(np.linspace(0.55, 0.6, 12))
    tune = played([57, 60, 64, 62, 60, 59, 57, 64, 65, 64, 59, 57], starts_s, starts_s + 0.45)
    sf.write(tmp_path / "song.wav", tune, RATE)
    window, document = user.window, user.window.document
    document.chooses_presets = True
    user.drop(tmp_path / "song.wav")
    user.settle()
    document.pitch.set_values({"follow_tempo": True})
    user.settle()
    assert "Key: A minor" in window.status.text.text()
    assert "Tempo: 10" in window.status.text.text()
    user.tap(user.point(starts_s[2] + 0.2, 64, "roll"))
    user.press("Shift+B")
    user.settle()
    ruler = window.timeline.roll.plot.getAxis("bottom")
    [(step, ticks_s)] = ruler.tickValues(starts_s[2] - 0.1, starts_s[10] + 0.1, 480)
    assert ticks_s == pytest.approx(starts_s[2:11], abs=0.05)
    bar, *later = ruler.tickStrings(ticks_s, 1, step)
    assert later[:4] == [f"{bar}.2", f"{bar}.3", f"{bar}.4", str(int(bar) + 1)]


def test_a_whistle_after_a_singer_gets_its_range(user, tmp_path):
    document, starts_s = user.window.document, 0.3 + 0.6 * np.arange(5)
    document.chooses_presets = True
    for keys in ([57, 59, 60, 64, 59], [86, 88, 90, 93, 88]):
        tune = played(keys, starts_s, starts_s + 0.5, *[(1, 0.02)] * (keys[0] > 80))
        sf.write(path := tmp_path / f"{keys[0]}.wav", tune, RATE)
        user.drop(path)
        user.settle()
        assert document.results.notes["key"].tolist() == keys


def test_a_whistle_opens_as_a_melody_and_talk_does_not(tmp_path):
    def choice(audio):
        sf.write(tmp_path / "a.wav", audio, RATE)
        return melody_choice(RecordingFile.of(tmp_path / "a.wav", Span()))

    starts_s = 0.3 + 0.6 * np.arange(5)
    whistle = played([86, 88, 90, 93, 88], starts_s, starts_s + 0.5, (1, 0.02))
    assert choice(whistle) == Choice("one-voice", {"max_hz": 2200})
    assert choice(vowel(220, 2)) == Choice("one-voice")
    assert choice(taking_turns([MAN]).with_music(-10).mix) is None


def test_a_song_opens_with_the_melody_preset_on_the_roll(user, tmp_path):
    keys, starts_s = [72, 74, 76, 79, 76, 74, 72, 74], 0.3 + 0.6 * np.arange(8)
    band = sum(played([key] * 8, starts_s, starts_s + 0.5) for key in (53, 58))
    sf.write(tmp_path / "song.wav", played(keys, starts_s, starts_s + 0.5) + 0.5 * band, RATE)
    window, document = user.window, user.window.document
    document.chooses_presets = True  # as in a new window
    user.drop(tmp_path / "song.wav")
    user.settle()
    assert window.panel.material.currentText() == "A song's melody"
    assert window.timeline.mode == "notes" and not window.mixer.strips
    assert set(keys) <= set(document.results.notes["key"].tolist())
