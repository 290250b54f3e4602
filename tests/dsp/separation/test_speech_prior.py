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


def test_a_prompt_answer_comes_in_40_ms_and_is_still_right(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('extends = "speech-music-live"\n[model]\nprompt = true\nsynthesis_ms = 40')
    assert Separator(path).latency_samples(48_000) <= 0.040 * 48_000
    scene = taking_turns([WOMAN] * 2).with_music(0)
    error = Separator(path).stems(scene.mix, RATE)["speech"] - scene.voices[0]
    assert error.std() < 0.6 * scene.background.std()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('prompt = true\nbackward = "speech-backward.onnx"', "for live use"),
        ('prompt = true\nforward = "voices-forward.onnx"', "gives no prompt answer"),
        ("synthesis_ms = 16", "from 24 to 48"),
    ],
)
def test_a_latency_that_cannot_be_had_is_refused(tmp_path, change, message):
    (path := tmp_path / "mine.toml").write_text(f'extends = "speech-music-live"\n[model]\n{change}')
    with pytest.raises(UnbraidError, match=message):
        Separator(path)
