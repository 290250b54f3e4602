import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unbraid import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.tracks.turns import Turns

TALK = Turns(("Zoë", "Ben"), (Turn(0, 0.5, 2.0), Turn(1, 1.75, 3.0), Turn(0, 4.0, 5.25)))
ROWS = [(TALK.names[turn.speaker], turn.start_s, turn.end_s) for turn in TALK.turns]
SUFFIXES = ["rttm", "TextGrid", "txt"]
SHORT_GRID = '"ooTextFile"\n"TextGrid"\n0\n6\n<exists>\n'


def lines(form, rows=ROWS):
    return "".join(form.format(n=n, a=a, b=b, d=b - a) + "\n" for n, a, b in rows)


RTTM = "SPEAKER waveform 1 {a:.3f} {d:.3f} <NA> <NA> {n} <NA> <NA>"
FORMS = {
    "pyannote": lines(RTTM),
    "unsorted, with remarks": ";; by NIST\nSPKR-INFO a 1 <NA>\n" + lines(RTTM, ROWS[::-1]),
    "from a spreadsheet": lines(RTTM).replace(" ", ";").replace(".", ",") + ";;;\n",
    "pyannote's lab": lines("{a} {b} {n}"),
    "Audacity": lines("{a:f}\t{b:f}\t{n}\n\\\t100\t200").replace(".", ",") + "1\t1\tcough\n",
    "table": "speaker,words,start,end\n" + lines('{n},"so, yes",{a},0:0{b}'),
    "a title, and padded names": "My talk\n\nstart;end;name\n" + lines("{a};{b};{n}\0"),
    "WhisperX's aud": lines("{a}\t{b}\t[[{n}]]Hello, there.") + "5.5\t5.6\tHm.\n",
    "WhisperX's srt": lines("1\n00:00:0{a:.3f} --> 00:00:0{b:.3f}\n[{n}]: Hi\n").replace(".", ","),
    "vtt": "WEBVTT\n\n" + lines("00:0{a:.3f} --> 00:0{b:.3f}\n<v {n}>Hi\n"),
    "pyannote's json": json.dumps(
        {"diarization": [{"speaker": n, "start": a, "end": b} for n, a, b in ROWS]}
    ),
    "WhisperX's json": json.dumps(
        {
            "segments": [
                {"start": 0.5, "end": 2, "speaker": "Zoë", "words": [{"word": "1984"}]},
                {
                    "start": 1.75,
                    "end": 5.25,
                    "speaker": "Ben",
                    "words": [{"speaker": n, "start": a, "end": b} for n, a, b in ROWS[1:]],
                },
                {"start": 5.5, "end": 5.6, "text": "Hm."},
            ]
        }
    ),
    "a tier of names": SHORT_GRID
    + '3\n"TextTier" "bell" 0 6 1 2 "ding"\n"IntervalTier" "words" 0 6 1 0 6 "so" ! "remark\n'
    + '"IntervalTier" "Speaker" 0 6 3\n'
    + lines('{a} {b} "{n}"'),
    "tiers of words": SHORT_GRID
    + '2 "IntervalTier" "Ben" 0 6 2 0 1.75 "" 1.75 3 "he said ""2"""\n'
    + '"IntervalTier" "Zoë" 0 6 3 .5 2 "Hello" 2 4 "silent" 4 5.25 "Bye"',
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("turns") / "talk.dat"


@pytest.mark.parametrize("form", FORMS)
def test_the_same_turns_however_they_were_saved(path, form):
    for encoding, ending in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]:
        path.write_bytes(FORMS[form].replace("\n", ending).encode(encoding))
        assert Turns.load(path, 6) == TALK


def test_an_old_encoding_is_read_with_a_warning(path):
    path.write_text(FORMS["pyannote"], "cp1252")
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert Turns.load(path, 6) == TALK


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_saved_loads_again(tmp_path, suffix):
    TALK.save(tmp_path / f"a.{suffix}", length_s=6)
    assert Turns.load(tmp_path / f"a.{suffix}") == TALK
    numbered = Turns(("Voice 1", "Voice 2"), (Turn(1, 0, 1), Turn(0, 1, 2)))
    numbered.save(tmp_path / f"a.{suffix}")
    assert Turns.load(tmp_path / f"a.{suffix}") == numbered


def test_names_stay_text_and_stay_apart(tmp_path):
    names = ('Dr "X" 2', "Dr_X_2", "<NA>", "../a\tb\nc", "=1+1")
    turns = Turns(names, tuple(Turn(k, k, k + 1) for k in range(5)))
    for suffix in SUFFIXES:
        turns.save(tmp_path / f"my talk.{suffix}")
        assert Turns.load(tmp_path / f"my talk.{suffix}").turns == turns.turns
    assert Turns.load(tmp_path / "my talk.TextGrid").names == names
    rows = [line.split() for line in (tmp_path / "my talk.rttm").read_text("utf-8").splitlines()]
    assert {(len(row), row[1]) for row in rows} == {(10, "my_talk")}


def test_an_rttm_of_several_recordings_is_chosen_from(path):
    other = lines(RTTM.replace("waveform", "my_talk"), [("Ana Lee", 0, 1)])
    path.write_text(lines(RTTM) + other, "utf-8")
    assert Turns.load(path, recording="my talk") == Turns(("Ana Lee",), (Turn(0, 0, 1),))
    with pytest.raises(UnbraidError, match="line 4 is of the recording 'my_talk'"):
        Turns.load(path, recording="third")


def test_one_speakers_overlaps_are_joined_and_a_little_excess_is_cut(path):
    path.write_text("0\t2\tA\n1\t6.2\tA\n")
    assert Turns.load(path, 6).turns == (Turn(0, 0, 6),)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no turns"),
        (lines(RTTM, [*ROWS, ("Ben", 50, 51)]), "line 4 .* until 51 s.* ends at 6.00 s"),
        (lines(RTTM, [*ROWS, ("Ben", 3, 2)]), "line 4 .* ends before it starts"),
        (lines(RTTM, [("<NA>", 1, 2)]), "line 1 .* no speaker"),
        (lines(RTTM) + "SPEAKER a 1 2\n", "line 4 is not RTTM"),
        (lines(RTTM).replace("1.750", "nan"), "line 2 has 'nan'"),
        ("0\t1\tA\n\n-5\t1\tB\n", "line 3 .* before the recording"),
        (lines("{a}\t{b}\t{n}", [(k, k / 2, 5) for k in range(9)]), "line 9 brings in '8'"),
        ("0\t1\tA\n#REF!\t2\tB\n", "line 2 has '#REF!'"),
        ("0,5,1,5,A\n", "line 1 has more than"),
        ("start\tend\ttext\n0\t1500\tHello\n", "line 1 is neither"),
        (SHORT_GRID + '1 "IntervalTier" "A" 0 6 2\n0 1 "a"\n0 9 "a"', "line 8 .* until 9 s"),
        (SHORT_GRID + '1 "IntervalTier" "A" 0 6 2\n0 1 "a"', "cut short after line 7"),
        (SHORT_GRID + '1 "IntervalTier" "A" 0 6 1\n0 1 "a"\n1 2 "a"', "line 8 is past"),
        (SHORT_GRID.replace("TextGrid", "PitchTier"), "a TextGrid is needed"),
        ('{"segments": [{"start": 0, "end": 1}]}', "--diarize"),
        ('{"segments": [{"start": 0, "speaker": "A"}]}', "segment 1 has 'None'"),
    ],
)
def test_what_does_not_fit_is_refused_by_its_line(path, text, words):
    path.write_text(text, "utf-8")
    with pytest.raises(UnbraidError, match=f"talk.dat: .*{words}"):
        Turns.load(path, 6)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(list(FORMS.values())), st.data())
def test_mangled_turns_load_or_are_refused_in_one_line(path, text, data):
    at = data.draw(st.integers(0, len(text)))
    insert = data.draw(st.text('\0\t\n ",;:-.[]{}<e91', max_size=4))
    path.write_text(text[:at] + insert + text[at + data.draw(st.integers(0, 9)) :], "utf-8")
    try:
        turns = Turns.load(path, 6)
    except UnbraidError as error:
        assert "\n" not in str(error)
    else:
        assert all(0 <= turn.start_s < turn.end_s <= 6 for turn in turns.turns)


def test_a_tier_of_phones_is_passed_over_but_not_a_name_that_ends_alike(tmp_path):
    path = tmp_path / "talk.TextGrid"
    Turns(("Headphones", "Ben - words", "Ben - phones"), (*TALK.turns, Turn(2, 2, 3))).save(path)
    assert Turns.load(path) == Turns(("Headphones", "Ben"), TALK.turns)
