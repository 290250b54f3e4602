"""The installed bundle, driven as a DAW drives it."""

import time
from contextlib import contextmanager, suppress
from itertools import groupby

import numpy as np
import psutil
import pytest

from programs import eventually, is_running, kill, workers
from signals import noise, vowel
from unbraid import PitchTracker, Separator
from unbraid.base.parameters import PITCH
from vst3_host import (
    AUDIO_BUS,
    AUTOMATABLE,
    BYPASS,
    INPUT,
    MIDI_BUS,
    OFFLINE,
    OUTPUT,
    PREFETCH,
    READ_ONLY,
    REAL_TIME,
    Host,
)

RATE = 16_000
AUDIO = vowel((140, 190), 0.6) + noise(2, 9600) / 4
SUNG = np.tile(vowel(220, 1), (2, 1))


def delayed(audio, samples):
    return np.pad(audio, ((0, 0), (samples, 0)))[:, : audio.shape[1]]


def assert_same(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-5, rtol=0)


def running(bundle, kind):
    others = workers()
    with Host(bundle, kind) as host:
        host.start(RATE, mode=REAL_TIME)
        [host.worker] = workers() - others
        host.first_state = host.save()
        yield host


@contextmanager
def stalled(host):
    """The plugin may lose patience meanwhile, and start another worker."""
    others = workers() - {host.worker}
    host.worker.suspend()
    try:
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            host.worker.resume()
    host.mode, mode = OFFLINE, host.mode
    eventually(lambda: host.process(SUNG[:, :1]) is not None and not host["Failed"])
    host.mode, [host.worker] = mode, workers() - others


@pytest.fixture(scope="module")
def separator_host(bundle):
    yield from running(bundle, "stems")


@pytest.fixture(scope="module")
def tracker_host(bundle):
    yield from running(bundle, "pitch")


@pytest.fixture
def host(separator_host):
    separator_host.load(separator_host.first_state)
    separator_host.start(RATE, mode=REAL_TIME)
    return separator_host


@pytest.fixture
def tracker(tracker_host):
    tracker_host.load(tracker_host.first_state)
    tracker_host.start(RATE, mode=REAL_TIME)
    tracker_host.process(np.zeros((2, 1)))  # any note of the last test ends here
    tracker_host.start(RATE, mode=REAL_TIME)
    tracker_host.mode = OFFLINE
    return tracker_host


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
    assert_same(out[-1], 1)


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


@pytest.mark.parametrize("bus", [(MIDI_BUS, OUTPUT, 0), (AUDIO_BUS, INPUT, 0)], ids=str)
def test_no_notes_come_while_their_bus_or_the_input_is_off(tracker, bus):
    tracker.activate_bus(*bus, False)
    tracker.process(SUNG[:, :8000])
    tracker.activate_bus(*bus, True)
    assert not tracker.events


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


def sounding(host):
    """At one sample, Ardour puts note-offs before note-ons, whatever order they came in."""
    keys = set()
    for _, kind, channel, key, _ in sorted(host.events, key=lambda event: event[:2]):
        if kind in ("on", "off"):
            assert ((channel, key) in keys) == (kind == "off")
            keys ^= {(channel, key)}
    return keys


def test_notes_and_bends_go_out_in_step_with_the_audio(tracker):
    audio = np.pad(np.tile(vowel(224, 0.5), (2, 1)), ((0, 0), (4000, 6000)))
    assert_same(tracker.process(audio)[0], delayed(audio, tracker.latency))
    f0_hz = PitchTracker("two-voices-live").track(audio, RATE).f0_hz
    voice = int((f0_hz > 0).sum(0).argmax())
    voiced = np.flatnonzero(f0_hz[:, voice])
    own = [event for event in tracker.events if event[2] == voice]
    [on], [off] = ([event for event in own if event[1] == kind] for kind in ("on", "off"))
    assert on[0] == (voiced[0] + 2) * RATE // 100 + tracker.latency  # after the shortest note
    assert off[0] == (voiced[-1] + 1) * RATE // 100 + tracker.latency
    assert on[3] == off[3] == 57
    wheel = np.median([event[4] for event in own if event[1] == "bend"])
    assert 220 * 2 ** (wheel / 8192) == pytest.approx(224, rel=0.01)
    assert ("control", voice, 6, 12) in [event[1:] for event in own if event[0] < on[0]]
    assert tracker.events == sorted(tracker.events, key=lambda event: event[0])


@pytest.mark.parametrize("interruption", ["stop", "seek", "reset", "bypass"])
def test_notes_end_at_once(tracker, interruption):
    tracker.process(SUNG[:, :8000])
    assert sounding(tracker)
    if interruption == "stop":
        tracker.playing = False
    elif interruption == "seek":
        tracker.position += RATE
    elif interruption == "reset":
        tracker.activate(False)
        tracker.activate(False)
        tracker.activate(True)
    else:
        tracker.automate("Bypass", 1)
        tracker.process(SUNG[:, 8000 - tracker.latency : 8000])
        assert sounding(tracker)  # until the bypassed sound comes out
    tracker.process(SUNG[:, 8000:8001])
    assert not sounding(tracker)
    tracker.process(SUNG[:, 8001:])
    assert bool(sounding(tracker)) == (interruption != "bypass")


def test_notes_end_when_the_worker_hangs(tracker):
    tracker.process(SUNG[:, :8000])
    assert sounding(tracker)
    with stalled(tracker):
        tracker.mode = REAL_TIME
        tracker.process(SUNG[:, 8000:])
        assert not sounding(tracker)


def play_late(tracker, audio):
    """The worker gets to all of it only afterwards, as on a busy machine."""
    with stalled(tracker):
        tracker.mode = REAL_TIME
        tracker.process(audio)
    tracker.mode = OFFLINE


def test_a_note_that_is_over_before_the_worker_delivers_it_does_not_hang(tracker):
    tracker.process(0 * SUNG[:, :1600])
    play_late(tracker, np.pad(SUNG[:, :1600], ((0, 0), (0, 2400))))
    tracker.process(0 * SUNG[:, :4000])
    assert any(kind == "control" for _, kind, *_ in tracker.events)  # so it did hear the note
    assert not sounding(tracker)


def bend_ranges_at_notes(events, block):
    """As a VST3 instrument learns them, which sees only each controller's last value in a block."""
    controls, ranges, heard = {}, {}, []
    for _, own in groupby(events, lambda event: event[0] // block):
        own = list(own)
        last = {(channel, n): value for _, kind, channel, n, value in own if kind == "control"}
        for (channel, number), value in last.items():
            controls[channel, number] = value
            chosen = controls.get((channel, 101)), controls.get((channel, 100))
            if number == 6 and chosen == (0, 0):
                ranges[channel] = value
            elif number == 6 and chosen == (0, 6):  # a zone gives its channels a range of 48
                ranges = dict.fromkeys(range(1, 1 + value), 48)
        heard += [ranges.get(channel, 2) for _, kind, channel, *_ in own if kind == "on"]
    return heard


@pytest.mark.parametrize("mpe", [0, 1])
@pytest.mark.parametrize("late", [False, True], ids=["on time", "late"])
def test_the_bend_range_reaches_an_instrument_before_the_first_note(tracker, mpe, late):
    tracker["MPE"], tracker["Bend range"] = mpe, 7
    tracker.process(0 * SUNG[:, :1600])
    if late:
        play_late(tracker, SUNG[:, :3000])
    tracker.process(SUNG[:, 3000:8000])
    for block in (1, 64, 2048):
        assert set(bend_ranges_at_notes(tracker.events, block)) == {7}
    chosen, entered = (
        [e[0] for e in tracker.events if e[1:4:2] == ("control", n)] for n in (100, 6)
    )
    assert max(chosen) < min(entered)  # at one sample, a host may give them in any order


def test_a_note_off_that_the_host_has_no_room_for_comes_again(tracker):
    tracker.process(SUNG[:, :8000])
    tracker.takes_events = False
    tracker.process(0 * SUNG[:, :8000])
    tracker.takes_events = True
    assert sounding(tracker)
    tracker.process(0 * SUNG[:, :1])
    assert not sounding(tracker)


def test_a_note_that_ends_while_its_bus_is_off_is_ended_afterwards(tracker):
    tracker.process(SUNG[:, :8000])
    tracker.activate_bus(MIDI_BUS, OUTPUT, 0, False)
    tracker.process(0 * SUNG[:, :8000])
    tracker.activate_bus(MIDI_BUS, OUTPUT, 0, True)
    tracker.process(0 * SUNG[:, :1])
    assert tracker.events and not sounding(tracker)


def test_automation_that_crosses_the_pitch_limits_does_not_stop_it(tracker):
    tracker["Lowest pitch"], tracker["Highest pitch"], tracker["MPE"] = 150, 100, 1
    tracker.process(SUNG[:, :8000])
    assert not tracker["Failed"]
    assert {channel for channel, _ in sounding(tracker)} in ({1}, {2}, {1, 2})
