import numpy as np
import pytest

from signals import noise, streamed, vowel
from unbraid import PitchTracker

RATE = 16_000


def tone(hz, harmonics, level_db, seconds):
    phase = 2 * np.pi * hz * np.arange(round(seconds * RATE)) / RATE
    audio = sum(np.sin(k * phase + k) / k for k in range(1, harmonics + 1))
    return (10 ** (level_db / 20) * audio / audio.std()).astype(np.float32)


def talk_over(hz, harmonics, level_db):
    """Two seconds of the tone alone, then a low voice, a pause and a high one."""
    pause = np.zeros(RATE // 2, np.float32)
    voices = np.r_[pause.repeat(4), vowel([125, 105], 1), pause, vowel([200, 240], 1), pause]
    return voices + tone(hz, harmonics, level_db, 5) + noise(len(voices)) / 500


@pytest.mark.parametrize(("preset", "settling"), [("two-voices", 0), ("two-voices-live", 15)])
@pytest.mark.parametrize("hum", [(50, 7, -55), (60, 20, -40), (120, 9, -40), (700, 1, -50)])
def test_hum_has_no_pitch_and_the_voices_keep_theirs(preset, settling, hum):
    voices = (PitchTracker(preset).track(talk_over(*hum), RATE).f0_hz > 0).sum(1)
    assert not voices[np.r_[settling:195, 305:345, 455:495]].any()
    assert np.mean(voices[np.r_[205:295, 355:445]] == 1) > 0.95


def test_a_louder_tone_is_background_once_it_has_outlasted_a_voice():
    f0_hz = PitchTracker("one-voice").track(talk_over(330, 3, -41), RATE).f0_hz
    assert not f0_hz[np.r_[305:345, 455:495]].any()


def test_hum_that_starts_later_is_dropped_within_three_seconds():
    audio = np.r_[np.zeros(RATE), tone(60, 7, -50, 4)] + noise(5 * RATE) / 1000
    assert not PitchTracker("one-voice-live").track(audio, RATE).f0_hz[400:].any()


@pytest.mark.parametrize("held", [(440, 1, -20), (100, 9, -24), (220, 9, -38)])
def test_a_held_tone_at_a_normal_level_keeps_its_pitch(held):
    f0_hz = PitchTracker("one-voice").track(tone(*held, 5), RATE).f0_hz
    assert f0_hz[5:-5] == pytest.approx(held[0], rel=0.02)


def test_block_sizes_do_not_change_what_is_hum():
    tracker, audio = PitchTracker("one-voice"), talk_over(330, 3, -41)
    whole = tracker.track(audio, RATE).f0_hz
    streamed(tracker, audio, RATE, [700, 5000])
    assert tracker.tracks.f0_hz == pytest.approx(whole, rel=1e-3)
