import numpy as np
import pytest

from signals import vowel
from unbraid import PitchTracker, UnbraidError

WITH_BACKWARD = 'extends = "one-voice-live"\n[front_end]\nbackward = "salience-backward.onnx"\n'


@pytest.mark.parametrize("preset", ["one-voice", "one-voice-live"])
def test_frames_keep_time_however_far_the_network_looks_ahead(preset):
    f0_hz = PitchTracker(preset).track(vowel([120, 240], 0.5), 16_000).f0_hz[10:40, 0]
    true_hz = 120 * 2 ** (np.arange(10, 40) / 50)
    late_frames = 50 * np.median(np.log2(true_hz / f0_hz))
    assert abs(late_frames) < 0.75


def test_a_live_preset_that_is_given_a_backward_network_takes_its_partner(tmp_path):
    (tmp_path / "own.toml").write_text(WITH_BACKWARD)
    f0_hz = PitchTracker(tmp_path / "own.toml").track(vowel([120, 240], 0.5), 16_000).f0_hz
    np.testing.assert_allclose(f0_hz[10:40, 0], 120 * 2 ** (np.arange(10, 40) / 50), rtol=0.02)


def test_the_live_network_refuses_a_backward_one(tmp_path):
    (tmp_path / "own.toml").write_text(WITH_BACKWARD + 'forward = "salience-live.onnx"')
    with pytest.raises(UnbraidError, match=r"salience-forward\.onnx"):
        PitchTracker(tmp_path / "own.toml")
