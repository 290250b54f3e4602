"""The job behind `unbraid pitch`."""

import copy
from pathlib import Path

from unbraid.batch.jobs.job import Job, Particulars
from unbraid.batch.jobs.search import Place, SpeakerSearch, TurnFormats
from unbraid.batch.jobs.settings import settings_of
from unbraid.config.preset import DEFAULTS
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.provenance import ANALYSIS_ENDING
from unbraid.project.choices import description_of
from unbraid.project.export import TRACK_KINDS, track_endings
from unbraid.project.file import Edits
from unbraid.tracks.given_turns import TurnsFile


class PitchJob(Job):
    """Writes `<name>.mid` and `<name>.pitch.csv`.

    Args:
        tracker: a PitchTracker, which is copied as it is now, or a preset.
        plot: also `<name>.png`, the tracks over the spectrogram.
        pitch_tier: also `<name>.PitchTier` for Praat, and `<name>.voice2.PitchTier` and so on.
        audition: also `<name>.tones.wav`, the tracks as tones.
        speakers: how many people talk, for a preset that would otherwise find that out.
        turns: also who spoke when. True or "rttm" gives `<name>.rttm`, "textgrid" gives
            `<name>.TextGrid`, "labels" gives `<name>.labels.txt`, and "eaf" gives `<name>.eaf`.
            A list gives several.
        from_turns: a file that says who spoke when, or a folder with one for each input.
        speaker_model: a WeSpeaker or 3D-Speaker ONNX file, or its folder, to tell people apart by.
        min_speakers, max_speakers: limits on how many people talk.
        praat_pitch: also `<name>.Pitch` for Praat, and `<name>.voice2.Pitch` and so on.
        tables: also tidy tables of frames, turns and speakers, and a record of the analysis.
    """

    def __init__(
        self,
        tracker: PitchTracker | Place = DEFAULTS["pitch"],
        *,
        plot: bool = False,
        pitch_tier: bool = False,
        audition: bool = False,
        speakers: int | None = None,
        turns: TurnFormats = False,
        from_turns: Place | None = None,
        speaker_model: Place | None = None,
        min_speakers: int | None = None,
        max_speakers: int | None = None,
        praat_pitch: bool = False,
        tables: bool = False,
    ) -> None:
        if not isinstance(tracker, PitchTracker):
            tracker = PitchTracker(tracker)
        self.tracker = copy.copy(tracker)
        kinds = {"csv": True, "picture": plot, "tones": audition, "pitch_tier": pitch_tier}
        kinds |= {"praat_pitch": praat_pitch, "tables": tables}
        self._kinds, limits = [kind for kind in kinds if kinds[kind]], (min_speakers, max_speakers)
        search = SpeakerSearch.of(tracker, speakers, turns, from_turns, speaker_model, limits)
        edits = Edits(voices=tracker.voices, speaker_model=search.model)
        super().__init__(description_of(tracker), None, edits, search)

    def recipes(self) -> dict[str, object]:
        return self.track_recipes(self.search.most) | self.search.turn_settings(self.tracker)

    def track_recipes(self, voices: int) -> dict[str, object]:
        """Those of the files that are made from the tracks of this many voices."""
        notes = self.search.settings(settings_of(self.tracker))
        contours = self.search.settings(settings_of(self.tracker, analysis_only=True))
        endings = [ending for kind in self._kinds for ending in track_endings(kind, voices)]
        return {".mid": notes} | {e: notes if e == ANALYSIS_ENDING else contours for e in endings}

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        return Particulars(outdated=tuple(e for kind in self._kinds for e in TRACK_KINDS[kind]))
