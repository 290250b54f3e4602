import struct
from contextlib import closing
from fractions import Fraction

import av
import numpy as np
import pytest
import soundfile as sf
from hypothesis import given, settings
from hypothesis import strategies as st

from recordings import read, talk
from signals import noise
from unbraid import UnbraidError
from unbraid.files.audio.chunks import chunk
from unbraid.files.audio.metadata.model import Marker, Metadata
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import FORMATS, Encoding, write_audio

RATE, FRAMES = 16_000, 16_001
IXML = (
    "<BWFXML><SCENE>04</SCENE><SPEED>"
    "<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>{}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI>"
    "<TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>{}</TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO>"
    "</SPEED></BWFXML>"
)
TAGS = {
    "title": "Zoë's 会議 <1>",
    "artist": "Ana",
    "album": "Talks",
    "album_artist": "Various",
    "date": "2024",
    "track": "3",
    "comment": "two\nlines",
    "mood": "calm",
    "originator": "Field recorder",
    "time_reference": "172800000",
    "ixml": IXML.format(0, 172_800_000),
}
MARKERS = (Marker(1600, 0, "Zoë"), Marker(8000, 3200, "second"))


@pytest.fixture(scope="module")
def cover():
    encoder = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = 256, 256, "rgb24"
    pixels = np.random.default_rng(0).integers(0, 256, (256, 256, 3), np.uint8)
    return bytes(encoder.encode(av.VideoFrame.from_ndarray(pixels, "rgb24"))[0])


def written(path, metadata):
    with closing(Spool(path.parent, 1)) as spool:
        spool.write(noise(1, FRAMES))
        write_audio([spool], [path], Sound(RATE, 1, "24", 0, metadata), Encoding(path.suffix[1:]))
    return path


def with_chunks(path, *chunks):
    data = path.read_bytes() + b"".join(chunks)
    path.write_bytes(data[:4] + struct.pack("<I", len(data) - 8) + data[8:])
    return path


@pytest.mark.parametrize("format", FORMATS)
def test_every_format_keeps_tags_and_markers_and_its_sound(tmp_path, format, cover):
    path = written(tmp_path / f"x.{format}", Metadata(TAGS, MARKERS, cover))
    audio, reader = read(path)
    found = reader.sound.metadata
    assert found.tags == TAGS and found.cover == (b"" if format == "caf" else cover)
    times = [(m.start / reader.rate, m.name) for m in found.markers]
    assert times == [(0, "")] * (format == "m4a") + [(0.1, "Zoë"), (0.5, "second")]
    assert not reader.warnings
    if format == "m4a":  # AAC fills its last frame
        assert 0 <= audio.shape[1] - FRAMES < 1024
    else:
        assert audio.shape[1] * RATE // reader.rate == FRAMES
        assert sf.info(path).duration == pytest.approx(FRAMES / RATE)


@pytest.mark.parametrize("format", ["mp3", "m4a", "opus", "flac", "wav"])
def test_chapters_are_stored_in_order(tmp_path, format):
    names = ["A long welcome", "End", "The middle", *(f"Part {k}" for k in range(12, 0, -1))]
    markers = tuple(Marker(1000 * k, 1000 * (k % 2), name) for k, name in enumerate(names))
    data = written(tmp_path / f"x.{format}", Metadata(markers=markers)).read_bytes()
    with av.open(str(tmp_path / f"x.{format}")) as file:
        assert [chapter["metadata"]["title"] for chapter in file.chapters()] == names
    if format == "mp3":  # some players do not sort them
        assert data.index(b"A long welcome") < data.index(b"End") < data.index(b"The middle")


def test_other_programs_find_what_a_wav_was_given(tmp_path):
    path = written(tmp_path / "x.wav", Metadata(TAGS, MARKERS))
    assert sf.SoundFile(path).title == TAGS["title"]
    with av.open(str(path)) as file:
        assert file.metadata["time_reference"] == "172800000"
        assert [(c["start"], c["metadata"]["title"]) for c in file.chapters()] == [
            (1600, "Zoë"),
            (8000, "second"),
        ]
    assert read(path)[1].sound.metadata.markers == MARKERS


def test_a_recorders_chunks_are_read_from_after_the_sound(tmp_path):
    bext = b"sc\xe8ne 4".ljust(338, b"\0") + struct.pack("<QH", 99, 2) + bytes(254) + b"A=PCM\r\n"
    path = with_chunks(
        talk(tmp_path / "x.wav"),
        b"note\1\0\0\0x",  # it lacks its byte of padding
        chunk(b"bext", bext),
        chunk(b"cue ", struct.pack("<III4sIII", 1, 7, 0, b"data", 0, 0, 480)),
        chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Take\0") + chunk(b"ISFT", b"Recorder\0")),
        chunk(b"iXML", b"<BWFXML/>\0\0\0"),
    )
    tags = {"description": "scène 4", "time_reference": "99", "coding_history": "A=PCM\r\n"}
    expected = Metadata(tags | {"title": "Take", "ixml": "<BWFXML/>"}, (Marker(480),))
    assert read(path)[1].sound.metadata == expected
    assert read(written(tmp_path / "y.wav", expected))[1].sound.metadata == expected


@pytest.mark.parametrize(("muxer", "codec"), [("matroska", "flac"), ("mp4", "aac")])
def test_tags_that_are_not_utf8_are_read_as_text_and_can_be_written(tmp_path, muxer, codec):
    with av.open(str(path := tmp_path / "old"), "w", muxer) as file:
        sound = file.add_stream(codec, RATE, layout="mono")
        file.metadata["title"] = sound.metadata["title"] = "sc#ne"
        chapter = {"id": 1, "start": 0, "end": 1, "time_base": Fraction(1)}
        file.set_chapters([chapter | {"metadata": {"title": "sc#ne"}}])
        frame = av.AudioFrame.from_ndarray(noise(1, FRAMES), "flt", "mono")
        frame.sample_rate, frame.pts = RATE, 0
        file.mux(sound.encode(frame) + sound.encode())
    path.write_bytes(path.read_bytes().replace(b"sc#ne", "scène".encode("latin-1")))
    reader = read(path)[1]
    assert muxer == "mp4" or reader.tracks[0].startswith("scène, ")
    for format in FORMATS:
        again = read(written(tmp_path / f"x.{format}", reader.sound.metadata))[1].sound.metadata
        assert (again.tags["title"], again.markers[0].name) == ("scène", "scène")


def test_times_move_with_the_start():
    point = "<SYNC_POINT><SYNC_POINT_TYPE>RELATIVE</SYNC_POINT_TYPE>"
    point += "<SYNC_POINT_LOW>{}</SYNC_POINT_LOW></SYNC_POINT>"
    count = "<SYNC_POINT_COUNT>{}</SYNC_POINT_COUNT>"
    xml = IXML.format(0, 2**32 - 1) + count.format(2) + point.format(5) + point.format(9500)
    moved = Metadata({"time_reference": "5", "ixml": xml}, (*MARKERS, Marker(9100))).from_sample(
        9000
    )
    assert moved.time_reference == 9005
    assert moved.tags["ixml"] == IXML.format(1, 8999) + count.format(1) + point.format(500)
    assert moved.markers == (Marker(0, 2200, "second"), Marker(100))
    assert moved.markers_within(50) == [Marker(0, 50, "second")]


def test_what_is_false_of_a_stem_is_left_behind():
    tags = {"REPLAYGAIN_TRACK_GAIN": "-3 dB", "encoder": "Lavf", "iTunSMPB": "0", "Title": "A"}
    assert Metadata(tags).tags == {"title": "A"}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder, metadata = tmp_path_factory.mktemp("tagged"), Metadata(TAGS, MARKERS)
    return [written(folder / f"x.{format}", metadata) for format in ("wav", "aiff", "caf")]


@settings(max_examples=120)
@given(data=st.data())
def test_mangled_chunks_are_read_or_refused_and_can_be_written_again(samples, data):
    source = data.draw(st.sampled_from(samples))
    raw = bytearray(source.read_bytes())
    places = st.integers(0, 1400) if source.suffix == ".wav" else st.integers(-900, -1)
    values = st.sampled_from([0, 1, 0x7F, 0xFF])
    for at, value in data.draw(st.dictionaries(places, values, max_size=6)).items():
        raw[at] = value
    (path := source.with_name("mangled")).write_bytes(raw)
    try:
        metadata = read(path)[1].sound.metadata.from_sample(100)
    except UnbraidError as error:
        assert str(path) in str(error)
    else:
        again = written(source.with_stem("again"), metadata)
        assert sf.info(again).frames == FRAMES
