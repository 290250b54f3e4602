"""The job behind `unbraid stems`."""

import copy
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Literal

from unbraid.base.spelling import choose, fold
from unbraid.batch.jobs.job import Job, Particulars
from unbraid.batch.jobs.people import stem_called, stems_by_name
from unbraid.batch.jobs.pitch import PitchJob
from unbraid.batch.jobs.search import Place, SpeakerSearch, TurnFormats
from unbraid.batch.jobs.settings import settings_of
from unbraid.config.preset import DEFAULTS
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.writer import Encoding
from unbraid.processors.processor import Processor
from unbraid.processors.separator import Separator
from unbraid.project.choices import description_of
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.effects import Effect
from unbraid.project.export import REMIX, Export
from unbraid.project.file import Edits
from unbraid.tracks.given_turns import TurnsFile

_FILM = f"/{REMIX}.mp4"  # until the input's own container is known


class StemsJob(Job):
    """Writes `<name>/<stem>.wav` for each stem, scaled by its gain.

    Args:
        separator: a Separator, which is copied as it is now, or a preset.
        only: the stems to write, if not all. "remix" may be one of them.
        format: wav, flac, aiff, caf, ogg, mp3, m4a or opus.
        bitrate: in kb/s, for the last three.
        bit_depth: 8, 16, 24, 32, "float" or "double", if not the input's.
        remix: also `<name>/remix.wav`, the sum of all the stems after their gains and effects.
        video: also `<name>/remix.mp4`, or the input's own container, with the input's picture and
            the remix as its sound. "only" writes no stems beside it.
        midi: also the MIDI and CSV of the speech. A PitchJob gives the settings and further files.
            A preset's own pitch tracks are the ones written, unless it asks for others.
        effects: a pedalboard chain for every stem, or a dict of them by stem. It follows the gain.
            To reach a cluster, give a function that makes the chain.
        names: call each stem after its person, where an enrolled voice or the turns name them.
        gains: in dB, by stem. Here, in `only` and in `effects`, a person's name stands for theirs.
        speakers, turns, from_turns, speaker_model, min_speakers, max_speakers: as for a PitchJob.
    """

    def __init__(
        self,
        separator: Separator | Place = DEFAULTS["stems"],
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
        from_turns: Place | None = None,
        speaker_model: Place | None = None,
        min_speakers: int | None = None,
        max_speakers: int | None = None,
        names: bool = False,
        gains: Mapping[str, float] | None = None,
        bitrate: int | str | None = None,
    ) -> None:
        if not isinstance(separator, Separator):
            separator = Separator(separator)
        self.separator = copy.copy(separator)
        self._midi = tracks = PitchJob() if midi is True else midi or None
        self._finder = _finder(self.separator, tracks)
        limits = min_speakers, max_speakers
        search = SpeakerSearch.of(self._finder, speakers, turns, from_turns, speaker_model, limits)
        voices = separator.voices or (tracks.edits.voices if tracks else ())
        edits = Edits(voices=voices, speaker_model=search.model)
        pitch = tracks.pitch if tracks else None
        encoding = Encoding.named(format, bit_depth, bitrate)
        super().__init__(pitch, description_of(separator), edits, search, encoding, names)
        self.effects, self.gains = self.cast.effects(effects), self.cast.gains(gains or {})
        stems = self.cast.stems
        if (remix or video) and REMIX in map(fold, stems):
            raise UnbraidError("a stem is called remix, as the mix would be: rename the stem")
        self._only = self.cast.checked([only] if isinstance(only, str) else only, also=[REMIX])
        wanted = [*(self._only or (() if video == "only" else stems)), *[REMIX] * remix]
        in_order = dict.fromkeys([*stems, *self._only, REMIX])
        self._written, self._video = [name for name in in_order if name in wanted], bool(video)
        self._people = [name for name in self._only if name not in (*stems, REMIX)]

    def recipes(self) -> dict[str, object]:
        separation = self.search.settings(settings_of(self.separator))
        effects, further = self.effect_settings(), self.further_settings()
        encoding = self.encoding.format, self.encoding.depth
        audio = [separation, effects, encoding, *["names"] * self.by_name, *further]
        settings: dict[str, object] = {self.stem_ending(stem): audio for stem in self._written}
        settings |= {self.stem_ending(name): [audio, self._only] for name in self._people}
        if self._video:
            settings[_FILM] = [separation, effects, *further]
        if self._midi:
            tracks = self._midi.track_recipes(self.search.most or self._midi.search.most)
            settings |= {ending: [separation, own] for ending, own in tracks.items()}
        return settings | self.search.turn_settings(self._finder)

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        renamed = self.named_endings(turns) if self.by_name else {}
        for name in self._people:
            endings = map(self.stem_ending, self._stems_of(name, self.search.names(turns)))
            renamed[self.stem_ending(name)] = [
                e for end in endings for e in renamed.get(end, [end])
            ]
        if self._video:
            from unbraid.files.audio.film import film_format

            renamed[_FILM] = [f"/{REMIX}.{film_format(input)}"]
        everyone = VOICE_STEMS[0] in self._written and not self._only  # a run may have had others
        return Particulars(renamed, self.voice_endings() if everyone else ())

    def write(self, recording: Export, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        """It warns of chosen voices that the recording lacks, and refuses it if it has none."""
        stems = recording.cache.stem_names
        present = {*map(fold, stems_by_name(recording)), REMIX}
        absent = [name for name in self._only if fold(name) not in present]
        problem = f"it has no {' or '.join(absent)}: its stems are {', '.join(stems)}"
        if absent and set(absent) == set(self._written):
            raise UnbraidError(problem)
        if self._people:  # the paths may hold a place for everyone whom a name could have meant
            chosen = {stem_called(n, recording) for n in self._only if n not in (*absent, REMIX)}
            files = zip(stems, recording.endings("stems"), strict=True)
            others = {ending for stem, ending in files if stem not in chosen}
            paths = {ending: path for ending, path in paths.items() if ending not in others}
        return [problem] * bool(absent) + super().write(recording, paths, scratch)

    def _stems_of(self, name: str, given: Sequence[str]) -> Sequence[str]:
        """The stem of an enrolled person or of one in the turns, as far as it is known already."""
        first = self.first_names()
        names = [fold(each) for each in first or given]
        if fold(name) in names:
            return [VOICE_STEMS[names.index(fold(name))]]
        choose(name, [*first, *given, *self.cast.stems], "person or stem")
        return VOICE_STEMS[len(first) : self.search.most]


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
