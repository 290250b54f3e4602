"""Each test runs a copy of the engine in new processes, with a cache of its own."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import unbraid.dsp

SCRIPT = """
import sys, numpy as np
from unbraid.dsp.arrays import total
values = np.arange(12, dtype=sys.argv[1])[:: int(sys.argv[2])]
print(int(total(values)), "loaded" if total.stats.cache_hits else "compiled")
"""


@pytest.fixture
def engine(tmp_path):
    (tmp_path / "unbraid").mkdir()
    (tmp_path / "unbraid/__init__.py").touch()
    source, skipped = Path(unbraid.dsp.__file__).parent, shutil.ignore_patterns("__pycache__")
    return shutil.copytree(source, tmp_path / "unbraid/dsp", ignore=skipped)


def run(engine, *variants):
    """A process for each variant, all at once."""
    home = engine.parents[1]
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    commands = [[sys.executable, "-c", SCRIPT, *each.split()] for each in variants or ["f4 1"]]
    options = {"cwd": home, "env": environment, "stdout": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen(command, **options) for command in commands]
    return [process.communicate()[0].strip() for process in processes]


def test_processes_that_start_at_once_keep_every_variant(engine):
    variants = "f4 1", "f4 2", "f8 1", "f8 3"
    assert run(engine, *variants) == ["66 compiled", "30 compiled", "66 compiled", "18 compiled"]
    assert run(engine, *variants) == ["66 loaded", "30 loaded", "66 loaded", "18 loaded"]


def test_a_read_only_install_caches_in_the_users_folder(engine):
    (engine / "__pycache__").touch()  # a file in its place stops even root
    assert run(engine) + run(engine) == ["66 compiled", "66 loaded"]
    assert list((engine.parents[1] / "cache").rglob("*.nbc"))


def test_it_runs_with_nowhere_to_cache(engine):
    for folder in (
        engine / "__pycache__",
        engine.parents[1] / "cache",
        engine.parents[1] / "Library",
    ):
        folder.touch()
    assert run(engine) == ["66 compiled"]


def test_a_change_in_an_imported_file_or_a_damaged_cache_compiles_again(engine):
    run(engine)
    for changed, outcome in ("settings.py", "66 loaded"), ("kernel_cache.py", "66 compiled"):
        with (engine / changed).open("a") as source:
            source.write("UPGRADED = True\n")
        assert run(engine) == [outcome]
    (cached,) = engine.rglob("*.nbc")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert run(engine) + run(engine) == ["66 compiled", "66 loaded"]
