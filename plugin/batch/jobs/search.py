"""A job's options for learning who is in each recording."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from unbraid.base.spelling import choose
from unbraid.batch.folders.records import InputFingerprint
from unbraid.batch.jobs.settings import settings_of
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.processors.processor import Processor
from unbraid.processors.speakers import check_count, model_file
from unbraid.project.export import TURN_KINDS
from unbraid.project.recording import RecordingFile
from unbraid.tracks.turns import Turns

# What the turns of talk.wav may be called in a folder of them. The first that exists is read.
_GIVEN_ENDINGS = (*TURN_KINDS.values(), ".json", ".aud", ".lab", ".srt", ".vtt", ".txt")

TurnFormats = bool | str | Sequence[str]
Place = str | os.PathLike[str]


@dataclass(frozen=True)
class SpeakerSearch:
    most: int = MOST_SPEAKERS  # voices that it may write, as an unheard enrolled one keeps a place
    count: int | None = None
    endings: tuple[str, ...] = ()  # of the files of turns to write
    source: Path | Turns | None = None  # turns that are given, or a file or a folder of them
    model: Path | None = None
    model_digest: str | None = None

    @classmethod
    def of(
        cls,
        processor: Processor,
        count: int | None,
        formats: TurnFormats,
        given: Place | None,
        model: Place | None,
    ) -> "SpeakerSearch":
        if isinstance(formats, bool):
            formats = ["rttm"] * formats
        named = [formats] if isinstance(formats, str) else formats
        endings = tuple(TURN_KINDS[choose(name, TURN_KINDS, "format")] for name in named)
        source = processor.turns if given is None else Path(given).absolute()
        file = None if model is None else model_file(Path(model).absolute())
        if not processor.finds_speakers:
            if count is not None or endings or source or file:
                raise UnbraidError(
                    f"preset {processor.preset.name} does not find speakers or their turns: "
                    "add --preset speakers"
                )
            return cls(processor.voice_count)
        check_count(count, len(processor.voices), MOST_SPEAKERS, source)
        for path in (source, file):
            if isinstance(path, Path) and not os.path.exists(path):  # noqa: PTH110 (never raises)
                raise UnbraidError(f"{path} does not exist: check the path")
        content = file and InputFingerprint(file).content
        most = min(count + len(processor.voices), MOST_SPEAKERS) if count else MOST_SPEAKERS
        return cls(most, count, endings, source, file, content)

    def settings(self, own: object) -> object:
        """Those of a file that also depends on the search."""
        options = [self.count, self.model_digest]
        return [own, *options] if any(options) else own

    def turn_settings(self, processor: Processor) -> dict[str, object]:
        """Those of the files of turns, which no gain or note setting changes."""
        return dict.fromkeys(self.endings, self.settings(settings_of(processor, True)))

    def turns_file(self, input: Path) -> Path | None:
        if not isinstance(self.source, Path):
            return None
        if not self.source.is_dir():
            return self.source
        for ending in _GIVEN_ENDINGS:
            if (file := self.source / f"{input.stem}{ending}").is_file():
                return file
        raise UnbraidError(f"{self.source} has no turns for it: put {input.stem}.rttm there")

    def names(self, input: Path, file: Path | None) -> tuple[str, ...]:
        """Those in the given turns."""
        turns = Turns.load(file, None, input.stem) if file else self.source
        return turns.names if isinstance(turns, Turns) else ()

    def given(self, recording: RecordingFile, samples: int, file: Path | None) -> Turns | None:
        """The given turns within the span. Their times are those of the whole input."""
        rate, (start_s, stop_s, _) = recording.sound.rate, recording.span
        end_s, turns = start_s + samples / rate, self.source
        if file:
            whole_s = end_s if stop_s is None else recording.samples / rate
            turns = Turns.load(file, max(whole_s, end_s) if whole_s else None, recording.path.stem)
        return turns.between(start_s, end_s) if isinstance(turns, Turns) else None
