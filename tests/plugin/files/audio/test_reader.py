import os
import struct

import numpy as np
import pytest
import soundfile as sf
from hypothesis import given, settings
from hypothesis import strategies as st

from recordings import encode, read, talk, with_time_reference
from signals import noise, vowel
from unbraid import UnbraidError
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import NotAudioError

RATE = 48_000
SWEEPS = np.stack([vowel((100, 300), 1.5, RATE), vowel((400, 200), 1.5, RATE)])
KINDS = [
    ("WAV", "PCM_U8", "FILE", "8"),
    ("WAV", "PCM_16", "FILE", "16"),
    ("WAV", "PCM_24", "BIG", "24"),
    ("WAV", "PCM_16", "BIG", "16"),
    ("WAV", "PCM_32", "FILE", "32"),
    ("WAV", "FLOAT", "BIG", "float"),
    ("WAV", "DOUBLE", "FILE", "double"),
    ("WAV", "ULAW", "FILE", "24"),
    ("WAV", "ALAW", "FILE", "24"),
    ("WAV", "IMA_ADPCM", "FILE", "24"),
    ("WAVEX", "PCM_24", "FILE", "24"),
    ("RF64", "FLOAT", "FILE", "float"),
    ("W64", "PCM_16", "FILE", "16"),
    ("AIFF", "PCM_S8", "FILE", "8"),
    ("AIFF", "PCM_24", "FILE", "24"),
    ("CAF", "PCM_32", "FILE", "32"),
    ("CAF", "ALAC_16", "FILE", "16"),
    ("FLAC", "PCM_16", "FILE", "16"),
    ("FLAC", "PCM_24", "FILE", "24"),
    ("OGG", "VORBIS", "FILE", "24"),
    ("OGG", "OPUS", "FILE", "24"),
    ("MP3", "MPEG_LAYER_III", "FILE", "24"),
]
CONTAINERS = [
    ("ipod", "aac", False),
    ("mp4", "aac", True),
    ("matroska", "flac", True),
    ("mov", "pcm_s24be", True),
    ("webm", "libopus", False),
]


def delay(heard, original):
    """In samples, by cross-correlation."""
    size = 1 << 18
    spectrum = np.fft.rfft(heard, size) * np.fft.rfft(original, size).conj()
    return np.argmax(np.fft.irfft(spectrum))


@pytest.mark.parametrize(("format", "subtype", "endian", "depth"), KINDS)
def test_reads_what_libsndfile_does_and_warns_when_cut(tmp_path, format, subtype, endian, depth):
    path = tmp_path / "misnamed.txt"
    sf.write(path, SWEEPS.T, RATE, subtype, endian, format)
    expected = sf.read(path)[0].T
    audio, reader = read(path)
    np.testing.assert_allclose(audio, expected, atol=1e-5)
    assert (reader.rate, reader.sound.depth, reader.warnings) == (RATE, depth, [])

    os.truncate(path, path.stat().st_size * 5 // 6)
    audio, reader = read(path)
    assert 0.4 * SWEEPS.shape[1] < audio.shape[1] < SWEEPS.shape[1]
    close = 3e-3 if subtype == "OPUS" else 1e-5  # Opus does not ask its decoders to agree exactly
    np.testing.assert_allclose(audio[:, :-2000], expected[:, : audio.shape[1] - 2000], atol=close)
    assert "cut short" in reader.warnings[0]


@pytest.mark.parametrize(("container", "codec", "video"), CONTAINERS)
def test_the_sound_of_a_container_lines_up(tmp_path, container, codec, video):
    audio, reader = read(encode(tmp_path / "x.wav", SWEEPS, RATE, container, codec, video=video))
    assert (reader.rate, reader.channels, reader.warnings) == (RATE, 2, [])
    assert 0 <= audio.shape[1] - SWEEPS.shape[1] < 1024
    assert [delay(*pair) for pair in zip(audio, SWEEPS, strict=True)] == [0, 0]


def test_a_cut_film_warns(tmp_path):
    path = encode(tmp_path / "x.mkv", SWEEPS, RATE, "matroska", "flac", video=True)
    os.truncate(path, path.stat().st_size // 2)
    assert "cut short" in read(path)[1].warnings[0]


def test_opus_comes_back_at_the_rate_it_was_made_at(tmp_path):
    original = vowel((100, 300), 1)
    sf.write(tmp_path / "note.opus", original, 16_000, "OPUS", format="OGG")
    audio, reader = read(tmp_path / "note.opus")
    assert (reader.rate, audio.shape, delay(audio[0], original)) == (16_000, (1, 16_000), 0)


def test_surround_keeps_its_loudspeakers(tmp_path):
    original = noise(6, 5000)
    audio, reader = read(encode(tmp_path / "x", original, RATE, "flac", "flac", "5.1(side)"))
    np.testing.assert_allclose(audio, original, atol=1e-4)
    assert reader.sound.channel_mask == 0x60F


@pytest.mark.parametrize(
    ("size", "warns"), [(0, False), (0xFFFF_FFFF, False), (0x7FFF_FFDB, False), (1000, True)]
)
def test_a_wrong_size_in_the_header_is_not_believed(tmp_path, size, warns):
    path = talk(tmp_path / "x.wav")
    expected, data = read(path)[0], bytearray(path.read_bytes())
    data[4:8], data[40:44] = struct.pack("<I", (size + 36) % 2**32), struct.pack("<I", size)
    path.write_bytes(data)
    audio, reader = read(path)
    np.testing.assert_array_equal(audio, expected)
    assert bool(reader.warnings) == warns


TAILS = {
    "a chunk": b"iXML\4\0\0\0<a/>",
    "an odd chunk": b"3gpp\xd0\7\0\0" + bytes(range(250)) * 8,
    "a cut chunk": b"iXML\0\0\1\0" + b"<NOTE>take two</NOTE>" * 200,
    "a cut header": b"LIST\4",
    "ID3v1": b"TAG" + b"x" * 125,
    "ID3v2": b"ID3\3" + b"\1" * 20,
    "APE": b"APETAGEX" + bytes(90),
    "zeros": bytes(300),
    "many zeros": bytes(1 << 20),
    "erased flash": b"\xff" * 9000,
    "zeros and a chunk": bytes(77) + b"_PMX\x40\0\0\0" + bytes(64),
    "text": b"Downloaded from the archive. " * 40,
    "rubbish": np.random.default_rng(0).bytes(50_000),
}


@pytest.mark.parametrize("tail", TAILS)
@pytest.mark.parametrize(
    ("format", "subtype"),
    [
        *[("WAV", subtype) for subtype in ("PCM_U8", "PCM_16", "PCM_24", "FLOAT")],
        *[(format, "PCM_16") for format in ("RF64", "AIFF", "W64", "CAF", "AU")],
    ],
)
def test_what_follows_the_data_is_not_sound(tmp_path, format, subtype, tail):
    path = talk(tmp_path / "x", 4801 / 16_000, subtype=subtype, format=format)
    expected = sf.read(path)[0]
    path.write_bytes(path.read_bytes() + TAILS[tail])
    audio, reader = read(path)
    np.testing.assert_allclose(audio[0], expected, atol=1e-7)
    assert reader.warnings == []


@pytest.mark.parametrize("size", [0, 1000, 0xFFFF_FFFF])
@pytest.mark.parametrize("tail", [TAILS["a chunk"], TAILS["ID3v1"], b"LIST\4\0\0\0INFO"])
def test_nor_is_what_follows_data_of_the_wrong_size(tmp_path, size, tail):
    data = talk(path := tmp_path / "x.wav").read_bytes()
    path.write_bytes(data[:40] + struct.pack("<I", size) + data[44:] + tail)
    assert read(path)[0].shape == (1, 4800)


def test_a_broadcast_wav_has_its_time(tmp_path):
    path = with_time_reference(talk(tmp_path / "x.wav"), 5 << 32 | 7)
    assert read(path)[1].sound.metadata.time_reference == 5 << 32 | 7


def test_files_joined_end_to_end_are_read_through(tmp_path):
    first = encode(tmp_path / "a", SWEEPS, RATE, "adts", "aac")
    second = encode(tmp_path / "b", SWEEPS[:1], 24_000, "adts", "aac", "mono")
    first.write_bytes(first.read_bytes() + second.read_bytes())
    audio, _ = read(first)
    assert audio.shape[0] == 2
    assert audio.shape[1] / RATE == pytest.approx(1.5 + 3, abs=0.15)


def test_a_chain_of_ogg_streams_is_read_through(tmp_path):
    for name in "ab":
        sf.write(tmp_path / name, np.tile(SWEEPS.T, (3, 1)), RATE, "OPUS", format="OGG")
    (tmp_path / "x").write_bytes((tmp_path / "a").read_bytes() + (tmp_path / "b").read_bytes())
    assert read(tmp_path / "x")[0].shape[1] / RATE == pytest.approx(9, abs=0.05)


def test_what_follows_damage_keeps_its_time(tmp_path):
    path = tmp_path / "x.flac"
    sf.write(path, SWEEPS.T, RATE)
    expected, data = read(path)[0], bytearray(path.read_bytes())
    data[len(data) // 2 : len(data) // 2 + 6000] = b"\xaa" * 6000
    path.write_bytes(data)
    audio, reader = read(path)
    assert audio.shape == expected.shape
    np.testing.assert_array_equal(audio[:, -9000:], expected[:, -9000:])
    assert "damaged" in reader.warnings[0]


def test_nan_is_silence(tmp_path):
    sf.write(tmp_path / "x.wav", [0.5, np.nan, np.inf, 0.25], RATE, "FLOAT")
    audio, reader = read(tmp_path / "x.wav")
    assert audio.tolist() == [[0.5, 0, 0, 0.25]]
    assert "NaN" in reader.warnings[0]


@pytest.mark.parametrize("wild", [100, -1e5, 1e20])
def test_one_wild_sample_is_silence(tmp_path, wild):
    audio = np.float32(0.5 * np.sin(np.arange(2000).reshape(-1, 2)))
    damaged, audio[500, 1] = audio.copy(), 0
    damaged[500, 1] = wild
    sf.write(tmp_path / "x.wav", damaged, RATE, "FLOAT")
    found, reader = read(tmp_path / "x.wav")
    assert np.array_equal(found, audio.T)
    assert "absurd" in reader.warnings[0]


def test_floats_at_the_scale_of_integers_are_not_damage(tmp_path):
    audio = np.float32(np.pad(30_000 * np.sin(np.arange(500)), 303))
    sf.write(tmp_path / "x.wav", np.c_[audio, 0 * audio], RATE, "FLOAT")
    found, reader = read(tmp_path / "x.wav")
    assert np.array_equal(found[0], audio)
    assert not reader.warnings


@pytest.mark.parametrize(
    ("data", "words", "audio_like"),
    [
        (b"", "is empty", False),
        (b"notes on the take\n" * 50, "is not audio", False),
        (b"RIFF\x20\0\0\0WAVEfmt ", "is damaged", True),
        (b"ffconcat version 1.0\nfile other.wav\n", "is not audio", False),
    ],
)
def test_what_is_not_audio_is_refused_by_name(tmp_path, monkeypatch, data, words, audio_like):
    monkeypatch.chdir(talk(tmp_path / "other.wav").parent)
    (tmp_path / "x.mp3").write_bytes(data)
    with pytest.raises(UnbraidError, match=f"x.mp3 {words}") as refusal:
        AudioReader(tmp_path / "x.mp3")
    assert isinstance(refusal.value, NotAudioError) != audio_like


def test_other_refusals(tmp_path):
    sf.write(tmp_path / "slow.wav", np.zeros(9), 4000)
    sf.write(tmp_path / "wide.wav", np.zeros((9, 17)), RATE)
    encode(tmp_path / "mute.mp4", None, RATE, "mp4", None, video=True)
    getattr(os, "mkfifo", os.mkdir)(tmp_path / "pipe")  # Windows has no pipes among its files
    for name, words in [
        ("slow.wav", "4000 Hz"),
        ("wide.wav", "17 channels"),
        ("mute.mp4", "no sound"),
        ("pipe", "not a file"),
        ("gone.wav", "does not exist"),
    ]:
        with pytest.raises(UnbraidError, match=f"{name}.*{words}"):
            AudioReader(tmp_path / name)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    format=st.sampled_from(["WAV", "CAF"]),
    rate=st.integers(8000, 192_000),
    channels=st.integers(1, 16),
    frames=st.sampled_from([0, 1, 2, 999, 70_000]),
    size=st.integers(50, 100_000),
    start=st.integers(0, 1200),
    length=st.none() | st.integers(0, 69_000),
)
def test_blocks_are_the_span_asked_for(
    tmp_path_factory, format, rate, channels, frames, size, start, length
):
    path, original = tmp_path_factory.getbasetemp() / "span", noise(channels, frames)
    sf.write(path, original.T, rate, "FLOAT", format=format)
    stop = None if length is None else start + length
    with AudioReader(path) as reader:
        blocks = list(reader.blocks(size, start, stop))
    assert all(block.shape == (channels, size) for block in blocks[:-1])
    joined = np.concatenate([original[:, :0], *blocks], axis=1)
    np.testing.assert_array_equal(joined, original[:, start:stop], strict=True)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    format=st.sampled_from(["WAV", "WAVEX", "RF64", "AIFF", "CAF", "FLAC", "MP3", "OGG"]),
    changes=st.dictionaries(st.integers(0, 110), st.integers(0, 255), max_size=4),
    keep=st.none() | st.integers(1, 200),
)
def test_a_damaged_header_is_read_or_refused(tmp_path_factory, format, changes, keep):
    path = talk(tmp_path_factory.getbasetemp() / "damaged", 0.1, subtype=None, format=format)
    data = bytearray(path.read_bytes())
    for at, byte in changes.items():
        data[at] = byte
    path.write_bytes(data[:keep])
    try:
        assert np.isfinite(read(path)[0]).all()
    except UnbraidError as error:
        assert str(path) in str(error)
