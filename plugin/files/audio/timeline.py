"""Keeping decoded sound at the times that its container gives it."""

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

import av

_PRIMING_S = 0.25  # a codec's run-in may be stamped this far before zero
_SHORTEST_GAP_S = 0.01  # timestamps are often rounded to milliseconds
_SHORTEST_LAST_GAP_S = 0.04  # near the end, where too few frames follow to tell a gap from jitter
_RESTART_S = 0.2  # a longer step back means that the clock has started again
_LATE_FRAMES = 16  # this many in a row must be late to count as a gap


def pictures_of(container: Any) -> list[Any]:
    """Its moving pictures. FFmpeg counts an album's cover as a video stream too."""
    cover = av.stream.Disposition.attached_pic
    return [stream for stream in container.streams.video if cover not in stream.disposition]


def origin_s(container: Any) -> float | None:
    """The timestamp at which a file of several streams starts to play. None if it has only one."""
    streams = [*container.streams.audio, *pictures_of(container)]
    starts = [float(s.start_time * s.time_base) for s in streams if s.start_time is not None]
    if len(streams) < 2 or not starts:
        return None
    return 0.0 if -_PRIMING_S < min(starts) < 0 else min(starts)


def with_gaps(frames: Iterable[Any]) -> Iterator[tuple[float, Any]]:
    """Each frame, with the seconds of sound that are missing before it.

    Live recorders stamp frames a little early or late, so only lasting lateness counts as a gap.
    Frames that come early are never dropped.
    """
    waiting: deque[tuple[float, Any]] = deque()  # each with how late it is, gaps included
    due_s: float | None = None
    late_s = filled_s = 0.0

    def release() -> tuple[float, Any]:
        nonlocal filled_s
        gap_s = min(late for late, _ in waiting) - filled_s
        shortest_s = _SHORTEST_GAP_S if len(waiting) == _LATE_FRAMES else _SHORTEST_LAST_GAP_S
        gap_s = gap_s if gap_s > shortest_s else 0.0
        filled_s += gap_s
        return gap_s, waiting.popleft()[1]

    for frame in frames:
        time_s = due_s if frame.time is None else frame.time
        step_s = 0 if time_s is None or due_s is None else time_s - due_s
        late_s = late_s + step_s if step_s > -_RESTART_S else max(late_s + step_s, filled_s)
        due_s = None if time_s is None else time_s + frame.samples / frame.sample_rate
        waiting.append((late_s, frame))
        if len(waiting) >= _LATE_FRAMES:
            yield release()
    while waiting:
        yield release()
