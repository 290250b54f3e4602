import numpy as np
import pytest

from signals import blocks, noise
from unbraid.dsp.stream.downmix import Downmix
from unbraid.dsp.stream.fader import Fader
from unbraid.dsp.stream.framer import Framer
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.dsp.stream.overview import ROWS_HZ, Overview
from unbraid.dsp.stream.queue import Queue
from unbraid.dsp.stream.resampler import Resampler
from unbraid.dsp.stream.stft import Analysis, OverlapAdd, Stft

every_block_size = pytest.mark.parametrize("size", [1, 65, 8193])


def sine(hz, rate, length):
    return np.sin(2 * np.pi * hz * np.arange(length) / rate).astype(np.float32)


@every_block_size
def test_a_queue_that_starts_with_zeros_is_a_delay(size):
    audio, delay = noise(2, 9000), Queue(np.zeros((2, 100), np.float32), axis=-1)
    out = []
    for block in blocks(audio, size):
        delay.push(block)
        out.append(delay.pop(block.shape[1]))
    assert np.array_equal(np.hstack(out), np.pad(audio, ((0, 0), (100, 0)))[:, :9000])


@every_block_size
def test_frames_are_centred_on_multiples_of_the_hop(size):
    framer = Framer(64, 10)
    ramp = np.arange(9000, dtype=np.float32)
    frames = np.concatenate([framer.push(block).copy() for block in blocks(ramp, size)])
    assert np.array_equal(frames[:, 32], np.arange(0, 9000 - framer.lookahead, 10))


@pytest.mark.parametrize("rate", [8000, 11_025, 44_100, 47_999, 192_000])
@pytest.mark.parametrize("to_rate", [4900, 16_000])
def test_resampling_takes_its_delay_out(rate, to_rate):
    audio = sine(1000, rate, rate // 4)
    whole = Resampler(rate, to_rate).push(audio)
    assert np.abs(whole - sine(1000, to_rate, len(whole)))[100:].max() < 2e-3
    resampler = Resampler(rate, to_rate)
    assert np.array_equal(
        np.hstack([resampler.push(b) for b in blocks(audio, [1, 65, 700])]), whole
    )
    assert len(whole) == -((resampler.lookahead - len(audio)) * to_rate // rate)


def test_resampling_keeps_aliases_out():
    assert np.abs(Resampler(48_000, 16_000).push(sine(9500, 48_000, 9600))[100:]).max() < 1e-3


@every_block_size
@pytest.mark.parametrize(("overlap", "trim"), [(2, 0), (3, 0), (4, 0), (3, 25), (3, 75)])
def test_the_stft_and_overlap_add_are_a_pure_delay(size, overlap, trim):
    stft, audio = Stft(8000, 50, overlap, trim), noise(2, 1500)
    analysis, synthesis = Analysis(stft, 2), OverlapAdd(stft, (2,))
    out = [synthesis.push(analysis.push(block)) for block in blocks(audio, size)]
    joined = np.hstack(out)
    assert np.allclose(joined, audio[:, : joined.shape[1]], atol=1e-6)
    if size == 1:
        behind = np.arange(1, 1501) - np.cumsum([part.shape[1] for part in out])
        assert behind.max() == stft.latency


@pytest.mark.parametrize("rate", [8000, 11_025, 22_050, 44_100, 48_000, 96_000, 192_000, 9_973])
def test_bins_are_about_as_wide_at_every_rate(rate):
    assert 1 <= Stft.near(rate, 0.016, 3).bin_hz * 0.048 + 1e-9 < 1.04


def test_the_downmix_keeps_a_source_in_opposite_phase():
    audio = sine(200, 8000, 8000)
    assert np.allclose(
        Downmix(8000, 2).push(np.stack([audio, -audio]))[400:], audio[400:], atol=1e-3
    )
    assert np.allclose(Downmix(8000, 2).push(np.stack([audio, audio])), audio)


@every_block_size
def test_a_change_of_gain_is_a_ramp(size):
    fader, ones = Fader(8000), np.ones((1, 1, 400), np.float32)
    assert np.all(fader.mix(ones, (0.5,)) == 0.5)
    out = np.hstack([fader.mix(block, (1.0,)) for block in blocks(ones, size)])[0]
    assert (out[0], out[-1]) == (0.5, 1)
    assert np.diff(out).max() < 0.004


def test_an_overview_stays_small_and_true():
    overview = Overview(8000, 1, columns=64)
    overview.push(sine(440, 8000, 40_000)[None])
    image = overview.image_db()
    assert len(image) <= 64
    assert len(image) * overview.column_s == pytest.approx(5, abs=0.1)
    assert ROWS_HZ[image[20].argmax()] == pytest.approx(440, rel=0.02)
    assert image[20].max() == pytest.approx(0, abs=1)


def test_a_gatherer_lets_go_when_urged_or_when_it_has_a_second():
    gatherer, audio = Gatherer(1000, 2, multiple=16), noise(2, 1400)
    pushes = [(0, 300, False), (300, 350, True), (350, 1300, False), (1300, 1400, False)]
    out = [gatherer.push(audio[:, start:stop], urgent).copy() for start, stop, urgent in pushes]
    assert [part.shape[1] for part in out] == [0, 336, 0, 1056]
    assert np.array_equal(np.hstack(out), audio[:, :1392])
