"""One file on two cores."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
import soundfile as sf

from quality.scenes import MAN, RATE, WOMAN, taking_turns
from recordings import contents, talk, visible
from unbraid import Separator
from unbraid.base.compiling import when_compiling
from unbraid.batch import PitchJob, StemsJob, render
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.network import Network
from unbraid.dsp.second_core import second_core


@pytest.fixture(scope="module")
def show(tmp_path_factory):
    """In stereo, and long enough that the networks run well ahead of the rest."""
    scene = taking_turns([MAN, WOMAN] * 4, gap_s=-0.3).with_music(-12)
    path = tmp_path_factory.mktemp("show") / "show.wav"
    sf.write(path, np.stack([scene.mix, scene.mix - scene.background / 2], 1), RATE, "FLOAT")
    return path


@pytest.fixture
def network_threads(monkeypatch):
    """For each thread that has run a network, how many such threads were then alive at most."""
    threads, push = {}, Network.push

    def noting(self, frames):
        most = threads.setdefault(own := threading.current_thread(), 1)
        threads[own] = max(most, sum(thread.is_alive() for thread in list(threads)))
        return push(self, frames)

    monkeypatch.setattr(Network, "push", noting)
    return threads


@pytest.mark.parametrize(
    "job",
    [
        lambda: PitchJob("two-voices"),
        lambda: StemsJob("speech-music", midi=True),
        lambda: StemsJob("two-voices", midi=True),
    ],
    ids=["pitch", "speech-music", "two-voices"],
)
def test_two_cores_write_the_same_files_as_one(job, show, tmp_path, network_threads):
    for cores in (1, 2):
        (result,) = render(job(), show, tmp_path / str(cores), jobs=cores)
        assert result.status == "done"
        assert max(network_threads.values()) == cores
    assert contents(tmp_path / "2") == contents(tmp_path / "1")
    assert [thread for thread in network_threads if thread.is_alive()] == [threading.main_thread()]


def test_compiling_on_the_second_core_calls_no_hook_there():
    notified = []
    with when_compiling(lambda: notified.append(threading.current_thread())):
        with ThreadPoolExecutor(1) as other:
            other.submit(numba.njit(lambda: 1)).result()
        numba.njit(lambda: 2)()
    assert notified == [threading.current_thread()]


def test_a_wide_file_stays_on_one_core(tmp_path, network_threads):
    render(StemsJob(), talk(tmp_path / "a.wav", rate=48_000, channels=6), tmp_path / "out", jobs=2)
    assert network_threads.keys() == {threading.main_thread()}


def test_two_splitters_in_a_row_stay_on_one_core(tmp_path, network_threads):
    render(StemsJob("two-voices-music"), talk(tmp_path / "a.wav"), tmp_path / "out", jobs=2)
    assert network_threads.keys() == {threading.main_thread()}


def test_a_fault_on_the_second_core_fails_the_file(show, tmp_path, monkeypatch):
    def refuse(self, frames):
        raise UnbraidError("the network gave up")

    monkeypatch.setattr(Network, "push", refuse)
    (result,) = render(StemsJob(), show, tmp_path, jobs=2)
    assert result.status == "failed" and "the network gave up" in result.error
    assert not visible(tmp_path)


def test_a_stream_that_outlives_the_second_core_goes_on_without_it(show):
    audio, separator = sf.read(show, dtype="float32")[0][: 12 * RATE], Separator(music_db=-20)
    with second_core():
        start = separator(audio[: 8 * RATE], RATE, reset=False)
    rest = separator(audio[8 * RATE :], RATE, reset=False), separator.flush()
    np.testing.assert_allclose(np.concatenate([start, *rest]), separator(audio, RATE), atol=1e-6)
