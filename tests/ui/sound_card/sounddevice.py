"""Stands in for PortAudio in the editor's processes. Its input sings at 220 Hz.

The card is plugged in while the file named by FAKE_CARD exists, and what it plays is added to it.
"""

import os
import threading
from pathlib import Path
from types import SimpleNamespace

import numpy as np

RATE, BLOCK = 16_000, 320
CARD = Path(os.environ["FAKE_CARD"])

default = SimpleNamespace(device={"input": 0, "output": 0})
PortAudioError = OSError


def query_devices():
    card = {"index": 0, "name": "Fake card", "hostapi": 0, "default_samplerate": RATE}
    return [card | {"max_input_channels": 1, "max_output_channels": 1}] * CARD.exists()


def query_hostapis(_):
    return {"name": "Fake"}


class OutputStream(threading.Thread):
    def __init__(self, callback, **_):
        super().__init__(daemon=True)
        self.callback, self.closed = callback, threading.Event()

    def run(self):
        while not self.closed.wait(BLOCK / RATE):
            self.turn(np.zeros((BLOCK, 1), np.float32))

    def turn(self, block):
        self.callback(block, BLOCK, None, None)
        with CARD.open("ab") as file:
            file.write(block.tobytes())

    def close(self):
        self.closed.set()
        self.join()


class InputStream(OutputStream):
    position = 0

    def turn(self, block):
        time_s = (self.position + np.arange(BLOCK)) / RATE
        self.position += BLOCK
        block[:, 0] = sum(0.15 / k * np.sin(2 * np.pi * 220 * k * time_s) for k in range(1, 12))
        self.callback(block, BLOCK, None, None)
