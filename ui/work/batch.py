"""The queue's work: the same rendering as `unbraid stems` and `unbraid pitch`."""

from pathlib import Path

from unbraid.batch import PitchJob, Result, StemsJob, render
from unbraid.batch.workers.local import available_cores
from unbraid.project.choices import Description, separator, tracker
from unbraid.project.file import Edits
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.threaded import Report, in_thread


def render_files(
    inputs: list[Path],
    folder: Path,
    pitch: Description | None,
    stems: Description | None,
    edits: Edits,
    overwrite: bool,
    names: bool,
) -> Steps:
    """Yields the batch's own Progress and Result reports. Of the edits, no correction applies."""

    def work(report: Report) -> None:
        render(
            _job(pitch, stems, edits, names),
            inputs,
            folder,
            overwrite=overwrite,
            jobs=max(available_cores() - 1, 1),  # one is left for the window
            on_result=report,
            on_progress=report,
            cancelled=lambda: bool(report(None)),
        )

    yield from in_thread(work, Result)


def _job(
    pitch: Description | None, stems: Description | None, edits: Edits, names: bool
) -> PitchJob | StemsJob:
    finds = any(each and each.finds_speakers for each in (pitch, stems))
    model, voices = edits.speaker_model if finds else None, edits.voices
    if not stems:
        assert pitch
        return PitchJob(tracker(pitch.choice, voices), speaker_model=model)
    midi = PitchJob(tracker(pitch.choice, () if stems.voices else voices)) if pitch else False
    return StemsJob(separator(stems.choice, voices), midi=midi, speaker_model=model, names=names)
