"""A processor between a sound card's input and a MIDI port or an output."""

import time
from contextlib import ExitStack, closing
from itertools import groupby
from pathlib import Path

import mido
import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.live.devices import Input, Output, find_device
from unbraid.live.performer import Message, Performer
from unbraid.live.ports import open_port
from unbraid.live.recorder import Recorder
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.processors.warm_up import warm_up

_CUSHION_S = 0.03
_LONGEST_QUEUE_S = 0.2  # two sound cards drift apart, and the delay must not grow with them
_WAIT_S = 0.05
_DEAD_INPUT_S = 5
_FRAME_GAP_S = 0.001  # between frames that are late, since a host may reorder what comes at once


class Listening(ExitStack):
    """Call `step` over and over. Closing ends every note."""

    def __init__(
        self,
        processor: PitchTracker | Separator,
        input_device: str | None,
        output_device: str | None,
        port: str | None,
        record: Path | None,
    ) -> None:
        super().__init__()
        self._processor = processor
        self.f0_hz: Floats = np.zeros(0, np.float32)  # the latest frame
        self.peak = 0.0  # of the input, since it was last set to 0
        self.samples = self._skips = 0
        self._performer: Performer | None = None
        self._output: Output | None = None
        device = find_device("input", input_device)
        rate, channels = device.rate, min(device.inputs, 2)
        with ExitStack() as opened:
            if isinstance(processor, PitchTracker):
                self._port = opened.enter_context(open_port(port, "JACK" in device.system))
                self._performer = performer = Performer(processor.voice_count, processor.values)
                opened.callback(lambda: self._send(performer.release()))
                self.destination = f"MIDI port {self._port.name}"
            warm_up(processor, rate, channels)
            if isinstance(processor, Separator):
                self._output = opened.enter_context(Output(rate, output_device, _CUSHION_S))
                self.destination = f"output {self._output.device.name}"
            self.input = opened.enter_context(Input(str(device.number), channels))
            self._recorder = record and Recorder(record, rate, channels)
            if self._recorder:
                opened.enter_context(closing(self._recorder))
            self.push(opened.pop_all())
        self._heard_at_s = time.monotonic()

    @property
    def dropouts(self) -> int:
        return self.input.dropouts + self._skips + (self._output.dropouts if self._output else 0)

    def step(self) -> None:
        """Deal with what has come in, after waiting a moment if nothing has."""
        block = self.input.read(_WAIT_S)
        if not block.size:
            if time.monotonic() - self._heard_at_s > _DEAD_INPUT_S:
                raise UnbraidError(f"the input {self.input.device.name} has stopped: reconnect it")
            return
        self._heard_at_s = time.monotonic()
        self.samples += block.shape[1]
        self.peak = max(self.peak, float(np.abs(block).max()))
        if self._recorder:
            self._recorder.write(block)
        remix = self._processor.process(block, self.input.rate, reset=False)
        if self._output:
            if self._output.queued_s > _LONGEST_QUEUE_S:
                self._output.clear()
                self._skips += 1
            self._output.write(remix)
        contours = self._processor.new_frames(keep=False)
        if contours is not None and len(contours.f0_hz):
            self.f0_hz = contours.f0_hz[-1]
            if self._performer:
                timed = self._performer.push(contours, self._processor.values)
                for count, (_, own) in enumerate(groupby(timed, lambda each: each[0])):
                    if count:
                        time.sleep(_FRAME_GAP_S)
                    self._send([message for _, message in own])

    def _send(self, messages: list[Message]) -> None:
        for message in messages:
            self._port.send(mido.parse(message))  # which reads only the bytes that it needs
