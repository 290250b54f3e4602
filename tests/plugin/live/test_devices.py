"""The queues behind the sound card's callbacks, with a card that the test clocks."""

from types import SimpleNamespace

import numpy as np
import pytest
import soundfile as sf

from signals import noise
from unbraid import UnbraidError
from unbraid.live import devices
from unbraid.live.recorder import Recorder


class Card:
    default = SimpleNamespace(device={"input": -1, "output": -1})

    def __init__(self):
        sizes = {"max_input_channels": 1, "max_output_channels": 2, "default_samplerate": 8000.0}
        self.devices = [{"index": 0, "name": "Card", "hostapi": 0} | sizes]
        self.InputStream = self.OutputStream = self._open

    def query_devices(self):
        return self.devices

    def query_hostapis(self, _):
        return {"name": "Test"}

    def _open(self, callback, **_):
        self.callback = callback
        return SimpleNamespace(start=lambda: None, close=lambda: None)

    def play(self, count):
        self.callback(samples := np.full((count, 2), np.nan, np.float32), count, None, None)
        return samples.T


@pytest.fixture
def card(monkeypatch):
    monkeypatch.setattr(devices, "_portaudio", lambda card=Card(): card)  # noqa: B008
    return devices._portaudio()


def test_with_no_device_it_says_so(card):
    card.devices.clear()
    with pytest.raises(UnbraidError, match="no audio input: connect one"):
        devices.Input()


def test_an_output_waits_for_its_cushion_and_counts_running_dry_once(card):
    output, audio = devices.Output(8000, cushion_s=0.01), noise(2, 100)
    output.write(audio[:, :50])
    assert not card.play(30).any()
    output.write(audio[:, 50:])
    played = np.hstack([card.play(30) for _ in range(6)])
    assert np.array_equal(played, np.pad(audio, ((0, 0), (0, 80))))
    assert (output.dropouts, output.queued_s) == (1, 0)


def test_an_output_converts_rate_and_channels_and_can_be_cleared(card):
    output = devices.Output(16_000)
    output.write(np.ones((1, 16_000), np.float32))
    assert output.queued_s == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(card.play(200)[:, 100:], 1, atol=1e-3)
    output.clear()
    assert not card.play(10).any()


def test_an_input_that_is_not_read_drops_blocks_instead_of_growing(card):
    source = devices.Input()
    for _ in range(100):
        card.callback(np.ones((1000, 1), np.float32), 1000, None, None)
    assert source.read().shape == (1, 1000 * (100 - source.dropouts))
    assert source.dropouts > 80
    assert source.read().shape == (1, 0)


def test_a_recording_is_whole_before_it_is_closed_and_is_never_replaced(tmp_path):
    path, audio = tmp_path / "take.wav", noise(2, 300)
    recorder = Recorder(path, 8000, 2)
    recorder.write(audio[:, :100])
    recorder.write(audio[:, 100:])
    with pytest.raises(UnbraidError, match="exists"):
        Recorder(path, 8000, 2)
    assert np.array_equal(sf.read(path, dtype="float32")[0].T, audio)
    recorder.close()
