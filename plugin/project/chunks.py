"""Stems and contours of speakers, kept in chunks so that a correction renders little again.

A chunk is rendered from its own audio and turns, with a margin on each side, and from nothing else.
Its files are named after those turns. So the result never depends on the order of the corrections,
and a chunk that a correction leaves alone is found ready.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Voice, frame_count
from unbraid.dsp.speakers.model import Turn
from unbraid.project.arrays import ArrayFile
from unbraid.project.corrections import Roster

CHUNK_S = 20
MARGIN_S = 2
FADE_S = 0.02  # a chunk's stems run on for this long, and fade into those of the next


class RenderChunk(NamedTuple):
    """The stretch of CHUNK_S seconds that begins at `number` times CHUNK_S."""

    number: int
    lanes: tuple[int, ...]  # of those who speak in it: first those who have a voice model
    key: str  # names its files

    @property
    def heard_s(self) -> tuple[int, int]:
        """The audio that it is rendered from."""
        return _heard_s(self.number)


def recipe_key(*recipe: object) -> str:
    """A file name that is the same for the same recipe."""
    return hashlib.sha256(ascii(recipe).encode()).hexdigest()[:20]


def voice_key(voice: Voice) -> str:
    """A hash of the model, which renaming the voice does not change."""
    return hashlib.sha256(voice.timbre.tobytes() + voice.embedding.tobytes()).hexdigest()[:20]


def chunks_of(speakers: Roster, recipe: object) -> dict[int, RenderChunk]:
    """By number. Where nobody speaks there is no chunk, and all the sound is background."""
    heard: dict[int, list[Turn]] = defaultdict(list)
    for turn in speakers.turns:
        first, last = (turn.start_s - MARGIN_S) // CHUNK_S, (turn.end_s + MARGIN_S) // CHUNK_S
        for number in range(max(int(first), 0), int(last) + 1):
            heard[number].append(turn)
    models = {p.lane: p.voice and voice_key(p.voice) for p in speakers.people}
    chunks = {}
    for number, turns in sorted(heard.items()):
        low_s, high_s = _heard_s(number)
        spans = [(t.speaker, max(t.start_s, low_s), min(t.end_s, high_s)) for t in turns]
        if spans := [(lane, float(a), float(b)) for lane, a, b in spans if a < b]:
            lanes = sorted({span[0] for span in spans}, key=lambda lane: (not models[lane], lane))
            key = recipe_key(recipe, number, sorted(spans), [models[lane] for lane in lanes])
            chunks[number] = RenderChunk(number, tuple(lanes), key)
    return chunks


@dataclass(frozen=True)
class ChunkedStems:
    """Reads as an ArrayFile with rows of (speakers, channels) does."""

    audio: ArrayFile
    rate: int
    lanes: tuple[int, ...]
    chunks: dict[int, RenderChunk]

    def file(self, chunk: RenderChunk) -> ArrayFile:
        path = self.audio.path.with_name(f"{chunk.key}.stems")
        return ArrayFile(path, (len(chunk.lanes), *self.audio.shape))

    def write(self, chunk: RenderChunk, stems: Floats) -> None:
        """`stems` is (samples, the chunk's speakers, channels), from the start of its margin."""
        length, fade = CHUNK_S * self.rate, round(FADE_S * self.rate)
        rows = stems[chunk.number * length - chunk.heard_s[0] * self.rate :][: length + fade]
        rising = np.linspace(0, 1, fade, dtype=np.float32)[:, None, None]
        if chunk.number:
            rows[:fade] *= rising[: len(rows)]
        rows[length:] *= 1 - rising[: len(rows[length:])]
        self.file(chunk).write(rows)

    def read(self, start: int, stop: int) -> Floats:
        """As far as the first chunk that is not rendered yet."""
        length, stop = CHUNK_S * self.rate, min(stop, len(self.audio))
        rows = np.zeros((max(stop - start, 0), len(self.lanes), *self.audio.shape), np.float32)
        for chunk in _among(self.chunks, start - round(FADE_S * self.rate), stop, length):
            file, offset = self.file(chunk), chunk.number * length
            at = max(offset - start, 0)
            if not file.path.exists():
                return rows[:at]
            part = file.read(max(start - offset, 0), stop - offset)
            for column, lane in enumerate(chunk.lanes):
                rows[at : at + len(part), self.lanes.index(lane)] += part[:, column]
        return rows


@dataclass(frozen=True)
class ChunkedContours:
    """Reads as an ArrayFile with rows of (3, lanes) does. What is not rendered yet is unvoiced."""

    audio: ArrayFile
    rate: int
    lanes: int
    chunks: dict[int, RenderChunk]

    def __len__(self) -> int:
        return frame_count(len(self.audio), self.rate)

    def file(self, chunk: RenderChunk) -> ArrayFile:
        return ArrayFile(self.audio.path.with_name(f"{chunk.key}.pitch"), (3, len(chunk.lanes)))

    def write(self, chunk: RenderChunk, contours: Floats) -> None:
        """`contours` is (frames, 3, the chunk's speakers), from the start of its margin."""
        first = (chunk.number * CHUNK_S - chunk.heard_s[0]) * FRAME_RATE
        self.file(chunk).write(contours[first:][: CHUNK_S * FRAME_RATE])

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        length, stop = CHUNK_S * FRAME_RATE, len(self) if stop is None else min(stop, len(self))
        rows = np.zeros((max(stop - start, 0), 3, self.lanes), np.float32)
        for chunk in _among(self.chunks, start, stop, length):
            offset = chunk.number * length
            part = self.file(chunk).read(max(start - offset, 0), stop - offset)
            rows[max(offset - start, 0) :][: len(part), :, list(chunk.lanes)] = part
        return rows


def paths_of(store: ArrayFile | ChunkedStems | ChunkedContours) -> list[Path]:
    if isinstance(store, ArrayFile):
        return [store.path]
    return [store.file(chunk).path for chunk in store.chunks.values()]


def _heard_s(number: int) -> tuple[int, int]:
    return max(number * CHUNK_S - MARGIN_S, 0), (number + 1) * CHUNK_S + MARGIN_S


def _among(
    chunks: dict[int, RenderChunk], start: int, stop: int, length: int
) -> Iterator[RenderChunk]:
    numbers = range(start // length, (stop - 1) // length + 1)
    return (chunks[number] for number in numbers if number in chunks)
