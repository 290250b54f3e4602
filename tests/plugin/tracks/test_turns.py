import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unbraid import UnbraidError
from unbraid.dsp.speakers.model import Turn
from unbraid.tracks.turns import Turns, read_turns

TALK = Turns(("Zoë", "Ben"), (Turn(0, 0.5, 2.0), Turn(1, 1.75, 3.0), Turn(0, 4.0, 5.25)))
ROWS = [(TALK.names[turn.speaker], turn.start_s, turn.end_s) for turn in TALK.turns]
SUFFIXES = ["rttm", "TextGrid", "eaf", "txt"]
SHORT_GRID = '"ooTextFile"\n"TextGrid"\n0\n6\n<exists>\n'


def lines(form, rows=ROWS):
    return "".join(form.format(n=n, a=a, b=b, d=b - a) + "\n" for n, a, b in rows)


def grid(tiers):
    return (
        SHORT_GRID
        + f"{len(tiers)}\n"
        + "".join(
            f'"IntervalTier" "{name}" 0 6 {len(rows)}\n' + lines('{a} {b} "{n}"', rows)
            for name, rows in tiers.items()
        )
    )


def cues(*texts):
    return "".join(
        f"{k}\n00:00:0{k},000 --> 00:00:0{k + 1},000\n{t}\n\n" for k, t in enumerate(texts)
    )


def elan(*tiers):
    """Each tier is its attributes and its rows. A row with no end refers to annotation `a`."""
    slots, body = [], ""
    for attributes, rows in tiers:
        body += f'<TIER {attributes} LINGUISTIC_TYPE_REF="t">\n'
        for text, a, b in rows:
            k, kind = len(slots), "REF" if b is None else "ALIGNABLE"
            slots += [0, 0] if b is None else [round(1000 * a), round(1000 * b)]
            times = f'TIME_SLOT_REF1="ts{k}" TIME_SLOT_REF2="ts{k + 1}"'
            body += (
                f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="a{k // 2}" '
                + (f'ANNOTATION_REF="a{a}"' if b is None else times)
                + f"><ANNOTATION_VALUE>{text}</ANNOTATION_VALUE></{kind}_ANNOTATION></ANNOTATION>\n"
            )
        body += "</TIER>\n"
    order = "".join(
        f'<TIME_SLOT TIME_SLOT_ID="ts{k}" TIME_VALUE="{v}"/>' for k, v in enumerate(slots)
    )
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<ANNOTATION_DOCUMENT VERSION="3.0" '
        'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:noNamespaceSchemaLocation="x">\n'
        f"<TIME_ORDER>{order}</TIME_ORDER>\n{body}</ANNOTATION_DOCUMENT>\n"
    )


def read(folder, name, text, recording=None):
    """The turns, and their warnings as one text."""
    (folder / name).write_text(text, "utf-8")
    said = []
    return read_turns(folder / name, 6, recording, said.append), "\n".join(said)


RTTM = "SPEAKER waveform 1 {a:.3f} {d:.3f} <NA> <NA> {n} <NA> <NA>"
FORMS = {
    "pyannote.rttm": lines(RTTM),
    "unsorted, with remarks.rttm": ";; by NIST\nSPKR-INFO a 1 <NA>\n" + lines(RTTM, ROWS[::-1]),
    "from a spreadsheet.rttm": lines(RTTM).replace(" ", ";").replace(".", ",") + ";;;\n",
    "pyannote.lab": lines("{a} {b} {n}"),
    "Audacity.txt": lines("{a:f}\t{b:f}\t{n}\n\\\t100\t200").replace(".", ",") + "1\t1\tcough\n",
    "table.csv": "speaker,words,start,end\n" + lines('{n},"so, yes",{a},0:0{b}'),
    "a title, and padded names.csv": "My talk\n\nstart;end;name\n" + lines("{a};{b};{n}\0"),
    "WhisperX.aud": lines("{a}\t{b}\t[[{n}]]Hello, there.") + "5.5\t5.6\tHm.\n",
    "WhisperX.srt": lines("1\n00:00:0{a:.3f} --> 00:00:0{b:.3f}\n[{n}]: Hi\n").replace(".", ","),
    "Teams.vtt": "WEBVTT\n\n" + lines("00:0{a:.3f} --> 00:0{b:.3f}\n<v {n}>Hi\n"),
    "pyannote.json": json.dumps(
        {"diarization": [{"speaker": n, "start": a, "end": b} for n, a, b in ROWS]}
    ),
    "WhisperX.json": json.dumps(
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
    "a tier of names.TextGrid": SHORT_GRID
    + '3\n"TextTier" "bell" 0 6 1 2 "ding"\n"IntervalTier" "words" 0 6 1 0 6 "so" ! "remark\n'
    + '"IntervalTier" "Speaker" 0 6 3\n'
    + lines('{a} {b} "{n}"'),
    "tiers of words.TextGrid": SHORT_GRID
    + '2 "IntervalTier" "Ben" 0 6 2 0 1.75 "" 1.75 3 "he said ""2"""\n'
    + '"IntervalTier" "Zoë" 0 6 3 .5 2 "Hello" 2 4 "silent" 4 5.25 "Bye"',
    "a blank in the recording.rttm": lines(RTTM.replace("waveform", "episode 12")),
    "a name beside the speaker.csv": "name,start,end,speaker\n" + lines("talk.wav,{a},{b},{n}"),
    "words on two lines.csv": "start,end,speaker,text\n" + lines('{a},{b},{n},"so,\nyes"'),
    "two files joined.tsv": lines("start\tend\tspeaker\n{a}\t{b}\t{n}"),
    "pyannote.txt": lines("[ 00:00:0{a:.3f} -->  00:00:0{b:.3f}] A {n}"),
    "Zoom.vtt": "WEBVTT\n\n" + lines("7\n00:00:0{a:.3f} --> 00:00:0{b:.3f}\n{n}: So: hi.\n"),
    "entities and styles.vtt": "WEBVTT\n\nNOTE by: me\n\n"
    + lines("0:0{a} --> 0:0{b} line:0\n<i><v.loud {n}>Hi\n").replace("ë", "&#235;"),
    "participants.eaf": elan(
        ('TIER_ID="A" PARTICIPANT="Zoë"', [("Hello", 0.5, 2), ("", 4, 5.25)]),
        ('TIER_ID="B" PARTICIPANT="Ben"', [("Hi", 1.75, 3)]),
        ('TIER_ID="gloss" PARENT_REF="A"', [("Hallo", 0, None)]),
    ),
    "a dependent tier of names.eaf": elan(
        ('TIER_ID="text"', [("Hi", a, b) for _, a, b in ROWS]),
        ('TIER_ID="speaker" PARENT_REF="text"', [(row[0], k, None) for k, row in enumerate(ROWS)]),
    ),
}
LOSSY = {
    "Audacity.txt": "1 turn with no length was left out (line 7)",
    "WhisperX.aud": "1 label with no speaker was left out (line 4)",
    "WhisperX.json": "1 passage with no speaker was left out (segment 3)",
    "a tier of names.TextGrid": "1 point with no length was left out (line 7)",
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("turns") / "talk.dat"


@pytest.mark.parametrize("form", FORMS)
def test_the_same_turns_however_they_were_saved(tmp_path, form):
    path = tmp_path / form
    for encoding, ending in [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]:
        path.write_bytes(FORMS[form].replace("\n", ending).encode(encoding))
        said = []
        assert read_turns(path, 6, None, said.append) == TALK
        assert said == ([f"{path}: {LOSSY[form]}"] if form in LOSSY else [])


@pytest.mark.parametrize("name", ["talk", "talk.txt", "talk.rttm", "talk.json", "talk.srt"])
def test_a_file_with_the_wrong_extension_is_still_read(tmp_path, name):
    for text in FORMS.values():
        assert read(tmp_path, name, text)[0] == TALK


HEADED = "start,end,speaker\n"
TWO = [("Ana", 0, 1), ("Ben", 1, 2)]


@pytest.mark.parametrize(
    ("name", "text", "names", "warning"),
    [
        ("a.csv", "speaker,start,end\nSpeaker 1,0,4\nSpeaker 2,4,5\n", "Speaker 1|Speaker 2", ""),
        ("a.csv", HEADED + "0,1,A Di\n1,2,A\xa0Di\n2,3,A  Di\u200b\n", "A Di", ""),
        ("a.csv", HEADED + '0,1,A,"so\n1,2,B,no\n2,3,C,yes"\n', "A|B|C", ""),
        ("a.csv", HEADED + "0,1,José\n1,2,jose\n", "José|jose", "were taken for two people"),
        ("a.csv", "speaker,start,end\nA,0,1\n#2,1,2\n", "A", "1 line of times in a comment"),
        ("a.csv", HEADED + "0,1,'=1+1\n1,2,'t Hart\n", "=1+1|'t Hart", ""),
        (
            "a.txt",
            "0\t1\tA\n1\t1\tB\n2\t2\tB\n",
            "A",
            "2 turns with no length were left out (the first is line 2)",
        ),
        ("a.txt", "0\t1\tA\n1\t2\t[[laughs]]\n2\t3\tB\n", "A|B", "left out (line 2)"),
        ("a.txt", "0\t1\tVoice_3\n1\t2\tVoice_1\n", "Voice 1|Voice 2|Voice 3", ""),
        ("a.txt", "0\t1\tVoice 2\n1\t2\tAna\n", "Ana|Voice 2", ""),
        (
            "a.srt",
            cues("[A]: Hi", "Ben: Hi", "<i>[A]: Hi</i>", "Hi"),
            "A|Ben",
            "1 cue with no speaker was left out (line 14)",
        ),
        (
            "a.srt",
            cues("Ana: Hi", "Ben: Hi", "and he said: no"),
            "Ana|Ben",
            "1 cue with no speaker",
        ),
        ("a.srt", cues("[A]: Hi", "Note: Hi"), "A|Note", "'Note', before a colon, was taken"),
        ("a.srt", cues("- Ana: Hi\n- Ben: Hi"), "Ana|Ben", "went whole to each"),
        ("a.srt", cues("[A]: Hi") + "0:04 -> 0:05\nHi\n", "A", "1 cue with unreadable times"),
        ("a.TextGrid", grid({"Speaker": [("so it goes", 0, 1)]}), "so it goes", "taken for names"),
        ("a.eaf", elan(('TIER_ID="Speaker"', [("", 0, 1)])), "Speaker", ""),
        ("a.TextGrid", grid({"Ana": TWO, "Ben": [("Ben", 3, 4)]}), "Ana|Ben", "but went to 'Ana'"),
        ("a.vtt", cues("<v R&amp;D>Hi</v>"), "R&D", ""),
        (
            "a.TextGrid",
            grid({"Host": [("how are you", 0, 1)], "Speaker": [("fine and you", 1, 2)]}),
            "Host|Speaker",
            "",
        ),
        ("a.TextGrid", grid({"speaker": TWO, "Cy": [("mhm", 3, 4)]}), "Ana|Ben", "left out ('Cy')"),
        (
            "a.TextGrid",
            grid({"who": [*TWO, ("Ana Maria Diaz", 2, 3)]}),
            "Ana|Ben|Ana Maria Diaz",
            "taken for people's names",
        ),
        ("a.TextGrid", grid({"Cy": [("so it goes", 0, 1), ("no", 1, 2)]}), "Cy", "for one person"),
        (
            "a.TextGrid",
            grid({"Cy": TWO, "notes": TWO}),
            "Cy|notes",
            "'notes' was taken for a person",
        ),
        (
            "a.eaf",
            elan(('TIER_ID="A" PARTICIPANT="Cy"', TWO), ('TIER_ID="door"', TWO)),
            "Cy|door",
            "'door' has no participant",
        ),
        (
            "a.eaf",
            elan(*((f'TIER_ID="{k}" PARTICIPANT="Cy"', TWO) for k in "AB")),
            "Cy",
            "the 2 tiers of 'Cy'",
        ),
    ],
)
def test_nobody_is_lost_merged_or_invented_in_silence(tmp_path, name, text, names, warning):
    turns, said = read(tmp_path, name, text)
    assert "|".join(turns.names) == names
    assert warning in said if warning else not said


def test_turns_that_name_another_recording_give_a_warning(tmp_path):
    assert (
        "are of 'talk'" in read(tmp_path, "a.rttm", lines(RTTM.replace("waveform", "talk")), "b")[1]
    )
    assert not read(tmp_path, "a.rttm", lines(RTTM), "b")[1]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("a.json", lambda: "[" * 200_000, "nested too deeply"),
        ("a.json", lambda: "[" + "[]," * 2_100_000 + "[]]", "over 4,000,000 values"),
        ("a.txt", lambda: "0 1 a\n" * 2_100_000, "over 2,000,000 lines"),
        ("a.csv", lambda: "0," * 100_000, "line 1 is too long"),
        ("a.eaf", lambda: '<!DOCTYPE a [<!ENTITY b "c">]><ANNOTATION_DOCUMENT/>', "not ELAN's"),
    ],
)
def test_a_huge_or_nested_file_is_refused_before_it_is_unpacked(tmp_path, name, text, words):
    with pytest.raises(UnbraidError, match=words):
        read(tmp_path, name, text())


def test_an_old_encoding_is_read_with_a_warning(path):
    path.write_text(FORMS["pyannote.rttm"], "cp1252")
    with pytest.warns(UserWarning, match="read as Windows-1252"):
        assert Turns.load(path, 6) == TALK


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_what_is_saved_loads_again(tmp_path, suffix):
    TALK.save(tmp_path / f"a.{suffix}", length_s=6)
    assert Turns.load(tmp_path / f"a.{suffix}") == TALK
    numbered = Turns(("Voice 1", "Voice 2"), (Turn(1, 0, 1), Turn(0, 1, 2)))
    numbered.save(tmp_path / f"a.{suffix}")
    assert Turns.load(tmp_path / f"a.{suffix}") == numbered


@pytest.mark.filterwarnings("ignore:.*taken for two people")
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
    ("suffix", "text", "words"),
    [
        ("txt", "", "no turns"),
        ("rttm", lines(RTTM, [*ROWS, ("Ben", 50, 51)]), "line 4 .* until 51 s.* ends at 6.00 s"),
        ("rttm", lines(RTTM, [*ROWS, ("Ben", 3, 2)]), "line 4 .* ends before it starts"),
        ("rttm", lines(RTTM, [("<NA>", 1, 2)]), "line 1 .* no speaker"),
        ("rttm", lines(RTTM) + "SPEAKER a 1 2\n", "line 4 is not RTTM"),
        ("rttm", lines(RTTM).replace("1.750", "nan"), "line 2 has 'nan'"),
        ("txt", "0\t1\tA\n\n-5\t1\tB\n", "line 3 .* before the recording"),
        ("txt", lines("{a}\t{b}\t{n}", [(k, k / 2, 5) for k in range(9)]), "line 9 brings in '8'"),
        ("txt", "0\t1\tA\n#REF!\t2\tB\n", "line 2 has '#REF!'"),
        ("txt", "0,5,1,5,A\n", "line 1 has more than"),
        ("txt", "start\tend\ttext\n0\t1500\tHello\n", "line 1 is neither"),
        (
            "TextGrid",
            SHORT_GRID + '1 "IntervalTier" "A" 0 6 2\n0 1 "a"\n0 9 "a"',
            "line 8 .* until 9 s",
        ),
        ("TextGrid", SHORT_GRID + '1 "IntervalTier" "A" 0 6 2\n0 1 "a"', "cut short after line 7"),
        ("TextGrid", SHORT_GRID + '1 "IntervalTier" "A" 0 6 1\n0 1 "a"\n1 2 "a"', "line 8 is past"),
        ("TextGrid", SHORT_GRID.replace("TextGrid", "PitchTier"), "a TextGrid is needed"),
        ("json", '{"segments": [{"start": 0, "end": 1}]}', "--diarize"),
        ("json", '{"segments": [{"start": 0, "speaker": "A"}]}', "segment 1 has 'None'"),
        ("rttm", "SPEAKER my talk 1 0 4 NA NA A NA NA\n", "line 1 .* no blanks"),
        ("srt", cues("Hello"), "name no speakers"),
        ("eaf", FORMS["participants.eaf"][:-40], "damaged"),
    ],
)
def test_what_does_not_fit_is_refused_by_its_line(tmp_path, suffix, text, words):
    path = tmp_path / f"talk.{suffix}"
    path.write_text(text, "utf-8")
    with pytest.raises(UnbraidError, match=f"talk.{suffix}: .*{words}"):
        Turns.load(path, 6)


@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(list(FORMS)), st.data())
def test_mangled_turns_load_or_are_refused_in_one_line(path, form, data):
    path, text = path.with_name(form), FORMS[form]
    at = data.draw(st.integers(0, len(text)))
    insert = data.draw(st.text('\0\t\n ",;:-.[]{}<e91', max_size=4))
    path.write_text(text[:at] + insert + text[at + data.draw(st.integers(0, 9)) :], "utf-8")
    try:
        turns = read_turns(path, 6, None, lambda _: None)
    except UnbraidError as error:
        assert "\n" not in str(error)
    else:
        assert all(0 <= turn.start_s < turn.end_s <= 6 for turn in turns.turns)


def test_a_tier_of_phones_is_passed_over_but_not_a_name_that_ends_alike(tmp_path):
    path = tmp_path / "talk.TextGrid"
    Turns(("Headphones", "Ben - words", "Ben - phones"), (*TALK.turns, Turn(2, 2, 3))).save(path)
    assert Turns.load(path) == Turns(("Headphones", "Ben"), TALK.turns)
