"""Writes what the editor shows, corrections included, under the names that the CLI gives."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE
from unbraid.dsp.stream.overview import Overview
from unbraid.files.atomic import replacing
from unbraid.files.audio.sound import Sound
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio
from unbraid.tracks.plot import write_plot
from unbraid.tracks.tracks import Tracks
from unbraid.ui.work.analysis import Pace, blocks
from unbraid.ui.work.cache import AnalysisCache
from unbraid.ui.work.threaded import Report, in_thread
from unbraid.ui.work.wire import Steps

_TRACK_ENDINGS = {"midi": ".mid", "csv": ".pitch.csv", "picture": ".png"}
_BLOCK = 1 << 17


@dataclass(frozen=True)
class Export:
    cache: AnalysisCache
    frames: range | None  # None for the whole recording
    gains: tuple[float, ...] = ()  # a factor for each stem
    format: str = "wav"

    @property
    def name(self) -> str:
        stem = self.cache.recording.stem
        if self.frames is None:
            return stem
        return f"{stem} {self.frames.start / FRAME_RATE:.2f}-{self.frames.stop / FRAME_RATE:.2f}s"

    @property
    def samples(self) -> tuple[int, int]:
        length, rate = len(self.cache.audio), self.cache.rate
        if self.frames is None:
            return 0, length
        start, stop = (
            frame * rate // FRAME_RATE for frame in (self.frames.start, self.frames.stop)
        )
        return start, min(stop, length)

    def tracks(self) -> Tracks:
        if self.frames is None:
            return self.cache.tracks()
        return self.cache.tracks(self.frames.start, self.frames.stop)

    def paths(self, kind: str, folder: Path) -> list[Path]:
        """`kind` is stems, remix, midi, csv or picture."""
        if kind in _TRACK_ENDINGS:
            return [folder / f"{self.name}{_TRACK_ENDINGS[kind]}"]
        names = self.cache.stem_names if kind == "stems" else (kind,)
        return [folder / self.name / f"{name}.{self.format}" for name in names]


def write_midi(export: Export, path: Path) -> Steps:
    export.tracks().save(path)
    yield path


def write(export: Export, files: dict[str, list[Path]], sound: Sound) -> Steps:
    """Yields the share that is done, and last a list of what had to change in the audio."""

    def work(report: Report) -> None:
        pace = Pace()
        for done, (kind, paths) in enumerate(files.items()):

            def advance(share: float, done: int = done) -> None:
                report((done + share) / len(files) if pace.due() else None)

            advance(0)
            if kind == "picture":
                _write_picture(export, paths[0], advance)
            elif kind in _TRACK_ENDINGS:
                export.tracks().save(paths[0])
            else:
                notes.extend(_write_sound(export, paths, kind == "remix", sound, advance))

    for path in (path for paths in files.values() for path in paths):
        if path.exists() and path.samefile(export.cache.recording):
            raise UnbraidError(f"{path} is the recording itself: choose another folder")
    notes: list[str] = []
    yield from in_thread(work)
    yield notes


class _WatchedSpool(Spool):
    advance: Callable[[float], None]

    def blocks(self) -> Iterator[Floats]:
        done = 0
        for block in super().blocks():
            done += len(block)
            self.advance(0.5 + 0.5 * done / self.frames)
            yield block


def _write_sound(
    export: Export, paths: list[Path], summed: bool, sound: Sound, advance: Callable[[float], None]
) -> list[str]:
    cache, (start, stop), encoding = export.cache, export.samples, Encoding(export.format)
    encoding.check(sound, stop - start)
    gains = np.array(export.gains, np.float32)[:, None, None]
    with ExitStack() as opened:
        drafts = [opened.enter_context(replacing(path)) for path in paths]
        spools = [_WatchedSpool(path.parent, cache.channels) for path in paths]
        for spool in spools:
            opened.enter_context(closing(spool)).advance = advance
        for first in range(start, stop, _BLOCK):
            stems = cache.read_stems(first, min(first + _BLOCK, stop)) * gains
            for spool, block in zip(spools, [stems.sum(0)] if summed else stems, strict=True):
                spool.write(block)
            advance(0.5 * (first - start) / (stop - start))
        return write_audio(spools, drafts, sound.from_sample(start), encoding)


def _write_picture(export: Export, path: Path, advance: Callable[[float], None]) -> None:
    cache, (start, stop) = export.cache, export.samples
    backdrop, done = Overview(cache.rate, cache.channels), 0
    for block in blocks(cache, start, stop):
        backdrop.push(block)
        done += block.shape[1]
        advance(done / (stop - start))
    write_plot(export.tracks(), path, backdrop)
