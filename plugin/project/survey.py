"""The survey of who speaks when. A recording is heard in sections, which any worker can take."""

import pickle
from pathlib import Path
from typing import NamedTuple

from unbraid.files.atomic import replacing
from unbraid.processors.diariser import Diariser
from unbraid.processors.speakers import Survey
from unbraid.project.arrays import cache_key
from unbraid.project.cache import Advance, AnalysisCache
from unbraid.project.choices import Description


class SurveyOrder(NamedTuple):
    source: AnalysisCache
    method: Description  # of a preset that finds speakers
    speaker_model: Path | None
    kept: Path  # a scratch folder for the sections, whose pickles no other run reads

    def sections(self, diariser: Diariser) -> list[tuple[int, int]]:
        return diariser.sections(len(self.source.audio), self.source.rate)

    def hear(self, diariser: Diariser, section: int) -> None:
        audio = self.source.read_audio(*self.sections(diariser)[section])
        heard = diariser.hear(audio, self.source.rate, section)
        with replacing(self._file(diariser, section)) as draft:
            draft.write_bytes(pickle.dumps(heard))

    def survey(self, diariser: Diariser, advance: Advance) -> Survey:
        """Any section that has not been heard yet is heard now."""
        files = [self._file(diariser, k) for k in range(len(self.sections(diariser)))]
        for section, file in enumerate(files):
            advance(section / len(files))
            if not file.exists():
                self.hear(diariser, section)
        return diariser.survey(pickle.loads(file.read_bytes()) for file in files)

    def _file(self, diariser: Diariser, section: int) -> Path:
        return self.kept / cache_key(diariser.models, section)
