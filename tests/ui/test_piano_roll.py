import mido
import numpy as np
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


def test_a_whistle_opens_as_a_melody_and_talk_does_not(tmp_path):
    def choice(audio):
        sf.write(tmp_path / "a.wav", audio, RATE)
        return melody_choice(RecordingFile.of(tmp_path / "a.wav", Span()))

    starts_s = 0.3 + 0.6 * np.arange(5)
    whistle = played([86, 88, 90, 93, 88], starts_s, starts_s + 0.5, (1, 0.02))
    assert choice(whistle) == Choice("one-voice", {"max_hz": 2200})
    assert choice(vowel(220, 2)) == Choice("one-voice")
    assert choice(taking_turns([MAN]).with_music(-10).mix) is None
