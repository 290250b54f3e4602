"""`unbraid mix` and MixJob, from a file to a finished one."""

import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from pedalboard import Gain

from films import film, pictures_in
from quality.scenes import MAN, RATE, WOMAN, taking_turns
from recordings import read, visible
from unbraid import Separator, Turns, UnbraidError
from unbraid.batch import MixJob, StemsJob, render
from unbraid.cli import main
from unbraid.dsp.mix.model import MixSettings, Redaction
from unbraid.dsp.speakers.model import Turn
from unbraid.files.audio.loudness import measure
from unbraid.project.choices import Choice
from unbraid.project.corrections import Diarisation, Person
from unbraid.project.effects import InstalledEffect
from unbraid.project.file import Edits, Project, save_project

NAMES = ("Ana López", "Ben/B")


@pytest.fixture(scope="module")
def scene():
    return taking_turns([WOMAN, MAN]).with_music(-15)


@pytest.fixture
def turns(scene, tmp_path, monkeypatch):
    """In the current folder: talk.wav, whose second speaker is 9 dB lower, and talk.TextGrid."""
    monkeypatch.chdir(tmp_path)
    turns = Turns(NAMES, tuple(Turn(*turn) for turn in scene.turns))
    audio = scene.mix / 4
    audio[round(turns.turns[1].start_s * RATE) :] *= 0.35
    sf.write("talk.wav", audio, RATE)
    turns.save("talk.TextGrid")
    return turns.turns


@pytest.fixture
def plugins(monkeypatch):
    """In place of VST3s: 2.vst3 turns down by 2 dB, and so on. 6.vst3 is installed."""

    def gain_named_by(path, plugin_name):
        return Gain(-float(Path(path).stem))

    monkeypatch.setattr("pedalboard.load_plugin", gain_named_by)
    installed = {"6.vst3": Path("6.vst3")}
    monkeypatch.setattr("unbraid.project.effects.installed_bundles", lambda: installed)


def during(turn, path):
    return read(path)[0][0, round(turn.start_s * RATE) : round(turn.end_s * RATE)]


def db(audio):
    return 10 * np.log10(np.mean(audio**2))


def mixed(output, **options):
    (result,) = render(MixJob(from_turns="talk.TextGrid", **options), "talk.wav", output, jobs=1)
    assert result.status == "done", result.error
    return result


def test_one_command_finishes_an_episode_and_is_not_run_twice(turns, tmp_path, capsys):
    command = ["mix", "talk.wav", "-o", "final.mp3", "--from-turns", "talk.TextGrid", "-j", "1"]
    assert main(command) == 0
    assert visible(tmp_path) == ["final.mp3", "talk.TextGrid", "talk.wav"]
    lufs, peak_db = measure(tmp_path / "final.mp3")
    assert lufs == pytest.approx(-16, abs=0.3) and peak_db <= -1
    assert db(during(turns[0], "final.mp3")) == pytest.approx(
        db(during(turns[1], "final.mp3")), abs=2
    )
    rows = re.findall(r"(?:López|Ben/B) +0:0\d\.\d +(\S+) +(\S+) LUFS", capsys.readouterr().out)
    before, after = np.array(rows, float).T
    assert before[0] - before[1] > 6 and after == pytest.approx([-16, -16], abs=1)
    assert main([*command, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["status"] == "skipped"
    assert main([*command, "--loudness-lufs", "-19"]) == 1


def test_with_every_step_off_the_episode_comes_back(turns):
    result = mixed("same.wav", level=False, duck=False, room_tone=False, normalise=False)
    np.testing.assert_array_equal(read("same.wav")[0], read("talk.wav")[0])
    assert result.facts["lufs_after"] == pytest.approx(result.facts["lufs_before"], abs=0.25)


def test_gains_and_chains_go_by_name_and_the_loudness_comes_last(turns):
    chains = {"effects": {"ben/b": Gain(-4)}, "mix_effect": Gain(-12)}
    result = mixed("x.wav", gains={"Ana López": 2, "Cy": 1}, **chains)
    ana, ben = (person["lufs_after"] for person in result.facts["people"])
    assert ana - ben == pytest.approx(6, abs=0.5) and ana == pytest.approx(-15, abs=1.5)
    assert db(during(turns[0], "x.wav")) - db(during(turns[1], "x.wav")) == pytest.approx(6, abs=2)
    assert result.facts["lufs_after"] == pytest.approx(-16, abs=0.3)
    assert ["'Cy'" in warning for warning in result.warnings] == [True]


def test_a_session_has_named_dry_stems_and_nothing_of_the_redacted(turns, tmp_path):
    result = mixed("cut.wav", session=["reaper", "otio"], redact=["Ben/B", (0.5, 0.75)])
    files = ["Ana López.wav", "Ben_B.wav", "background.wav"]
    assert {path.name for path in result.outputs} == {
        "cut.wav",
        *files,
        "session.rpp",
        "session.otio",
    }
    for path in ("cut.wav", *(f"cut/{file}" for file in files)):
        assert not during(turns[1], path).any() and not during(Turn(0, 0.51, 0.74), path).any()
    kept = Turn(0, 1, turns[1].start_s - 0.35)
    np.testing.assert_array_equal(
        sum(during(kept, f"cut/{f}") for f in files), during(kept, "talk.wav")
    )
    session = (tmp_path / "cut/session.rpp").read_text("utf-8")
    assert re.findall(r'FILE "(.*)"', session) == files
    # Played as the session says, the stems are the mix.
    envelopes = [
        np.array(re.findall(r"PT (\S+) (\S+)", t), float).T for t in session.split("<TRACK")[1:]
    ]
    stems = [read(f"cut/{file}")[0][0] for file in files]
    times_s = np.arange(len(stems[0])) / RATE
    played = sum(
        stem * np.interp(times_s, *own) for stem, own in zip(stems, envelopes, strict=True)
    )
    assert db(played - read("cut.wav")[0][0]) < db(played) - 15


def test_what_has_no_effect_on_this_input_is_named(turns):
    separator = Separator("speakers", voice2_db=1, voice3_db=-100)
    result = mixed("x.wav", separator=separator, effects={"voice4": Gain()}, redact=[(120, 130)])
    starts = ["nothing was redacted from 2:00.00 to 2:10", "it has no voice4", "it has no voice3"]
    assert len(result.warnings) == 3 and all(map(str.startswith, result.warnings, starts))
    assert not mixed("y.wav", effects=Gain(-1), redact=[(1, 130)]).warnings


def test_a_stem_that_is_named_twice_fails_the_input(turns):
    job = MixJob(from_turns="talk.TextGrid", gains={"Ben/B": 1, "voice2": 5})
    assert "Ben/B and voice2 are one stem" in render(job, "talk.wav", "x.wav", jobs=1)[0].error


def test_someone_who_is_not_there_to_redact_fails_the_input(turns, tmp_path):
    (result,) = render(MixJob(from_turns="talk.TextGrid", redact="Benn/B"), "talk.wav", "x.wav")
    assert "did you mean 'Ben/B'" in result.error and not (tmp_path / "x.wav").exists()


def test_in_a_folder_each_input_keeps_its_format_and_a_film_its_picture(scene, tmp_path):
    (tmp_path / "in").mkdir()
    sf.write(tmp_path / "in/a.flac", scene.mix[: 2 * RATE], RATE)
    source = film(tmp_path / "in/b.mp4", scene.mix[: 2 * RATE].repeat(3), seconds=2)
    results = render(
        MixJob("speech-music-live", bitrate=96), tmp_path / "in", tmp_path / "out", jobs=1
    )
    assert [result.error for result in results] == [None, None]
    assert visible(tmp_path / "out") == ["a.flac", "b.mp4"]
    assert pictures_in(tmp_path / "out/b.mp4") == pictures_in(source)
    for result in results:
        assert measure(result.outputs[0]).lufs == pytest.approx(-16, abs=0.3)


def test_stems_take_names_too(turns, tmp_path):
    command = ["stems", "talk.wav", "-p", "speakers", "--from-turns", "talk.TextGrid", "-j", "1"]
    assert (
        main([*command, "-o", "a", "--only", "ana lópez", "--ana-lópez-db", "-6", "--names"]) == 0
    )
    assert main([*command, "-o", "b", "--only", "voice1", "--voice1-db", "-6"]) == 0
    assert visible(tmp_path / "a") == ["talk/Ana López.wav"]
    np.testing.assert_array_equal(read("a/talk/Ana López.wav")[0], read("b/talk/voice1.wav")[0])
    (result,) = render(StemsJob("speakers", from_turns="talk.TextGrid", only="Cy"), "talk.wav", "c")
    assert "unknown person or stem 'Cy'" in result.error


@pytest.mark.parametrize(
    ("options", "inputs", "output", "words"),
    [
        ({}, "a.wav", "x.mp5", "unknown format"),
        ({"bitrate": 128}, "a.wav", "x.wav", "takes no bitrate"),
        ({"format": "opus"}, "a.wav", "x.mp3", "leave the format out"),
        ({}, ["a.wav", "b.wav"], "x.mp3", "name a folder"),
        ({"redact": "Ana"}, "a.wav", "x.mp3", "unknown stem 'Ana'"),
        ({"gains": {"Ana": 2}}, "a.wav", "x.mp3", "name the people with --voice"),
        ({}, "a.wav", "season.v2", "to be a folder, make it first"),
        ({"redact": [(3, 2)]}, "a.wav", "x.mp3", "a later end"),
        ({"bleep": True}, "a.wav", "x.mp3", "nothing to bleep"),
        ({"loudness_lufs": 16}, "a.wav", "x.mp3", "from -40 to -8"),
        ({"session": "reeper"}, "a.wav", "x.mp3", "did you mean 'reaper'"),
    ],
)
def test_bad_settings_are_refused_before_any_work(options, inputs, output, words):
    with pytest.raises(UnbraidError, match=words):
        render(MixJob(**options), inputs, output)


def test_a_saved_project_keeps_its_names_redactions_and_switches(turns, tmp_path):
    found = Diarisation((Person(0, "Ana"), Person(1, "Ben")), turns)
    edits = Edits(
        (Redaction(1, 2),), found=found, mix=MixSettings(normalise=True, loudness_lufs=-20)
    )
    recording, method = tmp_path / "talk.wav", Choice("speakers")
    save_project(
        Project(recording, recording.stat().st_size, method, method, edits), tmp_path / "x.unbraid"
    )
    assert main(["mix", "x.unbraid", "-o", "x.flac", "--redact", "ben", "--names", "-j", "1"]) == 0
    assert measure(tmp_path / "x.flac").lufs == pytest.approx(-20, abs=0.3)
    assert not during(Turn(0, 1.01, 1.99), "x.flac").any() and not during(turns[1], "x.flac").any()
    assert visible(tmp_path / "x") == ["Ana.wav", "Ben.wav", "background.wav"]


@pytest.mark.filterwarnings("error:Sending large graph")
def test_a_cluster_makes_the_same_mix(turns, dask_cluster):
    job = MixJob(from_turns="talk.TextGrid", mix_effect=partial(Gain, -3))
    # Dask warns of a job over this size, as one is that holds the hub's model.
    low = pytest.importorskip("dask").config.set(
        {"distributed.admin.large-graph-warning-threshold": "1MB"}
    )
    with low, dask_cluster() as cluster:
        (there,) = render(job, "talk.wav", "there.wav", scheduler=cluster.scheduler_address)
    (here,) = render(job, "talk.wav", "here.wav", jobs=1)
    assert there.facts == here.facts and here.facts["people"]
    assert there.outputs[0].read_bytes() == here.outputs[0].read_bytes()


def test_repeated_effects_follow_one_another(turns, plugins):
    command = "mix talk.wav -o x.wav --from-turns talk.TextGrid -j 1 --no-level --no-duck"
    command += " --no-room-tone --no-normalise --mix-effect 1.vst3 --mix-effect 2.vst3"
    assert main([*command.split(), "--effect", "ben/b=4.vst3", "--effect", "Ben/B=5.vst3"]) == 0
    lost = [db(during(turn, "talk.wav")) - db(during(turn, "x.wav")) for turn in turns[:2]]
    assert lost == pytest.approx([3, 12], abs=1)


def test_a_saved_project_keeps_its_mutes_and_effects_under_the_flags(turns, tmp_path, plugins):
    found = Diarisation((Person(0, "Ana"), Person(1, "Ben")), turns)
    own = {"muted": frozenset({"voice2"}), "effects": {"voice1": InstalledEffect("6.vst3", "Gain")}}
    recording, method = tmp_path / "talk.wav", Choice("speakers")
    project = Project(
        recording, recording.stat().st_size, method, method, Edits(found=found, **own)
    )
    save_project(project, tmp_path / "x.unbraid")
    for folder, flags in ("a", "--ben-db 3"), ("b", "--effect Ana=2.vst3"):
        assert main(f"stems x.unbraid -j 1 -o {folder} {flags}".split()) == 0
        assert not read(f"{folder}/talk/Ben.wav")[0].any()
    saved_db, flagged_db = (db(read(f"{folder}/talk/Ana.wav")[0]) for folder in "ab")
    assert flagged_db - saved_db == pytest.approx(4, abs=0.01)
