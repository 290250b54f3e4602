import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from quality import measures
from quality.scenes import MAN, RATE, WOMAN, on_telephone, taking_turns
from unbraid import PitchTracker
from unbraid.dsp.pitch.salience.telephone import Telephone


def test_a_voice_on_the_telephone_keeps_its_pitch():
    scene = on_telephone(taking_turns([MAN, MAN]))
    found = PitchTracker("one-voice").track(scene.mix, RATE).f0_hz
    assert measures.right_pitch(scene.f0_hz, found) > 75


@pytest.mark.parametrize("sound", ["speech", "high tones"])
def test_other_sound_is_left_as_it_is(sound):
    tones = np.sin(2 * np.pi * np.outer([440, 550], np.arange(RATE) / RATE)).sum(0)
    audio = taking_turns([WOMAN]).mix if sound == "speech" else tones.astype(np.float32)
    frames = sliding_window_view(audio, 1024)[::160]
    Telephone().restore(restored := frames.copy())
    assert np.array_equal(restored, frames)
