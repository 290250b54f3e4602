"""Bringing a mix to its loudness, under its peak limit, as both are measured after encoding.

A limiter takes some loudness away, and a lossy codec changes both loudness and peaks. So the file
is written, measured and, if it misses, written again.
"""

import math
import tempfile
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.mix.levels import levels_of, loudness_of
from unbraid.dsp.stream.queue import Queue
from unbraid.files.audio.loudness import Limiter, Loudness, measure
from unbraid.files.audio.metadata.model import Metadata
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio

_TOLERANCE_LU = 0.25
_PROMISED_LU = 0.5
_METERS_DIFFER_DB = 0.1  # in true peak
_HEADROOM_DB, _LOSSY_HEADROOM_DB = 0.5, 1.0  # between the limiter's ceiling and the limit, at first
_MOST_ATTEMPTS = 6
_MOST_MORE_DB = 12.0  # into the limiter, beyond the gain that would do without one
_REHEARSED_S, _EXCERPT_BLOCKS = 90, 8

Write = Callable[[Spool], list[str]]  # it returns what had to change


class Mastered(NamedTuple):
    loudness: Loudness  # of the file
    gain_db: float  # by which the mix became louder
    notes: list[str]


class _Drive(NamedTuple):
    more_db: float  # the gain that makes up for the limiter and the codec
    ceiling_db: float


def master(
    mix: Spool, sound: Sound, target: Loudness, encoding: Encoding, path: Path, write: Write
) -> Mastered:
    """`write` puts the sound at `path`, as its first track. `encoding` is like what it uses."""
    path.parent.mkdir(parents=True, exist_ok=True)
    lufs = loudness_in(mix, sound.rate)
    if not math.isfinite(lufs):
        notes = ["is too short or too quiet to have a loudness, and keeps its level"]
        with closing(_limited(mix, sound, 0, target.peak_db - _LOSSY_HEADROOM_DB, path)) as limited:
            notes += write(limited)
        return Mastered(measure(path, mix.on_read), 0, notes)
    headroom_db = _LOSSY_HEADROOM_DB if encoding.is_lossy else _HEADROOM_DB
    drive, gain_db = _Drive(0, target.peak_db - headroom_db), target.lufs - lufs
    if mix.frames > 3 * _REHEARSED_S * sound.rate:
        drive = _rehearsed(mix, sound, gain_db, drive, target, encoding, path)
    _, found, notes = _settled(mix, sound, gain_db, drive, target, path, write)
    if abs(found.lufs - target.lufs) > _PROMISED_LU or found.peak_db > target.peak_db:
        notes.append(
            f"has {found.lufs:.1f} LUFS and peaks at {found.peak_db:.1f} dBTP, the nearest "
            "that it came: ask for a lower loudness or a higher bitrate"
        )
    return Mastered(found, found.lufs - lufs, notes)


def _settled(
    mix: Spool,
    sound: Sound,
    gain_db: float,
    drive: _Drive,
    target: Loudness,
    path: Path,
    write: Write,
) -> tuple[_Drive, Loudness, list[str]]:
    """Write until the file meets the target. The drive that it returns is the best guess yet."""
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        with closing(_limited(mix, sound, gain_db + drive.more_db, drive.ceiling_db, path)) as out:
            notes = write(out)
        found = measure(path, mix.on_read)
        short_lu = target.lufs - found.lufs if math.isfinite(found.lufs) else 0
        over_db = found.peak_db + _METERS_DIFFER_DB - target.peak_db
        # The harder a limiter works, the less of a gain comes through it.
        more_db = min(drive.more_db + short_lu * (1 + max(drive.more_db, 0) / 3), _MOST_MORE_DB)
        stuck = more_db == drive.more_db
        drive = _Drive(more_db, drive.ceiling_db - (over_db + 0.1 * attempt if over_db > 0 else 0))
        if over_db <= 0 and (abs(short_lu) <= _TOLERANCE_LU or stuck):
            break
    return drive, found, notes


def _rehearsed(
    mix: Spool,
    sound: Sound,
    gain_db: float,
    drive: _Drive,
    target: Loudness,
    encoding: Encoding,
    path: Path,
) -> _Drive:
    """The drive that suits excerpts of a long mix, which then seldom has to be written twice."""
    every, plain = mix.frames // (_REHEARSED_S * sound.rate), replace(sound, metadata=Metadata())
    with (
        closing(Spool(path.parent, sound.channels)) as excerpts,
        tempfile.TemporaryDirectory(prefix=".unbraid-", dir=path.parent) as folder,
    ):
        for number, block in enumerate(mix.blocks()):
            if number // _EXCERPT_BLOCKS % every == 0:
                excerpts.write(block.T)
        if not math.isfinite(lufs := loudness_in(excerpts, sound.rate)):
            return drive
        trial = Path(folder, "trial")
        # The whole has more peaks than its excerpts, so some of them will be higher.
        own = Loudness(lufs + gain_db, target.peak_db - (0.4 if encoding.is_lossy else 0.2))

        def write(spool: Spool) -> list[str]:
            return write_audio([spool], [trial], plain, encoding)

        return _settled(excerpts, sound, gain_db, drive, own, trial, write)[0]


def _limited(mix: Spool, sound: Sound, gain_db: float, ceiling_db: float, beside: Path) -> Spool:
    limiter = Limiter(sound.rate, sound.channels, ceiling_db)
    gain = np.float32(10 ** (gain_db / 20))
    limited = Spool(beside.parent, sound.channels, mix.on_read)
    for block in mix.blocks():
        limited.write(limiter.push(block.T * gain))
    limited.write(limiter.flush())
    return limited


def loudness_in(mix: Spool, rate: int) -> float:
    """An estimate, at a quarter of the meter's cost."""
    levels = []
    queue = Queue(np.zeros((mix.channels, 0), np.float32), axis=-1)
    for block in mix.blocks():
        queue.push(block.T)
        levels.append(levels_of(queue.pop(len(queue) // rate * rate)[None], rate)[0])
    return loudness_of(np.concatenate([*levels, levels_of(queue.pop(rate)[None], rate)[0]]))
