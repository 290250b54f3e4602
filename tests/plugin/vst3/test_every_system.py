"""What must hold on every system. These tests need nothing that Windows or Wine lacks."""

import numpy as np
import pedalboard

from plugged_in import AUDIO, RATE
from signals import vowel
from unbraid import PitchTracker, Separator
from vst3_host import PREFETCH, Host


def assert_within_a_millionth(actual, expected):
    np.testing.assert_allclose(actual, expected, atol=1e-6, rtol=0)


def test_a_separator_in_pedalboard_is_within_a_millionth_of_python():
    separator = Separator("speech-music-live", music_db=-18)
    board = pedalboard.Pedalboard([separator.as_plugin()])
    assert_within_a_millionth(board(AUDIO, RATE), separator(AUDIO, RATE))


def test_a_tracker_in_pedalboard_is_within_a_millionth_of_python():
    tracker = PitchTracker("two-voices-live")
    plugin, expected = tracker.as_plugin(), tracker.track(AUDIO, RATE)
    assert_within_a_millionth(pedalboard.Pedalboard([plugin])(AUDIO, RATE), AUDIO)
    assert expected.f0_hz.any()
    np.testing.assert_allclose(plugin.tracks.f0_hz, expected.f0_hz, rtol=1e-6)


def test_the_installed_bundle_plays_notes_through_its_feeder_thread(bundle):
    with Host(bundle, "pitch") as host:
        host.start(RATE)
        host.process(AUDIO)  # offline, which waits for however long the worker takes to start
        host.start(RATE, mode=PREFETCH)
        out = host.process(np.tile(vowel(220, 0.6), (2, 1)))[0]
        assert out.any() and not host["Late blocks"]
        assert {key for _, kind, _, key, _ in host.events if kind == "on"} == {57}
