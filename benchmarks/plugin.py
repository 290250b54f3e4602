"""The VST3: its load in real time, how soon it is ready, and its speed in a native chain.

    python benchmarks/plugin.py CORPUS SCRATCH [--only real-time] [--seconds 600] [--together]

Each live preset is installed as a DAW would find it, and played in real time at 48 kHz stereo in
blocks of 256. Its load is the CPU time of the worker, the feeder thread and the host's thread
inside its calls, the last of which includes the test host's own Python.
"""

import argparse
import multiprocessing
import re
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from threading import Barrier

import numpy as np
import psutil
from pedalboard import Pedalboard
from threadpoolctl import threadpool_limits

from unbraid.config.preset import DEFAULTS, shipped
from unbraid.dsp.stream.resampler import Resampler
from unbraid.files.audio.reader import AudioReader
from unbraid.vst3 import bundle
from unbraid.vst3.setups import Setup

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from programs import workers
from signals import streamed
from vst3_host import REAL_TIME, Host

RATE, BLOCK = 48_000, 256
READY_S = 600  # a first run compiles its kernels
LIVE = [(k, name) for k in ("pitch", "stems") for name in shipped(k) if name.endswith("-live")]


def meeting(corpus: Path) -> np.ndarray:
    """Half a minute of people talking over each other, in stereo and in whole blocks."""
    with AudioReader(min(corpus.glob("samples/meeting*.flac"))) as reader:
        mono = np.concatenate([block[0] for block in reader.blocks(1 << 16)])
        mono = Resampler(reader.rate, RATE).push(mono)
    mono = mono[: min(len(mono), 30 * RATE) // BLOCK * BLOCK]
    return np.stack([mono, 0.7 * np.roll(mono, 9)])


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def steal_s() -> float:
    """The time that a virtual machine was kept waiting for its cores."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def play(
    kind: str, preset: str, audio: np.ndarray, seconds: float, scratch: Path, start: Barrier
) -> str:
    presets = {"stems": "speech-music-live", "pitch": "two-voices-live"} | {kind: preset}
    with tempfile.TemporaryDirectory(dir=scratch) as folder:
        installed = bundle.install(Path(folder), presets["stems"], presets["pitch"])
        began_s = time.perf_counter()
        with Host(installed, kind) as host:
            host.start(RATE, 2, BLOCK, REAL_TIME)
            ready_s, [worker] = time.perf_counter() - began_s, workers()
            ready_cpu_s, count = cpu_s(worker), round(seconds * RATE / BLOCK)
            start.wait(READY_S)  # so that no preset plays while another is still starting
            used_s = -ready_cpu_s - (time.process_time() - time.thread_time())
            due_s, stalls, stolen_s, host_s = time.perf_counter(), 0, -steal_s(), 0.0
            for number in range(count):
                first, before_s = number * BLOCK % audio.shape[1], time.thread_time()
                host.process(audio[:, first : first + BLOCK])
                host_s += time.thread_time() - before_s
                host.events.clear()
                due_s += BLOCK / RATE
                if (wait_s := due_s - time.perf_counter()) > 0:
                    time.sleep(wait_s)
                elif wait_s < -BLOCK / RATE:  # a sound card would drop the time, not catch it up
                    due_s, stalls = time.perf_counter(), stalls + 1
            used_s += host_s + cpu_s(worker) + time.process_time() - time.thread_time()
            stolen_s += steal_s()
            late, latency_ms = host["Late blocks"], 1000 * host.latency / RATE
    return (
        f"| {kind} {preset} | {latency_ms:.0f} | {100 * used_s / seconds:.1f} "
        f"({100 * host_s / seconds:.1f}) | {100 * late / count:.3f} | {stalls} "
        f"| {100 * stolen_s / seconds:.1f} | {ready_s:.2f} ({ready_cpu_s:.2f}) |"
    )


def real_time(presets: list, audio: np.ndarray, options: argparse.Namespace) -> None:
    print(
        "| preset | latency, ms | % of a core (host's thread) | % late | host stalls | % stolen "
        "| ready, s (CPU) |"
    )
    print("|---|---|---|---|---|---|---|")
    at_once, context = len(presets) if options.together else 1, multiprocessing.get_context("spawn")
    with context.Manager() as manager, ProcessPoolExecutor(at_once, context) as pool:
        common = audio, options.seconds, options.scratch, manager.Barrier(at_once)
        runs = [pool.submit(play, *preset, *common) for preset in presets]
        for run in runs:
            print(run.result(), flush=True)


def timed(job) -> np.ndarray:
    """Seconds on the clock, and seconds of CPU in this process and its workers."""

    def now() -> np.ndarray:
        return np.array([time.perf_counter(), time.process_time() + sum(map(cpu_s, workers()))])

    before = now()
    job()
    return now() - before


def in_a_chain(plugin, audio: np.ndarray, buffer_size: int) -> object:
    Pedalboard([plugin])(audio, RATE, buffer_size)
    return plugin.tracks


def chain(presets: list, audio: np.ndarray, options: argparse.Namespace) -> None:
    """The native chain's speed as a share of Python's, in one call and in the chain's blocks."""
    print("| preset | as_plugin(), s | × real time | % of one call (CPU) | % of blocks (CPU) |")
    print("|---|---|---|---|---|")
    samples = round(options.chain_seconds * RATE)
    long = np.tile(audio, samples // audio.shape[1] + 1)[:, :samples].copy()
    for kind, preset in presets:
        processor = Setup(preset, {}, ()).build(kind)
        processor(audio[:, :RATE], RATE)
        began_s = time.perf_counter()
        plugin = processor.as_plugin()
        ready_s = time.perf_counter() - began_s
        jobs = (
            partial(in_a_chain, plugin, long, options.buffer_size),
            partial(processor, long, RATE),
            partial(streamed, processor, long, RATE, options.buffer_size),
        )
        jobs[0]()  # loads the worker's kernels
        rounds = np.array([[*map(timed, jobs)] for _ in range(options.rounds)])
        ratios = np.median(rounds[:, 1:] / rounds[:, :1], axis=0)  # within a round: speed wanders
        shares = " | ".join("{:.0f} ({:.0f})".format(*100 * each) for each in ratios)
        speed = options.chain_seconds / np.median(rounds[:, 0, 0])
        print(f"| {kind} {preset} | {ready_s:.2f} | {speed:.0f} | {shares} |", flush=True)
        del plugin, jobs  # a worker that ended during the next preset would take its time along


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--only", choices=["real-time", "chain"])
    parser.add_argument("--preset", help="only those whose kind and name match this pattern")
    parser.add_argument("--seconds", type=float, default=600, help="of real time, each")
    parser.add_argument("--together", action="store_true", help="play all presets at once")
    parser.add_argument("--chain-seconds", type=float, default=300, help="of audio in a chain")
    parser.add_argument("--buffer-size", type=int, default=8192, help="of the chain")
    parser.add_argument("--rounds", type=int, default=3)
    options = parser.parse_args()
    options.scratch.mkdir(parents=True, exist_ok=True)
    threadpool_limits(1)  # as in the worker
    audio = meeting(options.corpus)

    def chosen(presets: list) -> list:
        return [preset for preset in presets if re.search(options.preset or "", " ".join(preset))]

    if options.only != "chain":
        real_time(chosen(LIVE), audio, options)
    if options.only != "real-time":
        chain(chosen([*LIVE, *DEFAULTS.items()]), audio, options)


if __name__ == "__main__":
    main()
