"""as_plugin(), and every way in which pedalboard is known to trip a plugin up."""

import gc
import os
import pickle
import subprocess
import sys
import time
import traceback
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pedalboard
import pytest
from pedalboard import Gain, Mix, Pedalboard, Reverb

from plugged_in import AUDIO, RATE, assert_same
from programs import eventually, is_running, kill, workers
from signals import blocks, noise, vowel
from unbraid import Chain, PitchTracker, Separator, UnbraidError
from unbraid.config.preset import shipped
from unbraid.learn.voices import voice_from_audio
from unbraid.vst3.setups import Setup


class Pair:
    """A processor, its plugin, and that plugin's worker."""

    def __init__(self, processor):
        self.others = workers()
        self.processor, self.plugin = processor, processor.as_plugin()
        self.state, self.expected = self.plugin.raw_state, processor(AUDIO, RATE)
        [self.worker] = workers() - self.others

    def kill_worker(self):
        self.others = workers() - {self.worker}
        kill(self.worker)

    def assert_recovers(self):
        assert_same(self.plugin(AUDIO, RATE), self.expected)
        [self.worker] = workers() - self.others


@pytest.fixture(scope="module")
def separators():
    return Pair(Separator("speech-music-live", music_db=-17.77, balance=0.3))


@pytest.fixture(scope="module")
def trackers():
    return Pair(PitchTracker("two-voices-live", max_hz=777.7, scale="major"))


@pytest.fixture
def pair(separators):
    separators.plugin.raw_state = separators.state
    separators.plugin.reset()
    return separators


def test_it_is_a_native_plugin_that_clears_on_reset_and_keeps_its_one_worker(pair):
    assert isinstance(pair.plugin, pedalboard.Plugin)
    assert pair.plugin._reload_type.name == "ClearsAudioOnReset"
    before = workers()
    for _ in range(3):
        assert_same(pair.plugin(AUDIO, RATE), pair.expected)
    assert workers() == before
    assert pair.plugin.reported_latency_samples == pair.processor.latency_samples(RATE)


@pytest.mark.parametrize("buffer_size", [100, 65_536])
@pytest.mark.parametrize("length", [3, 500, 40_000])
def test_a_native_chain_equals_a_python_chain(pair, length, buffer_size):
    audio = noise(2, length)
    native = Pedalboard([Gain(-3), pair.plugin, Reverb()])(audio, RATE, buffer_size)
    assert_same(native, Chain([Gain(-3), pair.processor, Reverb()])(audio, RATE))


def test_it_works_inside_mix_and_both_kinds_of_chain(pair, trackers):
    assert_same(Mix([pair.plugin, Gain(0)])(AUDIO, RATE), pair.expected + AUDIO)
    for chain in pedalboard.Chain, Chain:
        assert_same(chain([trackers.plugin, pair.plugin])(AUDIO, RATE), pair.expected)


@pytest.mark.parametrize(
    ("audio", "rate"), [(AUDIO[0], 44_100), (AUDIO[:1], 8000), (AUDIO.T.copy(), 48_000)]
)
def test_layouts_and_rates_can_change_between_calls(pair, audio, rate):
    assert_same(pair.plugin(audio, rate), pair.processor(audio, rate))


@pytest.mark.parametrize("sizes", [256, (700, 3, 65, 1111), (10, 100, 1000, 5000)], ids=str)
def test_a_stream_is_aligned_even_when_its_chunks_grow(pair, sizes):
    padded = np.pad(AUDIO, ((0, 0), (0, pair.processor.latency_samples(RATE))))
    parts = [pair.plugin(block, RATE, reset=False) for block in blocks(padded, sizes)]
    assert_same(np.concatenate(parts, axis=1), pair.expected)


def test_what_it_cannot_take_raises_and_leaves_it_usable(pair):
    with pytest.raises(ValueError, match="6-channel"):
        pair.plugin(noise(6, 100), RATE)
    with pytest.raises(UnbraidError, match="4000 Hz is outside"):
        pair.plugin(AUDIO, 4000)
    assert_same(pair.plugin(AUDIO, RATE), pair.expected)


@pytest.mark.parametrize("blocks", [1, 2, 3])
def test_an_error_is_raised_whatever_hooks_the_program_has(pair, blocks):
    sys.addaudithook(lambda event, arguments: None)
    with pytest.raises(UnbraidError, match="4000 Hz is outside"):
        pair.plugin(noise(2, 512 * blocks), 4000, buffer_size=512)
    assert_same(pair.plugin(AUDIO, RATE), pair.expected)


def test_parameters_have_the_processors_names_and_round_values_stay_exact(pair, trackers):
    for each in pair, trackers:
        assert set(each.processor.parameters) <= set(each.plugin.parameters)
    assert (trackers.plugin.scale, trackers.plugin.max_hz) == ("major", 777.7)
    pair.plugin.music_db, pair.plugin.speech_db, pair.plugin.balance = -12, -100, -0.25
    changed = Separator("speech-music-live", music_db=-12, speech_db=-100, balance=-0.25)
    assert_same(pair.plugin(AUDIO, RATE), changed(AUDIO, RATE))


def test_a_state_has_a_value_that_no_block_has_seen(pair):
    pair.plugin.music_db = -6
    state = pair.plugin.raw_state
    pair.plugin.raw_state = pair.state
    pair.plugin.raw_state = state
    assert pair.plugin.music_db == -6


def test_preset_data_wins_over_an_earlier_value_and_shows(pair):
    preset = pair.plugin.preset_data
    pair.plugin.music_db = 6
    pair.plugin.preset_data = preset
    assert pair.plugin.music_db == -17.8
    assert_same(pair.plugin(AUDIO, RATE), pair.expected)


def test_tracks_are_there_after_a_native_chain(trackers):
    assert_same(Pedalboard([Gain(0), trackers.plugin])(AUDIO, RATE), AUDIO)
    tracks, expected = trackers.plugin.tracks, trackers.processor.track(AUDIO, RATE)
    assert expected.f0_hz.any()
    np.testing.assert_allclose(tracks.f0_hz, expected.f0_hz, rtol=1e-4)
    assert (tracks.names, tracks.settings) == (expected.names, expected.settings)
    trackers.plugin.reset()


def test_a_reset_leaves_nothing_of_an_analysis_that_was_under_way(trackers):
    long = np.resize(AUDIO, (*AUDIO.shape[:-1], 4 * RATE))
    expected = trackers.processor.track(long, RATE)
    trackers.plugin.reset()
    trackers.plugin(long[..., : RATE + 1000], RATE, reset=False)
    trackers.plugin(long, RATE)
    np.testing.assert_allclose(trackers.plugin.tracks.f0_hz, expected.f0_hz, rtol=1e-4)
    trackers.plugin.reset()


def test_two_plugins_run_in_threads_but_load_on_the_main_one(pair, trackers):
    with ThreadPoolExecutor(2) as pool:
        runs = [(pool.submit(p.plugin, AUDIO, RATE), p.expected) for p in (pair, trackers) * 3]
        for run, expected in runs:
            assert_same(run.result(), expected)
        with pytest.raises(UnbraidError, match="main thread"):
            pool.submit(pair.processor.as_plugin).result()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_after_a_fork_parent_and_child_are_both_right(pair):
    pair.plugin(AUDIO, RATE)
    if (child := os.fork()) == 0:
        try:
            for _ in range(3):
                assert_same(pair.plugin(AUDIO, RATE), pair.expected)
            os._exit(0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    while not (ended := os.waitpid(child, os.WNOHANG))[0]:
        assert_same(pair.plugin(AUDIO, RATE), pair.expected)
        time.sleep(0.05)
    assert ended[1] == 0
    assert is_running(pair.worker)


def test_a_worker_killed_in_mid_stream_raises_through_a_native_chain(trackers, capfd):
    board = Pedalboard([Gain(0), trackers.plugin])
    board.reset()
    board(AUDIO, RATE, reset=False)
    trackers.kill_worker()
    with pytest.raises(UnbraidError, match="worker died") as caught:
        board(AUDIO, RATE, reset=False)
    assert "worker died" in capfd.readouterr().err
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    with pytest.raises(UnbraidError, match="worker died"):
        _ = trackers.plugin.tracks
    trackers.assert_recovers()


def test_a_worker_killed_between_runs_costs_nothing(pair):
    pair.kill_worker()
    pair.assert_recovers()


def test_a_preset_that_must_hear_the_whole_recording_is_refused():
    with pytest.raises(UnbraidError, match="needs enrolled voices"):
        Separator("speakers").as_plugin()


def test_a_worker_that_cannot_start_raises_at_once(pair, monkeypatch):
    monkeypatch.setattr(sys, "executable", "/no/such/python")
    with pytest.raises(UnbraidError, match="cannot start /no/such/python"):
        pair.processor.as_plugin()


def test_without_the_module_it_says_what_is_missing(pair, monkeypatch, tmp_path):
    monkeypatch.setattr("unbraid.vst3.bundle._MODULE", tmp_path / "module.so")
    with pytest.raises(UnbraidError, match="C compiler"):
        pair.processor.as_plugin()


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's socket tables")
def test_the_channel_is_a_socket_with_no_name(pair):
    [channel] = pair.worker.net_connections("all")
    assert (channel.family.name, channel.laddr, channel.raddr) == ("AF_UNIX", "", "")


def test_a_users_preset_and_voices_travel_in_the_state(pair, tmp_path):
    preset = tmp_path / "mine.toml"
    preset.write_text('extends = "two-voices-live"\n[parameters]\nvoice2_db = -9\n')
    voice = voice_from_audio([vowel((120, 160), 4)[None]], RATE, "Zoë")
    processor, others = Separator(preset, voices=[voice]), workers()
    board = Pedalboard([processor.as_plugin()])  # which keeps only the C++ side
    [worker] = workers() - others
    preset.unlink()
    gc.collect()
    expected = processor(AUDIO, RATE)
    assert_same(board(AUDIO, RATE), expected)
    assert board[0].tracks.names == ("Zoë", "Voice 2")
    pair.plugin.raw_state = board[0].raw_state
    assert_same(pair.plugin(AUDIO, RATE), expected)
    del board
    gc.collect()
    assert not is_running(worker)


def test_a_preset_for_files_gives_the_same_audio_through_its_long_latency(pair):
    processor = Separator("speech-music", music_db=-20)
    assert_same(processor.as_plugin()(AUDIO, RATE), processor(AUDIO, RATE))


@pytest.mark.parametrize(("kind", "name"), [(k, n) for k in ("stems", "pitch") for n in shipped(k)])
def test_every_shipped_preset_is_kept_by_name(kind, name):
    setup = Setup.of(Setup(name, {}, ()).build(kind))
    assert Setup.from_bytes(setup.to_bytes()) == Setup(name, {}, ())


def test_a_host_that_dies_leaves_no_worker_even_if_its_fork_lives_on(bundle):
    script = (
        "import os, sys; from vst3_host import Host; host = Host(sys.argv[1], 'stems');"
        "host.start(16000); os.fork() or print(flush=True); sys.stdin.read()"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script, bundle], env=environment, **pipes) as host:
        host.stdout.readline()
        [worker] = workers(host.pid)
        host.kill()
        eventually(lambda: not is_running(worker))


def test_a_tracker_that_gathers_its_audio_still_changes_a_parameter_on_time():
    audio, tracker = vowel(150, 1.5), PitchTracker("one-voice-live")
    plugin = tracker.as_plugin()
    plugin.reset()
    for each in (tracker, plugin):
        each(audio[:8000], 16_000, reset=False)
        each.min_hz = 400
        each(audio[8000:], 16_000, reset=False)
    f0_hz = plugin.tracks.f0_hz
    assert np.allclose(f0_hz[10:40], 150, atol=2) and not np.isclose(f0_hz[55:], 150, atol=2).any()
    assert np.allclose(f0_hz, tracker.tracks.f0_hz[: len(f0_hz)], atol=0.01)


def test_a_range_beyond_the_hosts_controls_comes_along():
    tracker = PitchTracker("one-voice-live", min_hz=30, max_hz=2200)
    plugin, audio = tracker.as_plugin(), np.sin(2 * np.pi * 1500 * np.arange(RATE) / RATE) / 2
    assert_same(plugin(audio.astype(np.float32), RATE), audio)
    assert np.median(plugin.tracks.f0_hz) == pytest.approx(1500, rel=0.01)
    plugin.min_hz = 100
    assert_same(plugin(AUDIO, RATE), AUDIO)


def test_a_lone_voices_notes_are_those_that_python_finds():
    tracker, sung = PitchTracker("one-voice-live"), np.hstack([vowel(220, 0.4), vowel(247, 0.4)])
    plugin, expected = tracker.as_plugin(), tracker.track(sung, RATE)
    plugin(sung, RATE)
    assert np.array_equal(plugin.tracks.bands_db, expected.bands_db)
    assert plugin.tracks.midi().tracks == expected.midi().tracks
