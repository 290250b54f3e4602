"""Audio files for tests."""

import struct

import av
import numpy as np
import soundfile as sf

from signals import noise, vowel
from unbraid.files.audio.reader import AudioReader


def talk(path, seconds=0.3, rate=16_000, channels=1, subtype="PCM_16", f0_hz=150, format="WAV"):
    """A vowel over faint noise."""
    path.parent.mkdir(parents=True, exist_ok=True)
    audio = vowel(f0_hz, seconds, rate)
    with path.open("wb") as file:
        mix = audio[:, None] + 0.1 * noise(len(audio), channels)
        sf.write(file, mix, rate, subtype, format=format)
    return path


def read(path, size=4000, track=None):
    """(channels, samples), and the reader that gave them."""
    with AudioReader(path, track) as reader:
        nothing = np.zeros((reader.channels, 0), np.float32)
        return np.concatenate([nothing, *reader.blocks(size)], axis=1), reader


def encode(path, audio, rate, container, codec, layout="stereo", video=False):
    """`audio` is (channels, samples)."""
    with av.open(str(path), "w", container) as file:
        picture = file.add_stream("mpeg4", 10, width=32, height=32) if video else None
        sound = None if audio is None else file.add_stream(codec, rate, layout=layout)
        if picture:
            file.mux(picture.encode(av.VideoFrame(32, 32, "yuv420p")) + picture.encode())
        if sound:
            frame = av.AudioFrame.from_ndarray(audio.T.reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts = rate, 0
            file.mux(sound.encode(frame) + sound.encode())
    return path


def with_time_reference(path, samples):
    """Make a WAV a Broadcast WAV."""
    data, body = path.read_bytes(), bytes(338) + struct.pack("<Q", samples) + bytes(256)
    chunks = b"WAVEbext" + struct.pack("<I", len(body)) + body + data[12:]
    path.write_bytes(b"RIFF" + struct.pack("<I", len(chunks)) + chunks)
    return path


def visible(folder):
    """The files that a user sees, by their paths within `folder`."""
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return sorted(path.as_posix() for path in paths if ".unbraid" not in path.parts)


def contents(folder):
    return {name: (folder / name).read_bytes() for name in visible(folder)}


def drafts(folder):
    return list(folder.rglob("drafts/*"))
