"""The cost of the main commands, beside that of another installation such as an earlier release.

    python benchmarks/beside.py CORPUS SCRATCH OTHER/.venv/bin/python [--rounds 3] [--hours 4]

The input is six minutes of a panel of four, at 48 kHz in stereo. Every figure is of a whole
command, and is the best of the rounds, in which the commands take turns. The gain from two cores
needs a quiet machine. With --hours, it also gives the peak memory for a panel of that length,
which needs 7 GB in SCRATCH for each hour.
"""

import shutil
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np
import scipy.signal
import soundfile as sf

from command import corpus_parser, print_heading, print_row
from meter import Cost, run_unbraid
from scenes import mixing, programmes

RATE, PEOPLE, PANEL_S = 48_000, 4, 360
# The talkers say their phrases more than once, so the count is given: both then do the same work.
SPEAKERS = f"stems --preset speakers --speakers {PEOPLE}"


def panel(corpus: Path) -> np.ndarray:
    """(samples, 2). Each person has a place between the channels, over faint room noise."""
    rng, talkers = np.random.default_rng(0), mixing.find(corpus, "talkers/*", PEOPLE)[:PEOPLE]
    phrases = [programmes.phrases_in(mixing.unit(mixing.read(min(t.iterdir())))) for t in talkers]
    angles, parts = np.linspace(0.3, 0.7, PEOPLE) * np.pi / 2, []
    while sum(map(len, parts)) < PANEL_S * mixing.RATE:
        parts.append(
            programmes.take_turns(phrases, 120, rng).T @ np.c_[np.cos(angles), np.sin(angles)]
        )
    talk = scipy.signal.resample_poly(np.concatenate(parts), RATE, mixing.RATE)[: PANEL_S * RATE]
    return 0.5 * talk / np.abs(talk).max() + 1e-4 * rng.standard_normal(talk.shape)


def saved(audio: np.ndarray, path: Path, times: int = 1) -> Path:
    with sf.SoundFile(path, "w", RATE, 2, "PCM_16", format="RF64" if times > 50 else "WAV") as file:
        for _ in range(times):
            file.write(audio)
    return path


def cost(python: str, command: str, recording: Path, jobs: int = 1) -> Cost:
    output = recording.with_name("out")
    with mock.patch.object(sys, "executable", python):
        spent = run_unbraid(*command.split(), recording, "-o", output, f"--jobs={jobs}", "--quiet")
    shutil.rmtree(output)
    return spent


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("other", help="the Python of the other installation")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--hours", type=float)
    options = parser.parse_args()
    options.scratch.mkdir(parents=True, exist_ok=True)
    pythons, rounds, audio = (options.other, sys.executable), options.rounds, panel(options.corpus)
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        recording = saved(audio, Path(folder, "panel.wav"))
        print_heading("CPU time with one job", "The other", "This", "Ratio")
        for command in (SPEAKERS, "stems", "pitch"):
            for python in pythons:  # fills the cache of kernels
                cost(python, f"{command} --end 70", recording)
            times = [
                [cost(each, command, recording).cpu_s for each in pythons] for _ in range(rounds)
            ]
            other, own = np.min(times, axis=0)
            print_row(command, f"{other:.1f} s", f"{own:.1f} s", f"{own / other:.2f}")
        print_heading("One file of speakers, by the clock", "One core", "Two cores", "Gain")
        for title, python in zip(("The other", "This"), pythons, strict=True):
            times = [
                [cost(python, SPEAKERS, recording, n).wall_s for n in (1, 2)] for _ in range(rounds)
            ]
            one, two = np.min(times, axis=0)
            print_row(title, f"{one:.1f} s", f"{two:.1f} s", f"{one / two:.2f} ×")
        if options.hours:
            long = saved(audio, Path(folder, "long.wav"), round(options.hours * 3600 / PANEL_S))
            print_heading("Peak memory of the largest process", "6 min", f"{options.hours:g} h")
            peaks = (cost(sys.executable, SPEAKERS, each, 2).peak_mb for each in (recording, long))
            print_row(SPEAKERS, *(f"{peak:.0f} MB" for peak in peaks))


if __name__ == "__main__":
    main()
