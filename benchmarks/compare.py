"""Every preset beside its peers, on one core: quality, speed, latency and peak memory.

    python benchmarks/compare.py CORPUS SCRATCH [--tables NAME...] [--only SYSTEM...]

Each system runs in a process of its own, so that its peak memory is its own. Speed is audio
seconds per CPU second on a table's first set. `unbraid score` gives the figures.
"""

import argparse
import functools
import multiprocessing
import os
import resource
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import soundfile as sf

import peers
import unbraid
from command import built_sets, corpus_parser, print_heading, print_note, print_row
from scenes import Clip, write_pitch
from signal_ratios import sdr

Result = peers.Pitch | peers.Stems
System = Callable[[np.ndarray, int, Clip], Result]
Sets = dict[str, list[Clip]]

ENROLLED = " --voice"  # after a preset's name: with a model of each speaker, from other sentences


@dataclass(frozen=True)
class Table:
    kind: str  # of its presets
    figures: tuple[tuple[str, str], ...]  # a set, and the name of a figure
    peers: tuple[str, ...]
    presets: tuple[str, ...]


DUOS = ("duo-mixed", "duo-same", "dialogue")
TWO_VOICES = ("two-voices", "two-voices" + ENROLLED, "two-voices-live")
SPAN_FIGURES = ("SDR_span", "STOI", "PESQ")
TABLES = {
    "two-voices": Table(
        "pitch",
        tuple((title, "E_total") for title in DUOS),
        ("basic_pitch", "praat_unmixed"),
        (*TWO_VOICES, "templates-fhmm", "correlogram", "correlogram-max-sum", "correlogram-hmm"),
    ),
    "one-voice": Table(
        "pitch",
        (("solo", "VE+UE+GPE"), ("solo-noisy", "VE+UE+GPE")),
        ("swiftf0", "rapt", "praat", "pyin"),
        ("one-voice", "one-voice-live", "templates"),
    ),
    "speech-music": Table(
        "stems",
        (
            *(("speech-music", name) for name in ("SDR_speech", *SPAN_FIGURES)),
            *((title, "SDR_speech") for title in ("song-bed", "fullband", "speech-only")),
            *((title, "SDR_music") for title in ("music-only", "song-only")),
        ),
        ("deepfilternet3", "rnnoise", "halved", "ideal_mask"),
        ("speech-music", "speech-music-live", "shmm-nmf", "shmm-nmf-live", "shmm-shmm", "nmf-nmf"),
    ),
    "voice-stems": Table(
        "stems",
        tuple((title, "SI-SDRi") for title in DUOS),
        ("ideal_mask",),
        (*TWO_VOICES, "two-voices-music"),
    ),
}

RACES = (  # a kind, a preset, a peer and a set
    ("pitch", "two-voices", "swiftf0", "duo-mixed"),
    ("pitch", "two-voices", "basic_pitch", "duo-mixed"),
    ("pitch", "one-voice", "swiftf0", "solo"),
    ("pitch", "templates", "swiftf0", "solo"),
    ("pitch", "templates-fhmm", "basic_pitch", "duo-mixed"),
    ("pitch", "correlogram", "pyin", "duo-mixed"),
    ("stems", "speech-music", "deepfilternet3", "speech-music"),
    ("stems", "shmm-nmf", "deepfilternet3", "speech-music"),
)
RACE_FILES = 16


class Preset:
    """One of unbraid's presets, called as the peers are."""

    def __init__(self, kind: str, name: str, corpus: Path) -> None:
        self._enrolled, self._corpus = name.endswith(ENROLLED), corpus
        processor_class = unbraid.Separator if kind == "stems" else unbraid.PitchTracker
        self._make = functools.partial(processor_class, name.removesuffix(ENROLLED))
        self.processor = self._make()

    def prepare(self, clip: Clip) -> None:
        """The work that is not timed."""
        if self._enrolled:
            voices = [enrolled_voice(self._corpus, speaker) for speaker in clip.speakers]
            self.processor = self._make(voices=voices)

    def __call__(self, audio: np.ndarray, rate: int, clip: Clip) -> Result:
        if isinstance(self.processor, unbraid.Separator):
            return self.processor.stems(audio, rate)
        tracks = self.processor.track(audio, rate)
        return tracks.time_s, tracks.f0_hz


@functools.cache
def enrolled_voice(corpus: Path, speaker: str) -> object:
    return unbraid.learn_voice(*sorted((corpus / "eval/enrol" / speaker).glob("*.flac")))


def timed(system: System, clip: Clip) -> tuple[Result, float]:
    """The result, and the CPU seconds that it took."""
    clock, audio, rate = time.process_time, clip.mix(), clip.rate
    if isinstance(system, Preset):
        system.prepare(clip)
        clock = time.thread_time  # it has one thread, and a peer's pool may still be spinning
    began_s = clock() - peers.Loading.cpu_s
    result = system(audio, rate, clip)
    return result, clock() - peers.Loading.cpu_s - began_s


def run_set(system: System, clips: list[Clip], out: Path) -> float:
    """Write the system's results where `unbraid score` looks for them, and return its speed."""
    shutil.rmtree(out, ignore_errors=True)
    timed(system, clips[0])  # to warm up
    cpu_s = 0.0
    for clip in clips:
        result, taken_s = timed(system, clip)
        cpu_s += taken_s
        (out / clip.name).mkdir(parents=True)
        if isinstance(result, dict):
            for stem, samples in result.items():
                sf.write(out / clip.name / f"{stem}.wav", samples, clip.rate, "FLOAT")
        else:
            write_pitch(out / f"{clip.name}.pitch.csv", *result)
    return sum(sf.info(clip.mix_path).duration for clip in clips) / cpu_s


def span_figures(clips: list[Clip], out: Path) -> dict[str, float]:
    """SDR, STOI and wide-band PESQ of the speech stem, over the span that holds the sentence."""
    from pesq import pesq
    from pystoi import stoi

    rows = []
    for clip in clips:
        span = slice(*clip.speech_span)
        true, found = clip.source("speech")[span], sf.read(out / clip.name / "speech.wav")[0][span]
        rows.append(
            (sdr(true, found), stoi(true, found, clip.rate), pesq(clip.rate, true, found, "wb"))
        )
    return dict(zip(SPAN_FIGURES, np.mean(rows, axis=0), strict=True))


def measure(table: Table, name: str, sets: Sets, options: argparse.Namespace) -> list[str]:
    """The cells of one system's row."""
    is_ours = name in table.presets
    system = Preset(table.kind, name, options.corpus) if is_ours else getattr(peers, name)
    outs = {title: options.scratch / "out" / table.kind / name / title for title in sets}
    speeds = [run_set(system, sets[title], out) for title, out in outs.items()]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    scores = {t: unbraid.score(out, sets[t][0].folder / "truth").figures for t, out in outs.items()}
    if "speech-music" in sets:
        scores["speech-music"] |= span_figures(sets["speech-music"], outs["speech-music"])
    figures = [f"{scores[title][figure]:.2f}" for title, figure in table.figures if title in sets]
    latency_ms = f"{system.processor.latency_samples(48_000) / 48:.0f}" if is_ours else ""
    return [*figures, f"{speeds[0]:.0f}", latency_ms, f"{peak_mb:.0f}"]


def fill_cache(kind: str, name: str, sets: Sets, corpus: Path) -> None:
    """So that compiling counts towards neither speed nor memory."""
    preset = Preset(kind, name, corpus)
    for clips in sets.values():
        timed(preset, clips[0])


def race(kind: str, preset: str, peer: str, clips: list[Clip], corpus: Path) -> float:
    """The two take turns on each file, so that a machine whose speed wanders slows both alike."""
    systems = Preset(kind, preset, corpus), getattr(peers, peer)
    costs = [[timed(system, clip)[1] for system in systems] for clip in [clips[0], *clips]]
    own_s, peer_s = np.sum(costs[1:], axis=0)  # the first round only warms up
    return peer_s / own_s


def build(titles: list[str], options: argparse.Namespace) -> Sets:
    return dict(built_sets(titles, options))


def in_new_process(function: Callable, *arguments: object):
    """This process must stay small, since a child's peak memory starts at its parent's."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def is_chosen(name: str, options: argparse.Namespace) -> bool:
    return not options.only or name in options.only


def report_table(title: str, options: argparse.Namespace) -> None:
    table = TABLES[title]
    if not (sets := in_new_process(build, [each for each, _ in table.figures], options)):
        return
    figures = [f"{each} {figure}" for each, figure in table.figures if each in sets]
    print_heading(title, *figures, "speed", "latency, ms", "peak, MB")
    for name in (name for name in (*table.presets, *table.peers) if is_chosen(name, options)):
        if name in table.presets:
            in_new_process(fill_cache, table.kind, name, sets, options.corpus)
        print_row(name, *in_new_process(measure, table, name, sets, options))


def report_races(options: argparse.Namespace) -> None:
    sets = in_new_process(build, [title for *_, title in RACES], options)
    print_heading("races", "peer", "times as fast")
    for kind, preset, peer, title in RACES:
        if title in sets and is_chosen(preset, options):
            clips = sets[title][:RACE_FILES]
            ratio = in_new_process(race, kind, preset, peer, clips, options.corpus)
            print_row(preset, peer, f"{ratio:.2f}")


def main() -> None:
    parts = [*TABLES, "races"]
    parser = corpus_parser(__doc__)
    parser.add_argument("--tables", nargs="+", choices=parts, default=parts)
    parser.add_argument("--only", nargs="+", help="the presets and peers to run; by default all")
    options = parser.parse_args()
    print_note(options.corpus)
    for title in options.tables:
        if title in TABLES:
            report_table(title, options)
        else:
            report_races(options)


if __name__ == "__main__":
    main()
