"""Moves the edges of turns to where the sound starts and stops, for those who measure gaps."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.runs import runs
from unbraid.dsp.speakers.hearing.features import LEVEL_RATE
from unbraid.dsp.speakers.model import Turn

_REACH = 25  # frames by which an edge may move
_SEEN = 60  # frames on each side, from which the levels of speech and of silence are taken
_UNDER_SPEECH_DB, _OVER_NOISE_DB = 30.0, 5.0  # silence is below the higher of these two
_LEAST_DEPTH_DB = 18.0  # with less between them, as over music, the sound shows no edge
_LEAST_SILENCE = 4


def sharpened(turn: Turn, levels_db: Floats) -> Turn:
    start, end = (round(time_s * LEVEL_RATE) for time_s in (turn.start_s, turn.end_s))
    start, end = (
        _onset(levels_db, start),
        len(levels_db) - _onset(levels_db[::-1], len(levels_db) - end),
    )
    if 2 * (end - start) < (turn.end_s - turn.start_s) * LEVEL_RATE:
        return turn
    return turn._replace(start_s=start / LEVEL_RATE, end_s=end / LEVEL_RATE)


def _onset(levels_db: Floats, frame: int) -> int:
    """The end of the longest and nearest silence, if one ends nearby."""
    first = max(frame - _SEEN, 0)
    seen = levels_db[first : frame + _SEEN].astype(np.float32)
    speech_db, noise_db = seen[frame - first :].max(initial=-200), np.percentile(seen, 4)
    limit_db = max(speech_db - _UNDER_SPEECH_DB, noise_db + _OVER_NOISE_DB)
    silent = seen < min(limit_db, speech_db - _LEAST_DEPTH_DB)
    silences = [run for run in runs(silent) if len(run) >= _LEAST_SILENCE]
    scores = {
        first + run.stop: min(len(run), _REACH) - distance / 3
        for run in silences
        if (distance := abs(first + run.stop - frame)) <= _REACH
    }
    return max(scores, key=scores.__getitem__, default=frame)
