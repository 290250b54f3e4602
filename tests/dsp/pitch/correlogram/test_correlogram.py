"""The fast kernels against the same rules written plainly."""

import numpy as np
import pytest
from scipy import signal

from signals import noise, vowel
from unbraid.dsp.pitch.correlogram.front_end import CorrelogramSettings
from unbraid.dsp.pitch.correlogram.gammatone import CENTRE_HZ, DELAYS, Gammatone
from unbraid.dsp.pitch.correlogram.periodicity import FAR, FRAME, LEAD, peak_distances
from unbraid.dsp.pitch.model import Search
from unbraid.dsp.pitch.transitions import IMPOSSIBLE

DUO = vowel(127, 0.2) + vowel(218, 0.2) + 0.1 * noise(3200)
AT = 10  # the frame that is checked
CHANNEL = np.arange(128)[:, None]


def frame():
    return Gammatone().push(DUO)[:, None, 160 * AT - LEAD :][..., :FRAME]


def plain_peaks(x, high):
    def peaks(start, window, lags):
        rows = np.lib.stride_tricks.sliding_window_view(x[start:], window)[:lags]
        r = rows @ rows[0] / np.linalg.norm(rows, axis=1) / np.linalg.norm(rows[0])
        return {lag: r[lag] for lag in signal.find_peaks(r)[0]}

    short, long = peaks(112, 256, 407), peaks(0, 480, 204)
    own = [lag for lag in short if 2 < lag <= 200]
    if not high:
        return own if max((short[lag] for lag in own), default=0) > 0.945 else []
    if not all(any(abs(lag - other) <= 2 for other in long) for lag in own):
        return []
    tall = [lag for lag in short if short[lag] > 0.2]
    kept = [lag for lag in own if lag in tall and any(abs(2 * lag - t) <= 5 for t in tall)]
    return kept[:1] if kept and short[kept[0]] > 0.6 else kept


def test_the_bank_spans_80_to_5000_hz_and_55_channels_are_low():
    assert CENTRE_HZ[[0, -1]] == pytest.approx([80, 5000])
    assert np.count_nonzero(CENTRE_HZ < 810) == 55


@pytest.mark.parametrize("channel", [15, 35, 54])
def test_a_low_channel_is_a_gammatone_with_its_stated_delay(channel):
    response = Gammatone().push(np.eye(1, 4000, dtype="f4")[0])[channel]
    hz = CENTRE_HZ[channel] + np.linspace(-30, 30, 61)
    ideal = signal.freqz(
        *signal.gammatone(CENTRE_HZ[channel], "fir", 4, 4000, 16_000), hz, fs=16_000
    )
    ours = abs(signal.freqz(response, 1, hz, fs=16_000)[1])
    assert np.allclose(ours / ours[30], abs(ideal[1] / ideal[1][30]), atol=0.02)
    delay = signal.group_delay((response, 1), hz[30:31], fs=16_000)[1][0]
    assert delay == pytest.approx(DELAYS[channel], rel=0.06)


def test_a_high_channel_gives_the_envelope():
    time_s = np.arange(8000) / 16_000
    beating = np.sin(2 * np.pi * CENTRE_HZ[100] * time_s) * (2 + np.cos(2 * np.pi * 150 * time_s))
    envelope = Gammatone().push(beating.astype("f4"))[100, -1600:]
    assert abs(np.fft.rfft(envelope)).argmax() * 10 == 150


def test_channels_and_peaks_are_chosen_by_the_rules():
    channels = frame()
    distances, chosen = peak_distances(channels)[0], []
    for c, x in enumerate(channels[:, 0].astype(float)):
        chosen.append(plain_peaks(x[DELAYS[c] :], high=c >= 55))
        nearest = abs(np.arange(200)[:, None] - chosen[-1]).min(1, initial=FAR)
        assert np.array_equal(distances[c], nearest)
    for half in (chosen[:55], chosen[55:]):
        assert any(half) and not all(half)


def test_the_matrix_is_equation_4():
    distance, low = peak_distances(frame())[0, :, 32:].astype(float), CHANNEL < 55
    uniform = np.where(low, CENTRE_HZ[:, None] / 16_000, 1 / 168)

    def logs(spread, q):
        return np.log((1 - q) * np.exp(-distance / spread) / (2 * spread) + q * uniform) / 6

    spread = np.where(low, 1.1950 - 0.0105 * CHANNEL, 2.5943 - 0.0084 * CHANNEL)
    one = logs(spread, np.where(low, 0.0164, 0.0626)).sum(0)
    spread = np.where(low, 1.5433 - 0.0178 * CHANNEL, 3.5661 - 0.0162 * CHANNEL)
    each = logs(spread, np.where(low, 0.0161, 0.1080))
    either = np.maximum(each[:, :, None], each[:, None])
    two = np.where((distance < 5 * spread)[:, :, None], each[:, :, None], either).sum(0)

    matrices = CorrelogramSettings(-130, 9).start(Search(2)).push(DUO, False).log_likelihood
    assert matrices.shape[1:] == (200, 200)
    assert np.allclose(matrices[AT, 32:, 32:], np.maximum(two, two.T), atol=1e-2)
    assert np.allclose([matrices[AT, 0, 32:], matrices[AT, 32:, 0]], one + 9, atol=1e-2)
    assert (matrices[:, 1:32] <= IMPOSSIBLE).all()
    gamma = -np.logaddexp.reduce(matrices[:, 0, 32:] - 9, axis=1)
    assert np.allclose(matrices[:, 0, 0], gamma - np.maximum.accumulate(gamma) - 130, atol=1e-2)
