import numpy as np
import pytest

from unbraid import UnbraidError
from unbraid.files.pitch_tables import read_pitch_table


def table_of(text, tmp_path, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return read_pitch_table(tmp_path / "t.csv", hop_s=0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "time_s,voice1_hz,voice1_confidence\n0,0,0\n0.02,120.5,0.9\n0.04,121,0.8\n",
        "0,0\r\n0.02,120.5\r\n0.04,121",
        "0,0,0.1\n0.02,120.5,0.9\n0.04,121,0.8\n",
        "0;0\n0,02;120,5\n0,04;121\n;\n",
        "0\t\n0,02\t120,5\n0,04\t121\n",
        "0 0\n0,02 120,5\n0,04 121\n",
        "sep=;\nZeit;Tonhöhe\n0;0\n0,02;120,5\n0,04;121\n",
        "My pitch, take 2\n\nTime (ms);F0 (Hz);\n0;NaN;\n20;120,5;\n40;121;\n",
        '"time","f0"\n"0","0"\n"0,02","120,5"\n"0,04","121"\n',
        "Time_s   F0_Hz\n0.000000   --undefined--\n0.020000   120.5\n0.040000   121\n",
        "# time (ms)  pitch (Hz)\n0 0\n2.0e+01 1.205e+02\n# a note\n40 121\n",
        ",frequency,time,voiced\n0,0,0,False\n1,120.5,0.02,True\n2,121,0.04,True\n",
        "f0,time\n,0\n120.5,0.02\n121,0.04\n",
        "time, f0\n0, 0\n0.02, 120.5\n0.04, 121\n",
        "0\n120.5\n121\n",
        "0,00\n120,50\n121,00\n",
        "f0\n0\n120,5\n121\n",
        "f0\nNA\n120.5\n121\n",
        'f0\n""\n120.5\n121\n',
        "f0\n0\n120.5\n121\n\n\n",
    ],
)
def test_the_same_table_however_it_was_saved(text, encoding, tmp_path):
    table = table_of(text, tmp_path, encoding)
    assert table.time_s == pytest.approx([0, 0.02, 0.04])
    assert table.f0_hz.tolist() == [[0], [120.5], [121]]


@pytest.mark.parametrize(
    "text",
    ["0,100,0\n0.02,101,200\n", "100;0\n101;200\n", "voice1_hz,voice2_hz\n100,\n101,200\n"],
)
def test_two_voices(text, tmp_path):
    assert table_of(text, tmp_path).f0_hz.tolist() == [[100, 0], [101, 200]]


def test_times_that_are_skipped_are_unvoiced(tmp_path):
    table = table_of("0.03,100\n0.04,101\n0.05,102\n0.09,103\n0.10,104\n", tmp_path)
    assert table.f0_hz[:, 0].tolist() == [0, 0, 0, 100, 101, 102, 0, 0, 0, 103, 104]
    assert table.at(np.array([0.001, 0.044, 0.046, 0.5]))[:, 0].tolist() == [0, 101, 102, 0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows of numbers"),
        ("time,f0\n0,100\n0.01,abc\n", "line 3 has 'abc'"),
        ("time,f0\n0,100\n0.01,1e999\n", "line 3 has '1e999'"),
        ("time,f0\n0,100\n0.02,100\n0.01,100\n", "line 4 has no time later"),
        ("time,f0\n0,00,100,5\n0,01,100,5\n", "separate the cells by semicolons"),
        ("120,50\n121,75\n", "one number or two"),
        ("time;f0\n0;100\n10;100\n20;100\n", "time_ms"),
        ("0,100,200,300\n0.01,100,200,300\n", "3 columns of pitch"),
        ("0,100\n0.01,100\n0.02,100\n1e12,100\n", "too late"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(text, cause, tmp_path):
    with pytest.raises(UnbraidError, match=f"t.csv: .*{cause}"):
        table_of(text, tmp_path)


def test_columns_go_by_their_names_and_others_are_left_alone(tmp_path):
    path = tmp_path / "talk.csv"
    path.write_text(
        "voice2_hz,remark,voice1_hz,time_s\n２００,checked,100,0\n0,,110,0.01\n", "utf-8"
    )
    assert read_pitch_table(path).f0_hz.tolist() == [[100, 200], [110, 0]]


def test_a_spoilt_first_row_is_not_taken_for_the_heading(tmp_path):
    path = tmp_path / "talk.csv"
    path.write_text("time_s,voice1_hz\n#DIV/0!,100\n0.01,110\n")
    with pytest.raises(UnbraidError, match="line 2 has '#div/0!'"):
        read_pitch_table(path)
