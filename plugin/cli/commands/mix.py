"""`unbraid mix`."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from unbraid.base.mixing import MIXING
from unbraid.base.parameters import for_stems
from unbraid.cli import options
from unbraid.cli.batch import Batch, seconds_of
from unbraid.cli.flags import Values, with_flags
from unbraid.cli.people import People
from unbraid.cli.projects import names_projects, render_projects
from unbraid.cli.stem_options import FLAGGED_STEMS, Sounds, chain_of, gains_by_name, set_values
from unbraid.config.preset import SPEAKERS
from unbraid.dsp.errors import UnbraidError


@with_flags(MIXING + for_stems(FLAGGED_STEMS))
def mix(
    *,
    preset: options.Preset = SPEAKERS,
    format: Annotated[
        str | None,
        Option(
            "--format",
            metavar="NAME",
            help="In a folder: mp3, m4a, opus, wav, mp4 and so on, if not the input's.",
        ),
    ] = None,
    sounds: Sounds,
    redact: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Silence this person's turns, or 1:20-1:35; may be repeated."),
    ] = None,
    bleep: Annotated[bool, Option("--bleep", help="Redact with a tone.")] = False,
    stems: Annotated[
        bool, Option("--stems", help="Also write the stems, as they are heard.")
    ] = False,
    names: Annotated[
        bool, Option("--names", help="The same, each called after its person.")
    ] = False,
    session: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Also write named stems with a reaper or an otio project."),
    ] = None,
    mix_effect: Annotated[
        list[Path] | None,
        Option(metavar="PLUGIN", help="Put the whole mix through a VST3; may be repeated."),
    ] = None,
    people: People,
    batch: Batch,
    values: Values,
) -> None:
    """Finish an episode: level, duck, and set its loudness.

    -o takes a file, whose extension chooses the format, or a folder.

    It finds the speakers, makes them equally loud, turns the background down under the talk, and
    keeps the room tone steady. Tags, cover, chapters and a video's picture come along. A person
    who has a name takes a gain by it, as in --ana-db 2. A .unbraid file from the editor is mixed
    with its own corrections.
    """
    from unbraid.batch import MixJob
    from unbraid.processors.separator import Separator

    steps: dict[str, Any] = {p.name: values.pop(p.name) for p in MIXING if p.name in values}
    chosen: dict[str, Any] = {
        "format": format,
        "gains": gains_by_name(values),
        "mix_effect": chain_of(mix_effect) if mix_effect else None,
        "redact": [_redacted(text) for text in redact or ()],
        "bleep": bleep,
        "stems": stems,
        "names": names,
        "session": session or (),
        "turns": people.formats,
        **sounds.arguments,
        **steps,
    }
    if names_projects(batch):
        render_projects(
            batch, people, preset != SPEAKERS, lambda saved: MixJob(saved, **chosen), values
        )
        return
    separator = Separator(preset, voices=people.voices or [])
    set_values(separator, values)
    batch.run(MixJob(separator, **chosen, **people.search))


def _redacted(text: str) -> str | tuple[float, float]:
    """A range of times, or else a name."""
    if times := re.fullmatch(r"([\d:.]+s?) *- *([\d:.]+s?)", text):
        with suppress(UnbraidError):
            return seconds_of(times[1]), seconds_of(times[2])
    return text
