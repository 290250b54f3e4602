"""Lets a stream go on from a block that was processed as a whole recording."""

from unbraid.dsp.arrays import Floats

_LONGEST_S = 60  # a longer array is a whole recording, and never a stream's first block


class Replay:
    """pedalboard's loops pass `reset=True` with their first block, so it looks like a recording.

    If a stream follows that block, the block is heard again, so that the tracks are of both. Its
    audio has been returned already, and is left out of the stream's.
    """

    def __init__(self) -> None:
        self._kept: tuple[Floats, int] | None = None
        self._returned = 0

    def keep(self, audio: Floats, rate: int) -> None:
        """Remember a whole recording, in case it turns out to be a first block."""
        if audio.shape[1] <= _LONGEST_S * rate:
            self._kept = audio.copy(), rate

    def forget(self) -> None:
        self._kept = None

    def before(self, audio: Floats, rate: int) -> Floats | None:
        """What a new stream that begins with `audio` must hear first, if anything."""
        kept, self._kept, self._returned = self._kept, None, 0
        if kept is None or (len(kept[0]), kept[1]) != (len(audio), rate):
            return None
        self._returned = kept[0].shape[1]
        return kept[0]

    def unreturned(self, result: Floats) -> Floats:
        """The stream's next result, without the samples that have been returned before."""
        again = min(self._returned, result.shape[-1])
        self._returned -= again
        return result[..., again:]
