"""The passes over a recording. Each fills scratch files, and yields the share that is done."""

import pickle
import warnings
from collections.abc import Callable, Generator, Iterator
from itertools import chain
from pathlib import Path
from typing import Any, cast

import numpy as np

from unbraid.config.preset import Kind
from unbraid.dsp.arrays import Floats
from unbraid.dsp.pitch.model import Contours, Voice
from unbraid.files.atomic import replacing
from unbraid.files.audio.reader import AudioReader
from unbraid.learn.speakers import survey
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.processors.speakers import Survey
from unbraid.project.arrays import ArrayFile
from unbraid.project.cache import BLOCK, AnalysisCache
from unbraid.project.choices import Choice, processor, separator, tracker
from unbraid.project.chunks import CHUNK_S, ChunkedContours, ChunkedStems, RenderChunk
from unbraid.project.contours import following
from unbraid.project.corrections import Diarisation
from unbraid.project.turns import from_turns, to_turns
from unbraid.tracks.turns import Turns

Shares = Generator[float, Any, None]


def decode(reader: AudioReader, audio: ArrayFile) -> Iterator[Floats]:
    """Fill `audio`, and yield each block on the way."""
    audio.clear()
    for block in reader.blocks(BLOCK):
        audio.append(block.T)
        yield block
    for problem in reader.warnings:
        warnings.warn(f"{reader.path.name}: {problem}", stacklevel=1)


def split(
    cache: AnalysisCache,
    choice: Choice,
    voices: tuple[Voice, ...],
    stems: ArrayFile,
    guide: ArrayFile,
) -> Shares:
    """Fill `stems`, and `guide` with the tracks that steered them, if any did."""
    made = separator(choice, voices)
    stems.clear()
    guide.clear()

    def keep(parts: dict[str, Floats]) -> None:
        stems.append(_rows(parts))
        if contours := made.new_frames(keep=False):
            guide.append(np.stack(contours, axis=1))

    for count, block in enumerate(cache.blocks()):
        keep(made.stems(block, cache.rate, reset=False))
        yield count * BLOCK / len(cache.audio)
    keep(made.flush_stems())


def track(
    cache: AnalysisCache,
    choice: Choice,
    voices: tuple[Voice, ...],
    heard: tuple[str, ...],
    contours: ArrayFile,
    guide: ArrayFile | None,
) -> Shares:
    """Fill `contours` from the stems in `heard`, or from the recording if there are none.

    With a `guide`, each voice keeps to the speaker of its stem.
    """
    made = tracker(choice, voices)
    contours.clear()

    def keep(found: Contours) -> None:
        if guide is not None:
            first = len(contours)
            found = following(found, guide.read(first, first + len(found.f0_hz))[:, 0])
        contours.append(np.stack(found, axis=1))

    for count, block in enumerate(cache.blocks(stems=heard)):
        made(block, cache.rate, reset=False)
        keep(made.new_frames(keep=False))
        yield count * BLOCK / len(cache.audio)
    made.flush()
    keep(made.new_frames(keep=False))


def surveyed(
    cache: AnalysisCache, kind: Kind, choice: Choice, kept: Path, advance: Callable[[float], object]
) -> Survey:
    """The survey of who is speaking. It is made once, and then read from the file `kept`."""

    def blocks() -> Iterator[Floats]:
        for count, block in enumerate(cache.blocks()):
            advance(count * BLOCK / len(cache.audio))
            yield block

    if kept.exists():
        with kept.open("rb") as file:
            return cast(Survey, pickle.load(file))
    made = survey(blocks(), cache.rate, processor(kind, choice))
    with replacing(kept) as draft, draft.open("wb") as out:
        pickle.dump(made, out, pickle.HIGHEST_PROTOCOL)
    return made


def found_by(
    survey: Survey,
    voices: tuple[Voice, ...] = (),
    count: int | None = None,
    turns: Turns | None = None,
) -> Diarisation:
    found = survey.speakers(count, voices, turns)
    return from_turns(found.turns, found.voices)


def render_chunks(
    cache: AnalysisCache,
    choice: Choice,
    diarisation: Diarisation,
    stems: ChunkedStems | None,
    contours: ChunkedContours,
    focus_s: float = 0,
) -> Shares:
    """Render the chunks that are missing. `choice` is of a tracker if there are no `stems`.

    Those from `focus_s` on come first. A time that is sent to this generator is the new focus.
    """
    missing = [c for c in contours.chunks.values() if not contours.file(c).path.exists()]
    if not missing:
        return
    made, total = processor("stems" if stems else "pitch", choice), len(missing)
    while missing:
        here = focus_s // CHUNK_S
        chunk = min(missing, key=lambda c: max(c.number - here, 4 * (here - c.number)))
        for _ in _render(cache, _for_chunk(made, chunk, diarisation), chunk, stems, contours):
            told = yield 1 - len(missing) / total
            focus_s = focus_s if told is None else told
        missing.remove(chunk)


def _for_chunk(
    made: PitchTracker | Separator, chunk: RenderChunk, diarisation: Diarisation
) -> PitchTracker | Separator:
    """A processor that knows only of those who speak in the chunk."""
    by_speaker, (low_s, high_s) = (
        {person.speaker: person for person in diarisation.people},
        chunk.heard_s,
    )
    people = [by_speaker[speaker] for speaker in chunk.speakers]
    near = (
        t._replace(confidence=1.0)
        for t in diarisation.turns
        if t.end_s > low_s and t.start_s < high_s
    )
    voices = [person.voice for person in people if person.voice]
    return made.with_speakers(voices, to_turns(people, near).between(low_s, high_s))


def _render(
    cache: AnalysisCache,
    made: PitchTracker | Separator,
    chunk: RenderChunk,
    stems: ChunkedStems | None,
    contours: ChunkedContours,
) -> Iterator[None]:
    start, stop = (time_s * cache.rate for time_s in chunk.heard_s)
    if stems and isinstance(made, Separator):
        with stems.writing(chunk) as write:
            parts = (made.stems(b, cache.rate, reset=False) for b in cache.blocks(start, stop))
            for each in chain(parts, made.drain_stems()):
                write(_rows(each))
                yield None
    else:
        for block in cache.blocks(start, stop):
            made(block, cache.rate, reset=False)
            yield None
        made.flush()
    found = made.new_frames(keep=False) or Contours.join([], len(chunk.speakers))
    contours.write(chunk, np.stack(found, axis=1))  # last, as it marks the chunk as finished


def _rows(stems: dict[str, Floats]) -> Floats:
    """(samples, stems, channels), without the last stem, which is what the others leave."""
    return np.stack(list(stems.values())[:-1]).transpose(2, 0, 1)
