"""Standard input and output, and Ctrl-C."""

import ctypes
import io
import os
import signal
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile as sf

from films import bursts, bursts_in, film
from recordings import read, talk, visible
from unbraid.cli import main, terminal
from unbraid.dsp import network
from unbraid.files import models

STEMS = "stems -p speech-music-live"


@pytest.fixture
def run(tmp_path, monkeypatch, capsysbinary):
    """Runs a command with a file as its standard input, and returns status, output and errors."""
    monkeypatch.chdir(tmp_path)
    talk(Path("x.wav"))

    def run(line, piped="x.wav"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(piped).read_bytes())))
        status = main(line.split())
        out, err = capsysbinary.readouterr()
        return status, out, err.decode().replace(terminal.COMPILING + "\n", "")

    return run


def test_a_stem_goes_from_pipe_to_pipe(run):
    data = Path("x.wav").read_bytes()
    Path("streamed").write_bytes(data[:4] + b"\xff" * 4 + data[8:40] + b"\xff" * 4 + data[44:])
    piped = run(f"{STEMS} - -o - --only speech", "streamed")
    assert visible(Path()) == ["streamed", "x.wav"]
    listed = "-\n  out/stdin/speech.wav\n  out/stdin/music.wav\n".replace("/", os.sep)
    assert run(f"{STEMS} - -o out")[1] == listed.encode()
    assert piped == (0, Path("out/stdin/speech.wav").read_bytes(), "")


def test_the_remix_is_alone_on_standard_output(run):
    status, out, err = run(f"{STEMS} x.wav -o - --remix --format flac --json")
    assert status == 0 and '"outputs": ["-"]' in err
    np.testing.assert_array_equal(sf.read(io.BytesIO(out))[0], sf.read("x.wav")[0])


def test_a_film_goes_from_pipe_to_pipe(run):
    source = film(Path("x.mp4"), bursts(1, 0.5), seconds=1)
    Path("out.mp4").write_bytes(run(f"{STEMS} - -o - --video", source)[1])
    assert bursts_in(read("out.mp4")[0][0]) == [0.5]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{STEMS} - -o -", "one stem or the remix"),
        (f"{STEMS} - -o - --only speech --remix", "one stem or the remix"),
        (f"{STEMS} - x.wav -o - --remix", "give one file"),
        (f"{STEMS} - -o out", "error: standard input is not audio"),
        (f"{STEMS} x.wav -o out --track 2", "one sound track"),
        (f"{STEMS} x.wav -o out --track 0", "counted from 1"),
    ],
)
def test_refusals(run, line, words):
    Path("words").write_text("not sound")
    status, out, err = run(line, "words")
    assert (status, out, err.count("\n")) == (1, b"", 1) and words in err


def disguised(_):
    """As an extension module does, if Ctrl-C comes while it is imported."""
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error


def swallowed(_):
    """As ctypes does, if Ctrl-C comes in a callback."""
    ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(signal.SIGINT))()
    for _ in range(6000):
        time.sleep(0.01)
    pytest.fail("the command went on")


@pytest.mark.parametrize("loading", [disguised, swallowed])
def test_ctrl_c_while_a_model_loads(run, monkeypatch, loading):
    monkeypatch.setattr(network, "session_of", loading)
    models._graph.cache_clear()  # or the networks would not be loaded again
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        status, _, err = run(f"{STEMS} x.wav -o out")
    finally:
        signal.signal(signal.SIGINT, before)
    assert (status, err.strip()) == (130, "")
