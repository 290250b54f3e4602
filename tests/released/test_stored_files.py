"""All that a release stored still opens whole. Its write_*.py says how each file was made.

Each talk.flac has a voice near 112 Hz for its first two seconds, and then one near 208 Hz.
"""

import json
import shutil
import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from programs import missing
from released.fingerprints import fingerprints
from unbraid import PitchTracker, Separator, UnbraidError
from unbraid.batch import PitchJob, StemsJob, render
from unbraid.cli import main
from unbraid.config import preset
from unbraid.dsp.mix.model import MixSettings, RangeGain, Redaction
from unbraid.dsp.speakers.model import Turn
from unbraid.project import corrections as do
from unbraid.project.file import load_project
from unbraid.project.turns import corrected_speakers
from unbraid.vst3.bundle import built_module
from vst3_host import Host

FIRST, SECOND = RELEASES = [Path(__file__).parent / name for name in ("2c7be6e", "94d92cc")]
THIRD = FIRST.with_name("2b228ae")
TALK, RATE = sf.read(FIRST / "talk.flac", dtype="float32")
BAND, _ = sf.read(FIRST / "band.flac", dtype="float32")
LOW, HIGH = "Åke", 'Zoë "Z"'
# Of the presets that both releases stored alike, one will do.
PRESETS = {
    path.read_bytes(): path for stored in RELEASES[::-1] for path in sorted(stored.rglob("*.toml"))
}.values()
every_release = pytest.mark.parametrize("stored", RELEASES, ids=lambda path: path.name)


@pytest.fixture
def moved(stored, tmp_path):
    """The files in another folder, as on another machine."""
    return shutil.copytree(stored, tmp_path / "moved")


def median_hz(tracks):
    return [np.median(f0_hz[f0_hz > 0]) for f0_hz in tracks.f0_hz.T]


def holds(table, wanted):
    return all(
        holds(table[key], value) if isinstance(value, dict) else table[key] == value
        for key, value in wanted.items()
        if key not in ("format", "extends")
    )


def batch_status(root, job, recording, folder, **options):
    (result,) = render(job, [root / recording], root / folder, jobs=1, **options)
    return result.error or result.status


def assert_is_the_stored_voice(voice, file):
    with np.load(file) as stored:
        assert {"name", "timbre", "f0_hz"} <= set(stored)
        for name in set(stored) - {"format", "kind"}:
            assert np.array_equal(getattr(voice, name), stored[name]), name


@pytest.mark.parametrize(
    "path", PRESETS, ids=lambda path: path.relative_to(FIRST.parent).as_posix()
)
def test_a_preset_keeps_every_setting_and_runs(path):
    written = tomllib.loads(path.read_text("utf-8"))
    processor = (Separator if written.get("kind") == "stems" else PitchTracker)(path)
    assert holds(processor.values, written.pop("parameters", {}))
    assert holds(processor.preset.table, written)
    audio = TALK[RATE // 4 : RATE // 2]
    output = processor(audio, RATE)
    assert output.shape == audio.shape
    assert 0.1 < output.std() / audio.std() < 1.1


@every_release
def test_voices_keep_their_names_and_take_the_lanes_in_the_order_given(stored):
    tracker = PitchTracker(voices=[stored / "high.voice", stored / "low.voice"])
    assert_is_the_stored_voice(tracker.voices[0], stored / "high.voice")
    assert_is_the_stored_voice(tracker.voices[1], stored / "low.voice")
    tracks = tracker.track(TALK, RATE)
    assert tracks.names == (HIGH, LOW)
    assert median_hz(tracks) == pytest.approx([208, 112], rel=0.2)


def test_a_source_model_separates_as_it_did():
    stems = Separator(FIRST / "own-source.toml").stems(BAND, RATE)
    then, _ = sf.read(FIRST / "stems-batch/band/band.flac")
    assert list(stems) == ["speech", "band"]
    assert np.std(stems["band"] - then) < 0.1 * np.std(then)


def test_templates_track_as_they_did():
    f0_hz = PitchTracker(FIRST / "own-templates.toml").track(TALK, RATE).f0_hz[:, 0]
    then_hz = np.loadtxt(FIRST / "pitch-batch/talk.pitch.csv", delimiter=",", skiprows=1)[:, 1]
    assert np.mean(then_hz > 0) > 0.5
    assert np.isclose(f0_hz, then_hz, rtol=0.01).mean() > 0.97


@pytest.mark.parametrize("stored", [FIRST], ids=["2c7be6e"])
def test_an_editor_file_keeps_its_recording_settings_corrections_and_voices(moved):
    session = load_project(moved / "talk.unbraid", moved)
    assert session.recording == (moved / "talk.flac").resolve()
    assert (session.pitch.preset, session.stems.preset) == ("two-voices", "two-voices-music")
    assert holds(PitchTracker(**session.pitch.values).values, {"tempo_bpm": 100, "key": "D"})
    assert Separator(session.stems.preset, **session.stems.values).music_db == -12
    assert session.edits.corrections == (do.Swap(20, 100), do.Silence(300, 350, 1))
    for voice, file in zip(session.edits.voices, ["low.voice", "high.voice"], strict=True):
        assert_is_the_stored_voice(voice, moved / file)


@pytest.mark.parametrize("stored", [FIRST], ids=["2c7be6e"])
def test_batches_know_what_the_release_has_done(moved):
    status = partial(batch_status, moved)
    enrolled = PitchTracker(moved / "pitch/two-voices.toml", voices=[moved / "high.voice"])
    stems = StemsJob(moved / "own-source.toml", format="flac")
    assert status(PitchJob(moved / "own-templates.toml"), "talk.flac", "pitch-batch") == "skipped"
    assert status(PitchJob(enrolled), "talk.flac", "voice-batch", end_s=1) == "skipped"
    assert status(stems, "band.flac", "stems-batch") == "skipped"
    assert "--overwrite" in status(PitchJob(enrolled), "talk.flac", "voice-batch", end_s=2)


@pytest.mark.parametrize("stored", [SECOND], ids=["94d92cc"])
def test_an_editor_file_keeps_its_people_turns_own_preset_and_every_kind_of_correction(moved):
    (moved / "wide.toml").unlink()
    project = load_project(moved / "talk.unbraid", moved)
    edits = project.edits
    assert project.recording == (moved / "talk.flac").resolve()
    assert preset.load("pitch", project.pitch.preset).table["lanes"]["margin_ms"] == 400
    assert project.pitch.values == {"tempo_bpm": 100}
    assert (project.stems.preset, project.stems.values) == ("speakers", {"background_db": -12})
    assert edits.mix == MixSettings() and not edits.mix.needs_levels
    assert edits.found.names == (LOW, "Voice 2")
    assert edits.found.turns == (Turn(0, 0, 2), Turn(1, 2, 4))
    assert_is_the_stored_voice(edits.voices[0], moved / "low.voice")
    assert_is_the_stored_voice(edits.found.people[0].voice, moved / "low.voice")

    corrected = corrected_speakers(edits.found, edits.corrections)
    assert corrected.names == ("Ána", "B", "Cleo")
    assert corrected.turns == (Turn(0, 0, 2), Turn(1, 2, 3), Turn(2, 3, 4))
    assert_is_the_stored_voice(corrected.people[1].voice, moved / "high.voice")
    assert edits.corrections[6:] == (
        do.Swap(0, 10),
        do.Silence(20, 30, 0),
        do.Unvoice(40, 50, 0),
        do.Transpose(60, 100, 0, 1),
        do.SetPitch(110, 113, 0, (100, 0, 102)),
        do.NoteEdit("Add a note", (), (do.SpeakerNote(1, 2.25, 2.5, 72, 90),)),
    )


@pytest.mark.parametrize("stored", [SECOND], ids=["94d92cc"])
def test_batches_with_shipped_presets_and_speakers_know_what_the_release_has_done(moved):
    status = partial(batch_status, moved)
    enrolled = PitchJob(PitchTracker(voices=[moved / "high.voice"]))
    counted = partial(PitchJob, "speakers", turns=True)
    stems = StemsJob("speakers", from_turns=moved / "talk.rttm", format="ogg")
    assert status(enrolled, "talk.flac", "voice-batch", end_s=1) == "skipped"
    assert status(counted(speakers=2), "talk.flac", "pitch-batch") == "skipped"
    assert status(stems, "talk.flac", "stems-batch") == "skipped"
    assert "--overwrite" in status(counted(speakers=3), "talk.flac", "pitch-batch")


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    try:
        built_module()
    except UnbraidError:
        missing("the Debian package gcc, and then `pip install -e .`")
    folder = tmp_path_factory.mktemp("vst3")
    assert main(["install-plugin", "--folder", str(folder)]) == 0
    return folder / "unbraid.vst3"


def test_a_daws_separator_keeps_its_values_preset_and_model(bundle):
    with Host(bundle, "stems") as host:
        assert host.load((FIRST / "daw-separator.state").read_bytes())
        values = [host[name] for name in ("Speech", "Music", "Attenuation limit")]
        assert values == pytest.approx([-3, -12, 30])
        host.start(RATE, channels=1, block=8192)
        latency = host.latency
        remix = host.process(np.pad(BAND, (0, latency))[None])[0, 0, latency:]
    same = Separator(FIRST / "own-source.toml", speech_db=-3, band_db=-12, limit_db=30)
    assert np.allclose(remix, same(BAND, RATE), atol=1e-3)


def test_a_daws_tracker_keeps_its_values_and_plays_notes(bundle):
    wanted = {"Tempo": 90, "Bend range": 2, "Key": 6, "MPE": 1, "Highest pitch": 400}
    with Host(bundle, "pitch") as host:
        assert host.load((FIRST / "daw-tracker.state").read_bytes())
        assert {name: host[name] for name in wanted} == pytest.approx(wanted)
        host.start(RATE, channels=1)
        host.process(TALK[None, : 3 * RATE // 2])
        notes = [(channel, key) for _, kind, channel, key, _ in host.events if kind == "on"]
    assert np.median(notes, axis=0) == pytest.approx([1, 45], abs=4)  # key 45 is 110 Hz
    assert all(channel > 0 for channel, _ in notes)  # MPE keeps the first for the zone


def test_a_daws_effects_keep_the_values_of_the_second_release(bundle):
    separator = {"Speech": -3, "Music": -12, "Attenuation limit": 30}
    tracker = {"Tempo": 90, "Lowest pitch": 70, "Highest pitch": 400, "MPE": 1, "Instrument": 74}
    tracker |= {"Follow tuning": 0, "Key: auto": 1, "Follow tempo": 0, "Scale: auto": 0}
    for kind, file, wanted in ("stems", "separator", separator), ("pitch", "tracker", tracker):
        with Host(bundle, kind) as host:
            assert host.load((SECOND / f"daw-{file}.state").read_bytes())
            assert {name: host[name] for name in wanted} == pytest.approx(wanted)


@every_release
@pytest.mark.usefixtures("bundle")
def test_pedalboards_state_keeps_its_values_preset_and_voices(stored):
    plugin = PitchTracker("one-voice-live").as_plugin()
    plugin.raw_state = (stored / "pedalboard-tracker.state").read_bytes()
    plugin(TALK, RATE)
    assert (plugin.sensitivity, plugin.max_hz) == pytest.approx((0.6, 400), rel=0.01)
    assert plugin.tracks.names == (HIGH, LOW)
    assert median_hz(plugin.tracks) == pytest.approx([208, 112], rel=0.2)


@pytest.mark.parametrize(
    ("kind", "name", "table", "network"),
    [
        (PitchTracker, "one-voice-live", "front_end", "salience"),
        (PitchTracker, "two-voices-live", "front_end", "salience"),
        (Separator, "speech-music-live", "model", "speech"),
    ],
)
def test_a_live_preset_can_still_be_given_a_backward_network(tmp_path, kind, name, table, network):
    path = tmp_path / "mine.toml"
    path.write_text(f'extends = "{name}"\n[{table}]\nbackward = "{network}-backward.onnx"')
    assert kind(path).latency_samples(RATE) > RATE
    np.testing.assert_allclose(kind(path)(TALK, RATE), TALK, atol=1e-5)


def test_results_of_the_second_release_keep_their_fingerprints():
    released = json.loads((SECOND / "fingerprints.json").read_text())
    assert released and released.items() <= fingerprints().items()


def test_an_editor_file_keeps_its_mix(tmp_path):
    edits = load_project(THIRD / "talk.unbraid", tmp_path).edits
    assert edits.mix == MixSettings(True, True, 15, False, True, -19, -2)
    assert edits.corrections == (RangeGain("voice2", 2.5, 3, -12), Redaction(1, 1.5, bleep=True))
    assert edits.found.names == ("Ana", "Ben")


@pytest.mark.parametrize("command", (THIRD / "commands.txt").read_text().splitlines())
def test_mixes_and_named_stems_count_as_done(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(shutil.copytree(THIRD, tmp_path / "moved"))
    assert main([*command.split(), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["status"] == "skipped" and len(result["outputs"]) == 1
