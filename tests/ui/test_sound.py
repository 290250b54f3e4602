import numpy as np
import pytest
import soundfile as sf

from unbraid.project.choices import Description
from unbraid.ui.panels.live import live_preset


def played(card):
    samples = np.fromfile(card, np.float32)
    return samples[samples != 0]  # a busy machine may leave gaps


def play_to_the_end(user, card, start_s):
    card.write_bytes(b"")
    user.window.timeline.seek(start_s)
    user.press("Space")
    assert user.window.transport.playing
    user.wait(lambda: not user.window.transport.playing)
    return played(card)


def test_solo_gain_and_the_original_are_what_is_heard(user, card, dialogue):
    window = user.window
    voice = int(window.document.results.f0_hz[280].argmax())
    strip = window.mixer.strips[f"voice{voice + 1}"]
    user.type(strip.gain.editor, "-6")
    user.click(strip.solo)
    window.timeline.plots.setFocus()
    stem = window.document.cache.read_stems(49_600, 56_000)[voice, 0]
    heard = play_to_the_end(user, card, 3.1)
    assert heard == pytest.approx(stem[stem != 0] * 10 ** (-6 / 20), abs=1e-6)

    user.press("B")
    original = sf.read(dialogue, dtype="float32")[0][49_600:]
    assert np.array_equal(play_to_the_end(user, card, 3.1), original[original != 0])
    user.click(strip.solo)


def test_a_range_loops_and_the_meters_move(user, card):
    window, times, levels = user.window, [], []
    user.sweep(0.5, 0.7)
    user.press("L")
    user.press("Space")

    def has_looped():
        times.append(window.timeline.playhead_s)
        levels.append(max(strip.meter.level_db for strip in window.mixer.strips.values()))
        return min(np.diff(times), default=0) < 0

    user.wait(has_looped)
    user.press("Space")
    assert not window.transport.playing
    assert 0.48 < min(filter(None, times)) < max(times) < 0.72
    assert max(levels) > -30


def test_with_no_device_play_says_so_and_the_rest_works(user, card):
    user.wait(lambda: not user.window.sound.busy())
    card.unlink()
    user.press("Space")
    assert "no audio output" in user.answer()
    user.press("Ctrl+L")
    user.wait(lambda: "no audio input" in user.window.live.message.text())
    user.press("Ctrl+L")
    user.window.timeline.plots.setFocus()
    user.press("Ctrl+A")
    user.press("S")
    assert user.window.document.edits.corrections


def test_the_live_view_follows_the_input(user):
    live = user.window.live
    user.click(user.window.commands.buttons["live"])
    user.wait(lambda: len(live.f0_hz) > 60)
    assert live.isVisible()
    assert np.median(live.f0_hz[-30:].max(1)) == pytest.approx(220, rel=0.02)
    user.click(user.window.commands.buttons["live"])
    assert not user.window.sound.busy("listen")


@pytest.mark.parametrize(
    ("chosen", "voices", "used"),
    [
        ("one-voice", 1, "one-voice-live"),
        ("speakers", 8, "two-voices-live"),
        ("/presets/choir-live.toml", 2, "/presets/choir-live.toml"),
        ("/home/oliver/choir.toml", 2, "two-voices-live"),
        ("/presets/delivery.toml", 1, "one-voice-live"),
    ],
)
def test_the_live_view_keeps_only_a_preset_that_is_named_live(chosen, voices, used):
    assert live_preset(Description(chosen, "", {}, {}, voices)) == used
