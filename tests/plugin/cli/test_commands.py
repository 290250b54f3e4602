import io
import json
import os
import subprocess
import sys
from pathlib import Path

import mido
import numba
import numpy as np
import pytest
import soundfile as sf

from programs import posix_only
from recordings import contents, read, talk, visible
from unbraid import Separator, __version__
from unbraid.base.compiling import when_compiling
from unbraid.base.parameters import PITCH, SEPARATION
from unbraid.cli import main, terminal
from unbraid.cli.flags import assignments
from unbraid.config.preset import shipped
from unbraid.evaluate.scene import make_scene

STEMS = "stems x.wav -o out -p speech-music-live"
PITCH_OF = "pitch x.wav -o out -p one-voice-live"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command in a folder that holds x.wav, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    talk(Path("x.wav"))

    def run(line, *more):
        status = main([*line.split(), *more])
        out, err = capsys.readouterr()
        return status, out, err.replace(terminal.COMPILING + "\n", "")

    return run


def test_help_loads_nothing_heavy():
    script = "import sys, unbraid.cli as cli; cli.main(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "stems" in loaded and not {"numpy", "rich", "numba"} & set(loaded)


def test_version(run):
    assert run("--version") == (0, f"unbraid {__version__}\n", "")


@pytest.mark.parametrize(("command", "parameters"), [("pitch", PITCH), ("stems", SEPARATION)])
def test_every_parameter_has_a_flag(run, command, parameters):
    words = run(f"{command} --help")[1].split()
    assert {"--" + p.name.replace("_", "-") for p in parameters} <= set(words)


def test_stems_says_where_they_are(run):
    listed = "x.wav\n  out/x/speech.wav\n  out/x/music.wav\n".replace("/", os.sep)
    assert run(STEMS) == (0, listed, "")
    assert run(STEMS)[1].startswith("x.wav (done already)")
    assert run(f"{STEMS} --quiet --overwrite") == (0, "", "")


def test_stems_options(run):
    options = "--only music --music-db -6 --set limit-db=20 --format FLAC --bit-depth 24 --remix"
    assert run(f"{STEMS} {options} --midi --no-bends --start 0:00.1 --end .2s")[0] == 0
    assert visible(Path("out")) == ["x.mid", "x.pitch.csv", "x/music.flac", "x/remix.flac"]
    span = read("x.wav")[0][:, 1600:3200]
    music = Separator("speech-music-live", limit_db=20).stems(span, 16_000)["music"]
    np.testing.assert_allclose(read("out/x/music.flac")[0], music * 10 ** (-6 / 20), atol=1e-6)
    assert sf.info("out/x/music.flac").subtype == "PCM_24"


def test_a_flag_that_is_not_given_leaves_the_presets_value(run):
    Path("p.toml").write_text(
        'extends = "one-voice-live"\n[parameters]\ntempo_bpm = 60\nmpe = true'
    )
    assert run("pitch x.wav -o out -p p.toml --no-mpe")[0] == 0
    messages = list(mido.MidiFile("out/x.mid"))
    assert [m.tempo for m in messages if m.type == "set_tempo"] == [1_000_000]
    assert {m.channel for m in messages if not m.is_meta} == {0}


def test_set_reads_numbers_switches_and_choices():
    given = ["a=-3", "bends=Off", "grid=off", "key= Bb"]
    assert assignments(given) == {"a": -3, "bends": False, "grid": "off", "key": "Bb"}


def test_json_has_a_line_for_each_file_and_failure_is_an_exit_status(run):
    status, out, err = run(f"{PITCH_OF} gone.wav --json")
    lines = {line["input"]: line for line in map(json.loads, out.splitlines())}
    assert lines["x.wav"]["outputs"] == [f"out{os.sep}x.mid", f"out{os.sep}x.pitch.csv"]
    assert (status, lines["gone.wav"]["status"]) == (1, "failed")
    assert err.endswith("2 files: 1 done, 1 failed.\n")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("stems gone.wav -o out", "gone.wav does not exist"),
        ("stems x.wav", "--output"),
        ("stems x.wav -o out -p speach-music", "did you mean 'speech-music'"),
        (f"{STEMS} --music-db 99", "from -100 to 24 dB"),
        (f"{STEMS} --music-db nan", "from -100 to 24 dB"),
        (f"{STEMS} --music-db loud", "--music-db"),
        (f"{STEMS} --voice1-db 3", "its stems are speech, music"),
        (f"{STEMS} --set musik_db=3", "did you mean 'music_db'"),
        (f"{STEMS} --set music_db", "NAME=VALUE"),
        (f"{STEMS} --mpe", "add --midi"),
        (f"{STEMS} --voice a", "cannot take 1 voice"),
        (f"{STEMS} --turns", "add --preset speakers"),
        (f"{PITCH_OF} --speakers 3", "add --preset speakers"),
        (f"{STEMS} --start soon", "is not a time"),
        (f"{PITCH_OF} --min-hz 400 --max-hz 300", "must be below"),
        (f"{PITCH_OF} --bend-range 1.5", "whole number"),
        (f"{PITCH_OF} --ovewrite", "--overwrite"),
        ("pitch x.wav -o out --voice a --voice b --voice c", "at most 2"),
        ("pitch x.wav -o out --voice x.wav", "not a voice model"),
        ("learn voice x.wav -o out", "too little speech"),
        ("learn voice x.wav -o x.wav --overwrite", "one of the inputs"),
        ("live --set self=1", "unknown parameter 'self'"),
        ("presets two-voices", "put pitch or stems"),
        ("demo gone.wav -o out", "gone.wav does not exist"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(run, line, words):
    status, out, err = run(line)
    assert status and not out and not Path("out").exists()
    assert err.startswith("error: ") and err.count("\n") == 1 and words in err


@posix_only
def test_names_are_printed_as_text(run):
    talk(Path("[red]\x1b[2J\n.wav"))
    out = run("pitch -o out -p one-voice-live --dry-run", "[red]\x1b[2J\n.wav")[1]
    assert out.startswith("[red]\\x1b[2J\\n.wav (to do)\n")


def test_presets_are_listed_and_can_be_copied(run):
    listed = run("presets")[1].split()
    assert {*shipped("pitch"), *shipped("stems")} <= set(listed)
    Path("mine.toml").write_text(run("presets stems speech-music-live")[1], "utf-8")
    assert run("stems x.wav -o mine -p mine.toml")[0] == run(STEMS)[0] == 0
    assert contents(Path("mine")) == contents(Path("out"))


def test_a_learned_voice_names_its_track(run):
    sf.write("zoë.wav", np.tile(make_scene(16_000).voices[1, 0], 2), 16_000)
    assert run("learn voice zoë.wav -o A --name", "Zoë 会議")[0] == 0
    assert "--overwrite" in run("learn voice zoë.wav -o A")[2]
    for command in ("pitch", "stems --midi", "stems --midi -p two-voices-live"):
        assert run(f"{command} x.wav -o out --voice A --overwrite")[0] == 0
        names = [track.name for track in mido.MidiFile("out/x.mid", charset="utf-8").tracks]
        assert names == ["Zoë 会議", "Voice 2"]


def test_demo(run):
    status, out, _ = run("demo")
    results = ["scene.mid", "scene.png", "scene/voice1.wav", "scene/voice2.wav", "scene/music.wav"]
    assert status == 0 and all(str(Path("unbraid-demo", name)) in out for name in results)
    stems = [read(f"unbraid-demo/{name}")[0] for name in results[2:]]
    np.testing.assert_array_equal(sum(stems), read("unbraid-demo/scene.wav")[0])
    assert "done already" in run("demo")[1]


def test_a_terminal_gets_a_bar(monkeypatch):
    screen = io.StringIO()
    screen.isatty = lambda: True
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(terminal, "_QUIET_START_S", 0)
    monkeypatch.setenv("TERM", "xterm")
    with terminal.Bar() as bar:
        bar.show("[/b].wav", 0.25)
    assert "25%" in screen.getvalue() and "[/b].wav" in screen.getvalue()


def test_compiling_is_noticed_once():
    kernel, notices = numba.njit(lambda: 1), []
    with when_compiling(lambda: notices.append(len(kernel.signatures))):
        kernel()
        kernel()
    assert notices == [0]
