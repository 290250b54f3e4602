import struct
from contextlib import ExitStack, closing

import numpy as np
import pytest
import soundfile as sf
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from recordings import read
from signals import noise
from unbraid import UnbraidError
from unbraid.files.audio import wav
from unbraid.files.audio.metadata.model import Metadata
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import FORMATS, Encoding, write_audio

MONO = Sound(16_000, 1, "16")
LOSSLESS = [(f, depth) for f in ("wav", "aiff", "caf", "flac") for depth in FORMATS[f]]


def write(folder, stems, sound=MONO, format="wav", depth=None, bitrate=None):
    paths = [folder / f"{k}.{format}" for k in range(len(stems))]
    with ExitStack() as stack:
        spools = [stack.enter_context(closing(Spool(folder, sound.channels))) for _ in stems]
        for spool, stem in zip(spools, stems, strict=True):
            spool.write(np.atleast_2d(np.float32(stem)))
        return paths, write_audio(spools, paths, sound, Encoding.named(format, depth, bitrate))


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    kind=st.sampled_from(LOSSLESS),
    rate=st.sampled_from([8000, 44_100, 96_000, 192_000]),
    channels=st.integers(1, 8),
    frames=st.sampled_from([0, 1, 333, 20_000]),
)
def test_a_sound_comes_back_as_it_was(tmp_path_factory, kind, rate, channels, frames):
    (format, depth), original = kind, noise(channels, frames)
    assume(frames or format != "flac")
    sound = Sound(rate, channels, depth)
    (path,), notes = write(tmp_path_factory.getbasetemp(), [original], sound, format)
    audio, reader = read(path)
    step = 2.0 ** (1 - int(depth)) if depth.isdigit() else 0
    np.testing.assert_allclose(audio, original, rtol=2e-7, atol=step / 2)
    assert (reader.rate, reader.sound.depth, notes, reader.warnings) == (rate, depth, [], [])
    if frames:
        np.testing.assert_allclose(sf.read(path, always_2d=True)[0].T, audio, atol=1e-7)


def test_rounded_stems_still_add_up_exactly(tmp_path):
    mix = np.rint(noise(9000) * 32768) / 32768
    parts = [0.31 * mix, 0 * mix, 0.45 * mix, 0.24 * mix]
    stems = [sf.read(path)[0] for path in write(tmp_path, parts)[0]]
    np.testing.assert_array_equal(sum(stems), mix)
    assert not stems[1].any()


def test_full_scale_is_not_clipping(tmp_path):
    (path,), notes = write(tmp_path, [[-1, 32767 / 32768]])
    assert (sf.read(path, dtype="int16")[0].tolist(), notes) == ([-32768, 32767], [])


def test_one_stem_that_would_clip_makes_all_float(tmp_path):
    paths, (note,) = write(tmp_path, [[0.5, 2], [0.25, -1]])
    assert [sf.info(path).subtype for path in paths] == ["FLOAT", "FLOAT"]
    assert sf.read(paths[0])[0].tolist() == [0.5, 2]
    assert "float" in note and "+6.02 dBFS" in note


@pytest.mark.parametrize(("format", "depth"), [("wav", 16), ("flac", None)])
def test_forced_integers_share_one_gain(tmp_path, format, depth):
    stems = np.array([[0.5, 2], [0.25, -1]])
    paths, (note,) = write(tmp_path, stems, format=format, depth=depth)
    np.testing.assert_allclose([sf.read(path)[0] for path in paths], stems / 2, atol=1e-4)
    assert "turned down by 6.02 dB" in note


def test_flac_says_that_it_cannot_keep_float(tmp_path):
    (path,), (note,) = write(tmp_path, [[0.5]], Sound(16_000, 1, "float"), "flac")
    assert sf.info(path).subtype == "PCM_24"
    assert "24 bits" in note


@pytest.mark.parametrize("format", ["ogg", "mp3"])
def test_lossy_formats_keep_length_and_level(tmp_path, format):
    tone = 0.4 * np.sin(np.arange(40_000) / 9)
    (path,), notes = write(tmp_path, [tone], format=format)
    assert np.std(read(path)[0][0] - tone) < 0.02
    assert notes == []


@pytest.mark.parametrize("format", ["mp3", "m4a", "opus"])
@pytest.mark.parametrize("rate", [44_100, 96_000])
def test_a_bitrate_is_kept_and_the_sound_stays_in_time(tmp_path, format, rate):
    audio = np.stack([noise(4 * rate)] * 2) * [[1], [0.5]]
    audio[:, :rate] *= 0.05
    (path,), notes = write(tmp_path, [audio], Sound(rate, 2, "16"), format, bitrate="96k")
    found, reader = read(path)
    assert path.stat().st_size * 8 / 4 == pytest.approx(96_000, rel=0.25)
    assert found.shape[1] / reader.rate == pytest.approx(4, abs=0.025)
    assert np.argmax(np.abs(found[0]) > 0.07) / reader.rate == pytest.approx(1, abs=0.004)
    assert bool(notes) == (format == "mp3" and rate == 96_000)


def test_a_bitrate_that_mp3_lacks_is_reported(tmp_path):
    _, (note,) = write(tmp_path, [noise(9000)], format="mp3", bitrate=320_000)
    assert "written at 160 kb/s" in note


@pytest.mark.parametrize(
    ("format", "bitrate", "words"),
    [("wav", 128, "takes no bitrate"), ("mp3", "fast", "from 8 to"), ("opus", 0, "from 8 to")],
)
def test_a_wrong_bitrate_is_refused(format, bitrate, words):
    with pytest.raises(UnbraidError, match=words):
        Encoding.named(format, None, bitrate)


def test_loudspeakers_and_time_are_kept(tmp_path):
    sound = Sound(48_000, 6, "24", 0x60F, Metadata({"time_reference": str(3 << 32 | 5)}))
    (path,), _ = write(tmp_path, [noise(6, 11)], sound)
    assert read(path)[1].sound == sound
    assert sf.info(path).format == "WAVEX"


def test_past_4_gb_the_header_is_rf64(tmp_path):
    sound, frames = Sound(48_000, 2, "24", metadata=Metadata({"time_reference": "9"})), 800_000_000
    assert wav.wav_header(sound, 700_000_000).startswith(b"RIFF")
    with (tmp_path / "long.wav").open("wb") as file:
        end = file.write(wav.wav_header(sound, frames)) + frames * 6
        file.truncate(end)  # sparse, so it takes no room
    info = sf.info(tmp_path / "long.wav")
    assert (info.format, info.frames) == ("RF64", frames)
    assert struct.unpack_from("<Q", wav.wav_header(sound, frames), 20) == (end - 8,)


@pytest.mark.parametrize("format", FORMATS)
def test_one_sample_can_be_written(tmp_path, format):
    (path,), _ = write(tmp_path, [[0.5]], format=format)
    assert read(path)[0].shape[1] >= 1


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("room", [0.5, 0.97])
def test_a_full_disk_is_an_error(tmp_path, format, room):
    resource = pytest.importorskip("resource")
    path, limits = tmp_path / "x", resource.getrlimit(resource.RLIMIT_FSIZE)
    with closing(Spool(tmp_path, 1)) as spool:
        spool.write(noise(1, 50_000))
        write_audio([spool], [path], MONO, Encoding(format))
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(room * path.stat().st_size), limits[1]))
        try:
            with pytest.raises(OSError):
                write_audio([spool], [path], MONO, Encoding(format))
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("format", "depth", "sound", "frames", "words"),
    [
        ("wave", None, MONO, 1, "did you mean 'wav'"),
        ("wav", 12, MONO, 1, "one of 8, 16"),
        ("flac", "float", MONO, 1, "no bit depth of float"),
        ("FLAC", None, Sound(48_000, 9, "16"), 1, "9 channels"),
        ("mp3", None, Sound(48_000, 3, "16"), 1, "3 channels"),
        ("flac", None, MONO, 0, "no length"),
        ("aiff", None, MONO, 2**30, "2 GB"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(format, depth, sound, frames, words):
    with pytest.raises(UnbraidError, match=words):
        Encoding.named(format, depth).check(sound, frames)
