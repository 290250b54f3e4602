"""`unbraid install-plugin`."""

from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.terminal import announcing_compilation, printable
from unbraid.config.preset import LIVE_DEFAULTS


def install_plugin(
    folder: Annotated[
        Path | None, typer.Option(help="Where to put it.", show_default="your VST3 folder")
    ] = None,
    stems_preset: Annotated[
        str, typer.Option(help="The preset that a new Separator starts with.")
    ] = LIVE_DEFAULTS["stems"],
    pitch_preset: Annotated[
        str, typer.Option(help="The preset that a new Pitch Tracker starts with.")
    ] = LIVE_DEFAULTS["pitch"],
    remove: Annotated[bool, typer.Option("--remove", help="Take the plugin out again.")] = False,
) -> None:
    """Install the VST3 plugin, with its Separator and Pitch Tracker, for your DAW."""
    from unbraid.vst3.bundle import install, uninstall, usual_folders

    if remove:
        print(printable(f"Removed {uninstall(folder)}"))
        return
    with announcing_compilation():
        path = install(folder, stems_preset, pitch_preset)
    print(printable(f"Installed {path}. Scan for plugins in your DAW to find it."))
    if not folder and path.parent != (best := usual_folders()[0]):
        advice = (
            f"If the DAW does not look there, add that folder to its list, or copy it to {best}."
        )
        print(printable(advice))
