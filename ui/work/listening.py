"""Operations on an audio input. They run in the process that plays, which has the sound card."""

import time

from unbraid.dsp.pitch.model import Voice
from unbraid.live.devices import Device, Input, list_devices
from unbraid.processors.warm_up import warm_up
from unbraid.project.choices import Choice, tracker
from unbraid.ui.work.operation import Report

_BLOCK_S = 0.03


def inputs() -> list[Device]:
    return [device for device in list_devices() if device.inputs]


def listen(choice: Choice, voices: tuple[Voice, ...], device: str | None, report: Report) -> None:
    """Reports the newest frames' pitch. It may be told new parameter values."""
    processor = tracker(choice, voices)
    warm_up(processor, 48_000, 2)
    with Input(device) as source:
        while True:
            time.sleep(_BLOCK_S)
            processor(source.read(), source.rate, reset=False)
            f0_hz = processor.new_frames(keep=False).f0_hz
            processor.update(**report(f0_hz if len(f0_hz) else None) or {})
