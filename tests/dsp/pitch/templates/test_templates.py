import numpy as np
import pytest

from signals import noise, vowel
from unbraid import PitchTracker, UnbraidError
from unbraid.dsp.pitch.templates.classifier import log_odds, trained, untrained
from unbraid.dsp.pitch.templates.deconvolution import BELOW, BINS, basis, deconvolve, strongest
from unbraid.dsp.pitch.templates.learning import broad_template, clips_of, factorise
from unbraid.dsp.pitch.templates.partials import RATE, WINDOW, find_partials
from unbraid.dsp.stream.resampler import Resampler

TIME_S = (np.arange(WINDOW) - WINDOW // 2) / RATE


def partials_of(hz, amplitudes):
    return find_partials(np.float32([amplitudes @ np.cos(2 * np.pi * np.outer(hz, TIME_S))]))


def test_fixed_points_lie_on_the_sinusoids():
    found = partials_of([203.7, 611.2, 1777.7], np.array([1, 0.5, 0.25]))
    loud = found.magnitude > 0.05 * found.magnitude.max()
    assert found.hz[loud] == pytest.approx([203.7, 611.2, 1777.7], abs=0.1)
    assert found.magnitude[loud] / (WINDOW / 4) == pytest.approx([1, 0.5, 0.25], rel=0.05)
    assert abs(found.slope[loud]).max() < 0.02 and abs(found.lateness[loud]).max() < 0.01


def test_a_glide_is_read_at_the_centre_of_the_window():
    found = find_partials(np.float32([np.cos(2 * np.pi * (500 * TIME_S + 400 * TIME_S**2))]))
    assert found.hz[0, found.magnitude.argmax()] == pytest.approx(500, abs=0.5)


def test_the_templates_are_one_shape_moved_along_the_axis():
    matrix = basis(broad_template(), np.ones(BINS, np.float32))
    assert matrix.shape == (BINS, 110) and np.allclose(matrix.sum(0), 1)
    octave_up, lowest = matrix[36:, 36], matrix[:-36, 0]
    assert np.allclose(octave_up, lowest / lowest.sum(), atol=1e-6)


def test_deconvolution_finds_the_dominant_and_the_secondary_pitch():
    numbers = np.arange(1, 7)
    found = partials_of(
        np.outer([200, 283], numbers).ravel(), np.outer([1, 0.6], 1 / numbers).ravel()
    )
    weights = deconvolve(found, basis(broad_template(), np.ones(BINS, np.float32)))
    assert weights.sum() == pytest.approx(1, abs=1e-4)
    assert strongest(weights, 50, 400)[0][0, :2] == pytest.approx([200, 283], rel=0.02)


def test_learning_sharpens_the_template_and_never_raises_the_divergence():
    audio = Resampler(16_000, RATE).push(vowel([90, 300], 3) + 0.02 * noise(48_000))
    harmonic, _, divergences = factorise(
        list(clips_of(audio, np.geomspace(90, 300, 301, dtype="f4")))
    )
    assert np.diff(divergences).max() <= 1e-6 * divergences[0] and divergences[-1] > 0
    on_harmonics = BELOW + np.array([0, 36, 57, 72])
    before = broad_template() / broad_template().sum()
    assert harmonic[on_harmonics].sum() > 2 * before[on_harmonics].sum()


def test_learning_needs_voiced_speech():
    with pytest.raises(UnbraidError, match="only 0 s of the speech"):
        factorise(list(clips_of(noise(2 * RATE), np.zeros(200, np.float32))))


def test_the_classifier_learns_what_no_line_can_separate():
    rng = np.random.default_rng(0)
    points = rng.standard_normal((2000, 2), np.float32)
    truth = points.prod(1) > 0
    layers = trained(untrained([2, 16, 16, 1], rng), points, truth.astype("f4"), 500, rng)
    assert np.mean((log_odds(layers, points) > 0) == truth) > 0.95


def test_crossing_glides(tmp_path):
    """The paper's Figure 3: two voices span an octave, one up and one down."""
    preset = tmp_path / "two.toml"
    preset.write_text("extends = 'templates'\nvoices = 2\n[front_end]\npeaks = 2")
    audio = vowel([100, 200], 3) + vowel([200, 100], 3, formants_hz=(450, 1000, 2300))
    found = np.sort(PitchTracker(preset).track(audio, 16_000).f0_hz)
    truth = np.sort(np.geomspace([100, 200], [200, 100], 301))
    right = abs(found / truth - 1) < 0.03
    # At the ends one voice is the other's harmonic, and at the crossing 50 ms cannot resolve them.
    ratio = truth[:, 1] / truth[:, 0]
    assert right[(ratio > 1.15) & (ratio < 1.85)].mean() > 0.9


@pytest.mark.parametrize("preset", ["templates", "templates-fhmm", "correlogram"])
def test_the_search_is_honoured(preset):
    def found(audio, **parameters):
        f0_hz = PitchTracker(preset, **parameters).track(audio, 16_000).f0_hz
        return f0_hz[f0_hz > 0]

    glide = vowel([120, 240], 0.8)
    within = found(glide, min_hz=150, max_hz=200)
    assert len(within) > 20 and within.min() >= 150 and within.max() <= 200
    fading = vowel(180, 0.8) * np.geomspace(2, 0.05, 12_800, dtype="f4") + 0.5 * noise(12_800)
    assert len(found(fading, sensitivity=0.1)) < len(found(fading, sensitivity=0.9))
