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
from unbraid.dsp.summing import total
values = np.arange(12, dtype=sys.argv[1])[:: int(sys.argv[2])]
print(int(total(values)), "loaded" if total.stats.cache_hits else "compiled")
"""
SUMMING = """
from unbraid.dsp.arrays import kernel, total as summed

@kernel
def total(values):
    return summed(values)
"""


@pytest.fixture
def engine(tmp_path):
    (tmp_path / "unbraid").mkdir()
    (tmp_path / "unbraid/__init__.py").touch()
    source, skipped = Path(unbraid.dsp.__file__).parent, shutil.ignore_patterns("__pycache__")
    engine = shutil.copytree(source, tmp_path / "unbraid/dsp", ignore=skipped)
    (engine / "summing.py").write_text(SUMMING)
    return engine


def run(engine, *variants):
    """A process for each variant, all at once."""
    home = engine.parents[1]
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    (home / "tmp").mkdir(exist_ok=True)
    environment["TMPDIR"] = str(home / "tmp")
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


@pytest.fixture
def temporary_cache(engine):
    """Blocks the source's and the user's cache folders, and names the one that is left."""
    home = engine.parents[1]
    for folder in engine / "__pycache__", home / "cache", home / "Library":
        folder.touch()
    (home / "tmp").mkdir()
    return home / f"tmp/unbraid-kernels-{os.geteuid()}"


def test_with_no_writable_home_it_caches_in_a_private_temporary_folder(engine, temporary_cache):
    assert run(engine) + run(engine) == ["66 compiled", "66 loaded"]
    assert list(temporary_cache.rglob("*.nbc"))
    assert temporary_cache.stat().st_mode & 0o777 == 0o700
    temporary_cache.chmod(0o777)  # now anyone could have put code in it
    assert run(engine) == ["66 compiled"]


def test_a_link_in_place_of_the_temporary_folder_is_not_followed(engine, temporary_cache):
    elsewhere = temporary_cache.with_name("elsewhere")
    elsewhere.mkdir(0o700)
    temporary_cache.symlink_to(elsewhere)
    assert run(engine) == ["66 compiled"]
    assert not list(elsewhere.iterdir())


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to another user")
def test_what_another_user_owns_in_the_temporary_folder_is_not_loaded(engine, temporary_cache):
    run(engine)
    (cached,) = temporary_cache.rglob("summing.*.nbc")
    for path in cached, temporary_cache:
        os.chown(path, 12345, -1)
        assert run(engine) == ["66 compiled"]


def test_a_change_in_an_imported_file_or_a_damaged_cache_compiles_again(engine):
    run(engine)
    for changed, outcome in ("settings.py", "66 loaded"), ("kernel_cache.py", "66 compiled"):
        with (engine / changed).open("a") as source:
            source.write("UPGRADED = True\n")
        assert run(engine) == [outcome]
    (cached,) = engine.rglob("summing.*.nbc")
    cached.write_bytes(cached.read_bytes()[:-100])
    assert run(engine) + run(engine) == ["66 compiled", "66 loaded"]


def test_a_first_run_gives_the_same_bits_as_later_ones(tmp_path):
    script = (
        "import zlib, numpy as np\n"
        "from unbraid.dsp.separation.speech.music import MusicModel\n"
        "spectra = np.random.default_rng(0).standard_normal((1, 60, 768), 'f4').view('c8')\n"
        "mask = np.full((60, 384), 0.4, 'f4')\n"
        "MusicModel(32, 8, 0.6).refine(spectra, mask)\n"
        "print(zlib.crc32(mask))"
    )
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc")) and first == second
