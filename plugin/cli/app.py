"""The list of commands."""

from collections.abc import Callable
from typing import Annotated

import typer

from unbraid import __version__
from unbraid.cli.commands.demo import demo
from unbraid.cli.commands.edit import edit
from unbraid.cli.commands.install_plugin import install_plugin
from unbraid.cli.commands.learn import learn_source, learn_templates, learn_voice
from unbraid.cli.commands.live import live
from unbraid.cli.commands.mix import mix
from unbraid.cli.commands.models import models
from unbraid.cli.commands.pitch import pitch
from unbraid.cli.commands.presets import presets
from unbraid.cli.commands.score import score
from unbraid.cli.commands.stems import stems

# Plain help, because rich alone takes longer to import than all the rest takes to run.
app = typer.Typer(
    rich_markup_mode=None,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
learn = typer.Typer(rich_markup_mode=None, help="Make a model of your own from recordings.")


def _add(group: typer.Typer, *commands: Callable[..., None]) -> None:
    for command in commands:
        name = command.__name__.removeprefix("learn_").replace("_", "-")
        group.command(name, short_help=(command.__doc__ or "").partition("\n")[0])(command)


_add(app, mix, stems, pitch, demo, presets, models, score, live, edit, install_plugin)
_add(learn, learn_voice, learn_source, learn_templates)
app.add_typer(learn, name="learn")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"unbraid {__version__}")
        raise typer.Exit


@app.callback()
def unbraid(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Pull a recording apart: a MIDI track for each speaker, and stems of speech and music."""
