"""`unbraid live` on a private JACK server with the dummy driver."""

import os
import secrets
import signal
import subprocess
import sys

import mido
import numpy as np
import pytest
import soundfile as sf

from programs import eventually, missing, require
from signals import vowel

RATE, BLOCK = 48_000, 1024
SONG = np.tile(vowel(200, 1, RATE)[24_000:24_240], 8)  # whole periods, so one endless note


@pytest.fixture(scope="module")
def server():
    name = f"unbraid-test-{secrets.token_hex(4)}"
    environment = os.environ | {
        "JACK_DEFAULT_SERVER": name,
        "JACK_NO_START_SERVER": "1",
        "JACK_NO_AUDIO_RESERVATION": "1",
    }
    command = [require("jackd", "jackd2"), "--no-realtime", "--sync", "-n", name]
    command += ["-d", "dummy", "-r", str(RATE), "-p", str(BLOCK)]
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as jackd:
        yield environment
        jackd.terminate()


class Studio:
    """Sings into one port, and keeps what arrives at the others."""

    def __init__(self, jack, server_name):
        def connected():
            try:
                return jack.Client("studio", no_start_server=True, servername=server_name)
            except jack.JackOpenError:
                return None

        self.client = client = eventually(connected)
        self.singer = client.outports.register("singer")
        self.speaker = client.inports.register("speaker")
        self.synth = client.midi_inports.register("synth")
        self.messages, self.heard, self._clock = [], [], 0
        client.set_process_callback(self._process)
        client.activate()

    def _process(self, frames):
        self.singer.get_array()[:] = SONG.take(self._clock + np.arange(frames), mode="wrap")
        self._clock += frames
        self.heard.append(float(np.abs(self.speaker.get_array()).max()))
        for _, data in self.synth.incoming_midi_events():
            self.messages.append(mido.Message.from_bytes(bytes(data)))

    def count(self, kind):
        return sum(message.type == kind for message in self.messages)


@pytest.fixture
def studio(server):
    try:
        import jack
        import sounddevice  # noqa: F401
    except (ImportError, OSError):
        missing("JACK-Client and sounddevice from PyPI, and the Debian package libportaudio2")
    studio = Studio(jack, server["JACK_DEFAULT_SERVER"])
    yield studio
    studio.client.close()


def live(environment, *arguments):
    command = [sys.executable, "-m", "unbraid", "live", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=environment, text=True, **pipes)


def interrupted(process, condition):
    try:
        eventually(lambda: condition() or process.poll() is not None)
    finally:
        process.send_signal(signal.SIGINT)
    printed, said = process.communicate(timeout=60)
    assert process.returncode == 0, said
    return printed, said


def needs_midi():
    pytest.importorskip(
        "rtmidi", reason="needs python-rtmidi, which from Python 3.13 needs a C++ compiler"
    )


def test_it_sends_notes_records_and_ends_them_on_ctrl_c(server, studio, tmp_path):
    needs_midi()
    take = tmp_path / "take.wav"
    process = live(server, "--input", "studio", "--port", "synth", "--record", take)
    printed, said = interrupted(
        process, lambda: studio.count("note_on") and take.stat().st_size > 6 * RATE
    )
    eventually(lambda: studio.count("note_off") == studio.count("note_on"), patience_s=20)
    assert 55 in {message.note for message in studio.messages if message.type == "note_on"}
    assert "Hz G3" in printed
    assert "dropouts" in said
    recording, rate = sf.read(take, dtype="float32")
    assert rate == RATE
    assert set(recording) - {0} == set(SONG) - {0}


def test_by_default_it_offers_a_virtual_port(server, studio):
    needs_midi()
    process = live(server, "--input", "studio")
    assert any("MIDI port unbraid" in line for line in process.stderr)
    [port] = studio.client.get_ports("^unbraid", is_midi=True, is_output=True)
    studio.client.connect(port, studio.synth)
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=60)
    assert process.returncode == 0


def test_a_stems_preset_plays_the_remix(server, studio):
    gains = "--set", "speech_db=-20", "--set", "music_db=-20"
    ports = "--input", "studio", "--output", "studio"
    process = live(server, "--preset", "speech-music-live", *gains, *ports)
    interrupted(process, lambda: np.count_nonzero(studio.heard) > 10)
    assert max(studio.heard) == pytest.approx(np.abs(SONG).max() / 10, rel=1e-3)


def test_it_lists_devices_and_ports(server, studio):
    needs_midi()
    printed, _ = live(server, "--list").communicate(timeout=60)
    assert "studio (JACK" in printed
    assert "studio:synth" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--input", "no such thing"], "no audio input 'no such thing': choose from"),
        (["--input", "studio", "--port", "no such thing"], "no MIDI port 'no such thing'"),
    ],
)
def test_no_device_or_port_gets_one_line(server, studio, arguments, message):
    if "--port" in arguments:
        needs_midi()
    process = live(server, *arguments)
    [line] = process.communicate(timeout=60)[1].splitlines()
    assert message in line
    assert process.returncode == 1
