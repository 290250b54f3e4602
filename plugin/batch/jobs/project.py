"""The job behind `unbraid stems` and `unbraid pitch`, when they are given a saved project."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from unbraid.base.spelling import choose
from unbraid.batch.jobs.job import Job, Particulars
from unbraid.batch.jobs.people import stems_by_name
from unbraid.batch.jobs.saved import Saved
from unbraid.batch.jobs.search import SpeakerSearch
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.writer import Encoding
from unbraid.project.effects import Effect
from unbraid.project.export import REMIX, SOUND_KINDS, TURN_KINDS
from unbraid.tracks.given_turns import TurnsFile


class ProjectJob(Job):
    """Its one input is the project's recording. It writes what the editor's export would.

    Args:
        kinds: those of an Export.
        only: the stems to write, if not all, by their own names or their speakers'.
    """

    def __init__(
        self,
        saved: Saved,
        kinds: Sequence[str],
        format: str = "wav",
        bit_depth: str | None = None,
        bitrate: str | None = None,
        only: Sequence[str] = (),
        effects: Effect | Mapping[str, Effect] | None = None,
        gains: Mapping[str, float] | None = None,
    ) -> None:
        if set(kinds) & set(SOUND_KINDS):
            saved.check_stems()
        if set(kinds) & set(TURN_KINDS):
            saved.check_turns()
        encoding = Encoding.named(format, bit_depth, bitrate)
        edits, export = saved.project.edits, replace(saved.fullest, encoding=encoding)
        super().__init__(saved.pitch, saved.stems, edits, SpeakerSearch(), encoding, True, saved)
        self.effects, self.gains = self.cast.effects(effects), self.cast.gains(gains or {})
        if "video" in kinds and not export.recording.film_format:
            raise UnbraidError(f"{saved.project.recording} has no picture: leave out --video")
        self._endings = [ending for kind in kinds for ending in export.endings(kind)]
        if only:
            each = [*export.endings("stems"), *export.endings(REMIX)]
            files = dict(zip(export.cache.stem_names, each, strict=False))
            known = {Path(ending).stem: ending for ending in each}
            known |= {name: files[stem] for name, stem in stems_by_name(export).items()}
            self._endings = [ending for ending in self._endings if ending not in each[:-1]]
            self._endings += [known[choose(name, known, "stem")] for name in only]
        self._settings = [*saved.settings, (encoding.format, encoding.depth)]
        self._whole_set = "stems" in kinds and not only and bool(export.people)

    def recipes(self) -> dict[str, object]:
        effects = [list(pair) for pair in self.effect_settings().items()]
        return dict.fromkeys(self._endings, self._settings + effects + self.further_settings())

    def particulars(self, input: Path, turns: TurnsFile | None = None) -> Particulars:
        return Particulars(outdated=self.voice_endings() if self._whole_set else ())
