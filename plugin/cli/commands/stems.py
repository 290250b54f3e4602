"""`unbraid stems`."""

from typing import Annotated

from typer import Option

from unbraid.base.parameters import PITCH, TRACKING, for_stems
from unbraid.cli import options
from unbraid.cli.batch import Batch, Values, batch_command
from unbraid.cli.people import People
from unbraid.cli.projects import names_projects, render_projects, wanted
from unbraid.cli.stem_options import (
    FLAGGED_STEMS,
    BitDepth,
    Bitrate,
    Effects,
    effects_of,
    for_its_stems,
    gains_by_name,
)
from unbraid.config.preset import DEFAULTS, SPEAKERS
from unbraid.dsp.errors import UnbraidError


@batch_command(for_stems(FLAGGED_STEMS) + PITCH)
def stems(
    batch: Batch,
    people: People,
    values: Values,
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
    bit_depth: BitDepth = None,
    bitrate: Bitrate = None,
    names: Annotated[
        bool, Option("--names", help="Call each stem after its person, where they have a name.")
    ] = False,
    effect: Effects = None,
) -> None:
    """Split speech from music, or speaker from speaker.

    Each input gives DIR/<name>/<stem>.wav. The stems add up to the input, unless a gain is set,
    which scales that stem's file. For a whole conversation, with any number of people, use
    --preset speakers. The flags from --sensitivity on go with --midi. A .unbraid file from the
    editor is rendered with its own presets and corrections.
    """
    from unbraid.batch import PitchJob, StemsJob
    from unbraid.batch.jobs.project import ProjectJob
    from unbraid.files.audio.writer import Encoding
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator

    effects, midi = effects_of(effect), midi or plot or tables
    saved = names_projects(batch)
    gains = gains_by_name(values) if saved or people.voices or people.from_turns else {}
    if saved:
        kinds = {"stems": not (batch.is_piped and (remix or video)), "remix": remix}
        kinds |= {"midi": midi, "csv": midi, "picture": plot, "tables": tables, "video": video}
        encoding = Encoding.named(format, bit_depth, bitrate)
        own = wanted(kinds, people), encoding, only or (), effects, gains
        other_preset = preset != DEFAULTS["stems"]
        render_projects(batch, people, other_preset, lambda saved: ProjectJob(saved, *own), values)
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
    values |= {f"{stem}_db": gains.pop(stem) for stem in separator.stem_names if stem in gains}
    separator.update(**for_its_stems(separator, values))
    batch.run(
        StemsJob(
            separator,
            only=only or (["remix"] if remix and batch.is_piped else ()),
            format=format,
            bit_depth=bit_depth,
            remix=remix,
            video="only" if video and batch.is_piped else video,
            midi=tracks or False,
            turns=people.formats,
            **people.search,
            effects=effects,
            names=names,
            gains=gains,
            bitrate=bitrate,
        )
    )
