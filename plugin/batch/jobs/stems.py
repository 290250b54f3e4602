"""The job behind `unbraid stems`."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from unbraid.base.spelling import choose, fold
from unbraid.batch.jobs.job import Job, Particulars
from unbraid.batch.jobs.pitch import PitchJob
from unbraid.batch.jobs.search import SpeakerSearch, TurnFormats
from unbraid.batch.jobs.settings import effect_settings, settings_of
from unbraid.config.preset import DEFAULTS
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.writer import Encoding
from unbraid.processors.processor import Processor
from unbraid.processors.separator import Separator
from unbraid.project.choices import description_of
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.effects import Effect, by_stem
from unbraid.project.export import REMIX, Export, stem_files
from unbraid.project.file import Edits
from unbraid.tracks.given_turns import TurnsFile

_FILM = f"/{REMIX}.mp4"  # until the input's own container is known


class StemsJob(Job):
    """Writes `<name>/<stem>.wav` for each stem, scaled by its gain.

    Args:
        separator: a Separator, which is copied as it is now, or a preset.
        only: the stems to write, if not all. "remix" may be one of them.
        format: wav, flac, aiff, caf, ogg or mp3.
        bit_depth: 8, 16, 24, 32, "float" or "double", if not the input's.
        remix: also `<name>/remix.wav`, the sum of all the stems after their gains and effects.
        video: also `<name>/remix.mp4`, or the input's own container, with the input's picture and
            the remix as its sound. "only" writes no stems beside it.
        midi: also the MIDI and CSV of the speech. A PitchJob gives the settings and further files.
            A preset's own pitch tracks are the ones written, unless it asks for others.
        effects: a pedalboard chain for every stem, or a dict of them by stem. It follows the gain.
            To reach a cluster, give a function that makes the chain.
        names: call each stem after its person, where an enrolled voice or the turns name them.
        speakers, turns, from_turns, speaker_model, min_speakers, max_speakers: as for a PitchJob.
    """

    def __init__(
        self,
        separator: Separator | str | os.PathLike[str] = DEFAULTS["stems"],
        *,
        only: Sequence[str] | str = (),
        format: str = "wav",
        bit_depth: int | str | None = None,
        remix: bool = False,
        video: bool | Literal["only"] = False,
        midi: PitchJob | bool = False,
        effects: Effect | Mapping[str, Effect] | None = None,
        speakers: int | None = None,
        turns: TurnFormats = False,
        from_turns: str | os.PathLike[str] | None = None,
        speaker_model: str | os.PathLike[str] | None = None,
        min_speakers: int | None = None,
        max_speakers: int | None = None,
        names: bool = False,
    ) -> None:
        if not isinstance(separator, Separator):
            separator = Separator(separator)
        self.separator = copy.copy(separator)
        self._midi = tracks = PitchJob() if midi is True else midi or None
        self._finder = _finder(self.separator, tracks)
        limits = min_speakers, max_speakers
        search = SpeakerSearch.of(self._finder, speakers, turns, from_turns, speaker_model, limits)
        method = description_of(separator)
        spare = VOICE_STEMS[search.most :] if method.finds_speakers else ()
        stems = [stem for stem in method.stems if stem not in spare]
        if (remix or video) and REMIX in map(fold, stems):
            raise UnbraidError("a stem is called remix, as the mix would be: rename the stem")
        known = list(dict.fromkeys([*stems, REMIX]))
        self._only = [choose(n, known, "stem") for n in ([only] if isinstance(only, str) else only)]
        wanted = [*(self._only or (() if video == "only" else stems)), *[REMIX] * remix]
        self._written, self._video = [name for name in known if name in wanted], bool(video)
        voices = separator.voices or (tracks.edits.voices if tracks else ())
        edits = Edits(voices=voices, speaker_model=search.model)
        encoding, chains = Encoding.named(format, bit_depth), by_stem(effects, stems)
        pitch = tracks.pitch if tracks else None
        super().__init__(pitch, method, edits, search, encoding, chains, names)

    def recipes(self) -> dict[str, object]:
        separation = self.search.settings(settings_of(self.separator))
        effects = {stem: effect_settings(effect) for stem, effect in self.effects.items()}
        encoding = self.encoding.format, self.encoding.depth
        audio = [separation, effects, encoding, *["names"] * self.by_name]
        settings: dict[str, object] = {self._ending(stem): audio for stem in self._written}
        if self._video:
            settings[_FILM] = [separation, effects]
        if self._midi:
            tracks = self._midi.track_recipes(self.search.most or self._midi.search.most)
            settings |= {ending: [separation, own] for ending, own in tracks.items()}
        return settings | self.search.turn_settings(self._finder)

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        renamed = self._named_endings(self.search.names(turns)) if self.by_name else {}
        if self._video:
            from unbraid.files.audio.film import film_format

            renamed[_FILM] = [f"/{REMIX}.{film_format(input)}"]
        everyone = VOICE_STEMS[0] in self._written and not self._only  # a run may have had others
        return Particulars(renamed, self.voice_endings() if everyone else ())

    def write(self, recording: Export, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """It warns of chosen voices that the recording lacks, and refuses it if it has none."""
        stems = recording.cache.stem_names
        absent = [stem for stem in self._only if stem not in (*stems, REMIX)]
        problem = f"it has no {' or '.join(absent)}: its stems are {', '.join(stems)}"
        if absent and absent == self._written:
            raise UnbraidError(problem)
        return [problem] * bool(absent) + super().write(recording, paths, scratch)

    def _named_endings(self, given: Sequence[str]) -> dict[str, list[str]]:
        """What each voice's file may be called. Enrolled voices come first, and then the `given`.

        Which of those are the enrolled people is known only once the recording has been heard.
        """
        enrolled = [voice.name for voice in self.edits.voices]
        own, others = (stem_files(VOICE_STEMS, names) for names in (enrolled or given, given))
        return {
            self._ending(stem): [
                self._ending(file)
                for file in (stem, own[k], *others[: len(given)] * (0 < len(enrolled) <= k))
            ]
            for k, stem in enumerate(VOICE_STEMS)
        }

    def _ending(self, stem: str) -> str:
        return f"/{stem}.{self.encoding.format}"


def _finder(separator: Separator, midi: PitchJob | None) -> Processor:
    """The one that the options for speakers apply to. Any that would have no effect are refused."""
    if midi is None:
        return separator
    if midi.search != SpeakerSearch(midi.search.most, source=midi.tracker.turns):
        raise UnbraidError("give the options for speakers and turns to the StemsJob, not its midi")
    if midi.tracker.voices and separator.tracks_pitch:
        name = separator.preset.name
        raise UnbraidError(f"preset {name} does its own tracking: give the voices to the Separator")
    by_tracker = midi.tracker.finds_speakers and not separator.finds_speakers
    return midi.tracker if by_tracker else separator
