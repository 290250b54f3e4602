import numpy as np
import pytest

from unbraid import Tracks

MELODY = np.tile([60, 62, 64, 67, 65, 59, 57, 62], 5)
ERRORS = np.resize([0.15, -0.05, -0.15, 0.1, 0, -0.2, 0.15], len(MELODY))


def sung(pitches, frames=30, **settings):
    voiced = np.tile(np.arange(35) < frames, len(pitches))
    f0_hz = np.float32(voiced * np.repeat(440 * 2 ** ((pitches - 69) / 12), 35))[:, None]
    return Tracks(f0_hz, f0_hz * 0 + 1, f0_hz * 0 - 20, ("A",)).with_settings(**settings)


def keys(tracks):
    return [note.key for note in tracks.notes()[0]]


def bends_cents(tracks):
    return np.array([m.pitch for m in tracks.midi() if m.type == "pitchwheel"]) * 1200 / 8192


@pytest.mark.parametrize("cents", [-45, -35, 40])
def test_a_flat_or_sharp_take_lands_on_its_notes(cents):
    tracks = sung(MELODY + ERRORS + cents / 100)
    assert keys(tracks) == list(MELODY)
    assert np.abs(tracks.tuning_cents() - cents).max() <= 5
    assert np.abs(bends_cents(tracks)).max() < 26


def test_a_take_that_drifts_by_most_of_a_semitone_keeps_its_notes():
    assert keys(sung(MELODY + ERRORS / 2 - np.linspace(0, 0.8, len(MELODY)))) == list(MELODY)


def test_without_follow_tuning_notes_and_bends_are_measured_from_440_hz():
    tracks = sung(pitches := MELODY + ERRORS - 0.42, follow_tuning=False)
    assert keys(tracks) == list(np.rint(pitches))
    assert not tracks.tuning_cents().any()
    assert np.allclose(bends_cents(tracks)[:-1], 100 * (pitches - np.rint(pitches)), atol=0.5)


@pytest.mark.parametrize("seed", range(5))
def test_a_singer_who_scatters_widely_keeps_their_notes_when_played_flat(seed):
    pitches = MELODY + np.random.default_rng(seed).normal(0, 0.3, len(MELODY))
    assert len(set(np.subtract(keys(sung(pitches)), keys(sung(pitches - 0.4))))) == 1


def test_talk_has_no_tuning():
    assert not sung(np.random.default_rng(0).uniform(50, 60, 300), frames=12).tuning_cents().any()


@pytest.mark.parametrize(
    "pitches",
    [
        np.random.default_rng(0).uniform(50, 60, 300),
        np.full(10, 60.3),
        MELODY[:3] - 0.4,
        ERRORS[:0],
    ],
    ids=["no scale", "one pitch", "few notes", "nothing"],
)
def test_no_tuning_is_found_without_good_evidence(pitches):
    assert not sung(pitches).tuning_cents().any()


def test_each_take_in_a_recording_has_its_own_tuning():
    tracks = sung(np.concatenate([MELODY - 0.4, np.full(40, -np.inf), MELODY + 0.4]))
    assert keys(tracks) == [*MELODY, *MELODY]
