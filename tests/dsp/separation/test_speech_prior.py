"""Where the speech prior sends singers and high voices, and which settings it refuses."""

import numpy as np
import pytest

from quality.scenes import RATE, WOMAN, Scene, taking_turns
from signals import vowel
from unbraid import Separator, UnbraidError

both_presets = pytest.mark.parametrize("preset", ["speech-music", "speech-music-live"])


def melody():
    """Six seconds of notes that start with a scoop and go on with vibrato."""
    vowels = [(750, 1200, 2700), (400, 2100, 2900), (500, 900, 2600)]
    bends = np.minimum(np.arange(60) / 6 - 1, 0) + 0.25 * np.sin(np.arange(60) * 0.45)
    notes = [
        vowel(440 * 2 ** ((key + bends - 69) / 12), 0.75, RATE, vowels[i % 3])
        for i, key in enumerate([57, 60, 64, 60, 62, 60, 59, 55])
    ]
    return np.concatenate(notes) / 3


def below_db(preset, stem, audio, rate=RATE):
    """How far a stem is below the input."""
    return 20 * np.log10(audio.std() / Separator(preset).stems(audio, rate)[stem].std())


@both_presets
def test_a_singer_with_a_band_is_music(preset):
    singer = melody()
    song = Scene(singer[None], np.zeros_like(singer), ()).with_music(0)
    assert below_db(preset, "speech", song.mix) > 15


@both_presets
def test_a_singer_alone_is_speech(preset):
    assert below_db(preset, "music", melody()) > 15


@both_presets
def test_a_very_high_voice_is_speech(preset):
    assert below_db(preset, "music", taking_turns([WOMAN] * 3).mix, round(1.8 * RATE)) > 20


@pytest.mark.parametrize(("change", "latency_s"), [("", 0.040), ("prompt = false", 0.056)])
def test_a_live_answer_comes_in_time_and_is_right(tmp_path, change, latency_s):
    (path := tmp_path / "mine.toml").write_text(f'extends = "speech-music-live"\n[model]\n{change}')
    assert Separator(path).latency_samples(48_000) <= latency_s * 48_000
    scene = taking_turns([WOMAN] * 2).with_music(0)
    error = Separator(path).stems(scene.mix, RATE)["speech"] - scene.voices[0]
    assert error.std() < 0.6 * scene.background.std()


def test_a_live_preset_that_is_given_a_backward_network_waits_for_it(tmp_path):
    live, mine = tmp_path / "live.toml", tmp_path / "mine.toml"
    mine.write_text('extends = "speech-music-live"\n[model]\nbackward = "speech-backward.onnx"')
    live.write_text('extends = "mine.toml"\n[model]\nprompt = false')
    audio = taking_turns([WOMAN]).with_music(0).mix
    found, wanted = (Separator(path).stems(audio, RATE)["speech"] for path in (mine, live))
    np.testing.assert_array_equal(found, wanted)


def test_a_latency_that_cannot_be_had_is_refused(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('extends = "speech-music-live"\n[model]\nsynthesis_ms = 16')
    with pytest.raises(UnbraidError, match="from 24 to 48"):
        Separator(path)
