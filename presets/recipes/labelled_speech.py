"""The training speech with its model-made pitch labels, in the form the papers' recipes take."""

from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.presets.recipes.corpus import HOP, Bank

UNKNOWN = -1


def contour(labels: Floats) -> Floats:
    """0 where unvoiced, and UNKNOWN where the labellers heard a voice but not the same one."""
    f0_hz, voicing, agreed = labels.T
    return np.where(voicing < 0.5, 0, np.where(agreed, f0_hz, UNKNOWN)).astype(np.float32)


class LabelledSpeech:
    def __init__(self, work: Path) -> None:
        self._bank, self._labels = Bank(work, "speech"), np.load(work / "labels.npy", "r")

    def speakers(self, sex: str = "", frames: int = 0) -> list[int]:
        """The adults whose names start with `sex`, and who speak for longer than `frames`."""
        return [
            index
            for index, name in enumerate(self._bank.names)
            if name.startswith(sex) and "child" not in name
            if self._bank.lengths[index] > frames * HOP
        ]

    def f0_hz(self, speaker: int) -> Floats:
        start, stop = self._bank.edges[speaker : speaker + 2] // HOP
        return contour(self._labels[start:stop])

    def excerpt(self, speaker: int, frames: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
        """Audio at 16 kHz, and its pitch."""
        f0_hz = self.f0_hz(speaker)
        start = int(rng.integers(len(f0_hz) - frames))
        audio = self._bank.read(self._bank.edges[speaker] + start * HOP, frames * HOP)
        return audio, f0_hz[start : start + frames]
