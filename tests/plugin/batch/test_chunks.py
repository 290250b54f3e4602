"""One engine: the same bytes from any workers, from a project, and after a run was stopped."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf
from pedalboard import Gain

from recordings import contents, drafts, visible
from signals import vowel
from unbraid.batch import StemsJob, render
from unbraid.cli import main
from unbraid.dsp.speakers.model import Turn
from unbraid.project import chunks
from unbraid.project.analysis import Pass
from unbraid.project.choices import Choice
from unbraid.project.corrections import Diarisation, Merge, Person, Rename
from unbraid.project.file import Edits, Project, save_project

LABELS = "0.1\t2.9\tAna\n3.1\t5.9\tBen\n6.1\t8.9\tAna\n"
FOUND = Diarisation((Person(0, "Ana"), Person(1, "Ben")), (Turn(0, 0.1, 2.9), Turn(1, 3.1, 5.9)))


@pytest.fixture(autouse=True)
def _beside_a_talk_of_three_chunks(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(chunks, "CHUNK_S", 3)
    audio = np.concatenate([np.pad(vowel([hz, 1.05 * hz], 2.8), 1600) for hz in (220, 110, 200)])
    sf.write("talk.wav", audio[:-800], 16_000)
    Path("talk.txt").write_text(LABELS)


def job(**options):
    return StemsJob("speakers", from_turns="talk.txt", **options)


def saved(*corrections, found=FOUND):
    choice, talk = Choice("speakers"), Path("talk.wav").absolute()
    project = Project(talk, talk.stat().st_size, choice, choice, Edits(corrections, found=found))
    save_project(project, Path("talk.unbraid"))
    return "talk.unbraid"


def test_one_file_goes_to_every_worker_and_comes_out_the_same(dask_cluster):
    render(job(midi=True), "talk.wav", "one", jobs=1)
    render(job(midi=True), "talk.wav", "two", jobs=2)
    with dask_cluster(n_workers=2) as local:
        render(job(midi=True), "talk.wav", "cluster", scheduler=local.scheduler_address)
        assert all(worker.state.executed_count for worker in local.workers.values())
    assert contents(Path("one")) == contents(Path("two")) == contents(Path("cluster")) != {}


def test_a_project_with_no_corrections_is_its_recording():
    options = ["--midi", "--turns", "--remix", "--jobs", "1"]
    assert main(["stems", "talk.wav", "-o", "plain", "-p", "speakers", *options]) == 0
    assert main(["stems", saved(found=None), "-o", "project", *options]) == 0
    assert contents(Path("plain")) == contents(Path("project"))


def test_a_stopped_run_goes_on_from_its_finished_chunks(monkeypatch):
    render(job(), "talk.wav", "whole", jobs=1)
    begun, render_chunk = [], Pass.render

    def noting(self, chunk, advance):
        begun.append(chunk.start_s)
        render_chunk(self, chunk, advance)

    monkeypatch.setattr(Pass, "render", noting)
    (result,) = render(job(), "talk.wav", "out", jobs=1, cancelled=lambda: len(begun) == 2)
    assert result.status == "cancelled" and not visible(Path("out"))
    assert not list(Path("out").rglob("*.audio"))
    begun.clear()
    render(job(), "talk.wav", "out", jobs=1)
    assert begun == [3, 6]
    assert contents(Path("out")) == contents(Path("whole")) and not drafts(Path("out"))


@pytest.mark.parametrize("when", [0.01, 0.5])
def test_an_input_that_changes_fails(when):
    def change(progress):
        if progress.fraction >= when and not Path("changed").exists():
            Path("changed").touch()
            os.utime("talk.wav", ns=(0, 0))

    (result,) = render(job(), "talk.wav", "out", jobs=1, on_progress=change)
    assert "changed while it was read" in result.error
    assert visible(Path("out")) == drafts(Path("out")) == []


def test_stems_take_peoples_names_and_effects():
    (result,) = render(job(names=True, effects={"voice2": Gain(-200)}), "talk.wav", "out", jobs=1)
    assert [path.stem for path in result.outputs] == ["Ana", "Ben", "background"]
    assert [sf.read(path)[0].any() for path in result.outputs[:2]] == [True, False]
    Path("talk.txt").write_text(LABELS.replace("Ben", "Bo"))
    render(job(names=True), "talk.wav", "out", jobs=1, overwrite=True)
    assert visible(Path("out/talk")) == ["Ana.wav", "Bo.wav", "background.wav"]


@pytest.mark.parametrize(("change", "left"), [(Merge(1, 0), []), (Rename(1, "Bo"), ["Bo.wav"])])
def test_overwriting_removes_the_stems_that_a_correction_left_behind(change, left):
    assert main(["stems", saved(), "-o", "out", "-j1"]) == 0
    shutil.copy("talk.wav", "out/talk/mine.wav")
    assert main(["stems", saved(change), "-o", "out", "-j1", "--overwrite"]) == 0
    assert visible(Path("out/talk")) == ["Ana.wav", *left, "background.wav", "mine.wav"]
