"""Stems and contours, kept in chunks that can be rendered anywhere and in any order.

A chunk is rendered from its own audio and turns, with a margin on each side, and from nothing else.
Its files are named after all that shapes them. So the result never depends on the number of workers
or the order of the corrections, and a chunk that a correction or a stopped run left is found ready.
A preset that does not go by turns needs the whole past, and has one long chunk.

A chunk's files grow as it is rendered, and it is finished once they have their full length.
"""

import sys
from collections import defaultdict
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Voice, frame_count
from unbraid.dsp.pitch.notes.bands import BANDS
from unbraid.dsp.speakers.model import Turn
from unbraid.project.arrays import ArrayFile, cache_key
from unbraid.project.corrections import Diarisation

CHUNK_S = 60  # the music's models learn afresh in each, so shorter ones separate less well
MARGIN_S = 2
FADE_S = 0.02  # a chunk's stems run on for this long, and fade into those of the next

_REMEMBERED = 4096  # each correction lists every chunk again, and most are as they were


class Chunk(NamedTuple):
    key: str  # names its files
    columns: tuple[int, ...]  # the speakers or stems that it has; those with a voice model first
    start_s: int = 0
    stop_s: int = sys.maxsize
    turns: tuple[Turn, ...] = ()  # a turn's speaker is their place in `columns`

    @property
    def heard_s(self) -> tuple[int, int]:
        """The audio that it is rendered from."""
        return max(self.start_s - MARGIN_S, 0), self.stop_s + MARGIN_S


def voice_key(voice: Voice) -> str:
    """A hash of the model, which renaming the voice does not change."""
    return cache_key(voice.timbre.tobytes(), voice.embedding.tobytes())


def chunks_of(diarisation: Diarisation, key: str) -> tuple[Chunk, ...]:
    """Where nobody speaks there is no chunk, and all the sound is background."""
    heard: dict[int, list[Turn]] = defaultdict(list)
    for speaker, start_s, end_s, _ in diarisation.turns:
        first, last = (start_s - MARGIN_S) // CHUNK_S, (end_s + MARGIN_S) // CHUNK_S
        for at_s in range(max(int(first), 0) * CHUNK_S, int(last) * CHUNK_S + 1, CHUNK_S):
            span = (
                float(max(start_s, at_s - MARGIN_S)),
                float(min(end_s, at_s + CHUNK_S + MARGIN_S)),
            )
            if span[0] < span[1]:
                heard[at_s].append(Turn(speaker, *span))
    models = tuple((p.speaker, p.voice and voice_key(p.voice)) for p in diarisation.people)
    return tuple(_chunk(key, at_s, tuple(heard[at_s]), models) for at_s in sorted(heard))


@lru_cache(_REMEMBERED)
def _chunk(
    key: str, start_s: int, turns: tuple[Turn, ...], models: tuple[tuple[int, str | None], ...]
) -> Chunk:
    model_of = dict(models)
    speakers = sorted({turn.speaker for turn in turns}, key=lambda k: (not model_of[k], k))
    key = cache_key(key, start_s, sorted(turns), [model_of[speaker] for speaker in speakers])
    placed = tuple(turn._replace(speaker=speakers.index(turn.speaker)) for turn in turns)
    return Chunk(key, tuple(speakers), start_s, start_s + CHUNK_S, placed)


@lru_cache(8 * _REMEMBERED)
def _file(beside: Path, name: str, shape: tuple[int, ...]) -> ArrayFile:
    return ArrayFile(beside.with_name(name), shape)


@dataclass(frozen=True)
class Chunked:
    """Something that is known for each of the `columns`, all along the decoded `audio`."""

    audio: ArrayFile
    rate: int
    columns: tuple[int, ...] = ()
    chunks: tuple[Chunk, ...] = ()

    def files(self, chunk: Chunk) -> list[ArrayFile]:
        raise NotImplementedError

    def rows(self, chunk: Chunk, length: int | None = None) -> range:
        """Those that its files hold once it is finished, of a whole that has this length."""
        raise NotImplementedError

    def is_finished(self, chunk: Chunk) -> bool:
        return all(len(file) >= len(self.rows(chunk)) for file in self.files(chunk))

    @property
    def paths(self) -> set[Path]:
        return {file.path for chunk in self.chunks for file in self.files(chunk)}


class ChunkedStems(Chunked):
    """Each stem has a file of its own, but for the last, which is what the others leave."""

    def files(self, chunk: Chunk) -> list[ArrayFile]:
        beside, shape = self.audio.path, self.audio.shape
        return [_file(beside, f"{chunk.key}-{column}.stem", shape) for column in chunk.columns]

    def rows(self, chunk: Chunk, length: int | None = None) -> range:
        stop = chunk.stop_s * self.rate + round(FADE_S * self.rate)
        return range(chunk.start_s * self.rate, min(stop, length or len(self.audio)))

    def write(self, chunk: Chunk, first: int, stems: list[Floats]) -> None:
        """Each stem is (channels, samples), from sample `first` on. Margins are left out."""
        rows, fade = self.rows(chunk), round(FADE_S * self.rate)
        start, stop = max(first, rows.start), min(first + stems[0].shape[1], rows.stop)
        fades = {chunk.start_s * self.rate: (0, 1), chunk.stop_s * self.rate: (1, 0)}
        for file, stem in zip(self.files(chunk), stems, strict=False):
            own = np.stack(list(stem[:, start - first : max(stop, start) - first]), -1)
            for edge, gains in fades.items():
                if edge and start - fade < edge < stop:
                    own *= np.interp(np.arange(start, stop), (edge, edge + fade), gains)[:, None]
            file.write(start - rows.start, own)

    def read(self, start: int, stop: int) -> Floats:
        """(stems, channels, samples), as far as they have been rendered."""
        rest = self.audio.read(start, stop)
        stems, stop = np.zeros((len(self.columns) + 1, *rest.shape), np.float32), start + len(rest)
        for chunk in self.chunks if stop else ():
            if not (rows := self.rows(chunk, stop)) or rows.stop <= start:
                continue
            first = max(rows.start, start)
            for column, file in zip(chunk.columns, self.files(chunk), strict=True):
                part = file.read(first - rows.start, len(rows))
                if first + len(part) < rows.stop:
                    stop = min(stop, first + len(part))
                if part.any():
                    stems[self.columns.index(column), first - start :][: len(part)] += part
                    rest[first - start :][: len(part)] -= part
        stems[-1] = rest
        return stems[:, : stop - start].transpose(0, 2, 1)


class ChunkedContours(Chunked):
    """What is not rendered yet is unvoiced."""

    def __len__(self) -> int:
        return frame_count(len(self.audio), self.rate)

    def files(self, chunk: Chunk) -> list[ArrayFile]:
        return [_file(self.audio.path, f"{chunk.key}.pitch", (3, len(chunk.columns)))]

    def rows(self, chunk: Chunk, length: int | None = None) -> range:
        stop = min(chunk.stop_s * FRAME_RATE, length or len(self))
        return range(chunk.start_s * FRAME_RATE, stop)

    @property
    def paths(self) -> set[Path]:
        return super().paths | {self.bands.path}

    @property
    def bands(self) -> ArrayFile:
        """The coarse spectrum that notes are found from. Only a tracker of one voice fills it."""
        key = self.chunks[0].key if self.chunks else "no"
        return _file(self.audio.path, f"{key}-bands.pitch", (BANDS,))

    def write(self, chunk: Chunk, first: int, contours: Floats) -> None:
        """`contours` is (frames, 3, the chunk's columns), from frame `first` on."""
        rows = self.rows(chunk)
        own = contours[max(rows.start - first, 0) : max(rows.stop - first, 0)]
        self.files(chunk)[0].write(max(first - rows.start, 0), own)

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        """(3, frames, columns)."""
        stop = len(self) if stop is None else min(stop, len(self))
        contours = np.zeros((3, max(stop - start, 0), len(self.columns)), np.float32)
        for chunk in self.chunks if stop else ():
            if (rows := self.rows(chunk, stop)) and rows.stop > start:
                part = self.files(chunk)[0].read(max(start - rows.start, 0), len(rows))
                at = max(rows.start - start, 0)
                contours[:, at : at + len(part), list(chunk.columns)] = part.transpose(1, 0, 2)
        return contours
