"""The queue's work: the same rendering as `unbraid stems` and `unbraid pitch`."""

from pathlib import Path

from unbraid.batch import PitchJob, Progress, StemsJob, render
from unbraid.batch.local import available_cores
from unbraid.dsp.pitch.model import Voice
from unbraid.project.choices import Description, paired, separator, tracker
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.threaded import Pace, Report, in_thread


def render_files(
    inputs: list[Path],
    folder: Path,
    pitch: Description | None,
    stems: Description | None,
    voices: tuple[Voice, ...],
    overwrite: bool,
) -> Steps:
    """Yields the batch's own Progress and Result reports."""

    def work(report: Report) -> None:
        pace = Pace()

        def advance(progress: Progress) -> None:
            report(progress if pace.due() else None)

        for job in _jobs(pitch, stems, voices):
            render(
                job,
                inputs,
                folder,
                overwrite=overwrite,
                jobs=max(available_cores() - 1, 1),  # one is left for the window
                on_result=report,
                on_progress=advance,
                cancelled=lambda: bool(report(None)),
            )

    yield from in_thread(work)


def _jobs(
    pitch: Description | None, stems: Description | None, voices: tuple[Voice, ...]
) -> list[PitchJob | StemsJob]:
    if pitch and stems and paired(stems, pitch).shares_tracks:
        return [StemsJob(separator(stems.choice, voices), midi=PitchJob(tracker(pitch.choice)))]
    jobs: list[PitchJob | StemsJob] = [PitchJob(tracker(pitch.choice, voices))] if pitch else []
    return jobs + ([StemsJob(separator(stems.choice, voices))] if stems else [])
