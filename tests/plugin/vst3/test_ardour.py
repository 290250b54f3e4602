"""The bundle in a real DAW, in real time, without a display or a sound card."""

import os
import re
import subprocess
import sys
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile as sf

from programs import missing
from signals import noise, vowel
from unbraid import PitchTracker, Separator
from unbraid.vst3 import bundle as bundles
from unbraid.vst3 import manifest
from unbraid.vst3.capture import Capture

RATE, BLOCK = 48_000, 2048
SINGER = """
ardour {{ ["type"] = "dsp", name = "singer" }}
function dsp_ioconfig() return {{ {{ audio_in = 2, audio_out = 2 }} }} end
local song, clock = {{ {samples} }}, 0
function dsp_run(_, outs, count)
  local left, right = outs[1]:array(), outs[2]:array()
  for n = 1, count do
    clock = clock % #song + 1
    left[n], right[n] = song[clock], song[clock]
  end
end
"""
COUNTER = """
ardour { ["type"] = "dsp", name = "counter" }
function dsp_ioconfig() return { { audio_in = 1, audio_out = 1 } } end
local clock = 0
function dsp_run(_, outs, count)
  local out = outs[1]:array()
  for n = 1, count do
    clock = clock + 1
    out[n] = clock % 2^16 / 2^16
  end
end
"""
CAPTURING_WORKER = """
import pathlib, sys
from unbraid.vst3 import capture, instance, worker
def press_capture(self):
    self._capture = capture.Capture.start(pathlib.Path(sys.argv[1], sys.argv[4] + ".wav"), ())
instance.Instance._find_take = press_capture
worker.main(*sys.argv[2:])
"""


def run_ardour(bundle, script, effects, folder):
    """Run one of the scripts beside this file, with these effects in Lua. Return what it prints."""
    scanner = next(Path("/usr/lib").glob("ardour?/ardour-vst3-scanner"), None)
    if not scanner:
        missing("the Debian package ardour")
    home = bundle.parents[1]
    scripts = home / ".config" / scanner.parent.name / "scripts"
    scripts.mkdir(parents=True)
    for name, source in effects.items():
        (scripts / f"{name}.lua").write_text(source)
    environment = {k: v for k, v in os.environ.items() if not k.startswith("XDG_")}
    environment |= {"HOME": str(home), "LD_LIBRARY_PATH": str(scanner.parent)}
    options = {"env": environment, "timeout": 300, "stdout": subprocess.PIPE}
    for library in bundle.rglob("*.so"):  # Ardour distrusts a scan from the same second
        os.utime(library, (library.stat().st_mtime - 5,) * 2)
    subprocess.run([scanner, "--force", bundle], check=True, **options)
    command = [f"{scanner.parent.name}-lua", Path(__file__).with_name(script), folder, "2"]
    run = subprocess.run(command, check=False, **options)
    assert run.returncode == 0, run.stdout.decode()[-2000:]
    return run.stdout.decode()


@pytest.fixture(scope="module")
def session(bundle, tmp_path_factory):
    folder = tmp_path_factory.mktemp("ardour") / "session"
    song = np.pad(vowel((217, 223), 0.35, RATE), (0, 7200)) + noise(24_000) / 20
    singer = SINGER.format(samples=",".join(map("{:.4f}".format, song)))
    return folder, run_ardour(bundle, "record.lua", {"singer": singer}, folder)


def test_it_sees_the_latency_and_saves_the_state(session):
    folder, printed = session
    own = Separator("speech-music-live"), PitchTracker("two-voices-live")
    buffer = BLOCK + RATE // 100
    seen = re.search(r"latencies\s+(\d+)\s+(\d+)", printed).groups()
    assert [int(latency) for latency in seen] == [p.latency_samples(RATE) + buffer for p in own]
    assert (folder / "session.ardour").read_text().count("<chunk>") == 2


def test_it_records_stems_that_add_up_to_the_remix(session):
    remix, speech, music = (sf.read(path)[0] for path in sorted(session[0].rglob("Take1_*.wav")))
    on_time = (speech != 0) | (music != 0)  # a busy machine can make any block late
    assert np.abs(remix[on_time]).max() > 0.2
    assert not np.allclose(speech, music)
    np.testing.assert_allclose((speech + music)[on_time], remix[on_time], atol=1e-5)


def test_it_records_notes_and_bends(session):
    messages = list(mido.MidiFile(max(session[0].rglob("*.mid"), key=os.path.getsize)))
    assert 57 in {message.note for message in messages if message.type == "note_on"}
    assert len({message.pitch for message in messages if message.type == "pitchwheel"}) > 3


def test_a_take_has_each_sample_at_its_place_on_the_timeline(tmp_path, monkeypatch):
    """The second effect's input is also delayed by the first one's latency."""
    worker = [sys.executable, "-c", CAPTURING_WORKER, str(tmp_path)]
    monkeypatch.setattr(manifest, "python_command", lambda _, *given: [*worker, *given])
    bundle = bundles.install(tmp_path / ".vst3", "speech-music-live", "one-voice-live")
    printed = run_ardour(bundle, "capture.lua", {"counter": COUNTER}, tmp_path / "session")
    played = sf.read(max((tmp_path / "session").rglob("*played*.wav"), key=os.path.getsize))[0]
    timeline = np.pad(played, (int(re.search(r"file begins at\s+(\d+)", printed)[1]), 0))
    for kind in ("pitch", "stems"):
        take = Capture.reopen(tmp_path / f"{kind}.wav", ()).take
        assert (take.state, take.bar, take.start_s) == ("recorded", 3, 4)
        heard = sf.read(take.path, always_2d=True)[0][: 3 * RATE // 2, 0]
        early = (heard - timeline[4 * RATE :][: len(heard)]) * 2**16  # in samples
        assert np.median(early[heard > 0]) == 0
