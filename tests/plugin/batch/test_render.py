"""Finding, planning and resuming, which are the same for every job."""

import os
import shutil
from pathlib import Path

import pytest

from programs import posix_only
from recordings import contents, drafts, encode, talk, visible
from unbraid import PitchTracker, UnbraidError
from unbraid.batch import PitchJob, StemsJob, render


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def job():
    return PitchJob("one-voice-live")


def statuses(results):
    return [result.status for result in results]


def midi_files(folder):
    return [name for name in visible(Path(folder)) if name.endswith(".mid")]


@posix_only
def test_a_folder_of_anything(job):
    odd = os.fsdecode(b"caf\xe9")
    for name in ["a/x.wav", "b/x.wav", "y.wav", "v1.2 .WAV", "会議 [1].dat", f"{odd}.wav"]:
        talk(Path("in", name), 0.05)
    talk(Path("in/y.mp3"), 0.2, subtype=None, format="MP3")
    talk(Path("in/.hidden.wav"))
    talk(Path("in/.trash/x.wav"))
    Path("in/y.txt").write_text("notes on the take\n" * 99)
    Path("in/a/loop").symlink_to("..")
    encode(Path("in/mute.mp4"), None, 0, "mp4", None, video=True)
    assert statuses(render(job, ["in", "in/y.wav"], "out")) == ["done"] * 7
    names = ["a/x", "b/x", odd, "v1.2 ", "y_mp3", "y_wav", "会議 [1]"]
    assert midi_files("out") == [f"{name}.mid" for name in names]


def test_bad_files_fail_alone_and_leave_nothing(job):
    talk(Path("in/good.wav"))
    Path("in/bad.wav").write_text("not sound")
    Path("in/empty.flac").touch()
    Path("void").mkdir()
    results = render(job, ["in", "gone.wav", "void"], "out")
    assert statuses(results) == ["failed", "failed", "done", "failed", "failed"]
    for result in results:
        assert result.status == "done" or str(result.input) in result.error
    assert visible(Path("out")) == ["good.mid", "good.pitch.csv"]


@pytest.mark.parametrize("output", ["in", "in/out"])
def test_our_own_results_are_not_inputs(output):
    talk(Path("in/x.wav"))
    job = StemsJob("speech-music-live")
    render(job, "in", output)
    assert statuses(render(job, "in", output)) == ["skipped"]
    assert statuses(render(job, "in", "elsewhere")) == ["done"]


def test_an_input_is_never_overwritten():
    talk(Path("x.wav"))
    before = talk(Path("x/speech.wav")).read_bytes()
    _, result = render(StemsJob("speech-music-live"), ".", ".", overwrite=True)
    assert "is also an input" in result.error
    assert Path("x/speech.wav").read_bytes() == before


def test_running_again_does_only_what_is_missing(job):
    for name in "ab":
        talk(Path(f"in/{name}.wav"))
    render(job, "in", "out")
    whole, kept = contents(Path("out")), Path("out/b.mid").stat()
    Path("out/b.pitch.csv").unlink()
    assert statuses(render(job, "in", "out")) == ["skipped", "done"]
    assert contents(Path("out")) == whole
    assert Path("out/b.mid").stat().st_ino == kept.st_ino


def test_results_stay_done_when_the_folders_are_moved(job):
    talk(Path("old/in/x.wav"))
    render(job, "old/in", "old/out")
    shutil.copytree("old", "new", copy_function=shutil.copy)
    assert statuses(render(job, "new/in", "new/out")) == ["skipped"]


@pytest.mark.parametrize("change", ["input", "preset", "value", "span", "result", "record"])
def test_other_results_are_neither_taken_for_done_nor_replaced(job, change):
    talk(Path("x.wav"))
    render(job, "x.wav", "out")
    if change == "input":
        talk(Path("x.wav"), f0_hz=200)
    elif change == "preset":
        job = PitchJob("two-voices-live")
    elif change == "value":
        job = PitchJob(PitchTracker("one-voice-live", tempo_bpm=90))
    elif change == "result":
        Path("out/x.mid").write_text("my edits")
    elif change == "record":
        for record in Path("out/.unbraid").glob("*.json"):
            record.write_text("[")
    start_s, before = 0.1 * (change == "span"), contents(Path("out"))
    (result,) = render(job, "x.wav", "out", start_s=start_s)
    assert "--overwrite" in result.error
    assert contents(Path("out")) == before
    assert statuses(render(job, "x.wav", "out", start_s=start_s, overwrite=True)) == ["done"]
    assert statuses(render(job, "x.wav", "out", start_s=start_s)) == ["skipped"]


def test_an_edited_preset_file_is_another_preset():
    talk(Path("x.wav"))
    preset = Path("mine.toml")
    preset.write_text('extends = "one-voice-live"')
    render(PitchJob(preset), "x.wav", "out")
    preset.write_text('extends = "one-voice"')
    assert statuses(render(PitchJob(preset), "x.wav", "out")) == ["failed"]


def test_the_drafts_of_a_killed_run_are_cleared_away(job):
    talk(Path("x.wav"))

    def keep_a_copy(_):
        shutil.copytree("out", "killed", dirs_exist_ok=True)

    render(job, "x.wav", "out", on_progress=keep_a_copy, cancelled=Path("killed").exists)
    assert drafts(Path("killed"))
    assert statuses(render(job, "x.wav", "killed")) == ["done"]
    assert not drafts(Path("killed"))


def test_a_dry_run_writes_nothing(job):
    talk(Path("x.wav"))
    (result,) = render(job, "x.wav", "out", dry_run=True)
    assert result.status == "planned"
    assert result.outputs == (Path("out/x.mid"), Path("out/x.pitch.csv"))
    assert not Path("out").exists()


def test_progress_rises_to_one(job):
    talk(Path("in/long.wav"), 4.5)
    talk(Path("in/short.wav"))
    seen, results = [], []
    returned = render(job, "in", "out", jobs=1, on_progress=seen.append, on_result=results.append)
    fractions = [progress.fraction for progress in seen]
    assert fractions == sorted(fractions) and len(set(fractions)) > 4
    assert (fractions[-1], seen[-1].finished, seen[-1].total) == (1, 2, 2)
    assert results == returned


@pytest.mark.parametrize("files", [1, 2])
def test_cancelling_leaves_nothing(job, files):
    for k in range(files):
        talk(Path(f"in/{k}.wav"), 5)
    seen = []
    results = render(
        job, "in", "out", jobs=1, on_progress=seen.append, cancelled=lambda: bool(seen)
    )
    assert statuses(results) == ["cancelled"] * files
    assert visible(Path("out")) == drafts(Path("out")) == []


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"start_s": -1}, "start must be"),
        ({"start_s": 2, "end_s": 1}, "later one"),
        ({"jobs": 0}, "jobs must be"),
        ({"output": "x.wav"}, "is a file"),
    ],
)
def test_bad_settings_raise(job, options, words):
    talk(Path("x.wav"))
    with pytest.raises(UnbraidError, match=words):
        render(job, "x.wav", **{"output": "out"} | options)


@pytest.mark.parametrize("size", [200_000, 5 << 30], ids=["nested", "huge"])
def test_a_record_past_the_limits_vouches_for_nothing(job, size):
    talk(Path("in/x.wav"))
    Path("in/.unbraid").mkdir()
    Path("in/.unbraid/a.json").write_text("[" * 200_000)
    os.truncate("in/.unbraid/a.json", size)
    assert statuses(render(job, "in", "out")) == ["done"]
