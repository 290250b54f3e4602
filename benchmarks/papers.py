"""Remake the tables and the plot of docs/papers.md.

python benchmarks/papers.py CORPUS SCRATCH [--only PART...] [--publish]
"""

import argparse
import re
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import papers_fshmm
from command import corpus_parser
from compare import Preset, run_set
from scenes import clips
from unbraid import score
from unbraid.dsp.measures import Figures

DOCS = Path(__file__).parents[1] / "docs"

ONE_VOICE = ("VE", "UE", "GPE", "VE+UE+GPE", "RMS_hz")
SHA_AND_SAUL = {
    "paper: NMF, Edinburgh": (7.8, 4.4, 0.7, 12.9, 5.8),
    "paper: RAPT, Edinburgh": (4.5, 8.4, 1.9, 14.8, 5.3),
    "paper: NMF, Keele": (7.7, 4.6, 0.9, 13.2, 4.3),
    "paper: RAPT, Keele": (3.2, 6.8, 2.2, 12.2, 4.4),
}
TWO_VOICES = ("E01", "E02", "E10", "E12", "E20", "E21", "E_gross", "E_fine", "E_total")
WOHLMAYR_AND_PERNKOPF = {  # the means, and then E_total's standard deviation
    "correlogram": ("FHMM-JT", 3.75, 0.10, 7.15, 5.06, 1.80, 6.70, 0.86, 2.78, 28.20, 4.55),
    "correlogram-max-sum": ("FHMM-MS", 2.48, 0.11, 7.40, 5.94, 1.83, 6.42, 1.65, 2.79, 28.62, 4.6),
    "correlogram-hmm": ("baseline", 6.17, 0.10, 4.25, 1.77, 0.38, 7.61, 12.70, 3.30, 36.28, 8.24),
}


def scores(preset: str, title: str, options: argparse.Namespace) -> tuple[Figures, list[Figures]]:
    """The figures of a whole set, and those of each of its scenes."""
    found = clips(options.corpus, options.scratch, title)[: options.files]
    out = options.scratch / "out/pitch" / preset / title
    run_set(Preset("pitch", preset, options.corpus), found, out)
    each = [score(out / f"{c.name}.pitch.csv", c.truth_path(".csv")).figures for c in found]
    return score(out, found[0].folder / "truth").figures, each


def one_voice(options: argparse.Namespace) -> str:
    rows = {}
    for title in ("solo", "solo-noisy"):
        figures, _ = scores("templates", title, options)
        rows[f"`templates`, {title}"] = [figures[name] for name in ONE_VOICE]
    return markdown(ONE_VOICE, rows | SHA_AND_SAUL)


def two_voices(options: argparse.Namespace) -> str:
    rows = {}
    for preset in (*WOHLMAYR_AND_PERNKOPF, "templates-fhmm"):
        figures, each = scores(preset, "duo-mixed", options)
        spread = np.std([scene["E_total"] for scene in each])
        rows[f"`{preset}`"] = [*(figures[name] for name in TWO_VOICES), spread]
        if preset in WOHLMAYR_AND_PERNKOPF:
            name, *theirs = WOHLMAYR_AND_PERNKOPF[preset]
            rows[f"paper: {name}"] = theirs
    return markdown((*TWO_VOICES, "its SD"), rows)


def fs_hmm(options: argparse.Namespace) -> str:
    found = clips(options.corpus, options.scratch, "speech-music")[: options.files]
    plot = (DOCS if options.publish else options.scratch) / "convergence.png"
    papers_fshmm.plot_convergence(options.corpus, plot)
    return papers_fshmm.table(found, options.scratch)


def markdown(columns: tuple[str, ...], rows: dict) -> str:
    lines = [["", *columns], ["---", *["--:"] * len(columns)]]
    lines += [[title, *(f"{value:.1f}" for value in row)] for title, row in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(part: str, table: str) -> None:
    page = DOCS / "papers.md"
    between = re.compile(rf"(?<=<!-- {part} -->\n).*(?=<!-- /{part} -->)", re.DOTALL)
    page.write_text(between.sub(lambda _: f"\n{table}\n\n", page.read_text("utf-8")), "utf-8")


def main() -> None:
    parts = {part.__name__: part for part in (one_voice, two_voices, fs_hmm)}
    parser = corpus_parser(__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--publish", action="store_true", help="write the results into the page")
    options = parser.parse_args()
    with threadpool_limits(1):
        for name in options.only:
            print(table := parts[name](options), end="\n\n", flush=True)
            if options.publish:
                publish(name, table)


if __name__ == "__main__":
    main()
