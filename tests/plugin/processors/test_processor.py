import copy
import pickle

import numpy as np
import pedalboard
import pytest

from signals import noise, streamed, vowel
from unbraid import Chain, PitchTracker, Separator, UnbraidError

LIVE = "speech-music-live"


@pytest.mark.parametrize("shape", [(3000,), (1, 3000), (3000, 1), (2, 3000), (3000, 2), (6, 1)])
def test_output_is_float32_in_the_layout_of_the_input(shape):
    audio = noise(*shape).astype(np.float64)
    out = Separator(LIVE)(audio, 16_000)
    assert (out.shape, out.dtype) == (shape, np.float32)
    assert np.allclose(out, audio, atol=1e-6)


def test_a_stream_keeps_its_layout_through_tiny_blocks():
    separator, audio = Separator(LIVE), noise(3003, 2)
    parts = [
        separator(audio[a:b], 16_000, reset=False)
        for a, b in ((0, 3000), (3000, 3002), (3002, 3003))
    ]
    assert np.allclose(np.vstack([*parts, separator.flush()]), audio, atol=1e-6)


def test_the_remix_is_the_stems_at_their_gains():
    separator, audio = Separator(LIVE, speech_db=6, music_db=-np.inf), vowel(150, 0.5) + noise(8000)
    speech = separator.stems(audio, 16_000)["speech"]
    assert np.allclose(separator(audio, 16_000), speech * 10 ** (6 / 20), atol=1e-6)


def test_a_change_in_mid_stream_does_not_click():
    tone = np.sin(2 * np.pi * 100 * np.arange(16_000) / 16_000).astype(np.float32)
    separator = Separator(LIVE)
    first = separator(tone[:8040], 16_000, reset=False)
    separator.update(speech_db=-100, music_db=-100, balance=1, limit_db=6)
    out = np.concatenate([first, separator(tone[8040:], 16_000, reset=False)])
    assert np.abs(np.diff(out)).max() < 1.1 * np.abs(np.diff(tone)).max()
    assert not out[-5000:].any()


def test_the_limit_is_a_floor_and_balance_trades_one_stem_for_the_other():
    audio = noise(16_000)

    def share(**parameters):
        return Separator(LIVE, **parameters).stems(audio, 16_000)["speech"].std() / audio.std()

    assert share() < 10 ** (-12 / 20) <= share(limit_db=12)
    assert share(balance=1) < share() < share(balance=-1)


def test_the_pitch_range_is_kept():
    audio = vowel([200, 220], 0.5)
    assert PitchTracker("one-voice").track(audio, 16_000).f0_hz.max() > 200
    assert PitchTracker("one-voice", max_hz=150).track(audio, 16_000).f0_hz.max() <= 150


def test_sensitivity_finds_more():
    audio = vowel([120, 160], 2) * np.linspace(0, 0.4, 32_000, dtype=np.float32) + noise(32_000)
    low, high = (PitchTracker("one-voice", sensitivity=s).track(audio, 16_000) for s in (0, 1))
    assert np.count_nonzero(low.f0_hz) < np.count_nonzero(high.f0_hz)


@pytest.mark.parametrize("f0_hz", [55, 110, 440, 1050])
def test_low_and_high_voices_are_tracked(f0_hz):
    found = PitchTracker("one-voice").track(vowel(f0_hz, 1), 16_000).f0_hz[10:90]
    assert np.abs(1200 * np.log2(found / f0_hz)).max() < 25


def test_new_frames_gives_each_frame_once():
    tracker, audio, seen = PitchTracker("one-voice-live"), vowel(150, 0.5), []
    for block in np.split(audio, 20):
        tracker(block, 16_000, reset=False)
        seen.append(tracker.new_frames().f0_hz)
    assert np.array_equal(np.concatenate(seen), tracker.tracks.f0_hz)
    assert len(tracker.new_frames(keep=False).f0_hz) == len(tracker.tracks.f0_hz) == 0


@pytest.mark.parametrize(
    ("act", "message"),
    [
        (lambda: Separator("speach-music"), "did you mean 'speech-music'"),
        (lambda: Separator(LIVE, music_db=99), "music_db must be a number from -100 to 24 dB"),
        (lambda: Separator(LIVE, music_db=np.nan), "music_db must be"),
        (lambda: setattr(Separator(LIVE), "musik_db", 0), "did you mean 'music_db'"),
        (lambda: Separator(LIVE, voices=["a"]), "cannot take"),
        (lambda: PitchTracker(min_hz=300, max_hz=200), "must be below"),
        (lambda: PitchTracker(bend_range=2.5), "whole number"),
        (lambda: PitchTracker(voices=["nobody"]), "nobody does not exist"),
        (lambda: Separator(LIVE)(noise(100), 4000), "outside 8000 to 192000"),
        (lambda: Separator(LIVE)(noise(17, 100), 8000), "17 channels"),
        (lambda: Separator(LIVE)(noise(2, 2, 100), 8000), "must be"),
        (lambda: Separator(LIVE)(np.zeros(9, np.int16), 8000), "floating point"),
        (lambda: Chain([print]), "neither"),
    ],
)
def test_mistakes_are_named(act, message):
    with pytest.raises(UnbraidError, match=message):
        act()


def test_a_refused_block_leaves_the_stream_whole():
    separator, audio = Separator(LIVE), noise(4000)
    first = separator(audio, 16_000, reset=False)
    with pytest.raises(UnbraidError, match="flush"):
        separator(audio, 8000, reset=False)
    assert np.allclose(np.concatenate([first, separator.flush()]), audio, atol=1e-6)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda p: pickle.loads(pickle.dumps(p))])
def test_a_copy_has_the_same_settings(clone):
    assert repr(clone(Separator(LIVE, music_db=-6))) == f"Separator('{LIVE}', music_db=-6.0)"


def test_a_chain_runs_pedalboard_plugins_and_processors_in_order():
    audio = np.stack([vowel(150, 0.7), noise(11_200)])
    separator, tracker = Separator(LIVE, music_db=-18), PitchTracker("one-voice-live")
    expected = pedalboard.Gain(-3)(
        separator(pedalboard.HighpassFilter(80)(audio, 16_000), 16_000), 16_000
    )
    chain = Chain([pedalboard.HighpassFilter(80), separator, Chain([tracker]), pedalboard.Gain(-3)])
    assert np.allclose(chain(audio, 16_000), expected, atol=1e-5)
    assert len(tracker.tracks.f0_hz) == 71
    assert np.allclose(streamed(chain, audio, 16_000, [1, 2, 65, 1000]), expected, atol=1e-5)
    assert len(tracker.tracks.f0_hz) == 71
    assert chain.latency_samples(16_000) == sum(
        p.latency_samples(16_000) for p in (separator, tracker)
    )


def test_a_chain_drains_a_native_plugin_that_has_latency():
    audio, resample = vowel(150, 0.5), pedalboard.Resample(8000)
    expected = resample(audio, 16_000)
    assert np.allclose(streamed(Chain([resample]), audio, 16_000, 1000), expected, atol=1e-3)


@pytest.mark.parametrize("channels", [1, 2])
def test_a_chain_gives_a_native_plugin_a_whole_recording_as_one(channels):
    audio, shift = np.tile(vowel(150, 0.5), (channels, 1)), pedalboard.PitchShift(3)
    assert np.array_equal(Chain([shift])(audio, 16_000), shift(audio, 16_000))


@pytest.mark.parametrize("size", [512, 12_000])
@pytest.mark.parametrize("kind", [PitchTracker, Separator])
def test_a_loop_that_resets_on_its_first_block_has_that_block_in_its_tracks(kind, size):
    audio, made = vowel([120, 180], 1.5), kind("two-voices-live")
    made(audio, 16_000)
    whole, out, frames = made.tracks.f0_hz, [], 0
    for i, start in enumerate(range(0, len(audio), size)):
        out.append(made(audio[start : start + size], 16_000, reset=(i == 0)))
        frames += len(made.new_frames().f0_hz)
    out.append(made.flush())
    assert np.allclose(made.tracks.f0_hz, whole, rtol=1e-4)
    assert frames + len(made.new_frames().f0_hz) == len(whole)
    assert np.allclose(np.concatenate(out), audio, atol=1e-5)


@pytest.mark.parametrize("end", ["track", "flush", "reset"])
def test_a_stream_after_a_finished_recording_starts_afresh(end):
    audio, tracker = vowel([120, 180], 0.5), PitchTracker("one-voice-live")
    frames = len(tracker.track(audio, 16_000).f0_hz)
    if end != "track":
        tracker(audio, 16_000)
        getattr(tracker, end)()
    tracker(audio, 16_000, reset=False)
    tracker.flush()
    assert len(tracker.tracks.f0_hz) == frames
