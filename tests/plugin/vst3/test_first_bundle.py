"""A bundle that release 2c7be6e installed runs today's worker. The test speaks as its module does.

The arguments and the messages are written out as that release has them, since they cannot change.
"""

import os
import socket
import struct
import sys
from contextlib import contextmanager

import numpy as np

from signals import noise, vowel
from unbraid import PitchTracker, Separator

RATE, CONFIGURE, PROCESS = 16_000, 0, 1
BOOT = "import runpy, sys; runpy.run_module(sys.argv.pop(1), run_name='__main__', alter_sys=True)"
SEPARATOR = "1 301088134 stems 0 speech music voice1 voice2"
TRACKER = "1 758446851 pitch 0"


@contextmanager
def worker(arguments, numbers, buses):
    ours, theirs = socket.socketpair()
    command = [sys.executable, "-c", BOOT, "unbraid.vst3.worker", *arguments.split()]
    with theirs:
        actions = [(os.POSIX_SPAWN_DUP2, theirs.fileno(), 3)]
        child = os.posix_spawn(sys.executable, command, os.environ, file_actions=actions)

    def ask(verb, payload):
        request = struct.pack("<2I5iIq", verb, len(payload), RATE, 2, buses, 1, 1, 0, 0)
        ours.sendall(request + struct.pack(f"<{len(numbers)}d", *numbers) + payload)
        ok, size = struct.unpack("<2I", ours.recv(8, socket.MSG_WAITALL))
        answer = ours.recv(size, socket.MSG_WAITALL)
        assert ok, answer
        return answer

    with ours:
        yield ask
    assert os.waitpid(child, 0)[1] == 0


def configure(ask, preset):
    setup = b'{"format": 1, "preset": "%s", "files": {}, "voices": []}' % preset
    return struct.unpack("<i", ask(CONFIGURE, setup))[0]


def test_its_separator_gets_the_remix_and_the_stems():
    audio, separator = vowel(150, 0.5) + noise(2, 8000) / 4, Separator("speech-music-live")
    separator.update(music_db=-12, limit_db=30)
    with worker(SEPARATOR, [0, -12, 0, 0, 30, 0, 0, 0, 0], buses=5) as ask:
        latency = configure(ask, b"speech-music-live")
        out = np.frombuffer(ask(PROCESS, audio.tobytes()), np.float32).reshape(5, 2, -1)
    assert latency == separator.latency_samples(RATE)
    expected = np.stack([separator(audio, RATE), *separator.stems(audio, RATE).values()])
    np.testing.assert_allclose(out[:3, :, latency:], expected[:, :, :-latency], atol=1e-5)


def test_its_tracker_gets_the_audio_and_then_the_notes():
    audio = np.tile(vowel(220, 0.5), (2, 1))
    numbers = [0.5, 50, 1100, 30, 1, 12, 0, 120, 0, 0, 0, 0, 0, 0]
    with worker(TRACKER, numbers, buses=1) as ask:
        latency = configure(ask, b"two-voices-live")
        answer = ask(PROCESS, audio.tobytes())
    assert latency == PitchTracker("two-voices-live").latency_samples(RATE)
    out = np.frombuffer(answer, np.float32, audio.size).reshape(audio.shape)
    assert np.array_equal(out[:, latency:], audio[:, :-latency])
    midi = struct.iter_unpack("<q3B5x", answer[audio.nbytes :])
    assert {key for _, status, key, _ in midi if status >> 4 == 9} == {57}
