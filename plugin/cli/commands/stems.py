"""`unbraid stems`."""

from functools import partial
from typing import Annotated

from typer import Option

from unbraid.base.parameters import PITCH, TRACKING, for_stems
from unbraid.cli import options
from unbraid.cli.batch import Batch
from unbraid.cli.flags import Values, with_flags
from unbraid.cli.people import People
from unbraid.cli.projects import names_projects, render_projects, wanted
from unbraid.cli.stem_options import FLAGGED_STEMS, Sounds, gains_by_name, set_values
from unbraid.config.preset import DEFAULTS, SPEAKERS
from unbraid.dsp.errors import UnbraidError


@with_flags(for_stems(FLAGGED_STEMS) + PITCH)
def stems(
    *,
    preset: options.Preset = DEFAULTS["stems"],
    only: Annotated[
        list[str] | None,
        Option(metavar="STEM", help="Write just this stem or person; may be repeated."),
    ] = None,
    remix: Annotated[bool, Option("--remix", help="Also write the mix of the stems.")] = False,
    video: Annotated[
        bool, Option("--video", help="Also write the input's picture with the remix as its sound.")
    ] = False,
    midi: Annotated[
        bool, Option("--midi", help="Also write the MIDI and CSV of the speech.")
    ] = False,
    plot: options.Plot = False,
    tables: options.Tables = False,
    format: Annotated[
        str, Option("--format", metavar="NAME", help="wav, flac, aiff, caf, ogg, mp3, m4a or opus.")
    ] = "wav",
    sounds: Sounds,
    names: Annotated[
        bool, Option("--names", help="Call each stem after its person, where they have a name.")
    ] = False,
    people: People,
    batch: Batch,
    values: Values,
) -> None:
    """Split speech from music, or speaker from speaker.

    Each input gives DIR/<name>/<stem>.wav. The stems add up to the input, unless a gain is set,
    which scales that stem's file. For a whole conversation, with any number of people, use
    --preset speakers. The flags from --sensitivity on go with --midi. A .unbraid file from the
    editor is rendered with its own presets and corrections.
    """
    from unbraid.batch import PitchJob, StemsJob
    from unbraid.batch.jobs.project import ProjectJob
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator

    midi = midi or plot or tables
    if names_projects(batch):
        kinds = {"stems": not (batch.is_piped and (remix or video)), "remix": remix}
        kinds |= {"midi": midi, "csv": midi, "picture": plot, "tables": tables, "video": video}
        job_of = partial(
            ProjectJob,
            kinds=wanted(kinds, people),
            format=format,
            only=only or (),
            gains=gains_by_name(values),
            **sounds.arguments,
        )
        render_projects(batch, people, preset != DEFAULTS["stems"], job_of, values)
        return
    separator, voices, tracks = Separator(preset), people.voices or [], None
    for_tracks = {p.name: values.pop(p.name) for p in PITCH if p.name in values}
    if midi:
        again = separator.finds_speakers and any(p.name in for_tracks for p in TRACKING)
        method = SPEAKERS if again else DEFAULTS["pitch"]
        tracker = PitchTracker(method, voices=() if separator.tracks_pitch else voices)
        tracker.update(**for_tracks)
        tracks = PitchJob(tracker, plot=plot, tables=tables)
    elif for_tracks:
        raise UnbraidError(f"{next(iter(for_tracks))} only shapes the MIDI: add --midi")
    if voices and (separator.tracks_pitch or not tracks):
        separator = Separator(preset, voices=voices)
    named = separator.finds_speakers or voices
    gains = gains_by_name(values, separator.parameters) if named else {}
    set_values(separator, values)
    batch.run(
        StemsJob(
            separator,
            only=only or (["remix"] if remix and batch.is_piped else ()),
            format=format,
            remix=remix,
            video="only" if video and batch.is_piped else video,
            midi=tracks or False,
            turns=people.formats,
            **people.search,
            **sounds.arguments,
            names=names,
            gains=gains,
        )
    )
