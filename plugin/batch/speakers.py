"""The first pass of a job whose preset finds the speakers, and the files of their turns."""

import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from unbraid.base.limits import LARGEST_MODEL_BYTES
from unbraid.base.spelling import choose
from unbraid.batch.job import Particulars, digest, recipe_of
from unbraid.batch.recording import Recording
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.reading import read_bytes
from unbraid.processors.processor import Processor
from unbraid.tracks.turns import Turns

TURN_ENDINGS = {"rttm": ".rttm", "textgrid": ".TextGrid", "labels": ".labels.txt"}

# What the turns of talk.wav may be called in a folder of them. The first that exists is read.
_GIVEN_ENDINGS = (*TURN_ENDINGS.values(), ".json", ".aud", ".lab", ".srt", ".vtt", ".txt")

TurnFormats = bool | str | Sequence[str]
Kind = TypeVar("Kind", bound=Processor)


class SpeakerSearch:
    """How a job learns who is in each recording. Under any other preset it does nothing.

    Attributes:
        most: how many voices the job may have to write.
        has_options: whether a count, a model, given turns or files of turns were asked for.
        endings: those of the files of turns that it writes.
    """

    def __init__(
        self,
        processor: Processor,
        count: int | None,
        formats: TurnFormats,
        given: str | os.PathLike[str] | None,
        model: str | os.PathLike[str] | None,
    ) -> None:
        if isinstance(formats, bool):
            formats = ["rttm"] * formats
        named = [formats] if isinstance(formats, str) else formats
        self.endings = [TURN_ENDINGS[choose(name, TURN_ENDINGS, "format")] for name in named]
        self._count, self._given = count, None if given is None else Path(given).absolute()
        self._model = None if model is None else Path(model).absolute()
        self._active = getattr(processor, "finds_speakers", False)
        self.most = (count or MOST_SPEAKERS) if self._active else processor.voice_count
        self.has_options = bool(count is not None or self.endings or self._given or self._model)
        if self.has_options and not self._active:
            raise UnbraidError(
                f"preset {processor.preset.name} does not find speakers or their turns: "
                "add --preset speakers"
            )
        if count is not None and not max(len(processor.voices), 1) <= count <= MOST_SPEAKERS:
            raise UnbraidError(
                f"there can be {max(len(processor.voices), 1)} to {MOST_SPEAKERS} speakers, not "
                f"{count}: give one of those numbers, or leave it out"
            )
        if self._given and count is not None:
            raise UnbraidError("the turns say how many speakers there are: leave out --speakers")
        if self._given and not os.path.exists(self._given):  # noqa: PTH110 (never raises)
            raise UnbraidError(f"{given} does not exist: check the path")
        self._model_digest = self._model and _model_digest(self._model)

    def recipe(self, recipe: object) -> object:
        """That of a file which also depends on the search."""
        options = [self._count, self._model_digest]
        return [recipe, *options] if any(options) else recipe

    def recipes(self, processor: Processor) -> dict[str, object]:
        """Those of the files of turns, which no gain or note setting changes."""
        return dict.fromkeys(self.endings, self.recipe(recipe_of(processor, analysis_only=True)))

    def particulars(self, input: Path) -> Particulars:
        return Particulars(also_read=(self._turns_file(input),) if self._given else ())

    def run(self, processor: Kind, recording: Recording, paths: Mapping[str, Path]) -> Kind:
        """Write the turns that `paths` asks for, and return the processor for this recording."""
        if not self._active:
            return processor
        from unbraid.learn.speakers import survey

        rate, frames = recording.sound.rate, 0

        def counted() -> Iterator[Floats]:
            nonlocal frames
            for block in recording.first_pass():
                frames += block.shape[1]
                yield block

        self._given_turns(recording, None)  # so that a faulty file is refused at once
        surveyed = survey(counted(), rate, processor, self._model)
        turns = self._given_turns(recording, frames / rate) or processor.turns
        found = surveyed.speakers(self._count, processor.voices, turns)
        for ending in paths.keys() & self.endings:
            found.turns.save(paths[ending], recording.path.stem, frames / rate)
        prepared: Kind = processor.with_speakers(found.voices, found.turns)
        return prepared

    def _given_turns(self, recording: Recording, heard_s: float | None) -> Turns | None:
        """The file's times are those of the whole input, whatever part of it is rendered."""
        if not self._given:
            return None
        file, name = self._turns_file(recording.path), recording.path.stem
        if heard_s is None:
            return Turns.load(file, None, name)
        start_s, end_s = recording.span.start_s, recording.span.start_s + heard_s
        whole_s = end_s if recording.span.end_s is None else recording.whole_s
        return Turns.load(file, whole_s and max(whole_s, end_s), name).between(start_s, end_s)

    def _turns_file(self, input: Path) -> Path:
        assert self._given
        if not self._given.is_dir():
            return self._given
        for ending in _GIVEN_ENDINGS:
            if (file := self._given / f"{input.stem}{ending}").is_file():
                return file
        raise UnbraidError(f"{self._given} has no turns for it: put {input.stem}.rttm there")


def _model_digest(model: Path) -> str:
    files = sorted(model.glob("*.onnx")) if os.path.isdir(model) else [model]  # noqa: PTH112
    if not files:
        raise UnbraidError(f"{model} holds no .onnx file: name the speaker model itself")
    return digest([digest(read_bytes(file, LARGEST_MODEL_BYTES)) for file in files])
