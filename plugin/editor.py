"""Starts the editor. It is always a process of its own, so Qt never enters the caller's."""

import select
import socket
import subprocess
import tempfile
from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unbraid.dsp.errors import UnbraidError
from unbraid.vst3.launch import python_command

if TYPE_CHECKING:
    from unbraid.processor import Processor
    from unbraid.vst3.panel_link import Wire

_POLL_S = 0.05


def missing_for_editor() -> str | None:
    if find_spec("PySide6") and find_spec("pyqtgraph"):
        return None
    return "the editor needs an extra: pip install 'unbraid[editor]'"


def run_editor(file: Path | None = None, screenshot: Path | None = None) -> int:
    """Wait until the window is closed, and return the editor's exit status."""
    options = [f"--screenshot={screenshot}"] if screenshot else []
    with subprocess.Popen([*_command(), *options, *(["--", str(file)] if file else [])]) as editor:
        return editor.wait()


def show_editor(processor: "Processor") -> None:
    """Keep `processor` and an editor window in step, both ways, until the window is closed."""
    from unbraid.files.models import save_model
    from unbraid.vst3.panel_link import Wire

    command, (ours, theirs) = _command(), socket.socketpair()
    with ours, theirs, tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        command += ["--silent-host", f"--link={theirs.fileno()}"]
        for number, voice in enumerate(processor.voices):
            save_model(voice, path := Path(folder, f"{number}.npz"))
            command.append(f"--voice={path}")
        editor = subprocess.Popen(command, pass_fds=[theirs.fileno()], stderr=errors)
        theirs.close()
        try:
            serve(processor, Wire(ours))
        finally:
            ours.close()  # after Ctrl-C, this is what closes the window
            editor.wait()
        if editor.returncode:
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip().splitlines()
            cause = said[-1].removeprefix("error: ") if said else f"status {editor.returncode}"
            raise UnbraidError(f"the editor stopped: {cause}")


def serve(processor: "Processor", wire: "Wire") -> None:
    """The host's side of the link, as the VST3's worker speaks it."""
    _greet(processor, wire)
    known = processor.values
    while not wire.closed:
        select.select([wire.socket], [], [], _POLL_S)
        for topic, body in wire.receive():
            try:
                _obey(processor, topic, body)
            except UnbraidError as error:
                wire.send("refused", str(error))
            else:
                if topic == "values":
                    known |= body
                    continue
            _greet(processor, wire)
            known = processor.values
        now = processor.values  # which another thread may have changed
        if changed := {name: value for name, value in now.items() if known.get(name) != value}:
            wire.send("values", changed)
        known = now


def _command() -> list[str]:
    if problem := missing_for_editor():
        raise UnbraidError(problem)
    return python_command("unbraid.ui")


def _greet(processor: "Processor", wire: "Wire") -> None:
    from unbraid.vst3.panel_link import Hosted

    preset, names = processor.preset, tuple(voice.name for voice in processor.voices)
    stems = getattr(processor, "stem_names", ())
    hosted = Hosted(
        preset.kind, preset.reference, stems, names, _tracked(processor), processor.values
    )
    wire.send("hosted", asdict(hosted))


def _tracked(processor: "Processor") -> int:
    pitch = processor.preset.kind == "pitch"
    return int(processor.voice_count if pitch else 2 * processor.tracks_pitch)


def _obey(processor: "Processor", topic: str, body: Any) -> None:
    if topic == "values":
        processor.update(**body)
        return
    kind: Any = type(processor)
    if topic == "preset":
        fresh = kind(body, voices=processor.voices[: _tracked(kind(body))])
    else:
        fresh = kind(processor.preset.reference, voices=body, **processor.values)
    vars(processor).update(vars(fresh))  # the caller holds this very object
