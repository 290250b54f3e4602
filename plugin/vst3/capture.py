"""Records what the host plays, in a file that lines up with the host's timeline."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.editor_link.messages import Take
from unbraid.live.recorder import Recorder
from unbraid.vst3.protocol import WorkerRequest

_SHORTEST_S = 0.25  # a shorter take is dropped, and a shorter jump of the playhead is ignored


class Capture:
    """One take. Its file begins with silence, from the bar line before the first sound."""

    def __init__(self, path: Path, voices: tuple[Voice, ...]) -> None:
        self.take, self._voices = Take(path), voices
        self._recorder: Recorder | None = None

    def hear(self, request: WorkerRequest, audio: Floats) -> None:
        if self._recorder and (not request.playing or self._has_jumped(request)):
            self._end()
        if self.take.state == "waiting" and request.playing and request.position >= 0:
            self._begin(request)
        if self._recorder:
            self._write(audio, urgent=False)
            self._samples += audio.shape[1]
            self._expected = request.position + audio.shape[1]
            self.take = replace(self.take, seconds=round(self._samples / request.rate, 1))

    def stop(self) -> None:
        """Keep what has been recorded, if that is anything."""
        if self._recorder:
            self._end()
        if self.take.state != "recorded":
            self.abandon()

    def abandon(self) -> None:
        if self._recorder:
            self._recorder.close()
        self._recorder, self.take = None, Take(self.take.path, "cancelled")

    def _has_jumped(self, request: WorkerRequest) -> bool:
        """A worker that falls far behind skips audio, and that counts as a jump too."""
        leap_s = abs(request.position - self._expected) / request.rate
        return leap_s > _SHORTEST_S or (request.rate, request.channels) != self._format

    def _begin(self, request: WorkerRequest) -> None:
        start = min(max(request.bar_start, 0), request.position) if request.bar else 0
        self._format, self._samples = (request.rate, request.channels), 0
        self._recorder = Recorder(self.take.path, *self._format, time_reference=start)
        self._recorder.skip(request.position - start)
        self._gatherer = Gatherer(*self._format)  # the disk is spared a write for every block
        place = start / request.rate, request.bar, request.tempo_bpm
        self.take = Take(self.take.path, "recording", 0, *place)

    def _end(self) -> None:
        assert self._recorder
        rate, channels = self._format
        self._write(np.zeros((channels, 0), np.float32), urgent=True)
        self._recorder.close()
        self._recorder = None
        if self._samples >= _SHORTEST_S * rate:
            self.take = replace(self.take, state="recorded", voices=self._voices)
        else:
            self.take.path.unlink()
            self.take = Take(self.take.path)

    def _write(self, audio: Floats, urgent: bool) -> None:
        if self._recorder and (gathered := self._gatherer.push(audio, urgent)).size:
            self._recorder.write(gathered)
