"""`unbraid live`."""

import math
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from unbraid.base.parameters import KEYS
from unbraid.cli.flags import assignments
from unbraid.cli.terminal import announcing_compilation, printable, say
from unbraid.config.preset import LIVE_DEFAULTS, load
from unbraid.dsp.errors import UnbraidError

if TYPE_CHECKING:
    from unbraid.live.devices import Direction
    from unbraid.live.listening import Listening
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator

_REDRAW_S, _LOG_S = 0.1, 1.0  # the status line, on a terminal and elsewhere
_GIL_SLICE_S = 0.0005  # the sound card's callbacks must not wait long for their turn


def live(
    preset: Annotated[
        str | None,
        typer.Option(
            "--preset",
            "-p",
            help="A pitch preset sends MIDI, and a stems preset plays the remix. "
            "Where both kinds have the name, it is the pitch preset unless --stems is given.",
            show_default="{pitch}, or with --stems {stems}".format_map(LIVE_DEFAULTS),
        ),
    ] = None,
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
    if list_devices:
        _show_devices()
        return
    from unbraid.live.listening import Listening

    processor = _processor(preset, stems or output_device is not None, voice or [])
    processor.update(**assignments(settings or []))
    if port is not None and processor.preset.kind == "stems":
        raise UnbraidError("a stems preset sends no MIDI: leave out --port, or use a pitch preset")
    with announcing_compilation():
        listening = Listening(processor, input_device, output_device, port, record)
    with _until_stopped() as stopped, listening:
        rate = listening.input.rate
        say(
            f"Listening to {listening.input.device.name} at {rate} Hz, "
            f"{1000 * processor.latency_samples(rate) / rate:.0f} ms ahead of "
            f"{listening.destination}. Ctrl-C stops."
        )
        _listen(listening, math.inf if seconds is None else seconds * rate, stopped)
    say(f"Heard {listening.samples / rate:.1f} s, with {listening.dropouts} dropouts.")


def _processor(preset: str | None, stems: bool, voices: list[Path]) -> "PitchTracker | Separator":
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator

    if stems or (preset and _is_for_stems(preset)):
        return Separator(preset or LIVE_DEFAULTS["stems"], voices=voices)
    return PitchTracker(preset or LIVE_DEFAULTS["pitch"], voices=voices)


def _is_for_stems(preset: str) -> bool:
    for kind in ("pitch", "stems"):
        with suppress(UnbraidError):
            return load(kind, preset).kind == "stems"
    return False


@contextmanager
def _until_stopped() -> Iterator[threading.Event]:
    """Signals only set the event, so none can interrupt a step and leave a note sounding."""
    stopped, numbers = threading.Event(), (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(number, lambda *_: stopped.set()) for number in numbers]
    slice_s = sys.getswitchinterval()
    sys.setswitchinterval(_GIL_SLICE_S)
    try:
        yield stopped
    finally:
        sys.setswitchinterval(slice_s)
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


def _listen(listening: "Listening", samples: float, stopped: threading.Event) -> None:
    terminal, due_s = sys.stdout.isatty(), 0.0
    try:
        while listening.samples < samples and not stopped.is_set():
            listening.step()
            if time.monotonic() >= due_s:
                due_s = time.monotonic() + (_REDRAW_S if terminal else _LOG_S)
                line = _status(listening)
                print(f"\r\x1b[K{line}" if terminal else f"{line}\n", end="", flush=True)
                listening.peak = 0
    finally:
        if terminal:
            print()


def _status(listening: "Listening") -> str:
    level_db = 20 * math.log10(max(listening.peak, 1e-5))
    voices = [f"voice {k + 1} {_pitch(f0_hz):12}" for k, f0_hz in enumerate(listening.f0_hz)]
    return "  ".join([f"in {level_db:4.0f} dB", *voices, f"dropouts {listening.dropouts}"])


def _pitch(f0_hz: float) -> str:
    if f0_hz <= 0:
        return "   -"
    octave, key = divmod(round(69 + 12 * math.log2(f0_hz / 440)), 12)
    return f"{f0_hz:4.0f} Hz {KEYS[key]}{octave - 1}"


def _show_devices() -> None:
    from unbraid.live.devices import list_devices
    from unbraid.live.ports import list_ports

    def described(direction: "Direction") -> list[str]:
        return [
            f"{each.number}  {each.name} ({each.system}, {channels} channels, {each.rate} Hz)"
            for each in list_devices()
            if (channels := each.channels(direction))
        ]

    sections = {
        "Audio inputs": lambda: described("input"),
        "Audio outputs": lambda: described("output"),
        "MIDI ports": list_ports,
    }
    for title, find in sections.items():
        try:
            lines = find() or ["none"]
        except UnbraidError as error:
            lines = [str(error)]
        print(title, *(f"  {printable(line)}" for line in lines), sep="\n")
