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
from unbraid.tracks.turns import Turns
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.processors import TALK, Presets, presets_for, presets_of
from unbraid.ui.work.singing import melody_choice
from unbraid.ui.work.threaded import Report, in_thread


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


def inspect(request: OpenRequest, scratch: Path, choose_presets: bool) -> Steps:
    """Yields what was Opened, or else the path at which a project's recording is missing."""
    path, track, project, presets = request.path, request.track, None, None
    if is_project(path):
        try:
            project = load_project(path, scratch, request.moved_to)
        except MissingRecordingError as error:
            yield error.recording
            return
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
    yield Opened(recording, labels, project, presets)


def keep_copy(project: Project | None, path: Path) -> Steps:
    """Write the project, or with None remove what was written."""
    if project:
        save_project(project, path)
    else:
        path.unlink(missing_ok=True)
    yield None


def read_turns(path: Path, length_s: float, recording: str) -> Steps:
    yield Turns.load(path, length_s, recording)


def write_files(export: Export, paths: dict[str, Path]) -> Steps:
    """Write endings to paths of their own, as for a drag. Yields the paths."""
    folder = next(iter(paths.values())).parent
    with _writing_to(folder):
        folder.mkdir(parents=True, exist_ok=True)
        yield from in_thread(
            lambda report: replace(export, advance=lambda _: report(None)).write(paths, folder),
            loads_effects=bool(export.effects),
        )
    yield list(paths.values())


def write_export(export: Export, endings: Sequence[str], folder: Path) -> Steps:
    """Yields the share that is done, and last a list of what there is to say of the audio.

    The files get a batch's records, by which a queue knows not to take them for recordings.
    """
    results, people = OutputSet(folder / export.name), export.people
    outdated = results.outdated(people, endings) if set(people) <= set(endings) else ()
    for path in map(results.path, (*endings, *outdated)):
        if os.path.exists(path) and path.samefile(export.cache.recording):  # noqa: PTH110
            raise UnbraidError(f"{path} is the recording itself: choose another folder")

    def work(report: Report) -> list[str]:
        source, wanted = InputFingerprint(export.cache.recording), dict.fromkeys(endings, "editor")
        with draft_folder(folder, digest([export.name, "editor"])) as scratch:
            drafts = OutputSet(scratch / "draft")
            paths = {ending: drafts.path(ending) for ending in endings}
            changes = replace(export, advance=report).write(paths, scratch)
            results.commit(drafts, source, wanted, export, outdated)
        return changes

    with _writing_to(folder):
        changes = yield from in_thread(work, loads_effects=bool(export.effects))
        for problem in gather_speakers(folder) if TABLE_ENDINGS[0] in endings else ():
            warnings.warn(problem, stacklevel=1)
    if (facts := export.findings.facts).get("lufs_after"):
        changes.append("the mix has {lufs_after} LUFS, and peaks at {peak_db} dBTP".format(**facts))
    yield changes


@contextmanager
def _writing_to(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise UnbraidError(f"cannot write to {folder}: {error.strerror or error}") from error
