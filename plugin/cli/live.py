"""`unbraid live`."""

from pathlib import Path
from typing import Annotated

import typer


def live(
    preset: Annotated[
        str,
        typer.Option(
            "--preset",
            "-p",
            help="A pitch preset sends MIDI, and a stems preset plays the remix. "
            "Where both kinds have the name, it is the pitch preset unless --stems is given.",
        ),
    ] = "two-voices-live",
    stems: Annotated[bool, typer.Option("--stems", help="The preset is a stems preset.")] = False,
    voice: Annotated[
        list[Path] | None, typer.Option(help="A model from `learn voice`. The first is voice 1.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter, as in music_db=-18."),
    ] = None,
    input_device: Annotated[
        str | None, typer.Option("--input", help="The audio input, by number or name.")
    ] = None,
    output_device: Annotated[
        str | None, typer.Option("--output", help="The audio output for the remix.")
    ] = None,
    port: Annotated[
        str | None,
        typer.Option(help="The MIDI port to send to.", show_default="a virtual port, unbraid"),
    ] = None,
    record: Annotated[
        Path | None, typer.Option(help="Also write what the input hears to this new WAV file.")
    ] = None,
    seconds: Annotated[
        float | None, typer.Option(min=0, help="Stop after this long.", show_default="at Ctrl-C")
    ] = None,
    list_devices: Annotated[
        bool, typer.Option("--list", "--list-devices", help="List audio devices and MIDI ports.")
    ] = False,
) -> None:
    """Listen to an audio input, and send its pitch as MIDI or play its remix."""
    from unbraid.live import terminal

    if list_devices:
        terminal.show_devices()
        return
    processor = terminal.processor_for(preset, stems, voice or [], settings or [])
    terminal.run(processor, input_device, output_device, port, record, seconds)
