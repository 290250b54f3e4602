"""The long operations on a recording: reading it, the passes of a plan, and learning a voice."""

import atexit
import shutil
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.dsp.stream.overview import Overview
from unbraid.learn.voices import voice_from_audio
from unbraid.project.analysis import Pass
from unbraid.project.arrays import ArrayFile
from unbraid.project.cache import AnalysisCache
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.mixing import balance_of
from unbraid.project.recording import RecordingFile
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.spectrograms import Spectrogram, spectrogram_of
from unbraid.ui.work.threaded import Report, in_thread

PEAK_SAMPLES = 256

_BLOCKS_TO_NEWS = 64


class Decoded(NamedTuple):
    samples: int
    spectrogram: Spectrogram
    whole: bool = False


def read(recording: RecordingFile, audio: ArrayFile, peaks: ArrayFile) -> Steps:
    """Fill `audio`, and `peaks` with the highest magnitude of every PEAK_SAMPLES."""
    overview, faults = Overview(recording.sound.rate, recording.sound.channels), list[str]()
    peaks.clear()
    for count, block in enumerate(recording.decode(audio, faults)):
        starts = np.arange(0, block.shape[1], PEAK_SAMPLES)
        peaks.write(len(peaks), np.maximum.reduceat(np.abs(block).max(0), starts))
        overview.push(block)
        yield None if count % _BLOCKS_TO_NEWS else Decoded(len(audio), spectrogram_of(overview))
    for fault in faults:
        warnings.warn(f"{recording.path.name}: {fault}", stacklevel=1)
    yield Decoded(len(audio), spectrogram_of(overview), whole=True)


def run(step: Pass, focus_s: float) -> Steps:
    """Yields the share that is done. Chunks from `focus_s` on come first, or from a time told."""

    def work(report: Report) -> None:
        total = len(missing := step.missing())
        while missing:
            at_s = focus_s if (told := report(None)) is None else told
            chunk = min(missing, key=lambda c: max(c.start_s - at_s, 4 * (at_s - c.stop_s)))
            step.render(chunk, lambda share: report(1 - (len(missing) - share) / total))
            missing.remove(chunk)

    yield from in_thread(work)


def measure(cache: AnalysisCache, diarisation: Diarisation) -> Steps:
    """Yields the Balance of the stems."""

    def work(report: Report) -> object:
        return balance_of(cache, diarisation, lambda _: report(None))

    yield (yield from in_thread(work))


def learn(cache: AnalysisCache, start: int, stop: int, name: str) -> Steps:
    """A voice from these frames of the recording, without its music if that has been taken out."""
    first, last = (frame * cache.rate // FRAME_RATE for frame in (start, stop))
    ready = cache.stems.read(last - 1, last).shape[2]
    stems = [stem for stem in cache.stem_names if stem in VOICE_STEMS and ready]

    def work(report: Report) -> Voice:
        heard = cache.blocks(first, last, stems, lambda _: report(None))
        return voice_from_audio(heard, cache.rate, name)

    yield (yield from in_thread(work))


def discard(paths: list[Path], folder: Path) -> Steps:
    """Delete `paths` now, and `folder` when this process ends, even if the window was killed."""
    atexit.unregister(shutil.rmtree)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for path in paths:
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
    yield None
