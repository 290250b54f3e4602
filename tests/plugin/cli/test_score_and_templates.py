import json
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from signals import noise, vowel
from unbraid import PitchTracker, score
from unbraid.cli import main


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, content, rate=16_000):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, str):
        Path(name).write_text(content)
    else:
        sf.write(name, content, rate, "FLOAT")


def scored(capsys, line):
    assert main(["score", "--json", *line.split()]) == 0
    return json.loads(capsys.readouterr().out)


def test_our_own_csv_against_a_reference_at_another_hop(capsys):
    PitchTracker("templates-fhmm").track(vowel([110, 140], 1), 16_000).save("found.csv")
    write("true.f0", "\n".join(map(str, np.geomspace(110, 140, 41))))
    figures = scored(capsys, "found.csv true.f0 --hop-ms 25")
    assert figures["VE+UE+GPE"] < 10 and figures["RMS_hz"] < 1


def test_folders_are_paired_by_name_and_unknown_frames_are_skipped(capsys):
    write("out/a.pitch.csv", "time_s,voice1_hz\n0,100\n0.01,0\n0.02,300\n")
    write("out/b.pitch.csv", "time_s,voice1_hz\n0,100\n0.01,100\n")
    for name, text in {"a.f0": "100\n100\n-1\n", "b.tsv": "0\t100\n0,01\t100", "c.f0": "0"}.items():
        write(f"true/{name}", text)
    assert main(["score", "out", "true"]) == 0
    out, err = capsys.readouterr()
    assert out.split()[:2] == ["VE", "25.00"] and "left out 1" in err and "c.f0" in err


def test_stems_are_scored_and_voices_may_come_in_either_order(capsys):
    a, b = noise(70_000, 2, seed=1), noise(70_000, 2, seed=2)
    for name, true, found in [("voice1", a, b + 0.1 * a), ("voice2", b, a + 0.1 * b)]:
        write(f"true/talk/{name}.wav", true)
        write(f"out/talk/{name}.wav", found)
    write("true/talk/speech.wav", a)
    write("out/talk/speech.wav", a / 2)
    expected = {"SDR_speech": 6.02, "SI-SDR_speech": 60, "SI-SDRi": 20}
    expected |= {f"{measure}_voice{k}": 20 for measure in ("SDR", "SI-SDR") for k in (1, 2)}
    assert scored(capsys, "out true") == pytest.approx(expected, abs=0.1)


def test_any_number_of_voices_may_come_in_any_order(capsys):
    voices = [noise(9000, seed=k) for k in range(5)]
    for k, voice in enumerate(voices):
        write(f"true/talk/voice{k + 1}.wav", voice)
        write(f"out/talk/voice{(k + 2) % 5 + 1}.wav", voice + 0.1 * voices[k - 1])
    figures = scored(capsys, "out true")
    assert [figures[f"SDR_voice{k + 1}"] for k in range(5)] == pytest.approx([20] * 5, abs=0.3)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("score a.wav missing.wav", "does not exist"),
        ("score a.wav a.f0", "is audio"),
        ("score a.wav folder", "is a folder"),
        ("score . folder", "name them alike"),
        ("score a.wav short.wav", "longer than"),
        ("score a.wav slow.wav", "8000 Hz"),
        ("score a.wav silent.wav", "is silent"),
        ("score a.f0 a.f0 --hop-ms nan", "the hop must be"),
        ("learn templates short.wav -o model", "no pitch labels"),
        ("learn templates a.wav -o model", "give at least 1 s"),
        ("learn templates a.wav -o model --hop-ms 100", "check --hop-ms"),
        ("learn templates a.wav -o a.f0 --overwrite", "one of the inputs"),
    ],
)
def test_refusals_are_one_line(line, cause, capsys):
    write("a.wav", noise(8000))
    write("a.f0", "100\n" * 50)
    write("short.wav", noise(800))
    write("slow.wav", noise(4000), 8000)
    write("silent.wav", np.zeros(8000))
    write("folder/other.f0", "0")
    assert main(line.split()) == 1
    err = capsys.readouterr().err
    assert cause in err and err.count("\n") == 1 and not Path("model").exists()


def test_templates_learned_from_ones_own_speech_track_it():
    for name, ends in {"low": [90, 160], "high": [280, 170]}.items():
        write(f"{name}.wav", np.append(vowel(ends, 2, 22_050), 0.1 * noise(11_025)), 22_050)
        write(f"{name}.f0", "\n".join(map(str, [*np.geomspace(*ends, 200), *[0] * 50])))
    for model in ("mine.npz", "again.npz"):
        assert main(["learn", "templates", "low.wav", "high.wav", "-o", model]) == 0
    mine, again = np.load("mine.npz"), np.load("again.npz")
    assert all(np.array_equal(mine[name], again[name]) for name in mine)
    write("mine.toml", "extends = 'templates'\n[front_end]\nmodel = 'mine.npz'")
    f0_hz = PitchTracker("mine.toml").track(vowel([120, 220], 1), 16_000).f0_hz[5:95, 0]
    assert np.mean(abs(f0_hz / np.geomspace(120, 220, 101)[5:95] - 1) < 0.02) > 0.95


@pytest.mark.parametrize("model", ["voice", "source --iterations 1", "templates"])
def test_learning_from_a_file_that_is_cut_short_says_so(model, capsys):
    write("cut.wav", vowel([120, 180], 8))
    write("cut.f0", "\n".join(map(str, np.geomspace(120, 180, 800)[:400])))
    whole = Path("cut.wav").read_bytes()
    Path("cut.wav").write_bytes(whole[: len(whole) // 2])
    assert main(f"learn {model} cut.wav -o model.npz".split()) == 0
    [warning] = [line for line in capsys.readouterr().err.splitlines() if "warning" in line]
    assert "cut.wav" in warning and "cut short" in warning


def test_python_may_name_its_files_by_strings():
    write("found.csv", "time_s,voice1_hz\n0,100\n0.01,0\n")
    write("true.f0", "100\n100\n")
    assert score("found.csv", "true.f0").figures["VE"] == 50
