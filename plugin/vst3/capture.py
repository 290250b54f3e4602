"""Records what the host plays, in a file that lines up with the host's timeline."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.stream.gatherer import Gatherer
from unbraid.editor_link.messages import Take
from unbraid.live.recorder import Recorder
from unbraid.vst3.protocol import WorkerRequest

_SHORTEST_S = 0.25  # a shorter take is dropped, and a shorter jump of the playhead does not end one
_SHORTEST_GAP_S = 0.001  # a host that resamples can be a few samples out without losing any


class Capture:
    """One take. Its file begins with silence, from the bar line before the first sound.

    A project keeps only the take's path. The rest is in a JSON file beside the take, since the
    module hears nothing of a take that ends while the panel is closed.
    """

    def __init__(self, take: Take, voices: tuple[Voice, ...]) -> None:
        self.take, self._voices = take, voices
        self._recorder: Recorder | None = None

    @classmethod
    def start(cls, path: Path, voices: tuple[Voice, ...]) -> "Capture":
        capture = cls(Take(path), voices)
        capture._keep(capture.take)
        return capture

    @classmethod
    def reopen(cls, path: Path, voices: tuple[Voice, ...]) -> "Capture":
        """An earlier worker's take. If that was cut off while recording, its file is still good."""
        take = Take(path, "missing")
        with suppress(OSError, ValueError, TypeError, KeyError):
            kept = json.loads(path.with_suffix(".json").read_bytes())
            if kept["state"] in ("waiting", "cancelled"):
                take = Take(path, "cancelled")
            elif path.is_file():
                place = float(kept["start_s"]), int(kept["bar"]), float(kept["tempo_bpm"])
                take = Take(path, "recorded", float(kept["seconds"]), *place, voices)
        return cls(take, voices)

    def hear(self, request: WorkerRequest, audio: Floats) -> None:
        if self._recorder and (not request.playing or self._has_jumped(request)):
            self._end()
        if self.take.state == "waiting" and request.playing and request.position >= 0:
            self._begin(request)
        if self._recorder:
            # Blocks that the host or the worker has dropped leave silence, so the rest lines up.
            if (
                gap := request.position - self._first - self._samples
            ) > _SHORTEST_GAP_S * request.rate:
                audio = np.pad(audio, ((0, 0), (gap, 0)))
            self._write(audio, urgent=False)
            self._samples += audio.shape[1]
            self._expected = request.position + request.frames
            self.take = replace(self.take, seconds=round(self._samples / request.rate, 1))

    def stop(self) -> None:
        """Keep what has been recorded, if that is anything."""
        if self._recorder:
            self._end()
        if self.take.state == "waiting":
            self.abandon()

    def abandon(self) -> None:
        if self._recorder:
            self._recorder.close()
        self._recorder = None
        with suppress(UnbraidError):  # the cause has been given already
            self._keep(Take(self.take.path, "cancelled"))

    def _keep(self, take: Take) -> None:
        self.take, path = take, take.path.with_suffix(".json")
        names = "state", "seconds", "start_s", "bar", "tempo_bpm"
        try:
            path.write_text(json.dumps({name: getattr(take, name) for name in names}), "utf-8")
        except OSError as error:
            raise UnbraidError(f"cannot write {path}: {error.strerror}") from error

    def _has_jumped(self, request: WorkerRequest) -> bool:
        """A worker that falls far behind skips audio, and that counts as a jump too."""
        leap_s = abs(request.position - self._expected) / request.rate
        return leap_s > _SHORTEST_S or (request.rate, request.channels) != self._format

    def _begin(self, request: WorkerRequest) -> None:
        start = min(max(request.bar_start, 0), request.position) if request.bar else 0
        self._format = request.rate, request.channels
        self._first, self._samples = request.position, 0
        self._recorder = Recorder(self.take.path, *self._format, time_reference=start)
        self._recorder.skip(request.position - start)
        self._gatherer = Gatherer(*self._format)  # the disk is spared a write for every block
        place = start / request.rate, request.bar, request.tempo_bpm
        self._keep(Take(self.take.path, "recording", 0, *place))

    def _end(self) -> None:
        assert self._recorder
        rate, channels = self._format
        self._write(np.zeros((channels, 0), np.float32), urgent=True)
        self._recorder.close()
        self._recorder = None
        if self._samples >= _SHORTEST_S * rate:
            self._keep(replace(self.take, state="recorded", voices=self._voices))
        else:
            self.take.path.unlink()
            self._keep(Take(self.take.path))

    def _write(self, audio: Floats, urgent: bool) -> None:
        if self._recorder and (gathered := self._gatherer.push(audio, urgent)).size:
            self._recorder.write(gathered)
