"""The installed bundle, driven as a DAW drives it: its parameters, buses and sound."""

import time
from contextlib import suppress

import numpy as np
import psutil
import pytest

from plugged_in import AUDIO, RATE, assert_same, delayed, running, stalled
from programs import eventually, is_running, kill, workers
from signals import noise
from unbraid import Separator
from unbraid.base.parameters import PITCH
from vst3_host import (
    AUDIO_BUS,
    AUTOMATABLE,
    BYPASS,
    OFFLINE,
    OUTPUT,
    PREFETCH,
    READ_ONLY,
    REAL_TIME,
    Host,
)


@pytest.fixture(scope="module")
def separator_host(bundle):
    yield from running(bundle, "stems")


@pytest.fixture
def host(separator_host):
    separator_host.load(separator_host.first_state)
    separator_host.start(RATE, mode=REAL_TIME)
    return separator_host


def test_a_scan_learns_the_parameters_and_buses_without_a_worker(bundle):
    others = workers()
    with Host(bundle, "stems") as separator, Host(bundle, "pitch") as tracker:
        assert separator.buses == ["Out", "Speech", "Music", "Voice1", "Voice2"]
        assert (separator.midi_buses, tracker.buses, tracker.midi_buses) == ([], ["Out"], ["Notes"])
        for parameter in PITCH:
            _, unit, flags = tracker.parameters[parameter.label]
            assert (unit, flags & AUTOMATABLE) == (parameter.unit, AUTOMATABLE)
        assert separator.parameters["Bypass"][2] & BYPASS
        assert separator.parameters["Late blocks"][2] == READ_ONLY
        assert not separator.set_channels(6)
        assert separator.load(separator.save())
        assert separator.latency == 0
        assert workers() == others


@pytest.mark.parametrize(
    ("title", "typed", "shown"),
    [
        ("Lowest pitch", "82,4 Hz", "82.4"),
        ("Lowest pitch", "−inf", "50.0"),
        ("Sensitivity", "2.5e-1", "0.250"),
        ("Bend range", "2.4", "2"),
        ("Scale", "Blues", "blues"),
        ("MPE", "on", "On"),
    ],
)
def test_values_can_be_typed(bundle, title, typed, shown):
    with Host(bundle, "pitch") as host:
        assert host.enter(title, typed)
        assert not host.enter(title, "loud")
        assert host.text(title) == shown


@pytest.mark.parametrize("channels", [1, 2])
def test_each_stem_has_a_bus_and_the_latency_is_exact(host, channels):
    host.automate("Music", -6)
    host.start(RATE, channels, mode=REAL_TIME)
    host.mode = OFFLINE  # with no new setup, as dawdreamer does it
    audio, processor = AUDIO[:channels], Separator("speech-music-live", music_db=-6)
    out = host.process(audio, absent=[4])
    stems = processor.stems(audio, RATE)
    assert host.latency == processor.latency_samples(RATE) + 0.02 * RATE
    for bus, expected in enumerate([processor(audio, RATE), *stems.values(), 0 * audio]):
        assert_same(out[bus], delayed(expected, host.latency))


def test_the_latency_is_the_same_for_usual_blocks_and_for_an_export(host):
    latency = host.latency
    for block, mode in (64, REAL_TIME), (256, REAL_TIME), (40_000, OFFLINE):
        host.start(RATE, block=block, mode=mode)
        assert host.latency == latency
    audio = noise(2, 40_000)
    assert_same(host.process(audio)[0], delayed(audio, latency))
    host.start(RATE, block=4096, mode=REAL_TIME)
    assert host.latency > latency + 3000


@pytest.mark.parametrize("rate", [16_000, 44_100, 96_000])
def test_small_blocks_add_20_ms_to_the_processors_own_delay(host, rate):
    host.start(rate, block=256, mode=REAL_TIME)
    assert host.latency - Separator("speech-music-live").latency_samples(rate) == rate // 50


def test_a_host_that_renders_ahead_in_bursts_gets_all_of_it_processed(host):
    host["Music"] = -20
    host.start(RATE, mode=PREFETCH)
    late, expected = host["Late blocks"], Separator("speech-music-live", music_db=-20)(AUDIO, RATE)
    assert_same(host.process(AUDIO)[0], delayed(expected, host.latency))
    assert host["Late blocks"] == late


@pytest.mark.parametrize("mode", [OFFLINE, PREFETCH])
@pytest.mark.parametrize("changes", [{"Bypass": 1}, {"Speech": 0, "Music": 0}], ids=str)
def test_automation_acts_on_the_sample_that_it_came_with(host, mode, changes):
    host["Speech"] = host["Music"] = -100
    host.mode, steady = mode, np.ones((2, 4096))
    assert not host.process(steady)[0].any()
    for title, value in changes.items():
        host.automate(title, value, offset=100)
    out = host.process(steady)[0, 0]
    assert np.flatnonzero(out)[0] - host.latency in (100, 101)  # a fade may begin at nothing
    assert out[-1] == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("changes", [{"Bypass": 1}, {"Speech": 0, "Music": 0}], ids=str)
def test_automation_that_is_timed_by_the_output_is_not_delayed_again(bundle, changes):
    with Host(bundle, "stems", "Ardour") as host:
        host["Speech"] = host["Music"] = -100
        host.start(RATE)
        assert not host.process(np.ones((2, 4096)))[0].any()
        for title, value in changes.items():
            host.automate(title, value, offset=100)
        assert np.flatnonzero(host.process(np.ones((2, 4096)))[0, 0])[0] in (100, 101)


@pytest.mark.parametrize("move", ["stop", "seek", "seek back"])
def test_sound_from_before_a_stop_or_a_seek_is_not_played_after_it(host, move):
    host.mode, host["Music"] = OFFLINE, -12
    assert host.process(AUDIO)[0].any()
    if move == "stop":
        host.playing = False
    else:
        host.position = 0 if move == "seek back" else 5 * RATE
    assert np.abs(host.process(0 * AUDIO)).max() < 1e-6


def test_the_end_of_a_loop_is_played(host):
    host.mode, host.looping = OFFLINE, True
    host.process(AUDIO)
    host.position = 0
    assert_same(host.process(0 * AUDIO)[0][:, : host.latency], AUDIO[:, -host.latency :])


@pytest.mark.parametrize("off", [(1,), (2, 3, 4)], ids=str)
def test_a_bus_that_is_switched_off_is_silent_until_it_is_on_again(host, off):
    runs = []
    for on in (False, True):
        host.activate(False)
        for bus in off:
            host.activate_bus(AUDIO_BUS, OUTPUT, bus, on)
        host.start(RATE)
        runs.append(host.process(AUDIO))
    without, whole = runs
    assert whole[1].any() and whole[2].any()
    whole[list(off)] = 0
    assert_same(without, whole)


def test_384_khz_is_refused_and_a_host_that_goes_on_gets_the_dry_sound(host, capfd):
    assert not host.set_up(384_000, 256, REAL_TIME)
    host.start(384_000, mode=REAL_TIME)
    assert np.array_equal(host.process(AUDIO)[0], AUDIO)
    assert (host["Failed"], host.latency) == (1, 0)
    assert "384000 Hz is outside" in capfd.readouterr().err
    host.start(RATE)
    assert host.process(AUDIO)[1].any()
    assert not host["Failed"]


def test_the_interface_gives_up_a_worker_that_hangs(host, capfd):
    hung, began_s = host.worker, time.monotonic()
    with stalled(host):
        host.start(22_050)  # an export, where the worker is given the most time
        assert not is_running(hung)
        assert time.monotonic() - began_s < 150  # it takes 3 s on a machine that is not busy
        assert host.latency > Separator("speech-music-live").latency_samples(22_050)
        assert not host["Failed"]
    assert "stopped answering" in capfd.readouterr().err


def test_bypass_keeps_the_latency_and_fades(host):
    host["Speech"] = host["Music"] = -100
    host.mode, latency, steady = OFFLINE, host.latency, np.ones((2, 4096))
    assert not host.process(steady)[0].any()
    host.automate("Bypass", 1)
    assert 0 < np.diff(host.process(steady)[0]).max() < 0.02
    assert np.array_equal(host.process(AUDIO)[0][:, latency:], AUDIO[:, :-latency])
    assert host.latency == latency


class Player:
    """Plays noise in real time through a plugin that halves it, and tells wet blocks from dry."""

    def __init__(self, host):
        host["Speech"] = host["Music"] = 20 * np.log10(0.5)
        self.host, self.line = host, np.zeros((2, host.latency), np.float32)

    def block_is_wet(self):
        host, block = self.host, noise(2, 256, seed=self.host.clock)
        late, (dry, self.line) = (
            host["Late blocks"],
            np.hsplit(np.hstack([self.line, block]), [256]),
        )
        out = host.process(block)[0]
        wet = np.abs(out - dry / 2) < 1e-5
        assert (wet | (out == dry)).all()
        assert host["Late blocks"] - late == (not wet.all())
        return wet.all() and dry.all()

    def play_until_wet(self):
        eventually(lambda: time.sleep(0.02) or self.block_is_wet())


def test_in_real_time_a_stalled_worker_means_aligned_dry_sound_and_no_waiting(host):
    player, latency = Player(host), host.latency
    player.play_until_wet()
    host.worker.suspend()
    others = workers() - {host.worker}
    try:
        heard = [player.block_is_wet() for _ in range(300)]  # too many to catch up on
    finally:
        with suppress(psutil.NoSuchProcess):  # on a busy machine, it may have been replaced
            host.worker.resume()
    assert not any(heard[5:])
    player.play_until_wet()
    [host.worker] = workers() - others
    assert host.latency == latency


def test_in_real_time_a_dead_worker_is_restarted(host):
    player, others = Player(host), workers() - {host.worker}
    player.play_until_wet()
    kill(host.worker)
    eventually(lambda: not player.block_is_wet())
    player.play_until_wet()
    [host.worker] = workers() - others
    assert not host["Failed"]
