"""The first pass of a job whose preset finds the speakers, and the files of their turns."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TypeVar

from unbraid.base.spelling import choose
from unbraid.batch.job import Particulars, recipe_of
from unbraid.batch.recording import Recording
from unbraid.batch.records import InputFingerprint
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.learn.speakers import survey
from unbraid.processors.processor import Processor
from unbraid.processors.speakers import check_count, model_file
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
        self._model = None if model is None else model_file(Path(model).absolute())
        self._active = processor.finds_speakers
        self.most = (count or MOST_SPEAKERS) if self._active else processor.voice_count
        self.has_options = bool(count is not None or self.endings or self._given or self._model)
        if self.has_options and not self._active:
            raise UnbraidError(
                f"preset {processor.preset.name} does not find speakers or their turns: "
                "add --preset speakers"
            )
        check_count(count, len(processor.voices), MOST_SPEAKERS, given or processor.turns)
        for path in filter(None, (self._given, self._model)):
            if not os.path.exists(path):  # noqa: PTH110 (never raises)
                raise UnbraidError(f"{path} does not exist: check the path")
        self._model_digest = self._model and InputFingerprint(self._model).content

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
        name, start_s = recording.path.stem, recording.span.start_s
        file = self._turns_file(recording.path) if self._given else None
        turns = Turns.load(file, None, name) if file else processor.turns  # faults show at once
        surveyed = survey(recording.first_pass(), recording.sound.rate, processor, self._model)
        end_s = start_s + surveyed.length_s
        if file:  # its times are those of the whole input, whatever part of it is rendered
            whole_s = end_s if recording.span.end_s is None else recording.whole_s
            turns = Turns.load(file, whole_s and max(whole_s, end_s), name)
        turns = turns and turns.between(start_s, end_s)
        found = surveyed.speakers(self._count, processor.voices, turns)
        for ending in paths.keys() & self.endings:
            found.turns.save(paths[ending], name, surveyed.length_s)
        return processor.with_speakers(found.voices, found.turns)

    def _turns_file(self, input: Path) -> Path:
        assert self._given
        if not self._given.is_dir():
            return self._given
        for ending in _GIVEN_ENDINGS:
            if (file := self._given / f"{input.stem}{ending}").is_file():
                return file
        raise UnbraidError(f"{self._given} has no turns for it: put {input.stem}.rttm there")
