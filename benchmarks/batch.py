"""How `unbraid stems` and `unbraid pitch` scale: with jobs, cores, length, file count and channels.

    python benchmarks/batch.py CORPUS SCRATCH [--only jobs] [--scale 0.1]

Every figure is of a whole command, from start to exit. The hour needs 6 GB in SCRATCH.
"""

import argparse
import os
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from unittest import mock

import numpy as np
import soundfile as sf

from meter import Cost, run_unbraid
from unbraid.base.limits import HIGHEST_RATE, MOST_CHANNELS
from unbraid.dsp.stream.resampler import Resampler
from unbraid.evaluate.scene import make_scene
from unbraid.files.audio.reader import AudioReader

RATE = 48_000
COMMANDS = ("stems", "pitch")
ALL_COMMANDS = (*COMMANDS, "stems --preset speakers")
WIDE_S = 45
WIDE_COMMANDS = (
    *COMMANDS,
    "stems --preset two-voices-music",
    "stems --preset speakers --from-turns TURNS",
)


class Bench:
    def __init__(self, corpus: Path, folder: Path, scale: float) -> None:
        self._folder, self._scale = folder, scale
        with AudioReader(min(corpus.glob("samples/meeting*.flac"))) as reader:
            blocks = reader.blocks(reader.rate)
            speech = Resampler(reader.rate, RATE).push(np.concatenate([b[0] for b in blocks]))
        music = np.resize(make_scene(RATE).music.T, (len(speech), 2))
        self._loop = 0.5 * music + 0.5 * speech[:, None] / np.abs(speech).max()

    def start(self) -> Iterator[str]:
        yield f"--help            {min(run_unbraid('--help') for _ in range(5))}"
        inputs = self._inputs(1, 10)
        for command in COMMANDS:
            yield f"{command}, 10 s       {min(self._render(command, inputs, 1) for _ in range(3))}"

    def first(self) -> Iterator[str]:
        """A new installation's first run, which compiles its kernels, and its second."""
        both = "stems --preset two-voices --midi"
        for command, channels in (*((each, 2) for each in COMMANDS), (both, 2), (both, 1)):
            inputs = self._inputs(1, 10, channels)
            with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=self._folder)):
                first, second = (self._render(command, inputs, 1) for _ in range(2))
            yield f"{command}, {channels} channels, first run   {first}"
            yield f"{command}, {channels} channels, second run  {second}"

    def jobs(self) -> Iterator[str]:
        inputs = self._inputs(40, 30 * self._scale)
        for command in COMMANDS:
            one, two = (self._render(command, inputs, jobs) for jobs in (1, 2))
            yield f"{command}, 40 files of {30 * self._scale:g} s, 1 job   {one}"
            yield f"{command}, 40 files of {30 * self._scale:g} s, 2 jobs  {two}"
            yield f"  two jobs are {one.wall_s / two.wall_s:.2f} × as fast"

    def cores(self) -> Iterator[str]:
        """One long file. The two settings take turns, and the best of three rounds counts."""
        minutes = 20 * self._scale
        inputs = self._inputs(1, 60 * minutes)
        for command in COMMANDS:
            rounds = [[self._render(command, inputs, jobs) for jobs in (1, 2)] for _ in range(3)]
            one, two = map(min, zip(*rounds, strict=True))
            yield f"{command}, {minutes:g} min, 1 core   {one}"
            yield f"{command}, {minutes:g} min, 2 cores  {two}"
            yield f"  two cores are {one.wall_s / two.wall_s:.2f} × as fast"

    def length(self) -> Iterator[str]:
        minutes = [6 * self._scale, 60 * self._scale]
        inputs = {f"{m:4g} min": self._inputs(1, 60 * m) for m in minutes}
        yield from self._tenfold(inputs, ALL_COMMANDS)

    def files(self) -> Iterator[str]:
        counts = [round(100 * self._scale), round(1000 * self._scale)]
        inputs = {f"{n:4} files of 1 s": self._inputs(n, 1) for n in counts}
        yield from self._tenfold(inputs, COMMANDS)

    def width(self) -> Iterator[str]:
        """The most channels at the highest rate, for longer than any preset looks ahead."""
        path, turns = self._folder / "wide.wav", self._folder / "wide.txt"
        gains = np.linspace(0.2, 0.8, MOST_CHANNELS)
        with sf.SoundFile(path, "w", HIGHEST_RATE, MOST_CHANNELS, "PCM_24") as file:
            resampler = Resampler(RATE, HIGHEST_RATE)
            for second in np.resize(self._loop[:, 0].astype(np.float32), (WIDE_S, RATE)):
                file.write(resampler.push(second)[:, None] * gains)
        turns.write_text("".join(f"{k}\t{k + 1.2}\t{k % 8}\n" for k in range(WIDE_S - 1)))
        for line in WIDE_COMMANDS:
            yield f"{line:50}{self._render(line, path, 1, TURNS=turns)}"

    def warm_up(self) -> None:
        for command in ALL_COMMANDS:
            self._render(command, self._inputs(1, 60), 1)

    def _tenfold(self, inputs: dict[str, Path], commands: tuple[str, ...]) -> Iterator[str]:
        for command in commands:
            small, large = costs = [self._render(command, folder, 1) for folder in inputs.values()]
            yield from (
                f"{command}, {size}  {cost}" for size, cost in zip(inputs, costs, strict=True)
            )
            time_, memory = large.wall_s / small.wall_s, large.peak_mb / small.peak_mb
            yield f"  tenfold input: {time_:.1f} × the time, {memory:.2f} × the memory"

    def _inputs(self, count: int, seconds: float, channels: int = 2) -> Path:
        """A folder of 16-bit files, each from another place in a meeting over music."""
        folder, frames = Path(tempfile.mkdtemp(dir=self._folder)), round(seconds * RATE)
        for k in range(count):
            with sf.SoundFile(folder / f"{k}.wav", "w", RATE, channels, "PCM_16") as file:
                for start in range(0, frames, RATE):
                    samples = np.arange(start, min(start + RATE, frames)) + k * 34_567
                    file.write(self._loop.take(samples, axis=0, mode="wrap")[:, :channels])
        return folder

    def _render(self, command: str, inputs: Path, jobs: int, **paths: Path) -> Cost:
        """`paths` take the place of the command's words that name them."""
        output, words = self._folder / "out", (paths.get(word, word) for word in command.split())
        cost = run_unbraid(*words, inputs, "-o", output, f"--jobs={jobs}", "--quiet")
        shutil.rmtree(output)
        return cost


def main() -> None:
    parts = ("start", "first", "jobs", "cores", "length", "files", "width")
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--only", choices=parts, action="append")
    parser.add_argument("--scale", type=float, default=1, help="shrinks lengths and counts")
    options = parser.parse_args()
    options.scratch.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=options.scratch) as folder:
        bench = Bench(options.corpus, Path(folder), options.scale)
        bench.warm_up()
        for part in options.only or parts:
            for line in getattr(bench, part)():
                print(line, flush=True)


if __name__ == "__main__":
    main()
