"""MIDI outputs, through mido and python-rtmidi, on whichever MIDI systems are running."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import mido

from unbraid.dsp.errors import UnbraidError

VIRTUAL_NAME = "unbraid"

_HAS_VIRTUAL_PORTS = sys.platform != "win32"


def list_ports() -> list[str]:
    return [name for _, names in _running_systems(prefer_jack=False) for name in names]


def open_port(wanted: str | None, prefer_jack: bool) -> Any:
    """A port by its name or part of it; with None, a virtual one for other programs to find."""
    systems = _running_systems(prefer_jack)
    if not systems:
        advice = "start JACK, or load the ALSA sequencer (modprobe snd-seq)"
        if sys.platform != "linux":
            advice = "check that a MIDI port shows in `unbraid live --list`"
        raise UnbraidError(f"there is no MIDI system to send to: {advice}")
    if wanted is None and not _HAS_VIRTUAL_PORTS:
        raise UnbraidError(f"Windows has no virtual MIDI ports: {_choices(systems)}")
    backend, name = (systems[0][0], VIRTUAL_NAME) if wanted is None else _find(wanted, systems)
    try:
        if wanted is None:
            return backend.open_output(name, virtual=True, client_name=VIRTUAL_NAME)
        return backend.open_output(name)
    except (OSError, RuntimeError, SystemError) as error:
        raise UnbraidError(f"cannot open the MIDI port {name} ({error}): choose another") from error


def _find(wanted: str, systems: list[tuple[Any, list[str]]]) -> tuple[Any, str]:
    ports = [(backend, name) for backend, names in systems for name in names]
    exact = [port for port in ports if port[1] == wanted]
    if found := exact or [port for port in ports if wanted.casefold() in port[1].casefold()]:
        return found[0]
    raise UnbraidError(f"there is no MIDI port {wanted!r}: {_choices(systems)}")


def _choices(systems: list[tuple[Any, list[str]]]) -> str:
    names = ", ".join(name for _, names in systems for name in names)
    others = f"choose from {names}, or " if names else ""
    if _HAS_VIRTUAL_PORTS:
        return f"{others}leave it out for a virtual one"
    return f"with --port, {others}name one made by a loopback program such as loopMIDI"


def _running_systems(prefer_jack: bool) -> list[tuple[Any, list[str]]]:
    try:
        import rtmidi
    except ImportError:
        advice = "pip install python-rtmidi"
        if sys.version_info >= (3, 13):
            advice += ", which needs a C++ compiler from Python 3.13 on"
        raise UnbraidError(f"MIDI ports need a library: {advice}") from None
    systems = []
    apis = mido.Backend("mido.backends.rtmidi").module.get_api_names()
    for api in sorted(apis, key=lambda api: (api == "UNIX_JACK") != prefer_jack):
        backend = mido.Backend("mido.backends.rtmidi", api)
        with _quiet(), suppress(rtmidi.RtMidiError, OSError):
            probe = rtmidi.MidiOut(getattr(rtmidi, f"API_{api}"))
            try:
                if _HAS_VIRTUAL_PORTS:
                    probe.open_virtual_port()  # without a server, JACK's client fails only here
            except rtmidi.UnsupportedOperationError:
                pass
            finally:
                probe.delete()
            systems.append((backend, backend.get_output_names()))
    return systems


@contextmanager
def _quiet() -> Iterator[None]:
    """ALSA and JACK print several lines each to say that they are not running."""
    sys.stderr.flush()
    saved, null = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    os.dup2(null, 2)
    try:
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(null)
