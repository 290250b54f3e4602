"""The job behind `unbraid stems`."""

import copy
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import astuple, replace
from pathlib import Path
from typing import Literal

import numpy as np

from unbraid.base.parameters import NOTES
from unbraid.base.spelling import choose, fold
from unbraid.batch.effects import Effect, apply_effect, effect_recipe
from unbraid.batch.job import Particulars, recipe_of
from unbraid.batch.pitch import Exports, PitchJob
from unbraid.batch.recording import Recording
from unbraid.batch.speakers import SpeakerSearch, TurnFormats
from unbraid.config.preset import DEFAULTS
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.dsp.stream.queue import Queue
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio
from unbraid.processors.pairing import Pairing, pair
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator

_REMIX = "remix"
_FILM = f"/{_REMIX}.mp4"  # until the input's own container is known
_VOICES = tuple(f"voice{k + 1}" for k in range(MOST_SPEAKERS))
# Stems come in other blocks on two cores than on one, and a tracker's rounding depends on its
# blocks. So it is given the speech in steps of this length.
_TRACKED_S = 2


class StemsJob:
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
            Where the preset tracks pitch itself, those tracks are the ones written.
        effects: a pedalboard chain for every stem, or a dict of them by stem. It follows the gain.
            To reach a cluster, give a function that makes the chain.
        speakers, turns, from_turns, speaker_model: as for a PitchJob.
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
    ) -> None:
        if not isinstance(separator, Separator):
            separator = Separator(separator)
        self.separator = copy.copy(separator)
        self.search = SpeakerSearch(separator, speakers, turns, from_turns, speaker_model)
        stems = self._possible_stems()
        if (remix or video) and _REMIX in map(fold, stems):
            raise UnbraidError("a stem is called remix, as the mix would be: rename the stem")
        names = list(dict.fromkeys([*stems, _REMIX]))
        self._only = [choose(n, names, "stem") for n in ([only] if isinstance(only, str) else only)]
        wanted = [*(self._only or (() if video == "only" else stems)), *[_REMIX] * remix]
        self._video = bool(video)
        self._written = [name for name in names if name in wanted]
        self._encoding = Encoding.named(format, bit_depth)
        if not isinstance(effects, Mapping):
            effects = {} if effects is None else dict.fromkeys(stems, effects)
        self._effects = {choose(stem, stems, "stem"): effect for stem, effect in effects.items()}
        self._midi = PitchJob() if midi is True else midi or None
        if self._midi:
            _check_midi(self._midi, self.separator)

    def recipes(self) -> dict[str, object]:
        separation = self.search.recipe(recipe_of(self.separator))
        effects = {stem: effect_recipe(effect) for stem, effect in self._effects.items()}
        audio = [separation, effects, astuple(self._encoding)]
        recipes: dict[str, object] = {self._ending(stem): audio for stem in self._written}
        if self._video:
            recipes[_FILM] = [separation, effects]
        if self._midi:
            tracks = self._midi.track_recipes(self.search.most or self._midi.search.most)
            recipes |= {ending: [separation, recipe] for ending, recipe in tracks.items()}
        return recipes | self.search.recipes(self.separator)

    def particulars(self, input: Path) -> Particulars:
        particulars = self.search.particulars(input)
        if self._video:
            from unbraid.files.audio.film import film_format

            particulars = replace(particulars, renamed={_FILM: f"/{_REMIX}.{film_format(input)}"})
        if _VOICES[0] in self._written and not self._only:  # an earlier run may have had more
            spare = _VOICES[self.search.most or MOST_SPEAKERS :]
            particulars = replace(particulars, outdated=tuple(map(self._ending, spare)))
        return particulars

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        sound = recording.sound
        self._encoding.check(sound, recording.frames or None)
        separator = self.search.run(copy.copy(self.separator), recording, paths)
        warnings = self._check_only(separator)
        if paths.keys() <= set(self.search.endings):
            return []
        with ExitStack() as spools:

            def spool() -> Spool:
                return spools.enter_context(closing(Spool(scratch, sound.channels)))

            stems = {stem: spool() for stem in separator.stem_names}
            self._separate(separator, recording, stems, Exports(sound, paths))
            self._apply_effects(stems, spool, sound.rate)
            groups, film = {"stems": stems}, self._film_path(paths)
            if _REMIX not in stems and (film or self._ending(_REMIX) in paths):
                groups["remix"] = {_REMIX: _summed(list(stems.values()), spool())}
            for title, group in groups.items():
                if any(files := [paths.get(self._ending(stem)) for stem in group]):
                    notes = write_audio(list(group.values()), files, sound, self._encoding)
                    warnings += [f"{title} {note}" for note in notes]
            if film:
                from unbraid.files.audio.film import write_film

                remix = groups["remix"][_REMIX]
                notes = write_film(recording.path, recording.span[:2], remix, sound, film)
                warnings += [f"video {note}" for note in notes]
        return warnings

    def _film_path(self, paths: Mapping[str, Path]) -> Path | None:
        remixes = (ending for ending in paths if ending.startswith(f"/{_REMIX}."))
        return next((paths[ending] for ending in remixes if ending != self._ending(_REMIX)), None)

    def _possible_stems(self) -> tuple[str, ...]:
        """How many voices a recording has may be known only once it has been heard."""
        stems = self.separator.stem_names
        if not self.separator.tracks_pitch:
            return stems
        return *_VOICES[: self.search.most], *(stem for stem in stems if stem not in _VOICES)

    def _check_only(self, separator: Separator) -> list[str]:
        """Warn of chosen voices that the recording lacks, or refuse it if it has none of them."""
        absent = [stem for stem in self._only if stem not in (*separator.stem_names, _REMIX)]
        problem = (
            f"it has no {' or '.join(absent)}: its stems are {', '.join(separator.stem_names)}"
        )
        if absent and absent == self._written:
            raise UnbraidError(problem)
        return [problem] if absent else []

    def _ending(self, stem: str) -> str:
        return f"/{stem}.{self._encoding.format}"

    def _separate(
        self, separator: Separator, recording: Recording, spools: dict[str, Spool], exports: Exports
    ) -> None:
        """One pass, which fills the spools and writes the tracks of the speech."""
        tracker = copy.copy(self._midi.tracker) if self._midi and exports else None
        pairing, gains = _pairing(separator, tracker), separator.gains()
        if self._midi and tracker and not pairing.voice_stems:
            tracker = self._midi.search.run(tracker, recording, {})
        rate, step = recording.sound.rate, _TRACKED_S * recording.sound.rate
        speech = Queue(np.zeros((recording.sound.channels, 0), np.float32), axis=-1)
        for stems in _split(separator, recording):
            for stem, block in stems.items():
                spools[stem].write(block * np.float32(gains[stem]))
            if tracker:
                exports.see(np.sum(list(stems.values()), axis=0))
            if tracker and not pairing.voice_stems:
                speech.push(np.sum([stems[stem] for stem in pairing.speech_stems], axis=0))
                tracker.listen(speech.pop(len(speech) // step * step), rate)
        if tracker:
            if len(speech):
                tracker.listen(speech.pop(step), rate)
            tracker.flush()
            notes = {p.name: tracker.values[p.name] for p in NOTES}
            exports.write((separator.tracks or tracker.tracks).with_settings(**notes))

    def _apply_effects(
        self, stems: dict[str, Spool], spool: Callable[[], Spool], rate: int
    ) -> None:
        """One stem after another, so that they can share a chain."""
        for stem in [stem for stem in self._effects if stem in stems]:
            with closing(stems[stem]) as dry:
                stems[stem] = spool()
                apply_effect(self._effects[stem], dry, stems[stem], rate)


def _split(separator: Separator, recording: Recording) -> Iterator[dict[str, Floats]]:
    sound = recording.sound
    # Starting on no samples gives an empty recording its channels too.
    separator.stems(np.zeros((sound.channels, 0), np.float32), sound.rate, reset=False)
    for block in recording.blocks:
        yield separator.stems(block, sound.rate, reset=False)
    yield from separator.drain_stems()


def _summed(stems: list[Spool], total: Spool) -> Spool:
    for blocks in zip(*(stem.blocks() for stem in stems), strict=True):
        total.write(np.sum(blocks, axis=0).T)
    return total


def _pairing(separator: Separator, tracker: PitchTracker | None) -> Pairing:
    stems = separator.preset.reference, separator.stem_names, separator.tracks_pitch
    if tracker is None:
        return pair(*stems)
    return pair(*stems, tracker.preset.reference, tracker.values, tracker.voice_count)


def _check_midi(midi: PitchJob, separator: Separator) -> None:
    """Settings that would have no effect are refused."""
    conflict = _pairing(separator, midi.tracker).conflict
    if separator.tracks_pitch and (conflict or midi.tracker.voices):
        raise UnbraidError(
            f"preset {separator.preset.name} does its own tracking, and cannot take the MIDI's "
            f"{conflict or 'voices'}: leave that out, or track the stems afterwards"
        )
    if midi.search.has_options:
        raise UnbraidError("give the options for speakers and turns to the StemsJob, not its midi")
