"""Links clear pitch peaks into short runs, each of which is almost surely one person's."""

import numpy as np

from unbraid.dsp.arrays import Floats, Ints, clear, kernel

CLEAR = 0.7  # salience
_STEP = 0.07  # the largest relative change in pitch between two frames of a run
_SHORTEST, _LONGEST = 4, 20  # frames
_HELD = 0.06  # the most that a held pitch changes in a run: a semitone
_HELD_SHARES = 0.13, 0.19  # speech has less than the first, and singing more than the second


class Syllables:
    """The runs finished so far, in the order in which they ended."""

    def __init__(self, candidates: int, dimensions: int, channels: int) -> None:
        self.timbre = np.zeros((0, dimensions), np.float32)  # summed over each run's frames
        self.places = np.zeros((0, channels), np.float32)  # each channel's mean share of its power
        self.spans = np.zeros((0, 2), np.int32)  # first frame, and one past the last
        self.ends_hz = np.zeros((0, 2), np.float32)  # the first frame's pitch, and the last's
        self.frames = 0
        self._open_sums = np.zeros((candidates, dimensions + channels), np.float32)
        self._open_hz = np.zeros((candidates, 2), np.float32)  # it ends in 0 where a slot is free
        self._open_spans = np.zeros((candidates, 2), np.int32)

    def push(
        self, f0_hz: Floats, salience: Floats, timbre: Floats, shares: Floats, last: bool
    ) -> None:
        """As in `Evidence`. `shares` is each candidate's place: (frames, candidates, channels)."""
        state = self._open_hz, self._open_sums, self._open_spans
        features = np.concatenate([timbre, shares], 2)
        frames, candidates, dimensions = features.shape
        room = (frames // _SHORTEST + 1) * candidates
        sums, spans = np.empty((room, dimensions), np.float32), np.empty((room, 2), np.int32)
        ended = sums, spans, np.empty((room, 2), np.float32)
        count = _link(f0_hz, salience, features, self.frames, last, *state, *ended)
        self.frames += frames
        if count:
            sums, spans, ends_hz = sums[:count], spans[:count], ended[2][:count]
            timbre, places = np.split(sums, [self.timbre.shape[1]], 1)
            self.timbre = np.concatenate([self.timbre, timbre])
            self.places = np.concatenate([self.places, places / np.diff(spans)], dtype=np.float32)
            self.spans = np.concatenate([self.spans, spans])
            self.ends_hz = np.concatenate([self.ends_hz, ends_hz])

    def sung(self) -> float:
        """From 0 to 1 for a lone singer, by how often a pitch is held through two runs in a row.

        In a duet, the other's run comes between the two.
        """
        (starts, stops), (first_hz, last_hz) = self.spans.T, self.ends_hz.T
        held = (stops - starts == _LONGEST) & (np.abs(last_hz - first_hz) < _HELD * first_hz)
        goes_on = np.abs(first_hz[1:] - last_hz[:-1]) < _HELD * last_hz[:-1]
        count = np.count_nonzero(held[1:] & held[:-1] & goes_on & (starts[1:] == stops[:-1]))
        return float(
            np.interp(count / ((stops - starts).sum() / _LONGEST + 3), _HELD_SHARES, (0, 1))
        )

    def drop_dimensions(self, count: int) -> None:
        """From now on, timbres lack their first `count` dimensions."""
        self.timbre, self._open_sums = (
            self.timbre[:, count:].copy(),
            self._open_sums[:, count:].copy(),
        )

    def forget(self, count: int) -> None:
        self.timbre, self.places = self.timbre[count:], self.places[count:]
        self.spans, self.ends_hz = self.spans[count:], self.ends_hz[count:]


@kernel
def _link(
    f0_hz: Floats,
    salience: Floats,
    features: Floats,
    first: int,
    last: bool,
    open_hz: Floats,
    open_sums: Floats,
    open_spans: Ints,
    sums: Floats,
    spans: Ints,
    ends_hz: Floats,
) -> int:
    """Puts the runs that end in the last three arrays, and returns how many they are."""
    (frames, candidates, dimensions), count = features.shape, 0
    for t in range(frames):
        now = first + t
        for k in range(candidates):
            if salience[t, k] < CLEAR:
                continue
            slot, free = -1, 0
            for other in range(candidates):
                hz = open_hz[other, 1]
                free = other if hz < open_hz[free, 1] else free
                if open_spans[other, 1] == now and abs(f0_hz[t, k] - hz) < _STEP * hz:
                    slot = other
            if slot < 0:
                slot = free
                open_hz[slot, 0], open_spans[slot, 0] = f0_hz[t, k], now
                clear(open_sums[slot])
            open_hz[slot, 1], open_spans[slot, 1] = f0_hz[t, k], now + 1
            for d in range(dimensions):
                open_sums[slot, d] += features[t, k, d]
        for slot in range(candidates):
            start, stop = open_spans[slot, 0], open_spans[slot, 1]
            ended = stop <= now or stop - start == _LONGEST or (last and t == frames - 1)
            if open_hz[slot, 1] > 0 and ended:
                if stop - start >= _SHORTEST:
                    spans[count, 0], spans[count, 1] = start, stop
                    ends_hz[count, 0], ends_hz[count, 1] = open_hz[slot, 0], open_hz[slot, 1]
                    for d in range(dimensions):
                        sums[count, d] = open_sums[slot, d]
                    count += 1
                open_hz[slot, 1] = 0
    return count
