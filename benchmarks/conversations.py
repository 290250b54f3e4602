"""Whole recordings through `unbraid stems`, with no count of speakers given.

    python benchmarks/conversations.py CORPUS SCRATCH [--sets TITLE...] [--only SYSTEM...]

attribution.py defines the figures. Each row is a mean over a set's scenes, and the rows under it
are its conditions. Speed is audio seconds per CPU second of the whole command, its start included.
The results stay in SCRATCH/out.
"""

import argparse
import shutil
import subprocess
from pathlib import Path

import soundfile as sf

import attribution
from command import built_sets, corpus_parser, print_heading, print_note, print_row
from meter import run_unbraid
from scenes import Clip
from unbraid.evaluate.scoring import mean_figures

SETS = ("real", "calls", "quiet-guest", "show", "monologue", "interview", "panel", "two-mics")
FIGURES = ("wrong_stem", "SI-SDRi", "lost", "wrong_label", "missed", "DER", "right_count")
SYSTEMS = {
    "speakers": ("stems", "--preset=speakers", "--turns"),
    "two-voices": ("stems", "--preset=two-voices"),
    "pitch": ("pitch", "--preset=speakers", "--turns"),  # the job that is timed beside Senko
    "true-turns": ("stems", "--preset=speakers"),
}
SENKO = "senko"


def run(system: str, clips: list[Clip], out: Path, senko_python: Path | None) -> float:
    """Write a system's results to `out`, and return its speed."""
    shutil.rmtree(out, ignore_errors=True)
    mixes = [clip.mix_path for clip in clips]
    if system == SENKO:
        script = Path(__file__).with_name("peer_turns.py")
        return float(subprocess.check_output([senko_python, script, out, *mixes]).split()[-1])
    runs = [mixes]
    if system == "true-turns":
        runs = [[clip.mix_path, "--from-turns", clip.truth_path(".rttm")] for clip in clips]
    command = (*SYSTEMS[system], "-o", out, "--jobs=1", "--quiet")
    cpu_s = sum(run_unbraid(*command, *inputs).cpu_s for inputs in runs)
    return sum(sf.info(mix).duration for mix in mixes) / cpu_s


def report(system: str, sets: dict[str, list[Clip]], options: argparse.Namespace) -> None:
    print_heading(system, *FIGURES, "speed")
    if system != SENKO:  # so that compiling does not count towards the speed
        run(system, next(iter(sets.values()))[:1], options.scratch / "out/warm-up", None)
    for title, clips in sets.items():
        out = options.scratch / "out" / system / title
        speed = run(system, clips, out, options.senko)
        rows = [(clip, attribution.score(clip, out)) for clip in clips]
        print_row(title, *cells([figures for _, figures in rows]), f"{speed:.0f}")
        parts: dict[str, list[dict]] = {}
        for clip, figures in rows:
            if part := clip.name if options.each else clip.condition:
                parts.setdefault(part, []).append(figures)
        for part, figures in parts.items():
            print_row(f"{title}, {part}", *cells(figures), "")


def cells(rows: list[dict]) -> list[str]:
    means = mean_figures(rows)
    return [f"{means[name]:.1f}" if name in means else "" for name in FIGURES]


def main() -> None:
    parser = corpus_parser(__doc__)
    parser.add_argument("--sets", nargs="+", choices=SETS, default=SETS)
    parser.add_argument("--only", nargs="*", choices=SYSTEMS, default=["speakers", "two-voices"])
    parser.add_argument("--senko", type=Path, metavar="PYTHON", help="see peer_turns.py")
    parser.add_argument("--each", action="store_true", help="a row for each scene")
    options = parser.parse_args()
    print_note(options.corpus)
    if not (sets := dict(built_sets(options.sets, options))):
        raise SystemExit(f"{options.corpus} has the recordings for none of these sets")
    for system in [*options.only, *([SENKO] if options.senko else [])]:
        report(system, sets, options)


if __name__ == "__main__":
    main()
