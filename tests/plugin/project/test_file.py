import base64
import io
import json

import numpy as np
import pytest

from unbraid import PitchTracker, UnbraidError
from unbraid.dsp.mix.model import MixSettings, RangeGain, Redaction
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.speakers.model import Turn
from unbraid.project import corrections as kinds
from unbraid.project.choices import Choice
from unbraid.project.corrections import Diarisation, Person, SpeakerNote
from unbraid.project.effects import InstalledEffect
from unbraid.project.file import Edits, Project, load_project, save_project

NOTE, TURN = SpeakerNote(0, 0.25, 0.5, 60, 90, 25, 50, 61), Turn(1, 1.0, 2.5, 0.5)
CORRECTIONS = (
    kinds.Swap(29, 57),
    kinds.Silence(0, 360_001, 1),
    kinds.Unvoice(3, 4, 7),
    kinds.Transpose(5, 9, 0, -1),
    kinds.SetPitch(7, 9, 0, (0.0, 101.25)),
    kinds.NoteEdit("Move a note", (NOTE,), (NOTE._replace(key=62),)),
    kinds.TurnEdit("Give to 李", (TURN,), (TURN._replace(speaker=0),)),
    kinds.AddSpeaker(2, "Cy"),
    kinds.Rename(0, "李"),
    kinds.Merge(2, 0),
    kinds.SetSpeakers("Import", Diarisation((Person(1, "Bo"),), (TURN,))),
    RangeGain("voice1", 0.5, 1.0, -100.0),
    Redaction(1.0, 2.0, True),
    kinds.RedactSpeaker(1),
)
MIX = MixSettings(duck=True, loudness_lufs=-19.0)
STRIPS = {
    "muted": {"voice1", "music"},
    "soloed": {"voice3"},
    "effects": {"voice2": InstalledEffect("Gate.vst3", "Gate")},
}


def load(path):
    return load_project(path, path.parent / "scratch")


@pytest.fixture
def saved(tmp_path):
    recording = tmp_path / "project" / "sound" / "tål.wav"
    recording.parent.mkdir(parents=True)
    recording.write_bytes(b"1234")
    voice = Voice("Åsa", np.ones(16, np.float32), np.full(50, 200, np.float32))
    pitch, edits = (
        Choice("two-voices", {"key": "D", "mpe": True}),
        Edits(CORRECTIONS, (voice,), mix=MIX, **STRIPS),
    )
    save_project(Project(recording, 4, pitch, None, edits), path := tmp_path / "project/a.unbraid")
    return path


def test_it_comes_back_whole_after_its_folder_has_moved(saved, tmp_path):
    project = load(saved.parent.rename(tmp_path / "moved") / saved.name)
    assert project.recording == tmp_path / "moved/sound/tål.wav"
    assert (project.pitch.values, project.stems) == ({"key": "D", "mpe": True}, None)
    assert project.edits.corrections == CORRECTIONS
    assert [voice.name for voice in project.edits.voices] == ["Åsa"]
    assert project.edits.mix == MIX
    assert {name: getattr(project.edits, name) for name in STRIPS} == STRIPS


def test_format_3_opens_with_every_stem_heard_as_it_is(saved):
    table = {k: v for k, v in json.loads(saved.read_text()).items() if k not in STRIPS}
    saved.write_text(json.dumps(table | {"format": 3}))
    edits = load(saved).edits
    assert edits.mix == MIX and not (edits.muted or edits.soloed or edits.effects)


def test_a_solo_overrides_the_mutes_only_where_its_stem_is_present():
    edits = Edits(**STRIPS)
    assert edits.silenced(["voice1", "voice2", "voice3"]) == {"voice1", "voice2"}
    assert edits.silenced(["voice1", "voice2"]) == {"voice1"}


def test_format_2_opens_with_every_step_of_the_mix_off(saved):
    table = json.loads(saved.read_text())
    del table["mix"], table["corrections"][-3:]
    saved.write_text(json.dumps(table | {"format": 2}))
    assert (load(saved).edits.corrections, load(saved).edits.mix) == (
        CORRECTIONS[:-3],
        MixSettings(),
    )


def test_a_windows_editor_may_have_saved_it(saved):
    saved.write_text(saved.read_text(), "utf-16", newline="\r\n")
    assert load(saved).edits.corrections == CORRECTIONS


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 5}, "newer format 5"),
        ({"mix": {"loudness_lufs": 3}}, "loudness_lufs"),
        ({"corrections": [{"do": "redact", "start_s": 1, "bleep": False}]}, "damaged"),
        ({"muted": "music"}, "damaged"),
        ({"effects": {"music": "/my/own.vst3"}}, "damaged"),
        ({"format": "one"}, "damaged"),
        ({"recording": "x.wav", "recording_from_here": "x.wav"}, "is missing"),
        ({"corrections": [{"do": "swap", "start_s": 2, "end_s": 1}]}, "damaged"),
        ({"corrections": [{"do": "swap", "start_s": 0, "end_s": float("inf")}]}, "damaged"),
        ({"corrections": [{"do": "silence", "voice": 9, "start_s": 0, "end_s": 1}]}, "damaged"),
        ({"voices": ["AAAA"]}, "damaged"),
        ({"pitch": None}, "damaged"),
    ],
)
def test_a_bad_one_is_refused_by_name(saved, change, cause):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(UnbraidError, match=cause) as refusal:
        load(saved)
    assert saved.name in str(refusal.value)


def test_it_carries_a_preset_that_is_later_changed_or_lost(saved, tmp_path):
    base, own = tmp_path / "base.toml", tmp_path / "mine.toml"
    PitchTracker("one-voice", max_hz=500).save_preset(base)
    own.write_text('extends = "base.toml"\n[parameters]\nmin_hz = 90\n')
    save_project(Project(load(saved).recording, 4, Choice(str(own)), None, Edits()), saved)
    assert load(saved).pitch.preset == str(own)
    for spoil in (lambda: PitchTracker("two-voices").save_preset(base), own.unlink):
        spoil()
        tracker = PitchTracker(load(saved).pitch.preset)
        assert (tracker.voice_count, tracker.min_hz, tracker.max_hz) == (1, 90, 500)
        assert tracker.preset.name == "mine"


def test_voices_that_are_too_large_together_are_refused_unread(tmp_path):
    np.savez_compressed(voice := io.BytesIO(), f0_hz=np.zeros(10 << 20, np.uint8))
    people = [{"voice": 1, "name": "A", "model": base64.b64encode(voice.getvalue()).decode()}] * 30
    table = {"format": 2, "recording": "x", "recording_from_here": "x", "voices": []}
    table["corrections"] = [{"do": "speakers", "text": "", "speakers": people, "turns": []}]
    (path := tmp_path / "x.unbraid").write_text(json.dumps(table))
    with pytest.raises(UnbraidError, match="its voices would unpack"):
        load_project(path, tmp_path)
