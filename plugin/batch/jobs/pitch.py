"""The job behind `unbraid pitch`."""

import copy
import os
from dataclasses import replace
from pathlib import Path

from unbraid.batch.jobs.job import Job, Particulars
from unbraid.batch.jobs.search import SpeakerSearch, TurnFormats
from unbraid.batch.jobs.settings import settings_of
from unbraid.config.preset import DEFAULTS
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.project.choices import description_of
from unbraid.project.export import TIERS, TRACK_KINDS
from unbraid.project.file import Edits


class PitchJob(Job):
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
        kinds = {"csv": True, "picture": plot, "tones": audition}
        self._extras = [TRACK_KINDS[kind] for kind in kinds if kinds[kind]]
        self._tiers = TIERS if pitch_tier else []
        search = SpeakerSearch.of(tracker, speakers, turns, from_turns, speaker_model)
        edits = Edits(voices=tracker.voices, speaker_model=search.model)
        super().__init__(description_of(tracker), None, edits, search)

    def recipes(self) -> dict[str, object]:
        return self.track_recipes(self.search.most) | self.search.turn_settings(self.tracker)

    def track_recipes(self, voices: int) -> dict[str, object]:
        """Those of the files that are made from the tracks of this many voices."""
        contours = self.search.settings(settings_of(self.tracker, analysis_only=True))
        others = dict.fromkeys([*self._extras, *self._tiers[:voices]], contours)
        return {TRACK_KINDS["midi"]: self.search.settings(settings_of(self.tracker)), **others}

    def particulars(self, input: Path) -> Particulars:
        return replace(super().particulars(input), outdated=tuple(self._tiers))
