"""The long operations on a recording: reading it, the passes of a plan, and learning a voice."""

import atexit
import shutil
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.pitch.model import FRAME_RATE, Voice
from unbraid.dsp.stream.overview import Overview
from unbraid.learn.voices import voice_from_audio
from unbraid.project.analysis import decode
from unbraid.project.arrays import ArrayFile
from unbraid.project.cache import AnalysisCache
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.plan import Pass, RecordingFile
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.spectrograms import Spectrogram, spectrogram_of
from unbraid.ui.work.threaded import Pace, Report, in_thread

PEAK_SAMPLES = 256


class Decoded(NamedTuple):
    samples: int
    spectrogram: Spectrogram
    whole: bool = False


def read(recording: RecordingFile, audio: ArrayFile, peaks: ArrayFile) -> Steps:
    """Fill `audio`, and `peaks` with the highest magnitude of every PEAK_SAMPLES."""
    overview, pace, done = Overview(recording.sound.rate, recording.sound.channels), Pace(), 0
    peaks.clear()
    with recording.reader() as reader:
        for block in decode(reader, audio):
            starts = np.arange(0, block.shape[1], PEAK_SAMPLES)
            peaks.append(np.maximum.reduceat(np.abs(block).max(0), starts))
            overview.push(block)
            done += block.shape[1]
            yield Decoded(done, spectrogram_of(overview)) if pace.due() else None
    yield Decoded(done, spectrogram_of(overview), whole=True)


def run(step: Pass, focus_s: float) -> Steps:
    """Yields the share that is done. It may be told another time to do first."""
    shares, pace, told = step.run(focus_s) if step.chunked else step.run(), Pace(), None
    last = 0.0
    while True:
        try:
            share = shares.send(told)
        except StopIteration:
            return
        finished_chunk, last = step.chunked and share != last, share
        told = yield share if finished_chunk or pace.due() else None


def learn(cache: AnalysisCache, start: int, stop: int, name: str) -> Steps:
    """A voice from these frames of the recording, without its music if that has been taken out."""
    first, last = (frame * cache.rate // FRAME_RATE for frame in (start, stop))
    ready = len(cache.stems.read(last - 1, last))
    stems = [stem for stem in cache.stem_names if stem in VOICE_STEMS and ready]

    def work(report: Report) -> Voice:
        heard = (report(None) or block for block in cache.blocks(first, last, stems))
        return voice_from_audio(heard, cache.rate, name)

    yield (yield from in_thread(work))


def discard(paths: list[Path], folder: Path) -> Steps:
    """Delete `paths` now, and `folder` when this process ends, even if the window was killed."""
    atexit.unregister(shutil.rmtree)
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for path in paths:
        path.unlink(missing_ok=True)
    yield None
