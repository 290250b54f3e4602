"""The job behind `unbraid pitch`."""

import copy
import os
from collections.abc import Mapping
from pathlib import Path

from unbraid.base.parameters import NOTES
from unbraid.batch.job import Recording, recipe_of
from unbraid.config.preset import DEFAULTS
from unbraid.dsp.arrays import Floats
from unbraid.dsp.stream.overview import Overview
from unbraid.files.audio.sound import Sound
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.tracks.plot import write_plot
from unbraid.tracks.tables import pitch_tier_paths, write_pitch_tier
from unbraid.tracks.tracks import Tracks

_MIDI, _CSV, _PLOT, _TONES = ".mid", ".pitch.csv", ".png", ".tones.wav"


class PitchJob:
    """Writes `<name>.mid` and `<name>.pitch.csv`.

    Args:
        tracker: a PitchTracker, which is copied as it is now, or a preset.
        plot: also `<name>.png`, the tracks over the spectrogram.
        pitch_tier: also `<name>.PitchTier` for Praat, and `<name>.voice2.PitchTier`.
        audition: also `<name>.tones.wav`, the tracks as tones.
    """

    def __init__(
        self,
        tracker: PitchTracker | str | os.PathLike[str] = DEFAULTS["pitch"],
        *,
        plot: bool = False,
        pitch_tier: bool = False,
        audition: bool = False,
    ) -> None:
        if not isinstance(tracker, PitchTracker):
            tracker = PitchTracker(tracker)
        self.tracker = copy.copy(tracker)
        self._extras = [_PLOT] * plot + [_TONES] * audition
        self._pitch_tier = pitch_tier

    def recipes(self) -> dict[str, object]:
        contours = recipe_of(self.tracker, without=tuple(p.name for p in NOTES))
        tiers = _tier_endings(self.tracker.voice_count) if self._pitch_tier else []
        others = dict.fromkeys([_CSV, *self._extras, *tiers], contours)
        return {_MIDI: recipe_of(self.tracker), **others}

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        tracker, exports = copy.copy(self.tracker), Exports(recording.sound, paths)
        for block in recording.blocks:
            tracker.process(block, recording.sound.rate, reset=False)
            exports.see(block)
        tracker.flush()
        exports.write(tracker.tracks)
        return []


class Exports:
    """The files of one recording's tracks."""

    def __init__(self, sound: Sound, paths: Mapping[str, Path]) -> None:
        self._paths = paths
        self._backdrop = Overview(sound.rate, sound.channels) if _PLOT in paths else None

    def see(self, block: Floats) -> None:
        if self._backdrop:
            self._backdrop.push(block)

    def write(self, tracks: Tracks) -> None:
        tiers = _tier_endings(len(tracks.names))
        for ending, path in self._paths.items():
            if ending == _PLOT:
                write_plot(tracks, path, self._backdrop)
            elif ending in tiers:
                write_pitch_tier(tracks, tiers.index(ending), path)
            else:
                tracks.save(path)


def _tier_endings(voices: int) -> list[str]:
    return [path.name.removeprefix("x") for path in pitch_tier_paths(Path("x.PitchTier"), voices)]
