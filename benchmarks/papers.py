"""Remake the tables and the plot of docs/papers.md, and check `unbraid score` by the yardstick.

python benchmarks/papers.py SHARED SCRATCH [--only PART...] [--files N]
"""

import argparse
import importlib
import re
import sys
from pathlib import Path

import numpy as np
import soundfile as sf
from threadpoolctl import threadpool_limits

import unbraid
from unbraid.evaluate.scoring import score

DOCS = Path(__file__).parents[1] / "docs"
RATE = 16_000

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


class Bench:
    def __init__(self, shared: Path, scratch: Path, files: int | None) -> None:
        sys.path.insert(0, str(shared))
        self.shared, self.scratch, self.files = shared, scratch, files
        self.yardstick = importlib.import_module("yardstick")
        if not (scratch / "scenes").exists():
            self.yardstick.build(shared / "corpus/eval", scratch / "scenes")

    def scenes(self, title: str) -> list[tuple[str, np.ndarray, dict]]:
        """Each one's name, mixture and truth."""
        folder = self.scratch / "scenes" / title
        return [
            (mix.stem, sf.read(mix, dtype="f4")[0], np.load(folder / "truth" / f"{mix.stem}.npz"))
            for mix in sorted(folder.glob("mix/*.wav"))[: self.files]
        ]

    def tracks(self, preset: str, title: str) -> list[tuple[np.ndarray, np.ndarray]]:
        """Each scene's reference and estimate, as the yardstick reads them from the CSV."""
        tracker, pairs = unbraid.PitchTracker(preset), []
        found, true = self.scratch / f"{preset}.pitch.csv", self.scratch / "reference.csv"
        for _, audio, truth in self.scenes(title):
            tracker.track(audio, RATE).save(found)
            reference = truth["f0_hz"]
            estimate = self.yardstick.read_pitch(found, *reference.shape)
            known = (reference >= 0).all(1)
            pairs.append((reference[known], estimate[known]))
            np.savetxt(true, reference, delimiter=";")
            one, two = self.yardstick.one_voice_errors, self.yardstick.two_voice_errors
            agree(score(found, true).figures, (one, two)[reference.shape[1] - 1](*pairs[-1]))
        return pairs

    def one_voice(self) -> str:
        rows = {}
        for title in ("solo", "solo-noisy"):
            pooled = map(np.concatenate, zip(*self.tracks("templates", title), strict=True))
            figures = self.yardstick.one_voice_errors(*pooled)
            rows[f"`templates`, {title}"] = [figures[name] for name in ONE_VOICE]
        return markdown(ONE_VOICE, rows | SHA_AND_SAUL)

    def two_voices(self) -> str:
        rows = {}
        for preset in (*WOHLMAYR_AND_PERNKOPF, "templates-fhmm"):
            files = [self.yardstick.two_voice_errors(*p) for p in self.tracks(preset, "duo-mixed")]
            figures = np.array([[file[name] for name in TWO_VOICES] for file in files])
            rows[f"`{preset}`"] = [*figures.mean(0), figures[:, -1].std()]
            if preset in WOHLMAYR_AND_PERNKOPF:
                name, *theirs = WOHLMAYR_AND_PERNKOPF[preset]
                rows[f"paper: {name}"] = theirs
        return markdown((*TWO_VOICES, "its SD"), rows)

    def fs_hmm(self) -> str:
        papers_fshmm = importlib.import_module("papers_fshmm")
        papers_fshmm.plot_convergence(
            self.shared, (self.scratch if self.files else DOCS) / "convergence.png"
        )
        return papers_fshmm.table(self.shared, self.scratch, self.files or papers_fshmm.SCENES)

    def check_stem_scores(self) -> None:
        """On stems that are the truth, swapped, with some of the mixture left in."""
        _, mix, truth = self.scenes("duo-mixed")[0]
        found, true = self.scratch / "leaky", self.scratch / "true"
        for folder in (found, true):
            folder.mkdir(exist_ok=True)
        for stem, other in (("voice1", "voice2"), ("voice2", "voice1")):
            sf.write(true / f"{stem}.wav", truth[stem], RATE, "FLOAT")
            sf.write(found / f"{stem}.wav", 0.7 * truth[other] + 0.2 * mix, RATE, "FLOAT")
        sdr = self.yardstick.sdr(truth["voice1"], 0.7 * truth["voice1"] + 0.2 * mix)
        expected = self.yardstick.voice_figures(truth, found) | {"SDR_voice1": sdr}
        agree(score(found, true).figures, expected)


def agree(ours: dict, yardstick: dict) -> None:
    for name, value in yardstick.items():
        if np.isfinite(value) and abs(ours[name] - value) > 1e-3:
            raise SystemExit(f"`unbraid score` has {name} = {ours[name]}, the yardstick {value}")


def markdown(columns: tuple[str, ...], rows: dict) -> str:
    lines = [["", *columns], ["---", *["--:"] * len(columns)]]
    lines += [[title, *(f"{value:.1f}" for value in row)] for title, row in rows.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def publish(part: str, table: str) -> None:
    page = DOCS / "papers.md"
    between = re.compile(rf"(?<=<!-- {part} -->\n).*(?=<!-- /{part} -->)", re.DOTALL)
    page.write_text(between.sub(lambda _: f"\n{table}\n\n", page.read_text("utf-8")), "utf-8")


def main() -> None:
    parts = ("one_voice", "two_voices", "fs_hmm")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shared", type=Path, help="holds corpus/, yardstick.py and peers.py")
    parser.add_argument("scratch", type=Path, help="a folder outside the repository")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--files", type=int, help="a quick look, which leaves the page alone")
    args = parser.parse_args()
    bench = Bench(args.shared, args.scratch, args.files)
    bench.check_stem_scores()
    with threadpool_limits(1):
        for part in args.only:
            print(table := getattr(bench, part)(), end="\n\n", flush=True)
            if not args.files:
                publish(part, table)


if __name__ == "__main__":
    main()
