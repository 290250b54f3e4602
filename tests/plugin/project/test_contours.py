import numpy as np

from unbraid.dsp.pitch.model import Contours
from unbraid.project.contours import correct_contours, correct_stems, following
from unbraid.project.corrections import SetPitch, Silence, Swap, Transpose, Unvoice

NAMES = ("voice1", "voice2", "music")


def contours(f0_hz):
    f0_hz = np.array(f0_hz, np.float32)
    return Contours(f0_hz, (f0_hz > 0) * np.float32(0.9), -f0_hz / 10)


def corrected(found, made, first=0):
    correct_contours(found, made, first)
    return found


def test_corrections_apply_in_order_to_what_the_user_saw():
    made = [Swap(1, 4), Silence(2, 5, 0), Swap(3, 4)]
    result = corrected(contours([[100, 200]] * 6), made)
    assert result.f0_hz.tolist() == [
        [100, 200],
        [200, 100],
        [0, 100],
        [100, 0],
        [0, 200],
        [100, 200],
    ]
    assert np.array_equal(result.confidence > 0.5, result.f0_hz > 0)
    assert result.level_db[1].tolist() == [-20, -10]
    assert np.array_equal(corrected(contours([[100, 200]] * 3), made, 3).f0_hz, result.f0_hz[3:])


def test_one_voice_is_silenced_and_has_nothing_to_swap_with():
    made = [Swap(0, 1), Silence(1, 2, 0), Silence(2, 3, 1)]
    assert corrected(contours([[100]] * 3), made).f0_hz.tolist() == [[100], [0], [100]]


def test_swapped_stems_keep_their_sum_do_not_click_and_ignore_how_they_are_cut():
    rate, made = 22_050, [Swap(20, 60)]
    levels = np.array([1, -1, 0.5], np.float32)[:, None, None]
    whole, pieces = (levels * np.ones((3, 2, rate), np.float32) for _ in range(2))
    correct_stems(whole, NAMES, made, 0, rate)
    for start in range(0, rate, 777):
        correct_stems(pieces[..., start : start + 777], NAMES, made, start, rate)
    assert np.allclose(whole, pieces, atol=1e-6)
    assert whole[:, 0, rate * 2 // 5].tolist() == [-1, 1, 0.5]
    assert np.allclose(whole.sum(0), 0.5, atol=1e-6)
    assert np.abs(np.diff(whole)).max() < 0.01


def test_each_voiced_stretch_takes_the_speaker_of_its_guide():
    own = contours([[100, 0], [102, 0], [0, 0], [0, 200], [150, 201]])
    guide_hz = np.array([[0, 101], [0, 0], [0, 0], [0, 199], [0, 200]], np.float32)
    assert following(own, guide_hz).f0_hz.tolist() == [[0, 100], [0, 102], *own.f0_hz[2:].tolist()]


def test_pitch_is_moved_unvoiced_and_chosen_in_one_speaker_however_it_is_read():
    made = [Transpose(0, 2, 0, -1), Unvoice(2, 3, 0), SetPitch(3, 6, 0, (150.0, 0.0, 160.0))]
    rows = [[0, 300], [200, 300], [200, 300], [0, 300], [200, 300], [200, 300]]
    result = corrected(contours(rows), made)
    assert result.f0_hz.T.tolist() == [[0, 100, 0, 150, 200, 160], [300] * 6]
    assert np.array_equal(result.confidence > 0.5, result.f0_hz > 0)
    assert np.array_equal(corrected(contours(rows[4:]), made, 4).f0_hz, result.f0_hz[4:])
