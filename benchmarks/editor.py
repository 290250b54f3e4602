"""The editor on a long recording: the window's longest stall, and the peak of memory.

    python benchmarks/editor.py TALK SCRATCH [--minutes 60] [--speakers 5]

TALK is a recording of that many people, which is repeated to that length at 48 kHz in stereo.
Once they have been found, their number is set. The window is zoomed and scrolled all through
the analysis. Then turns, notes and pitch are corrected at every zoom, the theme is changed, and
the stems, their remix and the turns are exported.
A stall is the time between two ticks of a 5 ms timer. Memory counts every process of the editor.
"""

import argparse
import itertools
import os
import tempfile
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import soundfile as sf
from PySide6.QtCore import QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication, QInputDialog

from memory_watch import MemoryWatch
from unbraid.base.threads import use_one_thread
from unbraid.dsp.stream.resampler import Resampler
from unbraid.ui import app
from unbraid.ui.panels.exporting import ExportDialog
from unbraid.ui.state.worker import Worker
from unbraid.ui.window import Window

STEP_MS = 250
SPANS_S = (None, 600, 35, 10, 2)  # None is the whole; 35 s is the most that is drawn as lines


def write_recording(options: argparse.Namespace, path: Path) -> None:
    audio, rate = sf.read(options.talk, dtype="float32", always_2d=True)
    talk = Resampler(rate, options.rate).push(audio.mean(1))
    spread = np.outer(talk / np.abs(talk).max(), np.linspace(0.7, 0.5, options.channels))
    length = round(options.minutes * 60 * options.rate)
    with sf.SoundFile(path, "w", options.rate, options.channels, "PCM_16") as file:
        for start in range(0, length, len(spread)):
            file.write(spread[: length - start])


def use(window: Window, recording: Path, speakers: int, waits_s: list[float]) -> Iterator[str]:
    """One thing a user does at each step. Yields the name of the phase.

    `waits_s` gets the CPU time of the analysis from each correction of a turn until it is heard.
    """
    document, timeline, commands = window.document, window.timeline, window.commands
    places = np.random.default_rng(0)

    def look(span_s: float | None) -> None:
        span_s = min(span_s or document.duration_s, document.duration_s)
        start_s = places.uniform(0, document.duration_s - span_s)
        timeline.show_span(start_s, start_s + span_s)

    def until(done: Callable[[], bool], phase: str) -> Iterator[str]:
        yield phase
        while not done():
            yield phase

    def press(names: str, phase: str) -> Iterator[str]:
        for name in names.split():
            commands[name].trigger()
            yield phase

    def settle(phase: str) -> Iterator[str]:
        return until(lambda: not window.busy, phase)

    document.open(recording)
    yield from until(lambda: bool(document.recording), "opening")
    window.transport.warm_up()
    for span_s in itertools.cycle(SPANS_S):
        look(span_s)
        yield from ["analysing"] * 20
        if document.has_turns and not document.edits.corrections:
            yield from press("count", "analysing")
            question = window.findChild(QInputDialog)
            question.setIntValue(speakers)
            question.accept()
            yield from until(lambda: bool(document.edits.corrections), "analysing")
        if document.analyser.complete:
            break
    for span_s in SPANS_S:
        look(span_s)
        yield from settle("zooming")
        middle_s = sum(timeline.span) / 2
        turn = min(document.diarisation.turns, key=lambda turn: abs(turn.start_s - middle_s))
        window.editors.turns.select(turn)
        before_s = cpu_s(document.slow)
        yield from press("give2" if turn.speaker == 0 else "give1", "correcting turns")
        yield from until(lambda: document.analyser.complete, "correcting turns")
        waits_s.append(cpu_s(document.slow) - before_s)
        yield from press("undo redo next", "correcting turns")
        document.stems.set_values({"background_db": -float(places.integers(3, 20))})
        yield from settle("correcting turns")
    yield from press("teach", "teaching")
    yield from settle("teaching")
    for mode, names in (("notes", "next_note note_up undo"), ("pitch", "octave_up unvoice undo")):
        yield from press(f"{mode}_mode", f"correcting {mode}")
        for span_s in SPANS_S:
            look(span_s)
            yield from settle("zooming")
            timeline.select(*timeline.span)
            yield from press(names, f"correcting {mode}")
    yield from press("speakers_mode select_none", "zooming")
    yield from press("light", "changing theme")
    yield from press("export", "exporting")
    dialog = window.findChild(ExportDialog)
    dialog.place.text.setText(str(recording.parent / "exported"))
    dialog.go.click()
    yield from settle("exporting")


def cpu_s(worker: Worker) -> float:
    return sum(psutil.Process(worker.process.processId()).cpu_times()[:2])


def measure(recording: Path, speakers: int) -> None:
    scratch = recording.parent
    application = QApplication([])
    app.prepare(application)
    window = Window(QSettings(str(scratch / "editor.ini"), QSettings.Format.IniFormat), scratch)
    app.start(window)
    window.resize(1920, 1080)
    window.show()
    application.processEvents()
    phase, failures, waits_s = "opening", [], []
    steps = use(window, recording, speakers, waits_s)
    stalls: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(2))
    last, began = np.array([time.perf_counter(), time.thread_time()]), time.monotonic()

    def tick() -> None:
        nonlocal last
        now = np.array([time.perf_counter(), time.thread_time()])
        stalls[phase], last = np.maximum(stalls[phase], now - last), now

    def step() -> None:
        nonlocal phase
        before = phase
        if failures or not (phase := next(steps, "")):
            application.exit()
        elif phase not in stalls:
            print(f"{time.monotonic() - began:5.0f} s: {before} is followed by {phase}", flush=True)

    window.document.failed.connect(lambda *why: failures.append(": ".join(why)))
    for interval, action in ((5, tick), (STEP_MS, step)):
        timer = QTimer(window, interval=interval, timerType=Qt.TimerType.PreciseTimer)
        timer.timeout.connect(action)
        timer.start()
    memory = MemoryWatch()
    application.exec()
    peaks = memory.stop()
    found = window.document.diarisation
    print(f"{window.document.duration_s / 60:g} minutes, {len(found.people)} speakers, ", end="")
    print(f"{len(found.turns)} turns, ", end="")
    print(f"{cpu_s(window.document.slow):.0f} s of the analysis's CPU time, ", end="")
    window.leave()
    if failures:
        raise SystemExit(failures[0])
    print(f"{time.monotonic() - began:.0f} s\n\n{'longest stall (ms)':20}   clock   CPU")
    stalls.pop("", None)
    for name, (clock_s, own_s) in stalls.items():
        print(f"{name:20} {1000 * clock_s:7.0f} {1000 * own_s:5.0f}")
    print("\nCPU seconds to render a corrected turn:", *(f"{each:.1f}" for each in waits_s))
    print("\npeak memory (MB)")
    for name, size in peaks.items():
        print(f"{name:40} {size / 1e6:5.0f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("talk", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--speakers", type=int, default=5)
    parser.add_argument("--rate", type=int, default=48_000)
    parser.add_argument("--channels", type=int, default=2)
    options = parser.parse_args()
    use_one_thread()  # for the workers, as the editor's own start does
    os.environ.setdefault("QT_QPA_PLATFORM", "xcb" if "DISPLAY" in os.environ else "offscreen")
    options.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        recording = Path(folder, "meeting.wav").absolute()
        with ProcessPoolExecutor(1) as elsewhere:  # so that its memory is not the window's
            elsewhere.submit(write_recording, options, recording).result()
        measure(recording, options.speakers)


if __name__ == "__main__":
    main()
