import numpy as np

from unbraid.dsp.lanes.places import two_places

random = np.random.default_rng(0)


def stereo(*left_shares):
    left = np.concatenate(left_shares).clip(0, 1)
    return np.column_stack([left, 1 - left]).astype(np.float32)


def test_one_place_is_not_split():
    assert two_places(stereo(random.normal(0.5, 0.1, 200)), None) is None


def test_two_microphones_with_bleed_are_two_places_that_keep_their_order():
    shares = stereo(random.normal(0.93, 0.02, 50), random.normal(0.07, 0.02, 10))
    for known in stereo([0.9, 0.1]), stereo([0.1, 0.9]):
        second, places = two_places(shares, known)
        assert np.allclose(places, known, atol=0.06)
        assert np.array_equal(second, (np.arange(60) >= 50) == (known[0, 0] > 0.5))


def test_voices_that_mostly_overlap_on_channels_of_their_own_are_isolated():
    _, places = two_places(stereo(np.zeros(6), np.ones(6), random.uniform(size=60)), None)
    assert sorted(places.tolist()) == [[0, 1], [1, 0]]


def test_a_voice_between_two_instruments_does_not_isolate_the_channels():
    found = two_places(stereo(np.zeros(6), np.ones(6), random.normal(0.5, 0.01, 60)), None)
    assert found is None or not set(found[1].ravel()) <= {0, 1}
