"""The promises that hold for every shipped preset."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signals import blocks, noise, streamed, vowel
from unbraid import PitchTracker, Separator, Turns
from unbraid.config.preset import shipped
from unbraid.dsp.network import Network
from unbraid.dsp.speakers.model import Turn

every_separator = pytest.mark.parametrize("preset", shipped("stems"))
every_tracker = pytest.mark.parametrize("preset", shipped("pitch"))
PROCESSORS = [(Separator, name) for name in shipped("stems")]
PROCESSORS += [(PitchTracker, name) for name in shipped("pitch")]
every_processor = pytest.mark.parametrize(("kind", "preset"), PROCESSORS)
LIVE = [(kind, name) for kind, name in PROCESSORS if name.endswith("-live")]


def scene(rate=16_000, seconds=1.0, channels=2):
    voices = vowel([110, 130], seconds, rate) + vowel([260, 210], seconds, rate)
    return np.linspace(1, 0.5, channels, dtype="f4")[:, None] * voices + 0.03 * noise(
        channels, len(voices)
    )


def ready(kind, preset):
    """One that can take a stream. A preset that finds speakers is told their turns."""
    made = kind(preset)
    turns = Turns(("A", "B", "C"), (Turn(0, 0, 0.7), Turn(2, 0.4, 60), Turn(1, 5, 9)))
    return made.with_speakers((), turns) if made.finds_speakers else made


def processor(kind, preset):
    """One whose output shows what it found."""
    made = ready(kind, preset)
    if kind is Separator:
        made.update(**{f"{made.stem_names[0]}_db": -20})
    return made


def findings(made, audio):
    return made.tracks.f0_hz if isinstance(made, PitchTracker) else audio


@every_processor
def test_blocks_and_earlier_streams_make_no_difference(kind, preset):
    audio, made = scene(22_050), processor(kind, preset)
    whole = findings(made, made(audio, 22_050))
    made(noise(1, 5000), 8000, reset=False)
    in_blocks = findings(made, streamed(made, audio, 22_050, [1, 1, 65, 2, 0, 8193, 353]))
    assert np.allclose(in_blocks, whole, atol=1e-5, rtol=1e-4)
    assert np.array_equal(findings(made, made(audio, 22_050)), whole)


@pytest.mark.parametrize(
    ("kind", "preset"),
    [(PitchTracker, "two-voices"), (Separator, "two-voices-music"), (Separator, "speakers")],
)
def test_long_look_aheads_keep_the_same_promises(kind, preset):
    made = processor(kind, preset)
    latency = made.latency_samples(8000)
    audio = np.resize(np.pad(scene(8000, 1.3, 1)[0], 900), latency + 12 * 8000)
    whole = findings(made, made(audio, 8000))
    made.reset()
    parts = [made(block, 8000, reset=False) for block in blocks(audio, [3001, 777])]
    assert sum(map(len, parts)) == len(audio) - latency
    in_blocks = findings(made, np.concatenate([*parts, made.flush()]))
    assert np.allclose(in_blocks, whole, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize("rate", [8000, 44_100])
@pytest.mark.parametrize(("kind", "preset"), LIVE)
def test_reported_latency_is_measured_latency(kind, preset, rate):
    made, given_out, fed = kind(preset), 0, 0
    latency = made.latency_samples(rate)
    for block in blocks(scene(rate, 0.3), 1 if rate == 8000 else 37):
        fed += block.shape[1]
        given_out += made(block, rate, reset=False).shape[1]
        assert given_out == max(fed - latency, 0)
        if kind is PitchTracker and given_out:
            assert len(made.tracks.f0_hz) > (given_out - 1) * 100 // rate


@pytest.mark.parametrize("rate", [8000, 11_025, 16_000, 44_100, 48_000, 192_000])
def test_live_presets_are_quick_enough(rate):
    assert PitchTracker("two-voices-live").latency_samples(rate) <= 0.045 * rate
    assert PitchTracker("one-voice-live").latency_samples(rate) <= 0.035 * rate
    assert Separator("speech-music-live").latency_samples(rate) <= 0.040 * rate
    assert Separator("shmm-nmf-live").latency_samples(rate) <= 0.064 * rate
    assert Separator("two-voices-live").latency_samples(rate) <= 0.064 * rate


@every_separator
def test_stems_add_up_to_the_input(preset):
    audio = scene(44_100, 0.5)
    stems = ready(Separator, preset).stems(audio, 44_100)
    assert all(stem.dtype == np.float32 and stem.shape == audio.shape for stem in stems.values())
    assert np.abs(sum(stems.values()) - audio).max() < 1e-5


@every_separator
def test_a_panned_source_keeps_its_place(preset):
    mono = scene(channels=1)[0]
    stems = ready(Separator, preset).stems(np.stack([mono, -0.5 * mono]), 16_000)
    for left, right in stems.values():
        assert np.allclose(right, -0.5 * left, atol=1e-4)


@every_processor
def test_level_does_not_matter(kind, preset):
    audio, made = scene(), processor(kind, preset)
    # Little of these tones passes for speech, and so faint a remainder would count as silence.
    top = 64 if kind is Separator and (made.finds_speakers or preset == "two-voices-music") else 1
    loud, quiet = (findings(made, made(audio * g, 16_000) / g) for g in (top, top / 64))
    assert np.allclose(loud, quiet, atol=1e-3, rtol=1e-3)


@every_processor
@pytest.mark.parametrize("length", [0, 1, 4000])
def test_silence_gives_silence(kind, preset, length):
    made = kind(preset)
    out = made(np.zeros(length, np.float32), 16_000)
    assert out.shape == (length,)
    assert not out.any()
    if kind is PitchTracker:
        assert len(made.tracks.f0_hz) == length // 160 + (length > 0)
        assert not made.tracks.f0_hz.any()
        assert not any(made.tracks.notes())


@every_processor
def test_nan_is_silence_and_poisons_nothing(kind, preset):
    clean, made = scene(seconds=0.5), processor(kind, preset)
    clean[:, 2000:2003] = 0
    broken = clean.copy()
    broken[:, 2000:2003] = np.nan, np.inf, -np.inf
    with pytest.warns(RuntimeWarning, match="NaN"):
        result = findings(made, made(broken, 16_000))
    assert np.array_equal(result, findings(made, made(clean, 16_000)))


@every_tracker
@pytest.mark.parametrize("rate", [8000, 48_000])
def test_a_vowel_is_found_at_its_pitch_and_time(preset, rate):
    audio = np.pad(vowel([140, 180], 0.6, rate), rate * 3 // 10)
    tracker = ready(PitchTracker, preset)
    assert np.array_equal(tracker(audio, rate), audio)
    tracks = tracker.tracks
    truth = np.geomspace(140, 180, 61)[10:50, None]
    assert np.mean(np.abs(tracks.f0_hz[40:80] / truth - 1).min(1) < 0.03) > 0.9
    assert not tracks.f0_hz[:25].any()
    assert not tracks.f0_hz[96:].any()
    assert np.array_equal(tracks.confidence > 0.5, tracks.f0_hz > 0)


@settings(max_examples=30)
@given(
    choice=st.sampled_from(LIVE),
    rate=st.sampled_from([8000, 44_100, 96_000, 192_000]) | st.integers(8000, 192_000),
    channels=st.integers(1, 16),
    seconds=st.floats(0, 0.25),
    sizes=st.lists(st.integers(1, 9000), min_size=1, max_size=3),
)
def test_any_rate_channels_length_and_blocks(choice, rate, channels, seconds, sizes):
    made, audio = processor(*choice), scene(rate, 0.25, channels)[:, : int(seconds * rate) + 1]
    whole = made(audio, rate)
    expected = findings(made, whole)
    assert whole.shape == audio.shape
    result = findings(made, streamed(made, audio, rate, [*sizes, 500]))
    assert np.allclose(result, expected, atol=1e-5, rtol=1e-4)


@every_processor
def test_a_stream_that_ends_is_like_one_that_falls_silent(kind, preset):
    """A plugin is never told where the audio ends: its host just feeds it silence."""
    audio, made = scene(8000, 1, 1)[0, :7001], processor(kind, preset)
    ended = findings(made, made(audio, 8000))
    made.reset()
    padded = np.pad(audio, (0, made.latency_samples(8000) + 80))
    assert np.allclose(
        findings(made, made(padded, 8000, reset=False))[: len(ended)], ended, atol=1e-5
    )


NEURAL = [(PitchTracker, "one-voice"), (Separator, "speech-music"), (Separator, "two-voices-live")]


@pytest.mark.parametrize(("kind", "preset"), NEURAL)
def test_networks_rest_in_digital_silence_whatever_the_blocks(kind, preset, monkeypatch):
    sound, made, frames = scene(8000, 0.7, 1)[0], processor(kind, preset), []
    audio = np.concatenate([np.zeros(9000), sound, np.zeros(160_000), sound], dtype="f4")
    in_blocks = findings(made, streamed(made, audio, 8000, [3001, 77]))
    push = Network.push
    monkeypatch.setattr(Network, "push", lambda self, x: frames.append(len(x)) or push(self, x))
    assert np.allclose(findings(made, made(audio, 8000)), in_blocks, atol=1e-5, rtol=1e-4)
    assert 100 < sum(frames) < 1200  # a single network that never rested would hear over 1400


@pytest.mark.parametrize(("kind", "preset"), NEURAL[:2])
def test_small_blocks_are_gathered_within_a_look_ahead(kind, preset, monkeypatch):
    calls, push = [], Network.push
    monkeypatch.setattr(Network, "push", lambda self, x: calls.append(len(x)) or push(self, x))
    streamed(kind(preset), np.tile(scene(8000, 1, 1), 10), 8000, 256)
    assert len(calls) < 60  # of 313 blocks


@pytest.mark.parametrize(("kind", "preset"), LIVE)
def test_nothing_is_compiled_or_loaded_after_a_warm_up(kind, preset):
    """In a process of its own, since other tests leave kernels loaded."""
    script = f"""
import numba, numpy as np, unbraid
from test_every_preset import blocks, scene
from unbraid.processors.warm_up import warm_up
made = unbraid.{kind.__name__}({preset!r})
audio = np.tile(np.pad(scene(48_000), ((0, 0), (0, 40_000))), 2)
warm_up(made, 48_000, 2)
numba.core.dispatcher.Dispatcher.compile = lambda kernel, types: exit(f"{{kernel}} {{types}}")
for block in blocks(audio, [960, 1024, 1280, 480, 8192, 64]):
    made(np.ascontiguousarray(block), 48_000, reset=False)
"""
    here = Path(__file__).parent
    paths = os.environ | {"PYTHONPATH": os.pathsep.join([str(here), str(here.parents[1])])}
    done = subprocess.run([sys.executable, "-c", script], env=paths, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
