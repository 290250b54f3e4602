"""Operations that open and write the user's files."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from unbraid.base.parameters import AUTO
from unbraid.batch.folders.drafts import draft_folder
from unbraid.batch.folders.records import InputFingerprint, OutputSet, digest
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.reader import AudioReader
from unbraid.project.export import Export
from unbraid.project.file import (
    MissingRecordingError,
    Project,
    is_project,
    load_project,
    save_project,
)
from unbraid.project.recording import RecordingFile, Span
from unbraid.tracks.tidy import TABLE_ENDINGS, gather_speakers
from unbraid.ui.work.operation import Report
from unbraid.ui.work.processors import TALK, Presets, presets_for, presets_of
from unbraid.ui.work.singing import melody_choice


@dataclass(frozen=True)
class OpenRequest:
    """What to open: a recording, or a project."""

    path: Path
    track: int | None = None  # a recording's sound track, counted from 1
    moved_to: Path | None = None  # where a project's recording is now
    recovered: bool = False  # it is the editor's own copy of work that was never saved


@dataclass(frozen=True)
class Opened:
    recording: RecordingFile
    sound_tracks: tuple[str, ...]  # a label for each
    project: Project | None
    presets: Presets | None  # the project's, or those that suit the recording


def inspect(request: OpenRequest, scratch: Path, choose_presets: bool) -> Opened | Path:
    """A path is where a project's recording should be, and is not."""
    path, track, project, presets = request.path, request.track, None, None
    if is_project(path):
        try:
            project = load_project(path, scratch, request.moved_to)
        except MissingRecordingError as error:
            return error.recording
        path, track = project.recording, project.track
        presets = presets_of(project.pitch, project.stems)
    with AudioReader(path, track) as reader:
        if next(reader.blocks(1024), None) is None:
            raise UnbraidError(f"{path} holds no sound: copy or export it again")
        labels = tuple(reader.tracks)
    recording = RecordingFile.of(path.resolve(), Span(track=track))
    if choose_presets and not presets:
        if melody := melody_choice(recording):
            presets = presets_of(replace(melody, values=melody.values | {"key": AUTO}), None)
        else:
            presets = presets_for(TALK)
    return Opened(recording, labels, project, presets)


def keep_copy(project: Project | None, path: Path) -> None:
    """Write the project, or with None remove what was written."""
    if project:
        save_project(project, path)
    else:
        path.unlink(missing_ok=True)


def write_files(export: Export, paths: dict[str, Path], report: Report) -> list[Path]:
    """Write endings to paths of their own, as for a drag."""
    folder = next(iter(paths.values())).parent
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        replace(export, advance=report).write(paths, folder)
    return list(paths.values())


def write_export(export: Export, endings: Sequence[str], folder: Path, report: Report) -> list[str]:
    """Reports the share that is done, and returns what there is to say of the audio.

    The files get a batch's records, by which a queue knows not to take them for recordings.
    """
    results, people = OutputSet(folder / export.name), export.people
    outdated = results.outdated(people, endings) if set(people) <= set(endings) else ()
    for path in map(results.path, (*endings, *outdated)):
        if os.path.exists(path) and path.samefile(export.cache.recording):  # noqa: PTH110
            raise UnbraidError(f"{path} is the recording itself: choose another folder")
    with _writing_to(folder):
        source, wanted = InputFingerprint(export.cache.recording), dict.fromkeys(endings, "editor")
        with draft_folder(folder, digest([export.name, "editor"])) as scratch:
            drafts = OutputSet(scratch / "draft")
            paths = {ending: drafts.path(ending) for ending in endings}
            changes = replace(export, advance=report).write(paths, scratch)
            results.commit(drafts, source, wanted, export, outdated)
        for problem in gather_speakers(folder) if TABLE_ENDINGS[0] in endings else ():
            warnings.warn(problem, stacklevel=1)
    if (facts := export.findings.facts).get("lufs_after"):
        changes.append("the mix has {lufs_after} LUFS, and peaks at {peak_db} dBTP".format(**facts))
    return changes


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnbraidError(f"cannot write to {folder}: {error.strerror or error}") from error
