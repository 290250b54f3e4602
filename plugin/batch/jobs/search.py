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
from unbraid.tracks.given_turns import TurnsFile
from unbraid.tracks.turns import Turns

TurnFormats = bool | str | Sequence[str]
Place = str | os.PathLike[str]


def turn_endings(formats: TurnFormats) -> tuple[str, ...]:
    if isinstance(formats, bool):
        formats = ["rttm"] * formats
    named = [formats] if isinstance(formats, str) else formats
    return tuple(TURN_KINDS[choose(name, TURN_KINDS, "format")] for name in named)


@dataclass(frozen=True)
class SpeakerSearch:
    most: int = MOST_SPEAKERS  # voices that it may write, as an unheard enrolled one keeps a place
    count: int | None = None
    endings: tuple[str, ...] = ()  # of the files of turns to write
    source: Path | Turns | None = None  # turns that are given, or a file or a folder of them
    model: Path | None = None
    model_digest: str | None = None
    limits: tuple[int | None, int | None] = None, None  # the least and the greatest count

    @classmethod
    def of(
        cls,
        processor: Processor,
        count: int | None,
        formats: TurnFormats,
        given: Place | None,
        model: Place | None,
        limits: tuple[int | None, int | None],
    ) -> "SpeakerSearch":
        endings = turn_endings(formats)
        source = processor.turns if given is None else Path(given).absolute()
        file = None if model is None else model_file(Path(model).absolute())
        if not processor.finds_speakers:
            if {count, *limits} != {None} or endings or source or file:
                raise UnbraidError(
                    f"preset {processor.preset.name} does not find speakers or their turns: "
                    "add --preset speakers"
                )
            return cls(processor.voice_count)
        check_count(count, len(processor.voices), MOST_SPEAKERS, source, *limits)
        for path in (source, file):
            if isinstance(path, Path) and not os.path.exists(path):  # noqa: PTH110 (never raises)
                raise UnbraidError(f"{path} does not exist: check the path")
        content = InputFingerprint(file).content if file else None
        most = min((count or limits[1] or MOST_SPEAKERS) + len(processor.voices), MOST_SPEAKERS)
        return cls(most, count, endings, source, file, content, limits)

    def settings(self, own: object) -> object:
        """Those of a file that also depends on the search."""
        options = [self.count, self.model_digest, *(self.limits if any(self.limits) else ())]
        return [own, *options] if any(options) else own

    def turn_settings(self, processor: Processor) -> dict[str, object]:
        """Those of the files of turns, which no gain or note setting changes."""
        return dict.fromkeys(self.endings, self.settings(settings_of(processor, True)))

    def names(self, file: TurnsFile | None) -> tuple[str, ...]:
        """Those in the given turns."""
        turns = file.load()[0] if file else self.source
        return turns.names if isinstance(turns, Turns) else ()

    def given(
        self, recording: RecordingFile, samples: int, file: TurnsFile | None
    ) -> tuple[Turns | None, list[str]]:
        """The given turns within the span, and any warnings. Their times are the whole input's."""
        rate, (start_s, stop_s, _) = recording.sound.rate, recording.span
        end_s, turns, warnings = start_s + samples / rate, self.source, list[str]()
        if file:
            whole_s = end_s if stop_s is None else recording.samples / rate
            turns, warnings = file.load(max(whole_s, end_s) if whole_s else None, start_s, end_s)
        return turns.between(start_s, end_s) if isinstance(turns, Turns) else None, warnings
