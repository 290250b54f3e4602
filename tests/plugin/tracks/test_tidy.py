import csv
import shutil
import subprocess

import numpy as np
import pytest

from unbraid import PitchTracker, Separator, Tracks, Turns
from unbraid.dsp.speakers.model import Turn
from unbraid.processors.provenance import write_analysis
from unbraid.tracks.confidence import calibrated
from unbraid.tracks.tables import write_praat_pitch
from unbraid.tracks.tidy import TABLE_ENDINGS, Tables, gather_speakers

NAMES = ('Fernando "F", Jr', "=1+1", "NA")
TURNS = Turns(NAMES, (Turn(0, 0, 1), Turn(1, 0.75, 2), Turn(0, 1.25, 1.5), Turn(0, 2.5, 3)))


def tracks():
    f0_hz = np.zeros((301, 3), np.float32)
    f0_hz[10:90, 0], f0_hz[250:290, 0], f0_hz[80:200, 1] = 100, 200, 880
    return Tracks(f0_hz, np.float32(0.99) * (f0_hz > 0), np.full_like(f0_hz, -20), NAMES)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def write(folder, name="talk", turns=TURNS):
    tables = Tables(tracks(), turns, f"{name}.wav")
    for ending in TABLE_ENDINGS:
        tables.write(ending, folder / f"{name}{ending}")
    return [rows(folder / f"{name}{ending}") for ending in TABLE_ENDINGS]


def cells(table, *columns):
    return [tuple(row[column] for column in columns) for row in table]


def test_a_frame_has_empty_cells_where_there_is_no_value(tmp_path):
    frames = write(tmp_path)[0]
    assert len(frames) == 3 * 301
    assert {row["speaker"] for row in frames} == {NAMES[0], "'=1+1", "'NA"}
    some = [frames[k] for k in (5, 50, 85, 220)]
    assert cells(some, "time_s", "turn", "overlap", "f0_hz", "intensity_dbfs") == [
        ("0.05", "1", "0", "", "-20.0"),
        ("0.50", "1", "0", "100.00", "-20.0"),
        ("0.85", "1", "1", "100.00", ""),
        ("2.20", "", "0", "", ""),
    ]
    assert all(bool(row["confidence"]) == bool(row["f0_hz"]) for row in frames)


def test_a_pitch_that_the_tracker_doubts_has_a_low_confidence():
    sure = calibrated(np.float32([0, 100, 100, 100, 100]), np.float32([0.4, 0.51, 0.75, 0.9, 1]))
    np.testing.assert_allclose(sure, [0, 0, 0.45, 0.8, 1], atol=0.02)


def test_a_gap_is_counted_from_whoever_spoke_last(tmp_path):
    assert cells(write(tmp_path)[1], "previous_speaker", "gap_s", "overlap_s", "f0_median_hz") == [
        ("", "", "", "100.00"),
        (NAMES[0], "0.000", "0.250", "880.00"),
        ("'=1+1", "0.000", "0.250", ""),
        ("'=1+1", "0.500", "0.000", "200.00"),
    ]


def test_a_speakers_row_sums_up_their_turns(tmp_path):
    columns = "talk_s", "turns", "overlap_s", "f0_median_hz", "f0_range_semitones"
    assert cells(write(tmp_path)[2], *columns) == [
        ("1.750", "3", "0.50", "100.00", "12.00"),
        ("1.250", "1", "0.50", "880.00", "0.00"),
        ("0.000", "0", "0.00", "", ""),
    ]


def test_without_turns_the_voiced_stretches_are_turns(tmp_path):
    turns = write(tmp_path, turns=None)[1]
    assert cells(turns, "voice", "start_s") == [("1", "0.100"), ("2", "0.800"), ("1", "2.500")]


def test_the_table_of_turns_is_read_back(tmp_path):
    write(tmp_path)
    loaded = Turns.load(tmp_path / "talk.turns.csv", recording="talk")
    assert loaded == Turns(NAMES[:2], TURNS.turns)


def test_the_runs_table_tells_sub_folders_apart_and_spares_the_users_own(tmp_path):
    for name in ("a/x", "b/x", ".hidden/x"):
        write(tmp_path, name)
    for _ in range(2):
        assert gather_speakers(tmp_path) == []
    table = tmp_path / "speakers.csv"
    assert [row["recording"] for row in rows(table)] == ["a/x.wav"] * 3 + ["b/x.wav"] * 3
    table.write_text("name,age\n")
    assert "was left" in gather_speakers(tmp_path)[0]
    assert table.read_text() == "name,age\n"


def test_the_record_of_an_analysis_is_a_preset_that_repeats_it(tmp_path):
    (recording := tmp_path / "a.wav").write_bytes(b"")
    path = tmp_path / "a.analysis.toml"
    for processor in (PitchTracker("speakers", max_hz=400), Separator("speakers", voice1_db=-3)):
        write_analysis(path, processor, recording, {"--speakers": 2, "--end": None, "x": "a\nb"})
        assert type(processor)(path).values == processor.values
        text = path.read_text("utf-8")
        assert "a.wav, sha256 e3b0c442" in text and "# --speakers: 2" in text
        assert "# model: salience-forward.onnx, sha256" in text and "--end" not in text


@pytest.mark.skipif(not shutil.which("praat"), reason="needs Praat")
def test_praat_opens_the_pitch_and_the_textgrid(tmp_path):
    write_praat_pitch(tracks(), 1, tmp_path / "a.Pitch")
    TURNS.save(tmp_path / "a.TextGrid")
    (tmp_path / "ask.praat").write_text(
        'Read from file: "a.Pitch"\nframes = Get number of frames\nvoiced = Count voiced frames\n'
        'hz = Get value at time: 0.8, "Hertz", "nearest"\n'
        'before = Get value at time: 0.79, "Hertz", "nearest"\n'
        'Read from file: "a.TextGrid"\nname$ = Get tier name: 1\n'
        "end = Get end time of interval: 2, 2\n"
        'writeInfo: frames, " ", voiced, " ", hz, " ", before, " ", end, " ", name$\n'
    )
    command = ["praat", "--no-pref-files", "--run", tmp_path / "ask.praat"]
    said = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert said.strip() == f"301 120 880 --undefined-- 2 {NAMES[0]}"
