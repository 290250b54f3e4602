"""The FS-HMM paper's Table 1 and Figure 2, on our data. papers.py runs them."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import soundfile as sf
from matplotlib.figure import Figure

import unbraid
from scenes import Clip
from signal_ratios import sdr
from unbraid.config.preset import SHIPPED
from unbraid.dsp.separation.fshmm.bands import Bands
from unbraid.dsp.separation.fshmm.estimators import em, em_mu
from unbraid.dsp.separation.fshmm.model import FsHmm
from unbraid.dsp.separation.fshmm.sources import (
    FLOOR_DB,
    FRAME_MS,
    half_overlapping,
    jittered,
    random_components,
)
from unbraid.dsp.stream.stft import Analysis

ITERATIONS = 100
SEXES = {"M": "male", "F": "female"}
STEMS = ("speech", "music")
PRESETS = ("shmm-shmm", "shmm-nmf", "nmf-nmf")
PLAIN = "`shmm-nmf`, plain"  # with no pause state, and the music adapting throughout
HALVED = "halved mixture"

# (sex, speech-to-music ratio in dB, stem): for each preset, the whole SDR and that on the speech.
PAPER = {
    ("male", 3, "speech"): ((4.0, 7.2), (4.2, 5.9), (3.2, 9.6)),
    ("male", 3, "music"): ((10.8, 4.5), (11.1, 3.5), (8.4, 5.7)),
    ("male", -3, "speech"): ((0.1, 4.5), (1.5, 4.4), (-2.9, 4.4)),
    ("male", -3, "music"): ((13.1, 8.3), (14.9, 8.6), (8.5, 7.2)),
    ("female", 3, "speech"): ((5.0, 8.1), (5.7, 7.3), (3.2, 8.0)),
    ("female", 3, "music"): ((9.6, 4.5), (10.7, 4.3), (7.3, 4.0)),
    ("female", -3, "speech"): ((0.4, 4.6), (1.9, 5.0), (-2.0, 3.3)),
    ("female", -3, "music"): ((11.4, 7.9), (13.5, 8.8), (8.5, 6.1)),
}


def table(clips: list[Clip], scratch: Path) -> str:
    """Mean SDR in dB on the `speech-music` scenes, with the speaker's sex known, as Markdown."""
    ours = _measure(clips, scratch)
    columns = [title for preset in PRESETS for title in (f"`{preset}`", "paper")]
    lines = [["speaker", "stem", *columns, PLAIN, HALVED], ["---"] * (len(columns) + 4)]
    rows = {(f"{sex}, {db:+} dB", stem): [(sex, db, stem)] for sex, db, stem in PAPER}
    rows |= {("all", stem): [key for key in PAPER if key[2] == stem] for stem in STEMS}
    for titles, keys in rows.items():
        cells = list(titles)
        for i, preset in enumerate(PRESETS):
            cells.append(_cell([pair for key in keys for pair in ours[key, preset]]))
            cells.append(_cell([PAPER[key][i] for key in keys]))
        cells += [_cell([pair for key in keys for pair in ours[key, m]]) for m in (PLAIN, HALVED)]
        lines.append(cells)
    return "\n".join(f"| {' | '.join(line)} |" for line in lines).replace("-3 dB", "−3 dB")


def convergence(corpus: Path) -> dict[str, list[float]]:
    """Section 4.1: 8 s of music, three components of three states, and one random start.

    Gives the negative log likelihood per band and frame, before each iteration and after the last.
    """
    audio, rate = sf.read(min(corpus.glob("eval/music/*.flac")), dtype="float32")
    stft, floor = half_overlapping(rate, FRAME_MS), 10 ** (FLOOR_DB / 10)
    power = Bands(stft).power(Analysis(stft, 1).push(audio[None, : 8 * rate]))[0] + floor
    curves = {}
    for name, step in {"EM": em, "EM-MU": em_mu}.items():
        rng = np.random.default_rng(0)
        model = FsHmm(random_components(3, 3, power.mean(0), rng), floor)
        gains = jittered(np.full(9, 1 / 3, np.float32), (len(power), 9), rng)
        curves[name] = [-step(model, power, gains) / power.size for _ in range(ITERATIONS + 1)]
    return curves


def plot_convergence(corpus: Path, path: Path) -> None:
    figure = Figure(figsize=(6.4, 3.4), layout="constrained")
    axes = figure.subplots()
    for (name, curve), style in zip(convergence(corpus).items(), ("--", "-"), strict=True):
        axes.plot(curve, style, label=name)
    axes.set(xlabel="Iteration", ylabel="−log likelihood per band and frame", xlim=(0, ITERATIONS))
    axes.grid(alpha=0.3)
    axes.legend()
    figure.savefig(path, dpi=110)


def _measure(clips: list[Clip], scratch: Path) -> dict:
    separators = {sex: _separators(sex, scratch) for sex in SEXES.values()}
    figures = defaultdict(list)
    for clip in clips:
        truth, span = {stem: clip.source(stem) for stem in STEMS}, slice(*clip.speech_span)
        sex, mixture = SEXES[clip.speakers[0][0]], clip.mix()
        db = 3 if truth["speech"][span].std() > truth["music"][span].std() else -3
        found = {name: each.stems(mixture, clip.rate) for name, each in separators[sex].items()}
        for method, stems in (found | {HALVED: dict.fromkeys(STEMS, mixture / 2)}).items():
            for stem in STEMS:
                pair = [sdr(truth[stem][part], stems[stem][part]) for part in (..., span)]
                figures[(sex, db, stem), method].append(pair)
    return figures


def _separators(sex: str, scratch: Path) -> dict[str, unbraid.Separator]:
    """From copies of the presets, edited as a user would."""
    texts = {name: (SHIPPED / "stems" / f"{name}.toml").read_text("utf-8") for name in PRESETS}
    texts[PLAIN] = re.sub(r"(?m)^(pause_nats|adapt_iterations).*", "", texts["shmm-nmf"])
    scratch.mkdir(parents=True, exist_ok=True)
    separators, path = {}, scratch / "fs-hmm.toml"
    for name, text in texts.items():
        path.write_text(text.replace('.npz"', f'-{sex}.npz"'), "utf-8")
        separators[name] = unbraid.Separator(path)
    return separators


def _cell(pairs: list) -> str:
    return "{:.1f} ({:.1f})".format(*np.mean(pairs, 0)).replace("-", "−") if pairs else ""
