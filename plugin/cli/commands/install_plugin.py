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
    only_own: Annotated[bool, typer.Option("--only-own", hidden=True)] = False,
) -> None:
    """Install the VST3 plugin, with its Separator and Pitch Tracker, for your DAW."""
    from unbraid.cli.precompile import precompile
    from unbraid.vst3 import bundle

    if remove:
        # An uninstaller leaves a plugin that another copy of unbraid has installed since.
        found = bundle.installed(folder)
        if not only_own or (found and bundle.runs_this_installation(found)):
            print(printable(f"Removed {bundle.uninstall(folder)}"))
        return
    with announcing_compilation():
        path = bundle.install(folder, stems_preset, pitch_preset)
        report = f"Installed {path}. Scan for plugins in your DAW to find it."
        if not folder and path.parent != (best := bundle.usual_folders()[0]):
            report += "\nIf the DAW does not look there, add that folder to its list, or copy it "
            report += f"to {best}."
        print(*map(printable, report.splitlines()), sep="\n", flush=True)
        precompile()  # for Capture, and the presets that may be chosen in the DAW
