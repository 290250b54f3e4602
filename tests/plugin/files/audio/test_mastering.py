import re
import subprocess
from contextlib import closing

import numpy as np
import pytest

from programs import require
from signals import blocks, noise, vowel
from unbraid.files.audio import mastering
from unbraid.files.audio.loudness import Limiter, Loudness, Meter
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio


def peaky(rate, seconds=4):
    """Quiet talk with knocks far above it."""
    audio = np.tile(vowel((120, 200), 1, rate), seconds) / 10
    for start in range(rate // 2, len(audio), rate):
        audio[start : start + rate // 400] += noise(rate // 400)
    return np.stack([audio, audio / 2])


def mastered(path, audio, rate, target=Loudness(-16, -1)):  # noqa: B008
    sound, encoding, attempts = Sound(rate, len(audio), "16"), Encoding(path.suffix[1:]), []

    def write(spool):
        attempts.append(spool.frames)
        return write_audio([spool], [path], sound, encoding)

    with closing(Spool(path.parent, len(audio))) as mix:
        mix.write(audio)
        return mastering.master(mix, sound, target, encoding, path, write), attempts


@pytest.mark.parametrize(
    ("format", "rate"), [("wav", 16_000), ("mp3", 44_100), ("m4a", 48_000), ("opus", 16_000)]
)
def test_another_meter_finds_the_loudness_and_the_peak_after_encoding(tmp_path, format, rate):
    result, attempts = mastered(path := tmp_path / f"x.{format}", peaky(rate), rate)
    command = [
        require("ffmpeg", "ffmpeg"),
        "-i",
        path,
        "-af",
        "ebur128=peak=true",
        "-f",
        "null",
        "-",
    ]
    summary = subprocess.run(command, capture_output=True, text=True).stderr.partition("Summary")[2]
    lufs, peak_db = (float(re.search(rf"{key}: +(\S+)", summary)[1]) for key in ("I", "Peak"))
    assert lufs == pytest.approx(-16, abs=0.35) and -4 < peak_db <= -1
    assert result.loudness == pytest.approx((lufs, peak_db), abs=0.15)
    assert not result.notes and set(attempts) == {4 * rate}
    assert [file.name for file in tmp_path.iterdir()] == [path.name]


def test_a_long_mix_is_rehearsed_and_then_written_once(tmp_path, monkeypatch):
    audio = peaky(16_000, 40)[:1]
    assert len(mastered(tmp_path / "x.mp3", audio, 16_000)[1]) > 1
    monkeypatch.setattr(mastering, "_REHEARSED_S", 10)
    result, attempts = mastered(tmp_path / "x.mp3", audio, 16_000)
    assert len(attempts) == 1 and result.loudness.lufs == pytest.approx(-16, abs=0.25)


def test_a_target_out_of_reach_is_reported_and_the_peak_still_holds(tmp_path):
    result, _ = mastered(tmp_path / "x.wav", peaky(48_000, 2), 48_000, Loudness(-8, -12))
    assert "the nearest that it came" in result.notes[0] and result.loudness.peak_db <= -12


@pytest.mark.parametrize("samples", [0, 1, 16_000])
def test_silence_keeps_its_level(tmp_path, samples):
    result, _ = mastered(tmp_path / "x.wav", np.zeros((1, samples), np.float32), 16_000)
    assert result.loudness == (-np.inf, -np.inf) and "keeps its level" in result.notes[0]


@pytest.mark.parametrize(("rate", "channels"), [(8000, 1), (22_050, 2), (48_000, 11)])
def test_under_its_ceiling_the_limiter_changes_nothing(rate, channels):
    audio, limiter = np.stack([vowel(200, 0.5, rate)] * channels), Limiter(rate, channels, -1)
    out = np.hstack([*map(limiter.push, blocks(audio, [1, 0, 700])), limiter.flush()])
    np.testing.assert_allclose(out, audio, atol=1e-3)


def test_the_meter_finds_a_peak_between_the_last_samples():
    meter, audio = Meter(48_000, 1), np.zeros((1, 49_000), np.float32)
    audio[0, -900:] = np.sin(np.pi / 2 * np.arange(900) + np.pi / 4) * np.hanning(900)
    meter.push(audio)
    assert meter.finish().peak_db == pytest.approx(0, abs=0.1)
