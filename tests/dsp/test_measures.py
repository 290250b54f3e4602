import numpy as np
import pytest

from unbraid.dsp.measures import one_voice_errors, sdr_db, si_sdr_db, two_voice_errors


def test_one_voice_errors_by_counting():
    reference = np.array([0, 0, 0, 0, 100, 100, 100, 100, 100.0])
    estimate = np.array([0, 0, 0, 90, 0, 200, 103, 97, 103.0])
    expected = {"VE": 20, "UE": 25, "GPE": 25, "VE+UE+GPE": 70, "RMS_hz": 3}
    assert one_voice_errors(reference, estimate) == pytest.approx(expected)


def test_measures_with_nothing_to_count_are_left_out():
    assert one_voice_errors(np.zeros(3), np.zeros(3)) == {"UE": 0, "VE+UE+GPE": 0}
    alone = np.array([[100.0, 0]])
    assert two_voice_errors(alone, alone)["E_total"] == 0


def test_two_voice_errors_by_counting_in_either_order():
    frames = [  # the reference, then the estimate
        [0, 0, 100, 0],
        [0, 0, 100, 200],
        [100, 0, 0, 0],
        [100, 0, 101, 200],
        [100, 200, 0, 0],
        [100, 200, 0, 204],
        [100, 0, 0, 100],  # the right pitch for the wrong speaker is gross
        *[[100, 200, 101, 204]] * 3,
    ]
    reference, estimate = np.hsplit(np.array(frames, float), 2)
    expected = dict.fromkeys(["E01", "E02", "E10", "E12", "E20", "E21", "E_gross"], 10)
    for lanes in (estimate, estimate[:, ::-1]):
        figures = two_voice_errors(reference, lanes)
        assert figures == pytest.approx(expected | {"E_fine": 3, "E_total": 73})


def test_only_si_sdr_forgives_a_gain():
    reference, estimate = np.array([1.0, 0]), 0.5 * np.array([1, 0.1])
    terms = reference @ reference, reference @ estimate, estimate @ estimate
    assert sdr_db(*terms) == pytest.approx(-10 * np.log10(0.2525), abs=1e-3)
    assert si_sdr_db(*terms) == pytest.approx(20, abs=1e-3)
    assert (sdr_db(1, 1, 1), si_sdr_db(1, 0, 0)) == (60, -60)
