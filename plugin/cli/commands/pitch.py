"""`unbraid pitch`."""

from functools import partial
from typing import Annotated

from typer import Option

from unbraid.base.parameters import PITCH
from unbraid.cli import options
from unbraid.cli.batch import Batch
from unbraid.cli.flags import Values, with_flags
from unbraid.cli.people import People
from unbraid.cli.projects import names_projects, render_projects, wanted
from unbraid.config.preset import DEFAULTS


@with_flags(PITCH)
def pitch(
    *,
    preset: options.Preset = DEFAULTS["pitch"],
    plot: options.Plot = False,
    tables: options.Tables = False,
    pitch_tier: Annotated[
        bool, Option("--pitch-tier", help="Also write a Praat PitchTier for each voice.")
    ] = False,
    praat_pitch: Annotated[
        bool, Option("--praat-pitch", help="Also write a Praat Pitch file for each voice.")
    ] = False,
    audition: Annotated[
        bool, Option("--audition", help="Also write the tracks as a WAV of tones.")
    ] = False,
    people: People,
    batch: Batch,
    values: Values,
) -> None:
    """Track each voice's pitch, and write MIDI and CSV.

    Each input gives DIR/<name>.mid and DIR/<name>.pitch.csv. For a whole conversation, with any
    number of people, use --preset speakers. A .unbraid file from the editor is rendered with its
    own presets and corrections.
    """
    from unbraid.batch import PitchJob
    from unbraid.batch.jobs.project import ProjectJob
    from unbraid.processors.pitch_tracker import PitchTracker

    if names_projects(batch):
        kinds = {"midi": True, "csv": True, "picture": plot, "pitch_tier": pitch_tier}
        kinds |= {"tones": audition, "praat_pitch": praat_pitch, "tables": tables}
        job_of = partial(ProjectJob, kinds=wanted(kinds, people))
        render_projects(batch, people, preset != DEFAULTS["pitch"], job_of, values)
        return
    tracker = PitchTracker(preset, voices=people.voices or ())
    tracker.update(**values)
    batch.run(
        PitchJob(
            tracker,
            plot=plot,
            pitch_tier=pitch_tier,
            audition=audition,
            praat_pitch=praat_pitch,
            tables=tables,
            turns=people.formats,
            **people.search,
        )
    )
