"""The passes over a recording. Each appends to a file, and says how far it has come."""

import atexit
import shutil
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Contours, Voice
from unbraid.dsp.stream.overview import Overview
from unbraid.files.audio.reader import AudioReader
from unbraid.learn.voices import voice_from_audio
from unbraid.ui.work.cache import AnalysisCache, ArrayFile
from unbraid.ui.work.corrections import VOICE_STEMS, following
from unbraid.ui.work.processors import separator, tracker
from unbraid.ui.work.session import Choice
from unbraid.ui.work.threaded import Report, in_thread
from unbraid.ui.work.views import Spectrogram, spectrogram_of
from unbraid.ui.work.wire import Steps

PEAK_SAMPLES = 256
_BLOCK = 256 * PEAK_SAMPLES
_NEWS_S = 0.25


class Progress(NamedTuple):
    samples: int
    spectrogram: Spectrogram | None = None


class Pace:
    """Keeps a fast job from flooding the window."""

    def __init__(self) -> None:
        self._next = 0.0

    def due(self) -> bool:
        if time.monotonic() < self._next:
            return False
        self._next = time.monotonic() + _NEWS_S
        return True


def decode(cache: AnalysisCache, peaks: ArrayFile) -> Steps:
    """Fill `cache.audio`, and `peaks` with the highest magnitude of every PEAK_SAMPLES."""
    overview, pace, done = Overview(cache.rate, cache.channels), Pace(), 0
    with AudioReader(cache.recording) as reader:
        for block in reader.blocks(_BLOCK):
            cache.audio.append(block.T)
            starts = np.arange(0, block.shape[1], PEAK_SAMPLES)
            peaks.append(np.maximum.reduceat(np.abs(block).max(0), starts))
            overview.push(block)
            done += block.shape[1]
            yield Progress(done, spectrogram_of(overview)) if pace.due() else None
        for problem in reader.warnings:
            warnings.warn(f"{cache.recording.name}: {problem}", stacklevel=1)
    yield Progress(done, spectrogram_of(overview))


def split(
    cache: AnalysisCache, choice: Choice, voices: tuple[Voice, ...], guide: ArrayFile
) -> Steps:
    """Fill `cache.stems`, and `guide` with the tracks that steered them, if any did."""
    processor, pace, done = separator(choice, voices), Pace(), 0

    def keep(stems: dict[str, Floats]) -> None:
        cache.stems.append(np.stack(list(stems.values())[:-1]).transpose(2, 0, 1))
        if contours := processor.new_frames(keep=False):
            guide.append(np.stack(contours, axis=1))

    for block in blocks(cache, 0, len(cache.audio)):
        keep(processor.stems(block, cache.rate, reset=False))
        done += block.shape[1]
        yield Progress(done) if pace.due() else None
    keep(processor.flush_stems())


def track(
    cache: AnalysisCache, choice: Choice, voices: tuple[Voice, ...], guide: ArrayFile | None
) -> Steps:
    """Fill `cache.contours`. With a `guide`, each voice keeps to the lane of its stem."""
    processor, pace, done = tracker(choice, voices), Pace(), 0

    def keep(contours: Contours) -> None:
        if guide is not None:
            first = len(cache.contours)
            contours = following(contours, guide.read(first, first + len(contours.f0_hz))[:, 0])
        cache.contours.append(np.stack(contours, axis=1))

    for block in blocks(cache, 0, len(cache.audio), voices_only=guide is not None):
        processor(block, cache.rate, reset=False)
        keep(processor.new_frames(keep=False))
        done += block.shape[1]
        yield Progress(done) if pace.due() else None
    processor.flush()
    keep(processor.new_frames(keep=False))


def learn(cache: AnalysisCache, start: int, stop: int, name: str) -> Steps:
    """A voice from these frames of the recording."""
    first, last = (frame * cache.rate // FRAME_RATE for frame in (start, stop))
    clean = set(VOICE_STEMS) <= set(cache.stem_names) and len(cache.stems) >= last

    def work(report: Report) -> Voice:
        heard = (report(None) or block for block in blocks(cache, first, last, clean))
        return voice_from_audio(heard, cache.rate, name)

    yield (yield from in_thread(work))


def blocks(
    cache: AnalysisCache, start: int, stop: int, voices_only: bool = False
) -> Iterator[Floats]:
    """(channels, samples) of the recording, or of its two voices without the music."""
    for first in range(start, stop, _BLOCK):
        last = min(first + _BLOCK, stop)
        if voices_only:
            stems = cache.read_stems(first, last)
            yield stems[[cache.stem_names.index(name) for name in VOICE_STEMS]].sum(0)
        else:
            yield cache.read_audio(first, last)


def discard(paths: list[Path], folder: Path) -> Steps:
    """Delete `paths` now, and `folder` when this process ends, even if the window was killed."""
    atexit.unregister(shutil.rmtree)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for path in paths:
        path.unlink(missing_ok=True)
    yield None
