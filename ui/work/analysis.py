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
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.recording import RecordingFile
from unbraid.ui.work.operation import Report
from unbraid.ui.work.spectrograms import Spectrogram, spectrogram_of

PEAK_SAMPLES = 256

_BLOCKS_TO_NEWS = 64


class Decoded(NamedTuple):
    samples: int
    spectrogram: Spectrogram
    whole: bool = False


def read(recording: RecordingFile, audio: ArrayFile, peaks: ArrayFile, report: Report) -> None:
    """Fill `audio`, and `peaks` with the highest magnitude of every PEAK_SAMPLES."""
    overview, faults = Overview(recording.sound.rate, recording.sound.channels), list[str]()
    peaks.clear()
    for count, block in enumerate(recording.decode(audio, faults)):
        starts = np.arange(0, block.shape[1], PEAK_SAMPLES)
        peaks.write(len(peaks), np.maximum.reduceat(np.abs(block).max(0), starts))
        overview.push(block)
        report(None if count % _BLOCKS_TO_NEWS else Decoded(len(audio), spectrogram_of(overview)))
    for fault in faults:
        warnings.warn(f"{recording.path.name}: {fault}", stacklevel=1)
    report(Decoded(len(audio), spectrogram_of(overview), whole=True))


def run(step: Pass, focus_s: float, report: Report) -> None:
    """Reports the share that is done. Chunks from `focus_s` on come first, or from a time told."""
    total = len(missing := step.missing())
    while missing:
        at_s = focus_s if (told := report(None)) is None else told
        chunk = min(missing, key=lambda c: max(c.start_s - at_s, 4 * (at_s - c.stop_s)))
        step.render(chunk, lambda share: report(1 - (len(missing) - share) / total))
        missing.remove(chunk)


def learn(cache: AnalysisCache, frames: range, name: str, report: Report) -> Voice:
    """A voice from these frames of the recording, without its music if that has been taken out."""
    first, last = (frame * cache.rate // FRAME_RATE for frame in (frames.start, frames.stop))
    ready = cache.stems.read(last - 1, last).shape[2]
    stems = [stem for stem in cache.stem_names if stem in VOICE_STEMS and ready]
    return voice_from_audio(cache.blocks(first, last, stems, report), cache.rate, name)


def discard(paths: list[Path], folder: Path) -> None:
    """Delete `paths` now, and `folder` when this process ends, even if the window was killed."""
    atexit.unregister(shutil.rmtree)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for path in paths:
        shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
