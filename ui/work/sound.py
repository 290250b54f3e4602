"""Jobs that use a sound card. In a process of their own, the window cannot starve them."""

import time
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.dsp.pitch.notes.tones import Tones
from unbraid.dsp.stream.fader import Fader
from unbraid.live.devices import Input, Output, list_devices
from unbraid.processors.warm_up import warm_up
from unbraid.ui.work.cache import AnalysisCache
from unbraid.ui.work.corrections import VOICE_STEMS
from unbraid.ui.work.processors import tracker
from unbraid.ui.work.session import Choice
from unbraid.ui.work.wire import Steps

_BLOCK_S = 0.03
_AHEAD_S = 0.1  # queued for the card: also how long a fader takes to be heard


@dataclass(frozen=True)
class Cue:
    """What to play. A running job is told a new one whenever anything changes."""

    cache: AnalysisCache
    gains: tuple[float, ...]  # a factor for each stem, after mute and solo
    original: bool = False  # in place of the stems
    tones: bool = False
    loop: tuple[float, float] | None = None
    seek: tuple[int, float] = (0, 0.0)  # a count, so that the same time can be sought twice


class Heard(NamedTuple):
    seek: int
    time_s: float
    peaks: tuple[float, ...]  # of each stem, after its gain


class Mixdown:
    def __init__(self, rate: int) -> None:
        self._fader, self._tones, self._sources = Fader(rate), Tones(rate, 2), 0

    def render(self, cue: Cue, start: int, stop: int) -> tuple[Floats, tuple[float, ...]]:
        """(channels, samples), and each stem's peak. Where no stems are ready, the original."""
        cache = cue.cache
        audio = cache.read_audio(start, stop)
        sources = np.zeros((len(cue.gains) + 3, *audio.shape), np.float32)
        sources[0], stems, tones = audio, sources[1:-2], sources[-2:]
        ready = bool(cue.gains) and len(cache.stems) >= start + audio.shape[1]
        if ready:
            stems[:] = cache.read_stems(start, start + audio.shape[1])
        if cue.tones:
            tones[:] = self._as_tones(cache, start, audio.shape[1])[:, None]
        split = ready and not cue.original
        gains = [gain * split for gain in cue.gains]
        audible = dict(zip(cache.stem_names, cue.gains, strict=True))
        voices = [float(cue.tones and audible.get(name, 1) > 0) for name in VOICE_STEMS]
        if len(sources) != self._sources:
            self._fader, self._sources = Fader(cache.rate), len(sources)
        peaks = np.abs(stems).max((1, 2), initial=0) * gains
        return self._fader.mix(sources, (float(not split), *gains, *voices)), tuple(peaks.tolist())

    def _as_tones(self, cache: AnalysisCache, start: int, length: int) -> Floats:
        second = start // cache.rate  # whole seconds are whole frames and whole samples alike
        stop = (start + length) * FRAME_RATE // cache.rate + 2
        found = cache.read_contours(second * FRAME_RATE, stop)
        spare = (0, 0), (0, 2 - found.f0_hz.shape[1])
        parts = found.f0_hz, found.level_db
        f0_hz, level_db = (np.ascontiguousarray(np.pad(part, spare)) for part in parts)
        return self._tones.render(f0_hz, level_db, start - second * cache.rate, length)


def prepare_to_play() -> Steps:
    """Load the kernels, so that the first press of Play is answered at once."""
    silence = np.zeros((1, 2), np.float32)
    Tones(8000, 2).render(silence, silence, 0, 1)
    yield None


def play(cue: Cue) -> Steps:
    """Yields what is being heard, until the recording ends."""
    rate, sought, position = cue.cache.rate, -1, 0
    mixdown, block = Mixdown(rate), round(_BLOCK_S * rate)
    queued: deque[tuple[float, Heard]] = deque()  # each with the moment that it will be heard
    with Output(rate) as output:
        while True:
            if cue.seek[0] != sought:
                sought, position = cue.seek[0], round(cue.seek[1] * rate)
                output.clear()
                queued.clear()
            start, end = 0, len(cue.cache.audio)
            if cue.loop:
                start, end = round(cue.loop[0] * rate), min(round(cue.loop[1] * rate), end)
            while output.queued_s < _AHEAD_S:
                if cue.loop and not start <= position < end:
                    position = start
                if position >= end:
                    break
                audio, peaks = mixdown.render(cue, position, min(position + block, end))
                heard = Heard(sought, position / rate, peaks)
                queued.append((time.monotonic() + output.queued_s, heard))
                output.write(np.clip(audio, -1, 1))
                position += audio.shape[1]
            if position >= end and not queued and not output.queued_s:
                return
            time.sleep(_BLOCK_S / 3)
            news = None
            while queued and queued[0][0] <= time.monotonic():
                news = queued.popleft()[1]
            cue = (yield news) or cue


def inputs() -> Steps:
    yield [device for device in list_devices() if device.inputs]


def listen(choice: Choice, voices: tuple[Voice, ...], device: str | None) -> Steps:
    """Yields the newest frames' pitch. It may be told new parameter values."""
    processor = tracker(choice, voices)
    warm_up(processor, 48_000, 2)
    with Input(device) as source:
        while True:
            time.sleep(_BLOCK_S)
            processor(source.read(), source.rate, reset=False)
            f0_hz = processor.new_frames(keep=False).f0_hz
            processor.update(**(yield f0_hz if len(f0_hz) else None) or {})
