"""The two models that correct the network's mask from the music that they have heard."""

import numpy as np
import pytest

from signals import noise
from unbraid.dsp.separation.networks import features
from unbraid.dsp.separation.networks.features import BINS
from unbraid.dsp.separation.speech.loops import Loops
from unbraid.dsp.separation.speech.music import MusicModel
from unbraid.dsp.stream.stft import Analysis

RATE = 16_000
TALKING = slice(320, None)  # frames; before them the music is alone


def spectra(audio):
    return Analysis(features.stft(RATE), 1).push(np.float32(audio)[None])[..., :BINS].copy()


def looped(period, seconds=8):
    """Noise that repeats after `period` samples, which need not be a whole number."""
    return np.resize(band_limited(round(3 * period)), 3 * seconds * RATE)[::3]


def band_limited(length):
    return np.fft.irfft(np.fft.rfft(noise(length))[: length // 7], length)


def scene(music):
    """The speech, the mixture, and a mask that knows only which bins have some speech."""
    music, speech = spectra(music), spectra(noise(len(music), seed=1))
    present = np.random.default_rng(2).random(speech.shape[1:]) < 0.3
    present[: TALKING.start] = False
    speech *= present * np.float32(music.std() / speech.std())
    return speech, speech + music, np.float32(0.5) * present


def gain_db(model, speech, mixture, mask):
    refined = mask.copy()
    model.refine(mixture, refined)
    before, after = (np.linalg.norm((m * mixture - speech)[0, TALKING]) for m in (mask, refined))
    return 20 * np.log10(before / after)


@pytest.mark.parametrize("period", [40_001, 40_001 + 1 / 3])
@pytest.mark.parametrize("ducked", [1, 0.25])
def test_a_loop_that_was_heard_alone_is_known_under_speech(period, ducked):
    music = looped(period)
    music[4 * RATE :] *= ducked
    assert gain_db(Loops(10), *scene(music)) > 2


def test_music_that_never_repeats_or_is_forgotten_changes_nothing():
    assert gain_db(Loops(10), *scene(noise(8 * RATE))) == 0
    assert gain_db(Loops(1.5), *scene(looped(40_001))) == 0


def test_speech_that_is_played_twice_stays_speech():
    mixture = spectra(looped(40_001))
    mask = np.full(mixture.shape[1:], 0.98, np.float32)
    Loops(10).refine(mixture, mask)
    assert mask.min() > 0.97


def test_the_fs_hmm_learns_which_partials_are_the_music():
    time_s = np.arange(8 * RATE) / RATE
    chord = sum(np.sin(2 * np.pi * hz * time_s) for hz in (220, 277, 330, 440, 554, 660))
    speech, mixture, mask = (x[..., :128].copy() for x in scene(chord))
    assert gain_db(MusicModel(8, 8, 1), speech, mixture, mask) > 3


@pytest.mark.parametrize("make", [lambda: Loops(3), lambda: MusicModel(8, 8, 1)])
def test_blocks_make_no_difference(make):
    _, mixture, mask = scene(looped(20_001))
    whole, model = mask.copy(), make()
    make().refine(mixture, whole)
    for start in range(0, len(mask), 7):
        model.refine(mixture[:, start : start + 7].copy(), mask[start : start + 7])
    assert np.allclose(mask, whole, atol=1e-5)
