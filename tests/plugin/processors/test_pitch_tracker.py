import warnings
from dataclasses import replace

import numpy as np
import pytest

from signals import blocks, noise, streamed, vowel
from tunes import RATE, played
from unbraid import PitchTracker

STARTS_S = 0.3 + 0.45 * np.arange(6)
WHISTLE, BASS = [81, 85, 86, 88, 93, 96], [28, 24, 30, 33, 43, 29]
PLUCKED = (0.7, 1, 0.6, 0.4, 0.25, 0.15, 0.1)


def whistle():
    return played(WHISTLE, STARTS_S, STARTS_S + 0.38, (1, 0.02))


def bass():
    return played(BASS, STARTS_S, STARTS_S + 0.38, PLUCKED, decay=2)


def keys(tracks):
    return [note.key for notes in tracks.notes() for note in notes]


@pytest.mark.parametrize("preset", ["one-voice", "one-voice-live"])
def test_the_widest_range_has_a_bass_a_voice_and_a_whistle(preset):
    audio = np.concatenate([bass(), vowel(220, 0.5), whistle()])
    tracks = PitchTracker(preset, min_hz=30, max_hz=2200, min_note_ms=80).track(audio, RATE)
    assert keys(tracks) == [*BASS, 57, *WHISTLE]


def test_a_whistle_and_a_voice_are_two_voices():
    audio = whistle()
    audio += vowel(130, len(audio) / RATE) / 2
    f0_hz = np.sort(PitchTracker("two-voices", max_hz=2200).track(audio, RATE).f0_hz)
    assert f0_hz[230] == pytest.approx([130, 1760], rel=0.02)


@pytest.mark.filterwarnings("ignore:there is clear pitch")
@pytest.mark.parametrize("limit", [{"min_hz": 30}, {"max_hz": 2200}])
def test_a_wide_range_streams_as_it_renders_and_keeps_its_latency(limit):
    tracker, audio = PitchTracker("one-voice-live", **limit), (bass() + whistle())[: 2 * RATE]
    whole, latency = tracker.track(audio, RATE), tracker.latency_samples(RATE)
    streamed(tracker, audio, RATE, [1, 65, 353, 4001])
    assert np.allclose(tracker.tracks.f0_hz, whole.f0_hz, rtol=1e-4)
    assert np.abs(tracker.tracks.bands_db.astype(int) - whole.bands_db).max() <= 1
    tracker.reset()
    heard = 0
    for block in blocks(audio[: RATE // 2], 97):
        heard += len(tracker(block, RATE, reset=False))
        tracker.update(min_hz=50, max_hz=1100)
        assert len(tracker.tracks.f0_hz) >= -(-heard * 100 // RATE)
    assert heard == RATE // 2 - latency


@pytest.mark.parametrize(
    ("sound", "advice"),
    [(whistle, r"above 1100 Hz.*--max-hz 2200"), (bass, r"below 50 Hz.*--min-hz 30")],
)
def test_clear_pitch_outside_the_range_is_warned_of(sound, advice):
    with pytest.warns(UserWarning, match=advice):
        PitchTracker("one-voice").track(sound(), RATE)


def test_voices_noise_or_a_faint_whine_is_no_cause_for_a_warning():
    voice = np.pad(vowel([90, 500], 2), RATE)
    whine = 0.003 * np.sin(np.arange(len(voice)) * 0.7)
    with warnings.catch_warnings(action="error"):
        for audio in (
            voice + whine,
            vowel(160, 2) + vowel(200, 2),
            noise(2, 3 * RATE),
            np.zeros(RATE),
        ):
            PitchTracker("one-voice-live").track(audio, RATE)


def syllables(count):
    """The word "ma" on one pitch and at one level, with a vowel every 0.5 s from 0.42 s on."""
    mouth = vowel(196, count / 2)
    nose = played([55], [0], [count / 2], (1, 0.15, 0.02))[: len(mouth)]
    is_open = np.clip(((np.arange(len(mouth)) / RATE) % 0.5 - 0.115) / 0.01, 0, 1)
    is_open = np.convolve(is_open, np.ones(200) / 200, "same")
    return np.pad(is_open * mouth + (1 - is_open) * nose * mouth.std() / nose.std(), 4800)


def test_a_repeated_note_is_found_at_its_vowel_by_the_spectrum():
    tracks = PitchTracker("one-voice").track(syllables(4), RATE)
    (notes,) = tracks.notes()
    assert [note.start_s for note in notes] == pytest.approx([0.42, 0.92, 1.42, 1.92], abs=0.045)
    assert set(keys(replace(tracks, bands_db=None))) == {55}


def test_the_spectrum_is_handed_out_with_its_frames():
    tracker, audio = PitchTracker("one-voice"), syllables(2)
    whole = tracker.track(audio, RATE)
    assert np.array_equal(whole.between(0.5, 1).bands_db, whole.bands_db[50:101])
    assert np.array_equal(tracker.new_tracks(keep=False).bands_db, whole.bands_db)
    assert PitchTracker("two-voices").track(audio, RATE).bands_db is None


def test_melody_takes_the_voice_and_leaves_the_bass():
    tune = [vowel(f0_hz, 0.5) for f0_hz in (220, 247, 277)]
    voice = np.concatenate([np.zeros(RATE), *tune, np.zeros(RATE)])
    starts_s = 0.5 * np.arange(7)
    song = voice + played([33, 40] * 3 + [33], starts_s, starts_s + 0.45, PLUCKED, 2)[: len(voice)]
    assert min(keys(PitchTracker("one-voice").track(song, RATE))) <= 40
    assert keys(PitchTracker("melody").track(song, RATE)) == [57, 59, 61]


@pytest.mark.parametrize("f0_hz", [130, 220, 330])
def test_a_plain_vowel_after_digital_silence_starts_on_time(f0_hz):
    ((note,),) = PitchTracker("one-voice").track(np.pad(vowel(f0_hz, 1), (8000, 0)), RATE).notes()
    assert note.start_s == pytest.approx(0.5, abs=0.05)
