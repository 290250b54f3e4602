"""What the stems job and the pitch job write."""

import os

import mido
import numpy as np
import pytest
import soundfile as sf
from hypothesis import given, settings
from hypothesis import strategies as st
from pedalboard import Gain, Pedalboard, Resample, Reverb

from recordings import contents, read, talk, visible, with_time_reference
from signals import vowel
from unbraid import Chain, PitchTracker, Separator, UnbraidError
from unbraid.batch import PitchJob, StemsJob, render

PRESET = "speech-music-live"


@pytest.fixture
def source(tmp_path):
    return talk(tmp_path / "x.wav", 0.6, channels=2, subtype="FLOAT")


def rendered(job, source, folder="out", **options):
    """The audio files by their names, and the result."""
    (result,) = render(job, source, source.parent / folder, **options)
    assert result.status == "done", result.error
    return {p.stem: read(p)[0] for p in result.outputs if p.suffix == ".wav"}, result


@settings(max_examples=12, derandomize=True, deadline=None)
@given(
    rate=st.sampled_from([8000, 11_025, 44_100, 96_000]),
    channels=st.sampled_from([1, 2, 6]),
    frames=st.sampled_from([0, 1, 5, 17_001]),
    subtype=st.sampled_from(["PCM_U8", "PCM_16", "PCM_24", "FLOAT"]),
)
def test_stems_are_of_the_inputs_kind_and_add_up_to_it(
    tmp_path_factory, rate, channels, frames, subtype
):
    source = tmp_path_factory.mktemp("kind") / "x.wav"
    sf.write(source, np.random.default_rng(0).uniform(-0.3, 0.3, (frames, channels)), rate, subtype)
    stems, result = rendered(StemsJob(PRESET, remix=True), source)
    for info in map(sf.info, result.outputs):
        assert (info.samplerate, info.channels, info.frames) == (rate, channels, frames)
        assert info.subtype == subtype
    np.testing.assert_allclose(stems["speech"] + stems["music"], read(source)[0], atol=1e-6)
    np.testing.assert_allclose(stems["remix"], read(source)[0], atol=1e-6)


def test_stems_are_the_separators_scaled_by_their_gains(source):
    separator = Separator(PRESET, speech_db=-20, music_db=-100)
    expected = separator.stems(read(source)[0], 16_000)
    stems, _ = rendered(StemsJob(separator, remix=True), source)
    np.testing.assert_allclose(stems["speech"], expected["speech"] / 10, atol=1e-6)
    np.testing.assert_allclose(stems["remix"], separator(read(source)[0], 16_000), atol=1e-6)
    assert stems["music"].shape == (2, 9600) and not stems["music"].any()


def test_one_stem_now_and_the_other_later_is_the_same_as_both(tmp_path):
    source = talk(tmp_path / "x.wav")
    rendered(StemsJob(PRESET, only="Music"), source)
    assert visible(tmp_path / "out") == ["x/music.wav"]
    rendered(StemsJob(PRESET), source)
    rendered(StemsJob(PRESET), source, "both")
    assert contents(tmp_path / "out") == contents(tmp_path / "both")


def test_a_span_keeps_its_place_in_time(source):
    with_time_reference(source, 1_000_000)
    stems, result = rendered(StemsJob(PRESET), source, start_s=0.25, end_s=0.5)
    np.testing.assert_allclose(sum(stems.values()), read(source)[0][:, 4000:8000], atol=1e-6)
    assert read(result.outputs[0])[1].sound.metadata.time_reference == 1_004_000
    (late,) = render(StemsJob(PRESET), source, source.parent / "late", start_s=9)
    assert "ends before 9 s" in late.error and visible(source.parent / "late") == []


def test_warnings_of_reading_and_writing_reach_the_result(tmp_path):
    source = talk(tmp_path / "x.wav")
    os.truncate(source, 5000)
    _, result = rendered(StemsJob(Separator(PRESET, speech_db=24, music_db=24)), source)
    assert "cut short" in result.warnings[0] and "written as float" in result.warnings[1]


def test_one_chain_serves_every_stem_afresh_and_in_time(source):
    board = Pedalboard([Resample(8000), Reverb()])
    dry, _ = rendered(StemsJob(PRESET), source, "dry")
    wet, _ = rendered(StemsJob(PRESET, effects=board), source)
    for stem in dry:
        np.testing.assert_allclose(wet[stem], Chain([board])(dry[stem], 16_000), atol=1e-5)


def test_an_effect_for_one_stem_is_part_of_the_fingerprint(source):
    def job(gain_db):
        return StemsJob(PRESET, effects={"music": lambda: Pedalboard([Gain(gain_db)])})

    dry, _ = rendered(StemsJob(PRESET), source, "dry")
    wet, _ = rendered(job(-20), source)
    np.testing.assert_array_equal(wet["speech"], dry["speech"])
    np.testing.assert_allclose(wet["music"], dry["music"] / 10, atol=1e-6)
    again = [render(job(db), source, source.parent / "out")[0].status for db in (-20, -6)]
    assert again == ["skipped", "failed"]


@pytest.mark.parametrize("preset", [PRESET, "two-voices-live"])
def test_midi_comes_from_the_speech_of_the_same_run(source, preset):
    separator, tracker = Separator(preset), PitchTracker(tempo_bpm=77)
    stems = separator.stems(read(source)[0], 16_000)
    tracks = separator.tracks or tracker.track(stems["speech"], 16_000)
    rendered(StemsJob(separator, midi=PitchJob(tracker)), source)
    table = np.loadtxt(source.parent / "out/x.pitch.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(table[:, 1:3], tracks.f0_hz, atol=0.02)
    tempos = [m.tempo for m in mido.MidiFile(source.parent / "out/x.mid") if m.type == "set_tempo"]
    assert tempos == [mido.bpm2tempo(77)]


def test_pitch_writes_every_export(source):
    job = PitchJob("two-voices-live", plot=True, pitch_tier=True, audition=True)
    audio, _ = rendered(job, source)
    files = contents(source.parent / "out")
    endings = ["PitchTier", "mid", "pitch.csv", "png", "tones.wav", "voice2.PitchTier"]
    assert list(files) == [f"x.{ending}" for ending in endings]
    PitchTracker("two-voices-live").track(read(source)[0], 16_000).save(source.parent / "x.csv")
    assert files["x.pitch.csv"] == (source.parent / "x.csv").read_bytes()
    assert files["x.png"].startswith(b"\x89PNG") and len(audio["x.tones"]) == 2


@pytest.mark.parametrize("frames", [0, 1])
def test_pitch_of_next_to_nothing(tmp_path, frames):
    sf.write(tmp_path / "x.wav", np.zeros(frames), 16_000)
    rendered(PitchJob("one-voice-live"), tmp_path / "x.wav")
    assert len((tmp_path / "out/x.pitch.csv").read_text().splitlines()) == 1 + frames


def test_settings_that_mean_nothing_are_refused():
    with pytest.raises(UnbraidError, match="did you mean 'speech'"):
        StemsJob(PRESET, only=["speach"])
    with pytest.raises(UnbraidError, match="to the StemsJob"):
        StemsJob("speakers", midi=PitchJob("speakers", speakers=2))
    with pytest.raises(UnbraidError, match="no effect"):
        render(StemsJob(PRESET, effects="reverb"), [], "out")


def test_a_tune_gives_the_midi_of_the_python_call_and_says_its_key(tmp_path):
    tune = np.concatenate([np.pad(vowel(hz, 0.4), 800) for hz in (220, 247, 262, 330, 220)])
    sf.write(source := tmp_path / "x.wav", tune, 16_000, "FLOAT")
    tracker = PitchTracker("one-voice", key="auto")
    _, result = rendered(PitchJob(tracker), source)
    (tracks := tracker.track(tune, 16_000)).save(tmp_path / "x.mid")
    assert (tmp_path / "out/x.mid").read_bytes() == (tmp_path / "x.mid").read_bytes()
    assert result.remarks == (f"Key: {result.facts['key']}",) == tracks.remarks()


def test_clear_pitch_outside_the_range_gives_a_warning(tmp_path):
    whistle = 0.3 * np.sin(2 * np.pi * 1500 * np.arange(48_000) / 16_000)
    sf.write(tmp_path / "x.wav", whistle, 16_000)
    _, result = rendered(PitchJob("one-voice-live"), tmp_path / "x.wav")
    assert "max" in result.warnings[0]
