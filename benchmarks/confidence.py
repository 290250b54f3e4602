"""How far the calibrated confidence can be trusted, against a laryngograph.

python benchmarks/confidence.py CORPUS          what each threshold keeps and removes
python benchmarks/confidence.py CORPUS --fit    the two constants of plugin/tracks/confidence.py
"""

import argparse
import itertools
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from scenes import sentences
from scenes.mixing import RATE, find, read, unit
from unbraid import PitchTracker
from unbraid.tracks.confidence import calibrated, log_odds

GROSS = 0.2
THRESHOLDS = (0, 0.5, 0.8, 0.9, 0.95)
BINS = (0, 0.5, 0.8, 0.9, 0.95, 1)


def judged(preset, recordings):
    """For each frame with a pitch: its raw confidence, if it is right, and if it is a gross error.

    A frame that is neither has a pitch where nobody's voice sounds.
    """
    tracker, columns = PitchTracker(preset), []
    for audio, truth in recordings:
        tracks = tracker.track(np.float32(0.03 * unit(audio)), RATE)
        frames = min(len(truth), len(tracks.f0_hz))
        rows, voices = np.nonzero(
            (tracks.f0_hz[:frames] > 0) & (truth[:frames] >= 0).all(1)[:, None]
        )
        right = (abs(tracks.f0_hz[rows, voices, None] - truth[rows]) <= GROSS * truth[rows]).any(1)
        columns.append((tracks.confidence[rows, voices], right, ~right & truth[rows].any(1)))
    return [np.concatenate(column) for column in zip(*columns, strict=True)]


def fit(corpus):
    """On the enrolment sentences, which no figure is measured on, as they are and in noise."""
    rng, recordings = np.random.default_rng(0), []
    for path in find(corpus, "enrol/*fda*/*.flac"):
        audio, truth = unit(read(path)), np.loadtxt(path.with_suffix(".f0"))[:, None]
        recordings += [(audio, truth), (audio + rng.standard_normal(len(audio)), truth)]
    raw, right, _ = judged("one-voice", recordings)
    odds, sign = log_odds(raw).astype(float), np.where(right, -1, 1)
    best = minimize(lambda w: np.logaddexp(0, sign * (w[0] * odds + w[1])).mean(), [1, 0])
    print(f"SLOPE, OFFSET = {best.x[0]:.2f}, {best.x[1]:.2f}")


def report(title, preset, scenes):
    raw, right, gross = judged(preset, ((sum(s.sources.values()), s.f0_hz) for s in scenes))
    sure = calibrated(np.ones_like(raw), raw)
    print(f"{title}: {len(raw)} frames with a pitch, and {gross.sum()} gross errors")
    print(f"  gross errors over 0.9 before calibration: {np.mean(raw[gross] > 0.9):.0%}")
    for threshold in THRESHOLDS:
        kept = sure > threshold
        print(
            f"  over {threshold:.2f}: keeps {kept[right].mean():.0%} of right frames and "
            f"{kept[gross].mean():.0%} of gross errors; {1 - right[kept].mean():.1%} are wrong"
        )
    for low, high in itertools.pairwise(BINS):
        if (within := (low < sure) & (sure <= high)).any():
            print(f"  says {sure[within].mean():.2f}, and {right[within].mean():.2f} are right")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the folder that holds eval/")
    parser.add_argument("--fit", action="store_true")
    args = parser.parse_args()
    corpus = args.corpus
    if args.fit:
        return fit(corpus)
    report("solo", "one-voice", sentences.solos(corpus))
    report("solo-noisy", "one-voice", sentences.noisy_solos(corpus))
    report("duo-mixed", "two-voices", sentences.duos(corpus, same_sex=False))


if __name__ == "__main__":
    main()
