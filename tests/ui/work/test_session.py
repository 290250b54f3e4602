import json

import numpy as np
import pytest

from unbraid import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.ui.work.corrections import Correction
from unbraid.ui.work.session import Choice, Edits, Session, load_session, save_session

CORRECTIONS = Correction(29, 57), Correction(0, 360_001, silenced=1)


@pytest.fixture
def saved(tmp_path):
    recording = tmp_path / "project" / "sound" / "tål.wav"
    recording.parent.mkdir(parents=True)
    recording.write_bytes(b"1234")
    voice = Voice("Åsa", np.ones(16, np.float32), np.full(50, 200, np.float32))
    pitch, edits = Choice("two-voices", {"key": "D", "mpe": True}), Edits(CORRECTIONS, (voice,))
    save_session(Session(recording, 4, pitch, None, edits), path := tmp_path / "project/a.unbraid")
    return path


def test_it_comes_back_whole_after_its_folder_has_moved(saved, tmp_path):
    session = load_session(saved.parent.rename(tmp_path / "moved") / saved.name)
    assert session.recording == tmp_path / "moved/sound/tål.wav"
    assert (session.pitch.values, session.stems) == ({"key": "D", "mpe": True}, None)
    assert session.edits.corrections == CORRECTIONS
    assert [voice.name for voice in session.edits.voices] == ["Åsa"]


def test_a_windows_editor_may_have_saved_it(saved):
    saved.write_text(saved.read_text(), "utf-16", newline="\r\n")
    assert load_session(saved).edits.corrections == CORRECTIONS


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"format": 2}, "newer format 2"),
        ({"format": "one"}, "damaged"),
        ({"recording": "x.wav", "recording_from_here": "x.wav"}, "is missing"),
        ({"corrections": [{"do": "swap", "start_s": 2, "end_s": 1}]}, "damaged"),
        ({"corrections": [{"do": "swap", "start_s": 0, "end_s": float("inf")}]}, "damaged"),
        ({"corrections": [{"do": "silence", "voice": 3, "start_s": 0, "end_s": 1}]}, "damaged"),
        ({"voices": ["AAAA"]}, "damaged"),
        ({"pitch": None}, "damaged"),
    ],
)
def test_a_bad_one_is_refused_by_name(saved, change, cause):
    saved.write_text(json.dumps(json.loads(saved.read_text()) | change))
    with pytest.raises(UnbraidError, match=cause) as refusal:
        load_session(saved)
    assert saved.name in str(refusal.value)
