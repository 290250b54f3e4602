"""Starts the editor. It is always a process of its own, so Qt never enters the caller's."""

import tempfile
import time
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from unbraid.dsp.errors import UnbraidError

if TYPE_CHECKING:
    from unbraid.editor_link.editor_process import EditorProcess
    from unbraid.editor_link.messages import Command
    from unbraid.processors.processor import Processor

Become = Callable[["Processor"], None]  # turns the edited processor into another

_POLL_S = 0.03


def missing_for_editor() -> str | None:
    if find_spec("PySide6") and find_spec("pyqtgraph"):
        return None
    return "the editor needs Qt: pip install PySide6-Essentials pyqtgraph sounddevice"


def show_editor(processor: "Processor", become: Become) -> None:
    """Keep `processor` and an editor window in step, both ways, until the window is closed."""
    from unbraid.editor_link.editor_process import EditorProcess
    from unbraid.files.models import save_model

    if problem := missing_for_editor():
        raise UnbraidError(problem)
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as errors:
        options = ["--link", "--silent-host"]
        for number, voice in enumerate(processor.voices):
            save_model(voice, path := Path(folder, f"{number}.npz"))
            options.append(f"--voice={path}")
        editor = EditorProcess(*options, stderr=errors)
        try:
            _serve(processor, editor, become)
        finally:
            editor.close()
            status = editor.process.wait()
        if status:
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip().splitlines()
            cause = said[-1].removeprefix("error: ") if said else f"exit status {status}"
            raise UnbraidError(f"the editor stopped: {cause}")


def _serve(processor: "Processor", editor: "EditorProcess", become: Become) -> None:
    from unbraid.editor_link.messages import Hosted

    while not editor.closed:
        editor.show(Hosted.of(processor, processor.preset.reference))
        time.sleep(_POLL_S)
        for command in editor.commands():
            try:
                _apply_command(processor, command, become)
            except UnbraidError as error:
                editor.refuse(str(error))


def _apply_command(processor: "Processor", command: "Command", become: Become) -> None:
    from unbraid.editor_link.messages import Changed, ChoosePreset, EnrolVoices

    kind: Any = type(processor)
    match command:
        case Changed(values):
            processor.update(**values)
        case EnrolVoices(paths):
            become(kind(processor.preset.reference, voices=paths, **processor.values))
        case ChoosePreset(preset):
            become(kind(preset, voices=processor.voices[: kind(preset).voice_count]))
