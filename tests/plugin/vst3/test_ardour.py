"""The bundle in a real DAW, in real time, without a display or a sound card."""

import os
import re
import subprocess
from pathlib import Path

import mido
import numpy as np
import pytest
import soundfile as sf

from programs import missing
from signals import noise, vowel
from unbraid import PitchTracker, Separator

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


@pytest.fixture(scope="module")
def session(bundle, tmp_path_factory):
    scanner = next(Path("/usr/lib").glob("ardour?/ardour-vst3-scanner"), None)
    if not scanner:
        missing("the Debian package ardour")
    home, folder = bundle.parents[1], tmp_path_factory.mktemp("ardour") / "session"
    scripts = home / ".config" / scanner.parent.name / "scripts"
    scripts.mkdir(parents=True)
    song = np.pad(vowel((217, 223), 0.35, RATE), (0, 7200)) + noise(24_000) / 20
    (scripts / "singer.lua").write_text(SINGER.format(samples=",".join(map("{:.4f}".format, song))))
    environment = {k: v for k, v in os.environ.items() if not k.startswith("XDG_")}
    environment |= {"HOME": str(home), "LD_LIBRARY_PATH": str(scanner.parent)}
    options = {"env": environment, "timeout": 300, "check": True, "stdout": subprocess.PIPE}
    for library in bundle.rglob("*.so"):  # Ardour distrusts a scan from the same second
        os.utime(library, (library.stat().st_mtime - 5,) * 2)
    subprocess.run([scanner, "--force", bundle], **options)
    script = Path(__file__).with_name("record.lua")
    run = subprocess.run(
        [f"{scanner.parent.name}-lua", script, folder, "2"], **options | {"check": False}
    )
    assert run.returncode == 0, run.stdout.decode()[-2000:]
    return folder, run.stdout.decode()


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
