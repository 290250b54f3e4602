"""Every preset beside its peers, on one core: quality, speed, latency and peak memory.

    python benchmarks/compare.py SHARED SCRATCH [--tables NAME...] [--only SYSTEM...]

SHARED holds yardstick.py, peers.py and corpus/. Each system runs in a process of its own, so that
its peak memory is its own. Speed is audio seconds per CPU second on the table's first set.
"""

import argparse
import functools
import multiprocessing
import os
import resource
import shutil
import sys
import time
from dataclasses import dataclass
from pathlib import Path

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import numpy as np
import soundfile as sf

import unbraid

ENROLLED = " --voice"
NETWORK_ALONE = "speech-music, network alone"


@dataclass(frozen=True)
class Table:
    figures: tuple[tuple[str, str], ...]  # a set, and one of the yardstick's figures for it
    peers: tuple[str, ...]  # speed is given as a ratio to the first
    presets: tuple[str, ...]
    stems: bool = False


DUOS = ("duo-mixed", "duo-same", "dialogue")
TWO_VOICES = ("two-voices", "two-voices" + ENROLLED, "two-voices-live")
TABLES = {
    "two-voices": Table(
        tuple((name, "E_total") for name in DUOS),
        ("basic_pitch", "praat_unmixed"),
        (*TWO_VOICES, "templates-fhmm", "correlogram", "correlogram-max-sum", "correlogram-hmm"),
    ),
    "one-voice": Table(
        (("solo", "VE+UE+GPE"), ("solo-noisy", "VE+UE+GPE")),
        ("swiftf0", "rapt", "praat", "pyin"),
        ("one-voice", "one-voice-live", "templates"),
    ),
    "speech-music": Table(
        (
            *(("speech-music", f) for f in ("SDR_speech", "SDR_speech_span", "STOI", "PESQ")),
            ("fullband", "SDR_speech"),
            ("speech-only", "SDR_speech"),
            ("music-only", "SDR_music"),
        ),
        ("deepfilternet3", "rnnoise", "halved"),
        (
            *("speech-music", NETWORK_ALONE, "speech-music-live"),
            *("shmm-nmf", "shmm-nmf-live", "shmm-shmm", "nmf-nmf"),
        ),
        stems=True,
    ),
    "voice-stems": Table(
        tuple((name, "SI-SDRi") for name in DUOS), (), (*TWO_VOICES, "two-voices-music"), stems=True
    ),
}

RACES = (  # a preset, a peer and a set
    ("two-voices", "swiftf0", "duo-mixed"),
    ("two-voices", "basic_pitch", "duo-mixed"),
    ("one-voice", "swiftf0", "solo"),
    ("templates", "swiftf0", "solo"),
    ("templates-fhmm", "basic_pitch", "duo-mixed"),
    ("correlogram", "pyin", "duo-mixed"),
    ("speech-music", "deepfilternet3", "speech-music"),
)
RACE_FILES = 16


class Preset:
    """One of ours, called as the peers are."""

    def __init__(self, name, stems, shared, scratch):
        self.enrolled, self.shared = name.endswith(ENROLLED), shared
        self.preset = name.removesuffix(ENROLLED)
        if name == NETWORK_ALONE:
            self.preset = scratch / "network-alone.toml"
            self.preset.write_text(
                'extends = "speech-music"\nspatial = false\n[model]\npatterns = 0'
            )
        self.kind = unbraid.Separator if stems else unbraid.PitchTracker
        self.processor = self.kind(self.preset)

    def meet(self, speakers):
        if self.enrolled:
            self.processor = self.kind(
                self.preset, voices=[voice(self.shared, s) for s in speakers]
            )

    def __call__(self, audio, rate, truth):
        if self.kind is unbraid.Separator:
            return self.processor.stems(audio, rate)
        tracks = self.processor.track(audio, rate)
        return tracks.time_s, tracks.f0_hz


@functools.cache
def voice(shared, speaker):
    return unbraid.learn_voice(*sorted((shared / "corpus/eval/enrol" / speaker).glob("*.flac")))


def halved(audio, rate, truth):
    """The figure to beat by doing nothing useful."""
    return {"speech": audio / 2, "music": audio / 2}


def cost(system, audio, rate, truth):
    """The result, and its CPU seconds less any that a peer spent loading its model."""
    import peers

    # A preset has one thread. A peer's pool can still be spinning while it runs.
    clock = time.thread_time if isinstance(system, Preset) else time.process_time
    start, peers.LOADING_S[0] = clock(), 0.0
    result = system(audio, rate, truth)
    return result, clock() - start - peers.LOADING_S[0]


def run_set(system, folder, out):
    """Write the system's results for a set where the yardstick looks. Returns its speed."""
    shutil.rmtree(out, ignore_errors=True)
    rows = [line.split("\t") for line in (folder / "voices.tsv").read_text().splitlines()]
    costs = []
    for name, *speakers in [rows[0], *rows]:  # the first run only warms up
        audio, rate = sf.read(folder / "mix" / f"{name}.wav")
        truth = dict(np.load(folder / "truth" / f"{name}.npz"))
        if isinstance(system, Preset):
            system.meet(speakers)
        result, cpu_s = cost(system, audio, rate, truth)
        costs.append((len(audio) / rate, cpu_s))
        (out / name).mkdir(parents=True, exist_ok=True)
        if isinstance(result, dict):
            for stem, samples in result.items():
                sf.write(out / name / f"{stem}.wav", samples, rate, "FLOAT")
        else:
            header = ",".join(["time_s", "voice1_hz", "voice2_hz"][: 1 + result[1].shape[1]])
            table = np.column_stack(result)
            np.savetxt(out / f"{name}.pitch.csv", table, "%.3f", ",", header=header, comments="")
    audio_s, cpu_s = np.sum(costs[1:], axis=0)
    return audio_s / cpu_s


def perceived(folder, out):
    """STOI and wide-band PESQ over the span that holds speech."""
    from pesq import pesq
    from pystoi import stoi

    scores = []
    for path in sorted(folder.glob("truth/*.npz")):
        truth, (found, rate) = np.load(path), sf.read(out / path.stem / "speech.wav")
        span = slice(*truth["speech_span"])
        pair = truth["speech"][span], found[span]
        scores.append((stoi(*pair, rate), pesq(rate, *pair, "wb")))
    return dict(zip(("STOI", "PESQ"), np.mean(scores, axis=0), strict=True))


def measure(table, name, shared, scratch):
    """(figures, speed, latency in ms or None, peak MB), in a process of its own."""
    sys.path.insert(0, str(shared))
    import peers
    import yardstick

    if name in table.presets:
        system = Preset(name, table.stems, shared, scratch)
        latency_ms = system.processor.latency_samples(48_000) / 48
    else:
        system, latency_ms = halved if name == "halved" else getattr(peers, name), None
    sets = dict.fromkeys(title for title, _ in table.figures)
    folders = {title: (scratch / "scenes" / title, scratch / "out" / title) for title in sets}
    speeds = [run_set(system, *pair) for pair in folders.values()]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    scores = {title: yardstick.score(*pair) for title, pair in folders.items()}
    if "speech-music" in scores:
        scores["speech-music"] |= perceived(*folders["speech-music"])
    figures = [scores[title][figure] for title, figure in table.figures]
    return figures, speeds[0], latency_ms, peak_mb


def race(preset, peer, scenes, shared, scratch):
    """The two take turns on each file, so that a machine whose speed wanders slows both alike."""
    sys.path.insert(0, str(shared))
    import peers

    ours = Preset(preset, preset in TABLES["speech-music"].presets, shared, scratch)
    paths = sorted((scratch / "scenes" / scenes).glob("mix/*.wav"))[: RACE_FILES + 1]
    costs = [
        [cost(system, *sf.read(path), None)[1] for system in (ours, getattr(peers, peer))]
        for path in paths
    ]
    own_s, peer_s = np.sum(costs[1:], axis=0)  # the first file only warms up
    return peer_s / own_s


def fill_cache(table, name, shared, scratch):
    """So that compiling counts towards neither speed nor memory."""
    from unbraid.processors.warm_up import warm_up

    system = Preset(name, table.stems, shared, scratch)
    for path in sorted((scratch / "scenes" / table.figures[0][0]).glob("mix/*.wav"))[:2]:
        system(*sf.read(path), None)
    for channels in (1, 2):
        warm_up(system.processor, 16_000, channels)


def build_scenes(shared, scratch):
    sys.path.insert(0, str(shared))
    import yardstick

    yardstick.build(shared / "corpus/eval", scratch / "scenes")


def apart(function, *arguments):
    """In a new process. This one must stay small: a child's peak memory starts at its parent's."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


def report(table, only, shared, scratch):
    heads = [f"{title} {figure}" for title, figure in table.figures]
    heads += ["speed", f"× {table.peers[0]}" if table.peers else "", "latency, ms", "peak, MB"]
    print("| |", " | ".join(heads), "|\n|" + "---|" * (len(heads) + 1))
    reference = None
    for name in (*table.peers, *table.presets):
        if only and name not in only:
            continue
        if name in table.presets:
            apart(fill_cache, table, name, shared, scratch)
        figures, speed, latency_ms, peak_mb = apart(measure, table, name, shared, scratch)
        reference = speed if (name,) == table.peers[:1] else reference
        cells = [f"{figure:.2f}" for figure in figures]
        cells += [f"{speed:.0f}", f"{speed / reference:.2f}" if reference else ""]
        cells += [f"{latency_ms:.0f}" if latency_ms else "", f"{peak_mb:.0f}"]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def main():
    parts = [*TABLES, "races"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("scratch", type=Path)
    parser.add_argument("--tables", nargs="+", choices=parts, default=parts)
    parser.add_argument("--only", nargs="+", help="presets and peers to run; by default all")
    args = parser.parse_args()
    if not (args.scratch / "scenes/music-only/voices.tsv").exists():
        apart(build_scenes, args.shared, args.scratch)
    for name in args.tables:
        print(f"\n### {name}\n")
        if name in TABLES:
            report(TABLES[name], args.only, args.shared, args.scratch)
            continue
        print("| preset | peer | times as fast |\n|---|---|--:|")
        for entry in RACES:
            ratio = apart(race, *entry, args.shared, args.scratch)
            print(f"| {entry[0]} | {entry[1]} | {ratio:.2f} |", flush=True)


if __name__ == "__main__":
    main()
