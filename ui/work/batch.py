"""The queue's work: the same rendering as `unbraid mix`, `stems` and `pitch`."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from unbraid.batch import MixJob, PitchJob, StemsJob, render
from unbraid.batch.workers.local import available_cores
from unbraid.project.choices import Description, separator, tracker
from unbraid.project.file import Edits
from unbraid.ui.work.operation import Report


class Wanted(NamedTuple):
    """The queue's ticks. A mix comes with no MIDI."""

    mix: bool
    stems: bool
    names: bool
    midi: bool
    overwrite: bool


def render_files(
    inputs: list[Path],
    folder: Path,
    pitch: Description,
    stems: Description | None,
    edits: Edits,
    wanted: Wanted,
    report: Report,
) -> None:
    """Reports the batch's own Progress and Results. No correction, mute or solo applies."""
    with suppress(OSError):  # a mix would take a new folder with a dot in its name for a file
        folder.mkdir(parents=True)
    render(
        _job(pitch, stems, edits, wanted),
        inputs,
        folder,
        overwrite=wanted.overwrite,
        jobs=max(available_cores() - 1, 1),  # one is left for the window
        on_result=report,
        on_progress=report,
        cancelled=lambda: bool(report(None)),
    )


def _job(
    pitch: Description, stems: Description | None, edits: Edits, wanted: Wanted
) -> MixJob | PitchJob | StemsJob:
    stems, voices = stems if wanted.mix or wanted.stems else None, edits.voices
    finds = (wanted.midi and pitch.finds_speakers) or (stems and stems.finds_speakers)
    options: dict[str, Any] = {"speaker_model": edits.speaker_model if finds else None}
    if not stems:
        return PitchJob(tracker(pitch.choice, voices), **options)
    options |= {"effects": edits.effects_on(stems.stems), "names": wanted.stems and wanted.names}
    if wanted.mix:  # as for a saved project, with no step switched on it takes them all
        options |= vars(edits.mix) if edits.mix.needs_levels else {}
        return MixJob(separator(stems.choice, voices), stems=wanted.stems, **options)
    midi = wanted.midi and PitchJob(tracker(pitch.choice, () if stems.voices else voices))
    return StemsJob(separator(stems.choice, voices), midi=midi, **options)
