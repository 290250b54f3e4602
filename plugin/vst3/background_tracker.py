"""The tracker in a host that discards its MIDI, where nobody waits for the analysis."""

from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from unbraid.base.array_layout import as_samples
from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.dsp.stream.queue import Queue
from unbraid.processors.pitch_tracker import PitchTracker


class BackgroundTracker:
    """Delays the audio as the tracker would, and hands it to the tracker a second at a time.

    The tracker runs on a thread, while the next second passes through the host's chain.
    """

    def __init__(self, tracker: PitchTracker, rate: int, channels: int, latency: int) -> None:
        self._tracker, self._rate, self._gatherer = tracker, rate, Gatherer(rate, channels)
        self._nothing = np.zeros((channels, 0), np.float32)
        self._delay = Queue(np.zeros((channels, latency), np.float32), -1)
        self._thread = ThreadPoolExecutor(1)
        self._running: Future[Floats] | None = None

    def push(self, block: Floats) -> Floats:
        """As many samples as it is given: the latency comes out as silence."""
        samples = as_samples(block)
        self._analyse(self._gatherer.push(samples, urgent=False))
        self._delay.push(samples)
        return self._delay.pop(block.shape[1])

    def catch_up(self) -> None:
        """Call this before any other use of the tracker."""
        self._analyse(self._gatherer.push(self._nothing, urgent=True))
        self._wait()

    def close(self) -> None:
        """Wait for the thread to end. Audio that has not been handed to it is dropped."""
        self._thread.shutdown()

    def _analyse(self, audio: Floats) -> None:
        if audio.size:
            self._wait()
            process = self._tracker.process
            self._running = self._thread.submit(process, audio.copy(), self._rate, reset=False)

    def _wait(self) -> None:
        running, self._running = self._running, None
        if running:
            running.result()
