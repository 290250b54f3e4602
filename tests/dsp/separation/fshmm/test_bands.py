import numpy as np
import pytest

from signals import noise
from unbraid.dsp.separation.fshmm.bands import Bands, regrid
from unbraid.dsp.separation.fshmm.sources import half_overlapping
from unbraid.dsp.stream.stft import Analysis


@pytest.mark.parametrize("rate", [8000, 11_025, 44_100, 192_000])
def test_a_tone_is_found_at_its_frequency_and_masks_cover_every_bin(rate):
    stft = half_overlapping(rate, 64)
    bands = Bands(stft, 8000)
    tone = np.sin(2 * np.pi * 1000 * np.arange(rate // 4) / rate).astype(np.float32)
    power, _ = bands.power(Analysis(stft, 1).push(tone[None]))
    assert bands.hz[power[-1].argmax()] == pytest.approx(1000, abs=10)
    masks = bands.spread((bands.hz > 1500).astype(np.float32))
    hz = np.arange(stft.bins) * stft.bin_hz
    assert (masks[hz < 1480] == 0).all() and (masks[hz > 1520] == 1).all()


def test_bands_are_the_same_at_every_rate():
    low, high = (Bands(half_overlapping(rate, 64)).hz for rate in (8000, 48_000))
    np.testing.assert_allclose(low[:-1], high[: len(low) - 1])


def test_channels_in_opposite_phase_do_not_cancel():
    stft, audio = half_overlapping(16_000, 64), noise(4000)
    alone = Bands(stft).power(Analysis(stft, 1).push(audio[None]))
    opposed = Bands(stft).power(Analysis(stft, 2).push(np.stack([audio, -audio])))
    np.testing.assert_allclose(opposed[0], alone[0], rtol=1e-5)


def test_regridding_interpolates_and_holds_the_ends():
    values = regrid(np.float32([[1, 3]]), np.array([100.0, 200]), np.array([0.0, 150, 900]))
    assert values.tolist() == [[1, 2, 3]]
