import numpy as np
import pytest

from signals import vowel
from unbraid import PitchTracker, Separator, UnbraidError, learn_voice


def low(f0_hz=(100, 125, 105)):
    return np.pad(vowel(f0_hz, 0.8, formants_hz=(500, 1000, 2300)), 800)


def high(f0_hz=(240, 200, 230)):
    return np.pad(vowel(f0_hz, 0.8, formants_hz=(800, 1700, 2900)), 800)


@pytest.fixture(scope="module")
def voices():
    return {
        say: learn_voice(np.tile(say(), 5), sample_rate=16_000, name=say.__name__)
        for say in (low, high)
    }


@pytest.mark.parametrize("order", [(low, high), (high, low), (low,), (high,)])
@pytest.mark.parametrize("preset", ["two-voices", "two-voices-live"])
def test_the_first_voice_named_is_track_one_and_stem_one(voices, preset, order):
    turns = {low: low((115, 100, 110)), high: high((215, 245, 220))}
    audio, known = np.concatenate(list(turns.values())), [voices[say] for say in order]
    own = list(turns).index(order[0])
    tracks = PitchTracker(preset, voices=known).track(audio, 16_000)
    assert tracks.names[0] == order[0].__name__
    assert np.mean(tracks.f0_hz[:180].reshape(2, 90, 2)[own, 15:75] > 0, axis=0) == pytest.approx(
        [1, 0], abs=0.1
    )
    separator = Separator(preset, voices=known)
    power = np.square(separator.stems(audio, 16_000)["voice1"]).reshape(2, -1).sum(1)
    assert power[own] > 10 * power[1 - own]
    assert np.array_equal(separator.tracks.f0_hz, tracks.f0_hz)


def test_crossing_voices_are_both_heard_all_the_way():
    audio = low((130, 190)) + high((190, 130))
    f0_hz = np.sort(PitchTracker().track(audio, 16_000).f0_hz[10:80])
    rising = np.geomspace(130, 190, 81)
    truth = np.sort(np.stack([rising, rising[::-1]], axis=1)[5:75])
    assert np.mean(np.abs(f0_hz / truth - 1) < 0.05) > 0.85


def test_too_little_speech_is_refused_with_the_amount():
    with pytest.raises(UnbraidError, match=r"too little speech.* 0\.8 s .* 10 s"):
        learn_voice(np.pad(low(), 100_000), sample_rate=16_000)
