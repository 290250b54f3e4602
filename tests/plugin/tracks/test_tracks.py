import mido
import numpy as np
import pytest
import soundfile as sf
from matplotlib.image import imread

from signals import vowel
from unbraid import Tracks, UnbraidError
from unbraid.dsp.pitch.notes.segmentation import Note
from unbraid.tracks.midi import write_midi


def tracks_of(f0_hz, names=("Žofie", "$\\美咲$")):
    f0_hz = np.asarray(f0_hz, np.float32)
    return Tracks(f0_hz, (f0_hz > 0) * np.float32(0.9), np.full_like(f0_hz, -20), names)


@pytest.fixture
def talk():
    rng = np.random.default_rng(0)
    wander = 2 ** np.cumsum(rng.normal(0, 0.015, (600, 2)), axis=0)
    return tracks_of([110, 220] * wander * ((np.arange(600)[:, None] + [0, 20]) % 60 < 45))


def played(midi, frames):
    """What an instrument would sound in each frame, by channel. It checks the rules too."""
    pitch, now = np.zeros((frames, 16)), 0.0
    keys, bends, ranges, rpn = {}, {}, {}, {}
    for message in midi:
        for channel, key in keys.items():
            span = slice(*(round(100 * t) for t in (now, now + message.time)))
            pitch[span, channel] = key + bends.get(channel, 0) / 8192 * ranges[channel]
        now += message.time
        if message.is_cc(100):
            rpn[message.channel] = message.value
        elif message.is_cc(6) and rpn[message.channel] == 0:
            ranges[message.channel] = message.value
        elif message.type == "pitchwheel":
            bends[message.channel] = message.pitch
        elif message.type == "note_on":
            assert message.channel not in keys
            keys[message.channel] = message.note
        elif message.type == "note_off":
            assert keys.pop(message.channel) == message.note
    assert not keys
    assert not any(bends.values())
    return pitch


@pytest.mark.parametrize(
    "settings",
    [{}, {"bend_range": 1, "min_note_ms": 10}, {"bend_range": 48, "mpe": True, "tempo_bpm": 73}],
)
def test_note_plus_bend_is_the_csv_within_five_cents(talk, tmp_path, settings):
    talk = talk.with_settings(**settings)
    talk.save(tmp_path / "a.mid")
    talk.save(tmp_path / "a.csv")
    midi = mido.MidiFile(tmp_path / "a.mid", charset="utf-8")
    assert (midi.type, [track.name for track in midi.tracks]) == (1, list(talk.names))
    first = int(settings.get("mpe", 0))
    pitch = played(midi, 600)[:, first : first + 2]
    f0_hz = np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 1:3]
    assert np.array_equal(pitch > 0, f0_hz > 0)
    assert np.abs(pitch[f0_hz > 0] - 69 - 12 * np.log2(f0_hz[f0_hz > 0] / 440)).max() < 0.05


def test_the_bend_is_set_before_each_note(talk):
    for track in talk.midi().tracks:
        starts = [k for k, message in enumerate(track) if message.type == "note_on"]
        assert starts
        assert all(track[k - 1].type == "pitchwheel" and track[k].time == 0 for k in starts)


@pytest.mark.parametrize("silent_frames", [0, 50])
def test_the_set_up_survives_a_host_that_keeps_one_value_of_each_controller(talk, silent_frames):
    talk.f0_hz[:silent_frames] = 0
    ticks, values, now = {}, {}, 0
    for message in mido.merge_tracks(talk.with_settings(mpe=True).midi().tracks):
        now += message.time
        if message.type == "note_on":
            assert ticks[message.channel, 6] <= now
        elif message.type == "control_change":
            place = message.channel, message.control
            assert place not in ticks
            ticks[place], values[place] = now, message.value
    assert [(values[c, 101], values[c, 100], values[c, 6]) for c in range(3)] == [
        (0, 6, 2),
        (0, 0, 12),
        (0, 0, 12),
    ]
    assert max(ticks[channel, 100] for channel in range(3)) < ticks[0, 6] < ticks[1, 6]


def test_a_note_that_was_moved_sounds_at_its_key_with_its_vibrato(tmp_path):
    pitch = 45.49 + 0.3 * np.sin(np.arange(100) * np.pi / 10)
    tracks = tracks_of(np.pad(440 * 2 ** ((pitch - 69) / 12), 5)[:, None], ("A",))
    write_midi(tracks, tmp_path / "a.mid", [[Note(0.05, 1.05, 46, 90, range(5, 105), 45)]])
    for midi in (mido.MidiFile(tmp_path / "a.mid"), tracks.with_settings(scale="blues").midi()):
        assert played(midi, 110)[5:105, 0] == pytest.approx(pitch + 0.51, abs=0.01)


def test_without_bends_there_are_only_notes(talk):
    kinds = {message.type for message in talk.with_settings(bends=False).midi()}
    assert "note_on" in kinds
    assert "pitchwheel" not in kinds


def test_timing_does_not_drift_over_an_hour():
    f0_hz = np.where(np.arange(360_000) % 101 < 7, 200, 0)[:, None]
    now, starts_s = 0.0, []
    for message in tracks_of(f0_hz, ("A",)).with_settings(tempo_bpm=97.3).midi():
        now += message.time
        starts_s += [now] * (message.type == "note_on")
    assert np.abs(starts_s - np.arange(0, 360_000, 101) / 100).max() < 0.001


def test_the_csv_has_a_row_for_every_ten_milliseconds(tmp_path):
    tracks_of([[0, 0], [100, 0]]).save(tmp_path / "a.CSV")
    assert (tmp_path / "a.CSV").read_text().splitlines() == [
        "time_s,voice1_hz,voice2_hz,voice1_confidence,voice2_confidence",
        "0.00,0.00,0.00,0.000,0.000",
        "0.01,100.00,0.00,0.900,0.000",
    ]


def test_each_voice_gets_a_pitch_tier(tmp_path):
    tracks_of([[0, 200], [100, 0]]).save(tmp_path / "a.PitchTier")
    assert (tmp_path / "a.PitchTier").read_text().endswith("number = 0.01\n    value = 100.00\n")
    assert "size = 1" in (tmp_path / "a.voice2.PitchTier").read_text()


def test_tones_are_at_the_pitch_of_the_tracks(tmp_path):
    tracks_of([[100, 330]] * 100).save(tmp_path / "a.wav")
    audio, _ = sf.read(tmp_path / "a.wav")
    assert np.abs(np.fft.rfft(audio, axis=0)).argmax(0).tolist() == [100, 330]


@pytest.mark.parametrize("frames", [0, 600])
def test_the_picture_has_both_voices_colours(talk, tmp_path, frames):
    tracks_of(talk.f0_hz[:frames]).save(tmp_path / "a.png", vowel(110, 6)[: frames * 160], 16_000)
    pixels = np.rint(255 * imread(tmp_path / "a.png")[..., :3])
    assert all((pixels == colour).all(-1).any() for colour in ([0, 114, 178], [213, 94, 0]))


def test_an_unknown_suffix_is_refused(talk, tmp_path):
    with pytest.raises(UnbraidError, match=r"end it in \.mid"):
        talk.save(tmp_path / "a.txt")
    assert not list(tmp_path.iterdir())


def test_given_notes_are_written_exactly_even_where_they_overlap(tmp_path):
    notes = [Note(0.5, 1.5, 64, 90, range(0), 64), Note(0.25, 1.0, 57, 30, range(25, 100), 57)]
    write_midi(tracks_of([[220, 0]] * 100), tmp_path / "a.mid", [notes, []])
    now, heard = 0.0, []
    for message in mido.MidiFile(tmp_path / "a.mid"):
        now += message.time
        if message.type in ("note_on", "note_off"):
            heard.append((round(now, 3), message.note))
        assert getattr(message, "pitch", 0) == 0
    assert heard == [(0.25, 57), (0.5, 64), (1.0, 57), (1.5, 64)]


@pytest.mark.parametrize("mpe", [False, True])
def test_eight_voices_each_have_a_channel_a_column_and_a_place_among_the_tones(tmp_path, mpe):
    f0_hz = np.repeat(np.diag(100 + 20 * np.arange(8)), 50, axis=0)
    tracks = tracks_of(f0_hz, tuple("ABCDEFGH")).with_settings(mpe=mpe)
    pitch = played(tracks.midi(), 400)
    assert np.array_equal(pitch[:, mpe : mpe + 8] > 0, f0_hz > 0)
    for suffix in ("csv", "wav", "PitchTier"):
        tracks.save(tmp_path / f"a.{suffix}")
    assert np.array_equal(np.loadtxt(tmp_path / "a.csv", delimiter=",", skiprows=1)[:, 1:9], f0_hz)
    assert len(list(tmp_path.glob("*.PitchTier"))) == 8
    left, right = sf.read(tmp_path / "a.wav")[0].reshape(8, -1, 2).std(1).T
    np.testing.assert_allclose(right / (left + right), np.linspace(0, 1, 8), atol=0.02)


def test_midi_states_its_metre_and_any_key_and_instrument(talk):
    def stated(tracks):
        messages = list(tracks.midi())
        return (
            [(m.numerator, m.denominator) for m in messages if m.type == "time_signature"],
            [m.key for m in messages if m.type == "key_signature"],
            [(m.channel, m.program) for m in messages if m.type == "program_change"],
        )

    assert stated(talk) == ([(4, 4)], [], [])
    chosen = talk.with_settings(key="F#", scale="minor", program=41)
    assert stated(chosen) == ([(4, 4)], ["F#m"], [(0, 40), (1, 40)])
    assert len(chosen.midi().tracks) == 2


@pytest.mark.parametrize(
    ("span_s", "rows"),
    [((1, 2), slice(100, 201)), ((-np.inf, np.inf), slice(None)), ((7, np.inf), slice(0))],
)
def test_a_part_may_reach_past_either_end(talk, span_s, rows):
    np.testing.assert_array_equal(talk.between(*span_s).f0_hz, talk.f0_hz[rows])
