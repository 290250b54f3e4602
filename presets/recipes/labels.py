"""Label the training speech with pitch, by a vote of Praat, RAPT and SwiftF0.

These labels are made by programs, and share those programs' mistakes.

python -m unbraid.presets.recipes.labels WORK
"""

import argparse
from pathlib import Path

import numpy as np
import parselmouth
import pysptk
import swift_f0

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.presets.recipes.corpus import HOP, RATE, Bank

AGREE_OCTAVES = 0.1
RAPT_OFFSET_S = 0.007  # RAPT stamps a frame by its start


def label(audio: Floats, swift: swift_f0.SwiftF0) -> Floats:
    """(frames, 3): f0 in Hz, the share of votes for voicing, and 1 where two agree on f0."""
    time_s = np.arange(len(audio) // HOP) * HOP / RATE

    def nearest(at_s: Doubles, values: Doubles) -> Doubles:
        return np.take(values, np.rint(np.interp(time_s, at_s, np.arange(len(at_s)))).astype(int))

    peaked = audio / np.abs(audio).max()
    pitch = parselmouth.Sound(peaked, RATE).to_pitch_cc(0.01, 60, pitch_ceiling=600)
    praat = nearest(pitch.xs(), pitch.selected_array["frequency"])
    rapt = pysptk.rapt(peaked * 2e4, RATE, HOP, 50, 600)
    rapt = nearest(np.arange(len(rapt)) * HOP / RATE + RAPT_OFFSET_S, rapt)
    found = swift.detect(peaked, RATE, 50, 600)
    neural = np.exp(np.interp(time_s, found.timestamps, np.log(found.pitch_hz)))
    sure = np.interp(time_s, found.timestamps, found.confidence)

    def agree(a: Doubles, b: Doubles) -> Doubles:
        octaves = np.abs(np.log2((a + 1e-3) / (b + 1e-3)))
        return np.where((a > 0) & (octaves < AGREE_OCTAVES), 1.0, 0)

    backers = agree(praat, neural), agree(rapt, neural)
    blend = (2 * neural + backers[0] * praat + backers[1] * rapt) / (2 + sum(backers))
    outvoted = (agree(praat, rapt) > 0) & (sum(backers) == 0) & (sure < 0.5)
    f0_hz = np.where(outvoted, (praat + rapt) / 2, blend)
    voicing = (2 * np.clip((sure - 0.15) / 0.6, 0, 1) + (praat > 0) + (rapt > 0)) / 4
    agreed = outvoted | (sum(backers) > 0) | (sure > 0.6)
    return np.stack([f0_hz, voicing, agreed], 1).astype(np.float32)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path)
    work = parser.parse_args().work
    bank, swift = Bank(work, "speech"), swift_f0.SwiftF0(threads=1, spin=False)
    (work / "labels").mkdir(exist_ok=True)
    parts = [work / "labels" / f"{name}.npy" for name in bank.names]
    for index, part in enumerate(parts):
        if not part.exists():
            np.save(part, label(bank.clip(index), swift))
    np.save(work / "labels.npy", np.concatenate([np.load(part) for part in parts]))


if __name__ == "__main__":
    main()
