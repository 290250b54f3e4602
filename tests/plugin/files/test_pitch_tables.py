import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unbraid import Tracks, UnbraidError
from unbraid.files.pitch_tables import read_pitch_table


def table_of(text, tmp_path, encoding="utf-8"):
    (tmp_path / "t.csv").write_bytes(text.encode(encoding))
    return read_pitch_table(tmp_path / "t.csv", hop_s=0.02)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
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
    assert table.at(np.array([0.035, 0.045, 0.095]))[:, 0].tolist() == [100, 101, 103]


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


F0_HZ = np.array([0 if k % 25 < 8 or k == 40 else 150 + k % 25 for k in range(104)], float)


def lines(heading, row, voiced_only=False):
    rows = [
        row.format(
            k=k,
            t=k / 50,
            ms=20 * k,
            hz=hz,
            blank=hz or "",
            khz=hz / 1000,
            filled=hz or 99,
            on=int(hz > 0),
            st=12 * np.log2(max(hz, 50) / 50),
            midi=hz and 69 + 12 * np.log2(hz / 440),
        )
        for k, hz in enumerate(F0_HZ)
        if hz or not voiced_only
    ]
    return "\n".join([heading, *rows] if heading else rows) + "\n"


READ = {
    "blank lines": lines("f0", "{blank}"),
    "blank lines and no heading": lines("", "{blank}"),
    "layout": lines("My take\n\nf0\n\n", "{hz}") + "\n\n",
    "German": lines("Zeit;F0", "{t};{hz}").replace(".", ","),
    "Hungarian": lines("Idő (ms)\tAlaphang", "{ms}\t{hz}"),
    "an unknown name for time": lines("Thời gian,F0", "{t},{hz}"),
    "time last": lines("", "{hz} {t}"),
    "RAPT": lines("", "{hz} {on} 31.2 0.6"),
    "semitones too": lines("time,f0_st,f0_hz", "{t},{st},{hz}"),
    "formants too": lines("time,F1_Hz,F0_Hz,intensity_dB", "{t},500,{hz},60"),
    "a file's name first": lines("file,time,f0", "talk.wav,{t},{hz}"),
    "a flag of voicing": lines("time,f0,voiced", "{t},{filled},{on}"),
    "MIDI": lines("time,pitch_midi", "{t},{midi}"),
    "kilohertz": lines("time,f0 (kHz)", "{t},{khz}"),
    "voiced frames by number": lines("frame,f0", "{k},{hz}", voiced_only=True),
    "row numbers": lines("", "{k},{t},{hz}"),
    "doubled carriage returns": lines("f0", "{hz}").replace("\n", "\r\r\n"),
    "a short PitchTier": lines(
        f'"ooTextFile"\n"PitchTier"\n0 2.08 {np.count_nonzero(F0_HZ)}', "{t}\n{hz}", True
    ),
}


@pytest.mark.parametrize("form", READ)
def test_a_track_in_any_form(form, tmp_path):
    table = table_of(READ[form], tmp_path)
    assert table.hop_s == pytest.approx(0.02)
    found_hz = table.at(np.arange(len(F0_HZ) - 3) / 50)
    np.testing.assert_allclose(found_hz, F0_HZ[:-3, None], atol=1e-6)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("time,f0_st", "{t},{st}"), "'f0_st' is not in hertz"),
        (lines("Pitch (semitones re 100 Hz)", "{st}"), "not in hertz"),
        (lines("time,pitch", "{t},{midi}"), "hertz or in semitones"),
        (lines("", "{t} {hz} 63.1"), "column 2 and column 3 may be two voices"),
        (lines("time,f0_raw,f0_smooth", "{t},{hz},{filled}"), "may be two voices"),
        (lines("Zeit;F0", "{ms};{hz}"), "time_ms"),
        ("f0\nabout 100\n100\n", "line 2 has 'about'"),
        ("#REF!\t100\n0.01\t100\n0.02\t100\n0.03\t100\n", "line 1 has '#ref!'"),
        ("time,f0\n,100\n0.01,100\n", "line 2 has no time in"),
        ("0,1," * 9000 + "100\n", "too large"),
        ("start,end,pitch\n0,0.5,100\n", "notes or spans"),
        ("f0\n0\n100\n\n100\n", "line 4 is blank"),
        ("time,f0\n0,100\n0.01,4.6\n", "line 3 has 4.6"),
        ('"ooTextFile"\n"PitchTier"\n0 3 2\n0 100\n1 200\n', "points are 1 s apart"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_doubtful_is_refused(text, cause, tmp_path):
    with pytest.raises(UnbraidError, match=cause):
        table_of(text, tmp_path)


@pytest.mark.parametrize(("suffix", "voices"), [("csv", 8), ("PitchTier", 1)])
def test_what_unbraid_writes_is_read_back(tmp_path, suffix, voices):
    f0_hz = np.stack([np.roll(F0_HZ, k) for k in range(voices)], axis=1).astype(np.float32)
    Tracks(f0_hz, f0_hz / 200, f0_hz * 0, tuple("abcdefgh"[:voices])).save(tmp_path / f"x.{suffix}")
    np.testing.assert_array_equal(read_pitch_table(tmp_path / f"x.{suffix}").f0_hz, f0_hz)


@settings(max_examples=200)
@given(st.sampled_from(list(READ.values())), st.data())
def test_a_mangled_table_is_read_or_refused_in_one_line(tmp_path_factory, text, data):
    at = data.draw(st.integers(0, 60))
    insert = data.draw(st.text('\0\t\n ",;:-.#e91', max_size=4))
    text = text[:at] + insert + text[at + data.draw(st.integers(0, 9)) :]
    try:
        table = table_of(text[: data.draw(st.integers(0, 400))], tmp_path_factory.getbasetemp())
    except UnbraidError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(table.f0_hz).all() and np.all(np.diff(table.time_s) > 0)
