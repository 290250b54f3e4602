"""Silences what the voice masks need not hear, where the turns are known.

Someone who talks alone is given the whole sound, so pitch is needed only where turns meet. In
digital silence the tracker costs next to nothing.
"""

from collections.abc import Iterator, Sequence

from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.model import Turn
from unbraid.dsp.speakers.turns import TurnTable, in_order

_LEAD_IN_S = 0.3  # in which the tracker settles
_INTRODUCTION_S = 1.2  # of each speaker's first talk, from which their timbre and place are learned


class OverlapGate:
    """`margin_s` is how far before and after a turn its speaker may still be heard."""

    def __init__(self, turns: Sequence[Turn], margin_s: float, rate: int) -> None:
        self._open = TurnTable(list(_worth_hearing(turns, margin_s)), 1, rate)
        self._samples = 0

    def push(self, audio: Floats) -> Floats:
        start, self._samples = self._samples, self._samples + audio.shape[1]
        return audio * self._open.talking(start, self._samples).T


def _worth_hearing(turns: Sequence[Turn], margin_s: float) -> Iterator[Turn]:
    talked_s: dict[int, float] = {}
    ended_s: dict[int, float] = {}
    for turn in in_order(turns):
        speaker, start_s, end_s = turn.speaker, turn.start_s, turn.end_s
        others_s = max((s for other, s in ended_s.items() if other != speaker), default=-1e9)
        if start_s - others_s < 2 * margin_s:
            yield Turn(0, start_s - margin_s - _LEAD_IN_S, min(end_s, others_s) + margin_s)
        alone_s, heard_s = max(start_s, others_s + margin_s), talked_s.get(speaker, 0)
        if (length_s := min(end_s - alone_s, _INTRODUCTION_S - heard_s)) > 0:
            talked_s[speaker] = heard_s + length_s
            yield Turn(0, alone_s - _LEAD_IN_S, alone_s + length_s)
        ended_s[speaker] = max(end_s, ended_s.get(speaker, 0))
