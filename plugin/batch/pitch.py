"""The job behind `unbraid pitch`."""

import copy
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from unbraid.batch.job import Particulars, recipe_of
from unbraid.batch.recording import Recording
from unbraid.batch.speakers import SpeakerSearch, TurnFormats
from unbraid.config.preset import DEFAULTS
from unbraid.dsp.arrays import Floats
from unbraid.dsp.speakers.model import MOST_SPEAKERS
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
        pitch_tier: also `<name>.PitchTier` for Praat, and `<name>.voice2.PitchTier` and so on.
        audition: also `<name>.tones.wav`, the tracks as tones.
        speakers: how many people talk, for a preset that would otherwise find that out.
        turns: also who spoke when. True or "rttm" gives `<name>.rttm`, "textgrid" gives
            `<name>.TextGrid`, and "labels" gives `<name>.labels.txt`. A list gives several.
        from_turns: a file that says who spoke when, or a folder with one named like each input.
        speaker_model: a WeSpeaker or 3D-Speaker ONNX file, or its folder, to tell people apart by.
    """

    def __init__(
        self,
        tracker: PitchTracker | str | os.PathLike[str] = DEFAULTS["pitch"],
        *,
        plot: bool = False,
        pitch_tier: bool = False,
        audition: bool = False,
        speakers: int | None = None,
        turns: TurnFormats = False,
        from_turns: str | os.PathLike[str] | None = None,
        speaker_model: str | os.PathLike[str] | None = None,
    ) -> None:
        if not isinstance(tracker, PitchTracker):
            tracker = PitchTracker(tracker)
        self.tracker = copy.copy(tracker)
        self._extras = [_PLOT] * plot + [_TONES] * audition
        self._pitch_tier = pitch_tier
        self.search = SpeakerSearch(tracker, speakers, turns, from_turns, speaker_model)

    def recipes(self) -> dict[str, object]:
        return self.track_recipes(self.search.most) | self.search.recipes(self.tracker)

    def track_recipes(self, voices: int) -> dict[str, object]:
        """Those of the files that are made from the tracks of this many voices."""
        contours = self.search.recipe(recipe_of(self.tracker, analysis_only=True))
        tiers = _tier_endings(voices) if self._pitch_tier else []
        others = dict.fromkeys([_CSV, *self._extras, *tiers], contours)
        return {_MIDI: self.search.recipe(recipe_of(self.tracker)), **others}

    def particulars(self, input: Path) -> Particulars:
        tiers = _tier_endings(MOST_SPEAKERS) if self._pitch_tier else []
        return replace(self.search.particulars(input), outdated=tuple(tiers[self.search.most :]))

    def write(self, recording: Recording, paths: Mapping[str, Path], scratch: Path) -> list[str]:
        tracker = self.search.run(copy.copy(self.tracker), recording, paths)
        if exports := Exports(recording.sound, paths):
            for block in recording.blocks:
                tracker.listen(block, recording.sound.rate)
                exports.see(block)
            tracker.flush()
            tracks = tracker.tracks
            del tracker  # it holds the contours too, and finding their notes needs the memory
            exports.write(tracks)
        return []


class Exports:
    """The files among `paths` that are made from tracks. It is false if there are none."""

    def __init__(self, sound: Sound, paths: Mapping[str, Path]) -> None:
        endings = (_MIDI, _CSV, _PLOT, _TONES, *_tier_endings(MOST_SPEAKERS))
        self._paths = {ending: paths[ending] for ending in endings if ending in paths}
        self._backdrop = Overview(sound.rate, sound.channels) if _PLOT in paths else None

    def __bool__(self) -> bool:
        return bool(self._paths)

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
            elif ending in (_MIDI, _CSV, _TONES):
                tracks.save(path)


def _tier_endings(voices: int) -> list[str]:
    return [path.name.removeprefix("x") for path in pitch_tier_paths(Path("x.PitchTier"), voices)]
