"""The MIDI that the installed bundle sends to a DAW."""

from itertools import groupby

import numpy as np
import pytest

from plugged_in import RATE, assert_same, delayed, running, stalled
from signals import vowel
from unbraid import PitchTracker
from vst3_host import (
    AUDIO_BUS,
    INPUT,
    MIDI_BUS,
    OFFLINE,
    OUTPUT,
    REAL_TIME,
)

SUNG = np.tile(vowel(220, 1), (2, 1))


@pytest.fixture(scope="module")
def tracker_host(bundle):
    yield from running(bundle, "pitch")


@pytest.fixture
def tracker(tracker_host):
    tracker_host.load(tracker_host.first_state)
    tracker_host.start(RATE, mode=REAL_TIME)
    tracker_host.process(np.zeros((2, 1)))  # any note of the last test ends here
    tracker_host.start(RATE, mode=REAL_TIME)
    tracker_host.mode = OFFLINE
    return tracker_host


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


@pytest.mark.parametrize("bus", [(MIDI_BUS, OUTPUT, 0), (AUDIO_BUS, INPUT, 0)], ids=str)
def test_no_notes_come_while_their_bus_or_the_input_is_off(tracker, bus):
    tracker.activate_bus(*bus, False)
    tracker.process(SUNG[:, :8000])
    tracker.activate_bus(*bus, True)
    assert not tracker.events
