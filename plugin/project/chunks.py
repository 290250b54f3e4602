"""Stems and contours of speakers, kept in chunks so that a correction renders little again.

A chunk is rendered from its own audio and turns, with a margin on each side, and from nothing else.
Its files are named after those turns. So the result never depends on the order of the corrections,
and a chunk that a correction leaves alone is found ready.
"""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import FRAME_RATE, Voice, frame_count
from unbraid.dsp.speakers.model import Turn
from unbraid.project.arrays import ArrayFile
from unbraid.project.corrections import Diarisation

CHUNK_S = 20
MARGIN_S = 2
FADE_S = 0.02  # a chunk's stems run on for this long, and fade into those of the next

# Each correction lists every chunk again, and most are as they were. This covers ten hours.
_REMEMBERED = 4096


class RenderChunk(NamedTuple):
    """The stretch of CHUNK_S seconds that begins at `number` times CHUNK_S."""

    number: int
    speakers: tuple[int, ...]  # of those who speak in it: first those who have a voice model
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


def chunks_of(diarisation: Diarisation, recipe: str) -> dict[int, RenderChunk]:
    """By number. Where nobody speaks there is no chunk, and all the sound is background."""
    heard: dict[int, list[Turn]] = defaultdict(list)
    for turn in diarisation.turns:
        first, last = (turn.start_s - MARGIN_S) // CHUNK_S, (turn.end_s + MARGIN_S) // CHUNK_S
        for number in range(max(int(first), 0), int(last) + 1):
            heard[number].append(turn)
    models = tuple((p.speaker, p.voice and voice_key(p.voice)) for p in diarisation.people)
    chunks = (_chunk(recipe, number, tuple(heard[number]), models) for number in sorted(heard))
    return {chunk.number: chunk for chunk in chunks if chunk}


@lru_cache(_REMEMBERED)
def _chunk(
    recipe: str, number: int, turns: tuple[Turn, ...], models: tuple[tuple[int, str | None], ...]
) -> RenderChunk | None:
    (low_s, high_s), by_speaker = _heard_s(number), dict(models)
    spans = [(t.speaker, max(t.start_s, low_s), min(t.end_s, high_s)) for t in turns]
    if not (spans := [(speaker, float(a), float(b)) for speaker, a, b in spans if a < b]):
        return None
    speakers = sorted(
        {span[0] for span in spans}, key=lambda speaker: (not by_speaker[speaker], speaker)
    )
    key = recipe_key(recipe, number, sorted(spans), [by_speaker[speaker] for speaker in speakers])
    return RenderChunk(number, tuple(speakers), key)


@lru_cache(_REMEMBERED)
def _file(beside: Path, name: str, shape: tuple[int, ...]) -> ArrayFile:
    return ArrayFile(beside.with_name(name), shape)


@dataclass(frozen=True)
class ChunkedStems:
    """Reads as an ArrayFile with rows of (speakers, channels) does."""

    audio: ArrayFile
    rate: int
    speakers: tuple[int, ...]
    chunks: dict[int, RenderChunk]

    def file(self, chunk: RenderChunk) -> ArrayFile:
        return _file(
            self.audio.path, f"{chunk.key}.stems", (len(chunk.speakers), *self.audio.shape)
        )

    @contextmanager
    def writing(self, chunk: RenderChunk) -> Iterator[Callable[[Floats], None]]:
        """It takes pieces of (samples, the chunk's speakers, channels), margins included."""
        length, fade = CHUNK_S * self.rate, round(FADE_S * self.rate)
        rising = np.linspace(0, 1, fade, dtype=np.float32)
        gains = np.concatenate([np.ones(length, np.float32), 1 - rising])
        if chunk.number:
            gains[:fade] = rising
        position = chunk.heard_s[0] * self.rate - chunk.number * length

        def write(piece: Floats) -> None:
            nonlocal position
            start, position = position, position + len(piece)
            own = gains[max(start, 0) : max(position, 0)]
            draft.append(piece[max(-start, 0) :][: len(own)] * own[:, None, None])

        with self.file(chunk).replacing() as draft:
            yield write

    def read(self, start: int, stop: int) -> Floats:
        """As far as the first chunk that is not rendered yet."""
        length, stop = CHUNK_S * self.rate, min(stop, len(self.audio))
        rows = np.zeros((max(stop - start, 0), len(self.speakers), *self.audio.shape), np.float32)
        for chunk in _among(self.chunks, start - round(FADE_S * self.rate), stop, length):
            file, offset = self.file(chunk), chunk.number * length
            at = max(offset - start, 0)
            if not file.path.exists():
                return rows[:at]
            part = file.read(max(start - offset, 0), stop - offset)
            for column, speaker in enumerate(chunk.speakers):
                rows[at : at + len(part), self.speakers.index(speaker)] += part[:, column]
        return rows


@dataclass(frozen=True)
class ChunkedContours:
    """Reads as an ArrayFile with rows of (3, speakers) does. What is missing is unvoiced."""

    audio: ArrayFile
    rate: int
    speakers: int
    chunks: dict[int, RenderChunk]

    def __len__(self) -> int:
        return frame_count(len(self.audio), self.rate)

    def file(self, chunk: RenderChunk) -> ArrayFile:
        return _file(self.audio.path, f"{chunk.key}.pitch", (3, len(chunk.speakers)))

    def write(self, chunk: RenderChunk, contours: Floats) -> None:
        """`contours` is (frames, 3, the chunk's speakers), from the start of its margin."""
        first = (chunk.number * CHUNK_S - chunk.heard_s[0]) * FRAME_RATE
        self.file(chunk).write(contours[first:][: CHUNK_S * FRAME_RATE])

    def read(self, start: int = 0, stop: int | None = None) -> Floats:
        length, stop = CHUNK_S * FRAME_RATE, len(self) if stop is None else min(stop, len(self))
        rows = np.zeros((max(stop - start, 0), 3, self.speakers), np.float32)
        for chunk in _among(self.chunks, start, stop, length):
            offset = chunk.number * length
            part = self.file(chunk).read(max(start - offset, 0), stop - offset)
            rows[max(offset - start, 0) :][: len(part), :, list(chunk.speakers)] = part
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
