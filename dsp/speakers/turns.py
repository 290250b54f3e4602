"""Turns, to and from a table of who talks in each frame."""

from collections.abc import Sequence

import numpy as np

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.speakers.observations import POOL_STEPS


class TurnTable:
    """Reads any stretch of a list of turns as a table."""

    def __init__(self, turns: Sequence[Turn], speakers: int, frame_rate: int) -> None:
        self._speakers = speakers
        rows = [
            (t.speaker, round(t.start_s * frame_rate), round(t.end_s * frame_rate)) for t in turns
        ]
        self._rows = np.array(rows, np.int64).reshape(-1, 3)

    def talking(self, start: int, stop: int) -> Flags:
        """(frames, speakers)."""
        table = np.zeros((stop - start, self._speakers), np.bool_)
        near = (self._rows[:, 1] < stop) & (self._rows[:, 2] > start)
        for speaker, first, end in self._rows[near]:
            table[max(first - start, 0) : end - start, speaker] = True
        return table


def turns_in(talking: Flags, frame_rate: int, longest_pause_s: float) -> list[Turn]:
    """In the order in which they start. A pause up to `longest_pause_s` does not end a turn."""
    turns = []
    for speaker, column in enumerate(talking.T):
        edges_s = np.flatnonzero(np.diff(column, prepend=False, append=False)) / frame_rate
        long_pauses = np.diff(edges_s)[1::2] > longest_pause_s
        kept = np.concatenate([edges_s[:1], edges_s[1:-1][long_pauses.repeat(2)], edges_s[-1:]])
        turns += [Turn(speaker, start_s, end_s) for start_s, end_s in kept.reshape(-1, 2).tolist()]
    return in_order(turns)


def alone_in_pools(talking: Flags) -> Floats:
    """From (steps, speakers) to the part of each pool in which each speaker talks alone."""
    alone = talking & (talking.sum(1, keepdims=True) == 1)
    return np.asarray(alone.reshape(-1, POOL_STEPS, talking.shape[1]).mean(1), np.float32)


def in_order(turns: Sequence[Turn]) -> list[Turn]:
    return sorted(turns, key=lambda turn: (turn.start_s, turn.speaker))
