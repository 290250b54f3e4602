"""Whole conversations in batches. The turns are mostly given, so the network is not at stake."""

import json
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile as sf

from recordings import contents, read, visible
from signals import vowel
from unbraid import Turns
from unbraid.batch import PitchJob, StemsJob, render
from unbraid.cli import main

PITCHES_HZ = (110, 220, 160)
LABELS = "0.1\t0.7\tZoë Lee\n0.9\t1.5\t../=B\n1.7\t2.3\t丙\n"
STEMS = "stems talk.wav -o out -p speakers"


@pytest.fixture(autouse=True)
def _beside_a_talk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    audio = np.concatenate([np.pad(vowel([hz, 1.02 * hz], 0.6), 1600) for hz in PITCHES_HZ])
    sf.write("talk.wav", audio, 16_000)
    Path("talk.txt").write_text(LABELS, "utf-8")


def run(line):
    return main(line.split())


def voices_in(folder="out/talk"):
    return sorted(path.stem for path in Path(folder).glob("voice*"))


def test_each_name_gets_a_stem_a_track_and_its_turns(capsys):
    line = f"{STEMS} --from-turns talk.txt --midi --turns --textgrid --labels"
    assert run(line) == 0
    stems = [f"talk/{name}.wav" for name in ("background", "voice1", "voice2", "voice3")]
    others = [f"talk.{end}" for end in ("TextGrid", "labels.txt", "mid", "pitch.csv", "rttm")]
    assert visible(Path("out")) == others + stems
    total = sum(read(Path("out", stem))[0] for stem in stems)
    np.testing.assert_array_equal(total, read("talk.wav")[0])
    given = Turns.load("talk.txt")
    names = [track.name for track in mido.MidiFile("out/talk.mid", charset="utf-8").tracks]
    assert tuple(names) == given.names
    assert Turns.load("out/talk.TextGrid") == Turns.load("out/talk.labels.txt") == given
    assert Turns.load("out/talk.rttm").turns == given.turns
    capsys.readouterr()
    assert run(line) == 0 and "done already" in capsys.readouterr().out


def test_the_turns_of_the_whole_input_serve_an_excerpt():
    assert run("pitch talk.wav -o out -p speakers --from-turns talk.txt --turns --start 0.8") == 0
    f0_hz = np.loadtxt("out/talk.pitch.csv", delimiter=",", skiprows=1)[:, 1:4]
    np.testing.assert_allclose(f0_hz[[40, 120]], np.diag(PITCHES_HZ)[1:], rtol=0.03)
    starts_s = [turn.start_s for turn in Turns.load("out/talk.rttm").turns]
    assert starts_s == pytest.approx([0.1, 0.9])


def test_changed_turns_are_another_result_and_spare_stems_go():
    assert run(f"{STEMS} --from-turns talk.txt") == 0
    Path("talk.txt").write_text(LABELS.replace("丙", "Zoë Lee"), "utf-8")
    assert run(f"{STEMS} --from-turns talk.txt") == 1
    assert run(f"{STEMS} --from-turns talk.txt --overwrite") == 0
    assert voices_in() == ["voice1", "voice2"]
    assert run(f"{STEMS} --speakers 1 --overwrite") == 0
    assert voices_in() == ["voice1"]


@pytest.mark.parametrize("frames", [0, 1, 8000])
def test_a_recording_with_no_talk_has_one_silent_voice(frames):
    sf.write("talk.wav", np.zeros(frames), 16_000)
    assert run(f"{STEMS} --turns --textgrid --midi") == 0
    assert voices_in() == ["voice1"] and Path("out/talk.rttm").read_text() == ""
    assert read("out/talk/voice1.wav")[0].shape == (1, frames)


def test_a_cluster_and_a_folder_of_turns_give_the_same_files(dask_cluster):
    Path("other.wav").write_bytes(Path("talk.wav").read_bytes())
    Path("other.txt").write_text("0\t2\tAna\n")
    job, inputs = StemsJob("speakers", from_turns=".", turns=True), ["talk.wav", "other.wav"]
    render(job, inputs, "here", jobs=2)
    assert (len(voices_in("here/talk")), len(voices_in("here/other"))) == (3, 1)
    with dask_cluster() as local:
        render(job, inputs, "there", scheduler=local.scheduler_address)
    assert contents(Path("there")) == contents(Path("here"))


def test_progress_rises_through_both_passes():
    seen = []
    render(PitchJob("speakers", speakers=2), "talk.wav", "out", on_progress=seen.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions) and len(set(fractions)) >= 5 and fractions[-1] == 1
    assert len(mido.MidiFile("out/talk.mid").tracks) == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--speakers 9", "1 to 8 speakers"),
        ("--min-speakers 3 --max-speakers 2", "at least 3"),
        ("--effect voice1=gone.vst3", "cannot load the effect"),
        ("--effect gone.vst3", "STEM=PLUGIN"),
        ("--speakers 0", "1 to 8 speakers"),
        ("--speakers 2 --from-turns talk.txt", "the turns say how many"),
        ("--speakers 2 --only voice3", "unknown stem"),
        ("--from-turns gone.rttm", "gone.rttm does not exist"),
        ("--from-turns late.txt", "line 2 has a turn until 60 s"),
        ("--from-turns empty", "put talk.rttm there"),
        ("--from-turns talk.txt --only voice5", "it has no voice5"),
        ("--speaker-model empty", "0 .onnx files"),
        ("--speaker-model talk.txt", "ONNX"),
    ],
)
def test_refusals(capsys, options, words):
    Path("empty").mkdir()
    Path("late.txt").write_text("0\t1\tA\n50\t60\tB\n")
    assert run(f"{STEMS} {options}") == 1
    assert words in capsys.readouterr().err and visible(Path("out")) == []


def test_each_input_gets_the_turns_of_its_own_sub_folder_and_says_so(capsys):
    for folder, name in (("a", "Ana"), ("b", "Ben"), (".", "Wrong")):
        Path("given", folder).mkdir(parents=True, exist_ok=True)
        Path("given", folder, "x.txt").write_text(f"0\t2\t{name}\n")
    for folder in "ab":
        Path("in", folder).mkdir(parents=True)
        Path("in", folder, "x.wav").write_bytes(Path("talk.wav").read_bytes())
    line = "pitch in -o out -p speakers -j1 --from-turns given --eaf --tables --praat-pitch"
    assert run(line) == 0
    assert f"Turns from {Path('given/b/x.txt').absolute()}" in capsys.readouterr().out
    assert [Turns.load(f"out/{folder}/x.eaf").names for folder in "ab"] == [("Ana",), ("Ben",)]
    assert "--from-turns" in Path("out/a/x.analysis.toml").read_text()
    assert (
        "a/x.wav,Ana,1" in Path("out/a/x.frames.csv").read_text() and Path("out/a/x.Pitch").exists()
    )
    Path("out/speakers.csv").unlink()
    assert run(line) == 0  # all is done already, but for the table of the whole run
    rows = Path("out/speakers.csv").read_text().splitlines()[1:]
    assert [row.split(",")[0] for row in rows] == ["a/x.wav", "b/x.wav"]


def test_voice_3_keeps_its_number_without_voice_2():
    Path("talk.txt").write_text("0.1\t0.7\tVoice_1\n0.9\t1.5\tVoice_3\n")
    assert run(f"{STEMS} --from-turns talk.txt") == 0
    assert [read(f"out/talk/voice{k}.wav")[0].any() for k in (1, 2, 3)] == [True, False, True]


def test_turns_that_may_be_an_excerpts_give_a_warning(capsys):
    Path("talk.txt").write_text("0.1\t0.7\tAna\n")
    assert run("pitch talk.wav -o out -p speakers --from-turns talk.txt --start 0.5") == 0
    assert "may hold the turns of an excerpt" in capsys.readouterr().err


def test_limits_on_the_count_hold_and_the_models_are_recorded():
    (result,) = render(PitchJob("speakers", min_speakers=4, max_speakers=5), "talk.wav", "out")
    assert len(mido.MidiFile("out/talk.mid").tracks) in (4, 5)
    records = [json.loads(path.read_text()) for path in Path("out/.unbraid").glob("*.json")]
    assert records and all(record["models"] == result.facts["models"] != {} for record in records)
    (other,) = render(PitchJob("speakers", max_speakers=5), "talk.wav", "out")
    assert "--overwrite" in other.error
