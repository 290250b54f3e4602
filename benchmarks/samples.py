"""Figures and pictures from whole real recordings: meetings, and long readings.

python benchmarks/samples.py CORPUS SCRATCH
"""

import itertools

import numpy as np
import soundfile as sf
from matplotlib.figure import Figure

import unbraid
from attribution import read_talk
from command import corpus_parser
from scenes import clips
from unbraid.tracks.plot import PALETTE

READERS = (
    "F-libri-8463",
    "M-libri-8455",
)  # in the training folder, but held out of the pitch networks


def meeting(path, preset, axes):
    """The share of voiced frames within anyone's turn that are in the lane of one who talks."""
    tracks = unbraid.PitchTracker(preset).track(*sf.read(path))
    voiced, talking = tracks.f0_hz > 0, read_talk(path.with_suffix(".rttm"), len(tracks.f0_hz)).T
    talking = max(talking, talking[:, ::-1], key=lambda lanes: np.sum(lanes & voiced))
    for lane, colour in enumerate(PALETTE[:2]):
        axes.fill_between(tracks.time_s, 50, 400, talking[:, lane], color=colour, alpha=0.15, lw=0)
        f0_hz = np.where(voiced[:, lane], tracks.f0_hz[:, lane], np.nan)
        axes.plot(tracks.time_s, f0_hz, ".", color=colour, markersize=2)
    axes.set(title=f"{path.stem}, {preset}", ylabel="Hz", ylim=(50, 400))
    return np.sum(voiced & talking) / np.sum(voiced[talking.any(1)])


def emptier_lane(paths):
    """The share of all frames in which the emptier of a recording's two lanes is voiced."""
    tracker = unbraid.PitchTracker("two-voices")
    voiced = [tracker.track(*sf.read(path)).f0_hz > 0 for path in paths]
    return sum(lanes.sum(0).min() for lanes in voiced) / sum(map(len, voiced))


def long_talk(corpus, speakers, minutes):
    """Turns of 3 s to 2 minutes. The share of voiced frames that are in their speaker's lane."""
    rng, tracker = np.random.default_rng(0), unbraid.PitchTracker("two-voices")
    speech = [sf.read(corpus / f"train/speech/{name}.opus", dtype="f4")[0] for name in speakers]
    said, lanes = [0] * len(speakers), []
    for turn in itertools.count():
        lane, frames = turn % len(speakers), int(300 * 40 ** rng.random())
        span = said[lane] + np.arange(160 * frames)
        said[lane] += len(span)
        tracker(speech[lane].take(span, mode="wrap"), 16_000, reset=False)
        lanes += [lane] * frames
        if len(lanes) >= 6000 * minutes:
            break
    tracker.flush()
    voiced = tracker.tracks.f0_hz[: len(lanes)] > 0
    return voiced[np.arange(len(lanes)), lanes].sum() / voiced.sum()


def main():
    args = corpus_parser(__doc__).parse_args()
    solos = [clip.mix_path for clip in clips(args.corpus, args.scratch, "solo")[: args.files]]
    samples, figure = args.corpus / "samples", Figure((14, 10), layout="constrained")
    runs = [
        (m, p)
        for p in ("two-voices", "two-voices-live")
        for m in sorted(samples.glob("meet*.flac"))
    ]
    for (path, preset), axes in zip(runs, figure.subplots(len(runs)), strict=True):
        print(f"{path.stem}, {preset}: {meeting(path, preset, axes):.1%} in the right lane")
    figure.savefig(args.scratch / "meetings.png")
    print(f"solo: the emptier lane is voiced in {emptier_lane(solos):.2%} of frames")
    for speakers, minutes in ((READERS[:1], 7), (READERS[1:], 7), (READERS, 60)):
        share = long_talk(args.corpus, speakers, minutes)
        print(f"{' and '.join(speakers)}, {minutes} minutes: {share:.1%} in the right lane")


if __name__ == "__main__":
    main()
