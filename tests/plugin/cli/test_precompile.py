"""Compiling the kernels ahead of their use."""

import pytest
from filelock import FileLock

from unbraid.cli import precompile
from unbraid.config.preset import shipped


@pytest.fixture
def runs(monkeypatch, tmp_path):
    monkeypatch.delenv("UNBRAID_PRECOMPILE")
    monkeypatch.setattr(precompile, "_cache", lambda: tmp_path)
    runs = []
    monkeypatch.setattr(precompile, "_run_presets", lambda: runs.append("run"))
    return runs


def test_it_runs_once_for_each_version_of_the_kernels(runs, monkeypatch):
    precompile.precompile()
    precompile.precompile()
    assert len(runs) == 1
    monkeypatch.setattr(precompile, "version", lambda _: "a newer numba")
    precompile.precompile()
    assert len(runs) == 2


def test_it_leaves_the_work_to_a_process_that_has_begun_it(runs, tmp_path):
    with FileLock(tmp_path / "compiling.lock"):
        precompile.precompile()
    assert not runs


def test_it_covers_every_preset_and_begins_with_the_editors():
    presets = precompile._presets()
    assert sorted(presets) == sorted((k, name) for k in ("pitch", "stems") for name in shipped(k))
    assert {name for _, name in presets[:2]} == {"speakers"}


def test_it_runs_presets_for_files_and_for_streams(monkeypatch, tmp_path):
    presets = [("pitch", "one-voice"), ("stems", "speech-music-live")]
    monkeypatch.setattr(precompile, "_presets", lambda: presets)
    monkeypatch.delenv("UNBRAID_PRECOMPILE")
    monkeypatch.setattr(precompile, "_cache", lambda: tmp_path)
    precompile.precompile()
    assert list(tmp_path.glob("compiled-*"))
