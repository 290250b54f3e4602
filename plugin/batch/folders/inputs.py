"""Finding the recordings among whatever files and folders were named."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from unbraid.batch.folders.records import outputs_in
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.reader import AudioReader
from unbraid.files.audio.sound import NotAudioError, is_named_as_audio


@dataclass(frozen=True)
class InputFile:
    path: Path
    folder: Path  # where it lies within the folder that was named
    error: str | None = None


def find_inputs(named: Iterable[Path]) -> list[InputFile]:
    """Each once, in order. A file that is named itself is never passed over."""
    found: dict[tuple[str, str], InputFile] = {}
    for path in named:
        inputs = [InputFile(path, Path())]
        if os.path.isdir(path):  # noqa: PTH112 (never raises)
            nothing = f"{path} holds no audio, other than unbraid's own results: name other files"
            inputs = list(_walk(path, path, set(), set())) or [InputFile(path, Path(), nothing)]
        for item in inputs:
            found.setdefault((os.path.realpath(item.path.parent), item.path.name), item)
    return list(found.values())


def _walk(folder: Path, top: Path, walked: set[Path], ours: set[Path]) -> Iterator[InputFile]:
    if folder.resolve() in walked:  # links can lead in circles
        return
    walked.add(folder.resolve())
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        yield InputFile(folder, Path(), f"cannot read {folder}: {error.strerror}")
        return
    ours |= outputs_in(folder)
    for path in paths:
        if os.path.isdir(path):  # noqa: PTH112
            yield from _walk(path, top, walked, ours)
        elif path not in ours and _should_be_audio(path):
            yield InputFile(path, folder.relative_to(top))


def _should_be_audio(path: Path) -> bool:
    """Content decides. The name only makes it an error if the file is not audio."""
    if is_named_as_audio(path):
        return True
    try:
        AudioReader(path).close()
    except UnbraidError as error:
        return not isinstance(error, NotAudioError) and os.access(path, os.R_OK)
    return True
