import pytest

from recordings import talk
from unbraid.project.choices import Choice, described
from unbraid.project.file import Edits
from unbraid.project.plan import plan_for
from unbraid.project.recording import RecordingFile, Span

PRESET = 'format = 1\nkind = "pitch"\nextends = "one-voice"\n[decoder]\nleap_cost = {}\n'


def test_a_preset_that_was_edited_is_analysed_again(tmp_path):
    recording = RecordingFile.of(talk(tmp_path / "talk.wav"), Span())
    preset, keys = tmp_path / "mine.toml", []
    for leap_cost in (5, 5, 9):
        preset.write_text(PRESET.format(leap_cost))
        plan = plan_for(tmp_path, recording, described("pitch", Choice(str(preset))), None, Edits())
        keys.append(plan.paths)
    assert keys[0] == keys[1] != keys[2]


@pytest.mark.parametrize(
    ("stems", "pitch", "heard"),
    [
        ("speech-music", Choice("two-voices"), [(), ("speech",)]),
        ("two-voices-music", Choice("two-voices", {"mpe": True}), [()]),
        ("speakers", Choice("speakers"), [()]),
        ("two-voices-music", Choice("two-voices", {"min_hz": 80}), [(), ("voice1", "voice2")]),
        ("two-voices", Choice("one-voice"), [(), ("voice1", "voice2")]),
    ],
)
def test_a_tracker_hears_the_speech_unless_the_separators_tracks_do(tmp_path, stems, pitch, heard):
    recording = RecordingFile.of(talk(tmp_path / "talk.wav"), Span())
    methods = described("pitch", pitch), described("stems", Choice(stems))
    assert [each.heard for each in plan_for(tmp_path, recording, *methods, Edits()).passes] == heard
