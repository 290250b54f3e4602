"""`unbraid stems`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from unbraid.base.parameters import PITCH, TRACKING, checked, for_stems
from unbraid.cli import options
from unbraid.cli.batch import Batch, Values, batch_command
from unbraid.cli.people import People
from unbraid.cli.projects import names_projects, render_projects
from unbraid.config.preset import DEFAULTS, SPEAKERS
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.speakers.model import MOST_SPEAKERS

if TYPE_CHECKING:
    from unbraid.processors.separator import Separator

# The stems of all the shipped presets. Each has a flag for its gain.
_FLAGGED_STEMS = ("speech", "music", *(f"voice{k + 1}" for k in range(MOST_SPEAKERS)), "background")


@batch_command(for_stems(_FLAGGED_STEMS) + PITCH)
def stems(
    batch: Batch,
    people: People,
    values: Values,
    preset: options.Preset = DEFAULTS["stems"],
    only: Annotated[
        list[str] | None, Option(metavar="STEM", help="Write just this stem; may be repeated.")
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
        str, Option("--format", metavar="NAME", help="wav, flac, aiff, caf, ogg or mp3.")
    ] = "wav",
    bit_depth: Annotated[
        str | None,
        Option(metavar="BITS", help="8, 16, 24, 32, float or double, if not the input's."),
    ] = None,
    names: Annotated[
        bool, Option("--names", help="Call each stem after its person, where they have a name.")
    ] = False,
    effect: Annotated[
        list[str] | None,
        Option(metavar="STEM=PLUGIN", help="Put this stem through a VST3; may be repeated."),
    ] = None,
) -> None:
    """Split speech from music, or speaker from speaker.

    Each input gives DIR/<name>/<stem>.wav. The stems add up to the input, unless a gain is set,
    which scales that stem's file. For a whole conversation, with any number of people, use
    --preset speakers. The flags from --sensitivity on go with --midi. A .unbraid file from the
    editor is rendered with its own presets and corrections.
    """
    from unbraid.batch import PitchJob, StemsJob
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator

    effects, midi = dict(map(_effect, effect or ())), midi or plot or tables
    if names_projects(batch):
        kinds = {"stems": not (batch.is_piped and (remix or video)), "remix": remix}
        kinds |= {"midi": midi, "csv": midi, "picture": plot, "tables": tables, "video": video}
        sound = only or (), format, bit_depth, effects
        render_projects(batch, people, values, kinds, preset != DEFAULTS["stems"], *sound)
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
    separator.update(**_for_its_stems(separator, values))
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
        )
    )


def _effect(text: str) -> tuple[str, Path]:
    stem, equals, plugin = text.partition("=")
    if not equals:
        raise UnbraidError(f"--effect takes STEM=PLUGIN, as in speech=Gate.vst3, not {text!r}")
    return stem, Path(plugin).absolute()


def _for_its_stems(separator: "Separator", values: Values) -> Values:
    """The checked values. A gain for a stem that this preset lacks is refused as such."""
    for stem in _FLAGGED_STEMS:
        if f"{stem}_db" in values.keys() - separator.parameters:
            names = ", ".join(separator.stem_names)
            raise UnbraidError(f"this preset has no {stem} stem: its stems are {names}")
    return dict(checked(tuple(separator.parameters.values()), values))
