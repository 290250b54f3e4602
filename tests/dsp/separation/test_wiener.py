"""What follows a mask: the Wiener stage, the spatial filter and the treble."""

import numpy as np
import pytest

from unbraid.config.preset import SHIPPED
from unbraid.dsp.separation.networks.features import BINS
from unbraid.dsp.separation.networks.treble import Treble
from unbraid.dsp.separation.wiener.masking import Controls, wiener
from unbraid.dsp.separation.wiener.spatial import SpatialFilter
from unbraid.dsp.stream.stft import Stft
from unbraid.files.models import load_graph


def gaussian(*shape, seed=0):
    real, imaginary = np.random.default_rng(seed).standard_normal((2, *shape))
    return (real + 1j * imaginary).astype(np.complex64)


def test_masks_are_shares_of_the_variance_with_a_floor():
    spectra, variances = np.ones((1, 1, 3), np.complex64), np.float32([[[3, 0, 0]], [[1, 5, 0]]])
    assert np.allclose(wiener(spectra, variances, Controls()), [0.75, 0, 0.5])
    assert np.allclose(wiener(spectra, variances, Controls(limit_db=20)), [0.7, 0.1, 0.5])


@pytest.mark.parametrize("channels", [2, 6])
def test_sources_in_different_places_come_apart_better(channels):
    stft = Stft(8000, 128, 3)
    variances = np.random.default_rng(1).random((2, 200, stft.bins), np.float32) ** 4
    places = np.linspace([1, 0.1], [0.1, 1], channels, axis=1, dtype=np.float32)
    images = places[..., None, None] * (np.sqrt(variances) * gaussian(2, 200, stft.bins))[:, None]
    plain, spatial = (
        np.linalg.norm(wiener(images.sum(0), variances, Controls(), spatial)[0] - images[0])
        for spatial in (None, SpatialFilter(stft, 2, channels))
    )
    assert spatial < plain / 2


def test_a_source_gets_no_treble_that_it_never_had():
    spectra, treble = gaussian(1, 101, 2 * BINS), Treble(2 * BINS)
    spectra[:, :50, BINS + 192 :] = 0  # the second source, alone, stops at 12 kHz
    mask = np.float32([0] * 50 + [1] * 50 + [0.5])[:, None].repeat(2 * BINS, axis=1)
    treble.hear(spectra)
    treble.fill(mask)
    assert np.allclose(mask[-1, BINS : BINS + 192], 0.5, atol=0.06)
    assert mask[-1, BINS + 192 :].min() > 0.95


def test_the_treble_network_leaves_a_steady_hiss_out_of_vowels():
    shape, phase = (1, 400, 2 * BINS), np.arange(400) % 100
    vowel, sibilant = (phase > 35) & (phase < 50), phase > 85
    talking = (vowel | sibilant)[:, None]
    speech = 10 * gaussian(*shape) * talking
    speech[:, vowel, BINS:] = 0
    leaks = []
    for network in (None, load_graph(SHIPPED / "models/treble.onnx")):
        mask = np.float32(0.01 + 0.98 * talking).repeat(2 * BINS, axis=1)
        treble = Treble(2 * BINS, network)
        treble.hear(speech + gaussian(*shape, seed=1))
        treble.fill(mask)
        assert mask[sibilant, BINS:].mean() > 0.85
        leaks.append(mask[vowel, BINS:].mean())
    assert leaks[1] < 0.8 * leaks[0]
