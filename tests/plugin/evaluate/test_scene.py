import numpy as np

from unbraid.evaluate.scene import make_scene

RATE = 8000


def test_the_stated_pitch_is_the_voices_period():
    scene = make_scene(RATE)
    for voice, f0_hz in zip(scene.voices[:, 0], scene.f0_hz.T, strict=True):
        likeness = []
        for frame in np.flatnonzero(f0_hz):
            at, period = frame * RATE // 100, round(RATE / f0_hz[frame])
            likeness.append(np.corrcoef(voice[at - period : at], voice[at : at + period])[0, 1])
        assert len(likeness) > 200 and np.median(likeness) > 0.85


def test_the_voices_overlap_and_the_mix_has_headroom():
    scene = make_scene(RATE)
    assert (scene.f0_hz > 0).all(axis=1).sum() > 50
    assert scene.mix.shape == (2, 8 * RATE) and 0.2 < np.abs(scene.mix).max() < 0.7
    np.testing.assert_array_equal(scene.mix, make_scene(RATE).mix)
