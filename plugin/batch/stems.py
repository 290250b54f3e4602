"""The job behind `unbraid stems`."""

import copy
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import astuple
from pathlib import Path

import numpy as np

from unbraid.base.parameters import NOTES, TRACKING
from unbraid.base.spelling import choose, fold
from unbraid.batch.effects import Effect, apply_effect, effect_recipe
from unbraid.batch.job import Recording, recipe_of
from unbraid.batch.pitch import Exports, PitchJob
from unbraid.config.preset import DEFAULTS
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.spool import Spool
from unbraid.files.audio.writer import Encoding, write_audio
from unbraid.processors.separator import Separator

_REMIX = "remix"


class StemsJob:
    """Writes `<name>/<stem>.wav` for each stem, scaled by its gain.

    Args:
        separator: a Separator, which is copied as it is now, or a preset.
        only: the stems to write, if not all.
        format: wav, flac, aiff, caf, ogg or mp3.
        bit_depth: 8, 16, 24, 32, "float" or "double", if not the input's.
        remix: also `<name>/remix.wav`, the sum of all the stems after their gains and effects.
        midi: also the MIDI and CSV of the speech. A PitchJob gives the settings and further files.
            Where the preset tracks pitch itself, those tracks are the ones written.
        effects: a pedalboard chain for every stem, or a dict of them by stem. It follows the gain.
            To reach a cluster, give a function that makes the chain.
    """

    def __init__(
        self,
        separator: Separator | str | os.PathLike[str] = DEFAULTS["stems"],
        *,
        only: Sequence[str] | str = (),
        format: str = "wav",
        bit_depth: int | str | None = None,
        remix: bool = False,
        midi: PitchJob | bool = False,
        effects: Effect | Mapping[str, Effect] | None = None,
    ) -> None:
        if not isinstance(separator, Separator):
            separator = Separator(separator)
        self.separator = copy.copy(separator)
        stems = self.separator.stem_names
        if remix and _REMIX in map(fold, stems):
            raise UnbraidError("a stem is called remix, as the mix would be: rename the stem")
        chosen = [
            choose(stem, stems, "stem") for stem in ([only] if isinstance(only, str) else only)
        ]
        self._written = [stem for stem in stems if stem in (chosen or stems)] + [_REMIX] * remix
        self._encoding = Encoding.named(format, bit_depth)
        if not isinstance(effects, Mapping):
            effects = {} if effects is None else dict.fromkeys(stems, effects)
        self._effects = {choose(stem, stems, "stem"): effect for stem, effect in effects.items()}
        self._midi = PitchJob() if midi is True else midi or None
        if self._midi and self.separator.tracks_pitch:
            _refuse_tracking(self._midi, self.separator)

    def recipes(self) -> dict[str, object]:
        separation = recipe_of(self.separator)
        effects = {stem: effect_recipe(effect) for stem, effect in self._effects.items()}
        audio = [separation, effects, astuple(self._encoding)]
        tracks = self._midi.recipes() if self._midi else {}
        return {self._ending(stem): audio for stem in self._written} | {
            ending: [separation, recipe] for ending, recipe in tracks.items()
        }

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        sound = recording.sound
        self._encoding.check(sound, recording.frames or None)
        with ExitStack() as spools:

            def spool() -> Spool:
                return spools.enter_context(closing(Spool(scratch, sound.channels)))

            stems = {stem: spool() for stem in self.separator.stem_names}
            self._separate(recording, stems, {k: v for k, v in paths.items() if k[0] != "/"})
            self._apply_effects(stems, spool, sound.rate)
            groups = {"stems": stems}
            if _REMIX not in stems and self._ending(_REMIX) in paths:
                groups["remix"] = {_REMIX: _summed(list(stems.values()), spool())}
            warnings = []
            for title, group in groups.items():
                if any(files := [paths.get(self._ending(stem)) for stem in group]):
                    notes = write_audio(list(group.values()), files, sound, self._encoding)
                    warnings += [f"{title} {note}" for note in notes]
        return warnings

    def _ending(self, stem: str) -> str:
        return f"/{stem}.{self._encoding.format}"

    def _separate(
        self, recording: Recording, spools: dict[str, Spool], track_paths: dict[str, Path]
    ) -> None:
        """One pass, which fills the spools and writes the tracks of the speech."""
        separator, rate = copy.copy(self.separator), recording.sound.rate
        tracker = copy.copy(self._midi.tracker) if self._midi and track_paths else None
        exports, gains = Exports(recording.sound, track_paths), separator.gains()
        for stems in _split(separator, recording):
            for stem, block in stems.items():
                spools[stem].write(block * np.float32(gains[stem]))
            if tracker:
                exports.see(np.sum(list(stems.values()), axis=0))
                if not separator.tracks_pitch:
                    tracker.process(stems[separator.stem_names[0]], rate, reset=False)
        if tracker:
            tracker.flush()
            notes = {p.name: tracker.values[p.name] for p in NOTES}
            exports.write((separator.tracks or tracker.tracks).with_settings(**notes))

    def _apply_effects(
        self, stems: dict[str, Spool], spool: Callable[[], Spool], rate: int
    ) -> None:
        """One stem after another, so that they can share a chain."""
        for stem, effect in self._effects.items():
            with closing(stems[stem]) as dry:
                stems[stem] = spool()
                apply_effect(effect, dry, stems[stem], rate)


def _split(separator: Separator, recording: Recording) -> Iterator[dict[str, Floats]]:
    sound = recording.sound
    # Starting on no samples gives an empty recording its channels too.
    separator.stems(np.zeros((sound.channels, 0), np.float32), sound.rate, reset=False)
    for block in recording.blocks:
        yield separator.stems(block, sound.rate, reset=False)
    yield separator.flush_stems()


def _summed(stems: list[Spool], total: Spool) -> Spool:
    for blocks in zip(*(stem.blocks() for stem in stems), strict=True):
        total.write(np.sum(blocks, axis=0).T)
    return total


def _refuse_tracking(midi: PitchJob, separator: Separator) -> None:
    """Settings that would have no effect are refused."""
    tracker = midi.tracker
    changed = [p.name for p in TRACKING if tracker.values[p.name] != p.default]
    changed += ["voices"] * bool(tracker.voices) + ["preset"] * (tracker.voice_count != 2)
    if changed:
        raise UnbraidError(
            f"preset {separator.preset.name} does its own tracking, and cannot take the MIDI's "
            f"{changed[0]}: leave that out, or track the stems afterwards"
        )
