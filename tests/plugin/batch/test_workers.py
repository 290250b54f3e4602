"""Processes and clusters, and what happens when they die."""

import contextlib
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from pedalboard import Gain

from programs import eventually, posix_only
from recordings import contents, drafts, talk, visible
from unbraid import UnbraidError
from unbraid.batch import StemsJob, render
from unbraid.batch.workers import cluster
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.wav import wav_header

PRESET = "speech-music-live"
FILES = 6


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    for k in range(FILES):
        talk(folder / f"{k}.wav", 2.1, f0_hz=100 + 20 * k)
    return folder


@pytest.fixture(scope="module")
def expected(inputs, tmp_path_factory):
    folder, job = tmp_path_factory.mktemp("expected"), StemsJob(PRESET)
    for path in inputs.iterdir():
        render(job, path, folder)
    assert len(visible(folder)) == 2 * FILES
    return contents(folder)


def silence(path, seconds):
    with path.open("wb") as file:
        header = file.write(wav_header(Sound(8000, 1, "16"), seconds * 8000))
        file.truncate(header + seconds * 16_000)
    return path


def command(inputs, output):
    return [sys.executable, "-m", "unbraid", "stems", inputs, "-o", output, "-p", PRESET, "-j2"]


def test_a_killed_worker_loses_nothing(inputs, expected, tmp_path):
    killed = []

    def kill_one(_):
        if not killed:
            killed.append(multiprocessing.active_children()[0])
            killed[0].kill()

    results = render(StemsJob(PRESET), inputs, tmp_path, jobs=2, on_progress=kill_one)
    assert killed and {result.status for result in results} == {"done"}
    assert contents(tmp_path) == expected and not drafts(tmp_path)
    assert not multiprocessing.active_children()


class Poison:
    """An effect that takes its process down when it is given stereo."""

    def process(self, audio, *_):
        if audio.ndim == 2:
            os.kill(os.getpid(), signal.SIGKILL)
        return audio

    def reset(self):
        pass


@posix_only
def test_a_file_that_always_crashes_its_worker_fails_alone(tmp_path):
    for channels, name in [(1, "a"), (2, "b"), (1, "c")]:
        talk(tmp_path / f"in/{name}.wav", channels=channels)
    script = (
        "import sys; from test_workers import *\n"
        "for result in render(StemsJob(PRESET, effects=Poison()), 'in', 'out', jobs=2):\n"
        "    print(result.error)"
    )
    path = os.pathsep.join([os.path.dirname(__file__), *sys.path])  # noqa: PTH120
    lines = subprocess.check_output(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | {"PYTHONPATH": path}
    )
    assert lines.decode().splitlines() == [
        "None",
        f"in/b.wav: its worker crashed twice ({signal.strsignal(signal.SIGKILL)})",
        "None",
    ]
    assert len(visible(tmp_path / "out")) == 4 and not drafts(tmp_path)


GARBAGE = """
import gc, os
from unbraid.batch import StemsJob, render

class Garbage:
    def __del__(self):
        print("freed in", "the parent" if os.getpid() == parent else "a worker", flush=True)

class Collector:
    def process(self, audio, *_):
        if os.getpid() != parent:
            gc.collect()
        return audio

    def reset(self):
        pass

gc.disable()
parent, cycle = os.getpid(), Garbage()
cycle.itself = cycle
del cycle
results = render(StemsJob("speech-music-live", effects=Collector()), "in", "out", jobs=2)
assert [result.status for result in results] == ["done", "done"]
gc.collect()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only there are workers forked")
def test_a_worker_never_frees_its_parents_garbage(tmp_path):
    """One of FFmpeg's filter graphs would wait there for threads that only the parent has."""
    for name in "ab":
        talk(tmp_path / f"in/{name}.wav")
    said = subprocess.check_output([sys.executable, "-c", GARBAGE], cwd=tmp_path, text=True)
    assert said.splitlines() == ["freed in the parent"]


@pytest.mark.parametrize("effects", [None, Gain(0)], ids=["spawned", "cannot be pickled"])
def test_from_a_thread(inputs, expected, tmp_path, effects):
    job, files = StemsJob(PRESET, effects=effects), [inputs / "0.wav", inputs / "1.wav"]
    with ThreadPoolExecutor(1) as thread:
        thread.submit(render, job, files, tmp_path, jobs=2).result()
    assert contents(tmp_path) == dict(list(expected.items())[:4])


@posix_only
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_after_a_kill_or_ctrl_c_all_is_whole_and_resumes(inputs, expected, tmp_path, name):
    signal_ = signal.Signals[name]
    long, output = silence(tmp_path / "long.wav", 3600), tmp_path / "out"  # sure to be cut off
    with subprocess.Popen(
        [*command(inputs, output), long],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        run.stdout.readline()  # the first file is done
        os.killpg(run.pid, signal_)
        assert b"Traceback" not in run.communicate()[1]
    assert run.returncode == (130 if signal_ == signal.SIGINT else -signal.SIGKILL)
    assert contents(output).items() <= expected.items()
    assert signal_ == signal.SIGKILL or not drafts(output)
    results = render(StemsJob(PRESET), inputs, output, jobs=1)
    assert {result.status for result in results} - {"done"} == {"skipped"}
    assert contents(output) == expected


@pytest.mark.parametrize("overwrite", [False, True])
def test_two_runs_at_once_into_one_folder(inputs, expected, tmp_path, overwrite):
    job, inner = StemsJob(PRESET), []

    def run(**hooks):
        return render(job, inputs / "0.wav", tmp_path, overwrite=overwrite, **hooks)

    def run_another(progress):
        if progress.fraction and not inner:
            assert drafts(tmp_path)
            inner.extend(run())

    outer = run(on_progress=run_another)
    assert [(r.status, len(r.outputs)) for r in outer + inner] == [("done", 2)] * 2
    assert contents(tmp_path) == dict(list(expected.items())[:2]) and not drafts(tmp_path)


def test_a_full_disk_costs_no_old_result(inputs, expected, tmp_path):
    resource = pytest.importorskip("resource")
    render(StemsJob(PRESET), inputs / "0.wav", tmp_path)
    before = contents(tmp_path)
    run = subprocess.run(
        [*command(inputs / "0.wav", tmp_path), "--overwrite", "--bit-depth", "double"],
        capture_output=True,
        text=True,
        # Room for the spools of float32, and not for the stems.
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, 200_000)),
    )
    assert run.returncode == 1 and "cannot write" in run.stderr
    assert contents(tmp_path) == before and not drafts(tmp_path)


@posix_only
def test_a_lost_dask_worker_changes_no_file(inputs, expected, tmp_path, dask_cluster):
    output, died, client = tmp_path / "out", tmp_path / "died", os.getpid()

    def effect():
        """Once there are results, it kills one worker in the middle of a file."""
        if os.getpid() != client and any(output.glob("*/music.wav")):
            with contextlib.suppress(FileExistsError):
                died.touch(exist_ok=False)
                os.kill(os.getpid(), signal.SIGKILL)
        return Gain(0)

    with dask_cluster(n_workers=2, processes=True) as local:
        address = local.scheduler_address
        results = render(StemsJob(PRESET, effects=effect), inputs, output, scheduler=address)
        with pytest.raises(UnbraidError, match="give a function"):
            render(StemsJob(PRESET, effects=Gain()), inputs, tmp_path / "x", scheduler=address)
    assert died.exists() and [result.status for result in results] == ["done"] * FILES
    assert contents(output) == expected and not drafts(output)


def test_ctrl_c_cancels_the_tasks_on_a_cluster(tmp_path, dask_cluster):
    hour, output = silence(tmp_path / "long.wav", 3600), tmp_path / "out"

    def interrupt_once_it_runs():
        if drafts(output):
            raise KeyboardInterrupt

    with dask_cluster() as local:
        options = {"scheduler": local.scheduler_address, "cancelled": interrupt_once_it_runs}
        with pytest.raises(KeyboardInterrupt):
            render(StemsJob(PRESET), hour, output, **options)
        eventually(lambda: not local.workers[0].state.tasks)
    assert visible(output) == drafts(output) == []


def test_a_scheduler_that_does_not_answer(inputs, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(UnbraidError, match=f"no Dask scheduler answers at {address}"):
            render(StemsJob(PRESET), inputs, tmp_path, scheduler=address)
