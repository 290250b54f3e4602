"""The decoder that does not smooth: each frame gets its likeliest pitches."""

from dataclasses import dataclass

import numpy as np

from unbraid.dsp.pitch.decoders.viterbi import path_through
from unbraid.dsp.pitch.model import Evidence, Path, Search


@dataclass(frozen=True)
class FrameWiseSettings:
    def start(self, search: Search) -> "FrameWise":
        return FrameWise(search.voices)


class FrameWise:
    """Unless the evidence says whose a pitch is, voice 1 gets the front end's first."""

    lookahead_frames = 0

    def __init__(self, voices: int) -> None:
        self._voices = voices

    def push(self, evidence: Evidence | None, last: bool) -> Path:
        if evidence is None:
            return Path(*np.zeros((2, 0, self._voices), np.float32))
        likelihood = evidence.log_likelihood
        frames = np.arange(len(likelihood))
        first, second = np.divmod(
            likelihood.reshape(len(frames), -1).argmax(1), likelihood.shape[2]
        )
        chosen = np.stack([first, second], axis=1, dtype=np.int32)
        if self._voices == 2:
            either_way = likelihood[frames, first, second] == likelihood[frames, second, first]
            turned = either_way & (evidence.f0_hz[frames, first] <= 0)
            chosen[turned] = chosen[turned, ::-1]
        return path_through(evidence.f0_hz, evidence.salience, chosen[:, : self._voices])
