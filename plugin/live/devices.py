"""Sound cards, through PortAudio. Its callbacks only move samples to and from a queue."""

import queue
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.stream.resampler import Resampler

Direction = Literal["input", "output"]

_LONGEST_BACKLOG_S = 2  # an input that is not read for this long starts to drop blocks


@dataclass(frozen=True)
class Device:
    number: int
    name: str
    system: str  # ALSA, JACK, Core Audio and so on
    inputs: int
    outputs: int
    rate: int

    def channels(self, direction: Direction) -> int:
        return self.inputs if direction == "input" else self.outputs


def list_devices() -> list[Device]:
    portaudio = _portaudio()
    return [
        Device(
            entry["index"],
            entry["name"],
            portaudio.query_hostapis(entry["hostapi"])["name"],
            entry["max_input_channels"],
            entry["max_output_channels"],
            round(entry["default_samplerate"]),
        )
        for entry in portaudio.query_devices()
    ]


def find_device(direction: Direction, wanted: str | None = None) -> Device:
    """By number, by name or by part of a name; with None, the system's default."""
    devices = [device for device in list_devices() if device.channels(direction)]
    if not devices:
        raise UnbraidError(f"there is no audio {direction}: connect one, or start the sound server")
    if wanted is None:
        default = _portaudio().default.device[direction]
        return next((device for device in devices if device.number == default), devices[0])
    text = wanted.strip().casefold()
    exact = [device for device in devices if text in (str(device.number), device.name.casefold())]
    if found := exact or [device for device in devices if text in device.name.casefold()]:
        return found[0]
    names = ", ".join(f"{device.number} ({device.name})" for device in devices)
    raise UnbraidError(f"there is no audio {direction} {wanted!r}: choose from {names}")


class _Stream:
    """Runs from when it is made until it is closed."""

    def __init__(self, direction: Direction, device: Device, rate: int, channels: int) -> None:
        self.device, self.rate, self.channels = device, rate, channels
        self.dropouts = 0
        portaudio = _portaudio()
        kind = portaudio.InputStream if direction == "input" else portaudio.OutputStream
        try:
            self._stream = kind(
                samplerate=rate,
                device=device.number,
                channels=channels,
                dtype="float32",
                latency="low",
                callback=self._callback,
            )
            self._stream.start()
        except portaudio.PortAudioError as error:
            raise UnbraidError(
                f"cannot open the audio {direction} {device.name} ({error.args[0]}): "
                "close what else uses it, or choose another"
            ) from error

    def close(self) -> None:
        self._stream.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _callback(self, samples: Floats, count: int, time: Any, status: Any) -> None:
        raise NotImplementedError


class Input(_Stream):
    """Records at the device's own `rate`, in stereo if it can and `channels` allows."""

    def __init__(self, device: str | None = None, channels: int = 2) -> None:
        found = find_device("input", device)
        self._blocks: queue.SimpleQueue[Floats] = queue.SimpleQueue()
        super().__init__("input", found, found.rate, min(channels, found.inputs))

    def read(self, timeout_s: float = 0) -> Floats:
        """All that has come in, (channels, samples), after waiting up to `timeout_s` for any."""
        try:
            blocks = [self._blocks.get(timeout=timeout_s)]
        except queue.Empty:
            return np.zeros((self.channels, 0), np.float32)
        blocks += [self._blocks.get() for _ in range(self._blocks.qsize())]
        return np.concatenate(blocks, axis=1)

    def _callback(self, samples: Floats, count: int, time: Any, status: Any) -> None:
        full = self._blocks.qsize() * count > _LONGEST_BACKLOG_S * self.rate
        self.dropouts += full or bool(status)
        if not full:
            self._blocks.put(samples.T.copy())


class Output(_Stream):
    """Plays what is written, and silence when that runs out.

    It takes audio at `rate` with any number of channels, and converts it to what the device has.
    After running dry it waits until `cushion_s` is queued, so that one late block is one dropout.
    """

    def __init__(self, rate: int, device: str | None = None, cushion_s: float = 0) -> None:
        found = find_device("output", device)
        channels = min(found.outputs, 2)
        self._source_rate, self._cushion_s = rate, cushion_s
        self._resamplers = [Resampler(rate, found.rate) for _ in range(channels)]
        self._blocks: deque[Floats] = deque()  # each (samples, channels)
        self._written = self._taken = self._stale = 0  # samples at the device's rate
        self._playing = False
        super().__init__("output", found, found.rate, channels)

    @property
    def queued_s(self) -> float:
        """How much of what was written has yet to be played."""
        return (self._written - max(self._taken, self._stale)) / self.rate

    def write(self, block: Floats) -> None:
        """Queue (channels, samples). This never waits: pace it by `queued_s`."""
        if len(block) != self.channels:
            block = np.tile(block.mean(axis=0), (self.channels, 1))
        if self._source_rate != self.rate:
            pairs = zip(self._resamplers, block, strict=True)
            block = np.stack([each.push(np.ascontiguousarray(part)) for each, part in pairs])
        self._blocks.append(np.array(block.T, np.float32))
        self._written += block.shape[1]

    def clear(self) -> None:
        """Forget what is queued."""
        self._stale = self._written

    def _callback(self, samples: Floats, count: int, time: Any, status: Any) -> None:
        while self._taken < self._stale:
            self._take(self._stale - self._taken)
        filled = 0
        if self._playing or self.queued_s >= self._cushion_s:
            while filled < count and self._blocks:
                part = self._take(count - filled)
                samples[filled : filled + len(part)] = part
                filled += len(part)
        samples[filled:] = 0
        self.dropouts += bool(status) or (self._playing and filled < count)
        self._playing = filled == count

    def _take(self, most: int) -> Floats:
        block = self._blocks.popleft()
        if len(block) > most:
            self._blocks.appendleft(block[most:])
        self._taken += min(len(block), most)
        return block[:most]


def _portaudio() -> Any:
    try:
        import sounddevice
    except ImportError:
        raise UnbraidError("sound cards need a library: pip install sounddevice") from None
    except OSError:
        raise UnbraidError(
            "sound cards need PortAudio: install it (libportaudio2 on Debian and Ubuntu)"
        ) from None
    return sounddevice
