"""Giving every input a name under which its results meet nobody else's."""

import itertools
import os
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

from unbraid.batch.folders.inputs import InputFile
from unbraid.files.names import as_a_disk_sees

_LONGEST_NAME_BYTES = 220  # of the usual 255; the rest is for a number and an ending

Owns = Callable[[InputFile, Path], bool]


def name_all(inputs: Sequence[InputFile], endings: Sequence[str], owns: Owns) -> list[Path]:
    """Each input's own name in its own sub-folder, unless two would meet.

    Those are told apart by their folders, failing that by their extensions, and at last by
    number. One that `owns` the results under a name, from an earlier run, keeps that name.
    """
    names = [item.folder / _stem(item.path) for item in inputs]
    for rename in (_by_folder, _by_extension):
        for rivals in _clashes(names, endings):
            renamed = rename([inputs[k] for k in rivals], [names[k] for k in rivals])
            owner = next((k for k in rivals if owns(inputs[k], names[k])), None)
            for k, name in zip(rivals, renamed, strict=True):
                names[k] = names[k] if k == owner else name
    while clashes := _clashes(names, endings):
        ranked = sorted(clashes[0], key=lambda k: not owns(inputs[k], names[k]))
        for number, k in enumerate(ranked[1:], 2):
            names[k] = names[k].with_name(f"{names[k].name}_{number}")
    return names


def _stem(path: Path) -> str:
    stem = path.name[:-1].rpartition(".")[0] or path.name  # `Path.stem` changed in Python 3.14
    stem = stem if stem.strip(". ") else path.name.replace(".", "_") or "_"
    while len(os.fsencode(stem)) > _LONGEST_NAME_BYTES:
        stem = stem[:-1]
    return stem


def _clashes(names: Sequence[Path], endings: Sequence[str]) -> list[tuple[int, ...]]:
    """Groups that would share a file on some disk."""
    users = defaultdict(list)
    for k, name in enumerate(names):
        for ending in endings:
            users[as_a_disk_sees(f"{name}{ending}")].append(k)
    return list(dict.fromkeys(tuple(rivals) for rivals in users.values() if len(rivals) > 1))


def _by_folder(rivals: Sequence[InputFile], names: Sequence[Path]) -> list[Path]:
    """Put the folders that were named in front, from the point where they differ."""
    tops = [Path(os.path.abspath(item.path)).parents[len(item.folder.parts)] for item in rivals]  # noqa: PTH100
    levels = zip(*(top.parts for top in tops), strict=False)
    shared = len(list(itertools.takewhile(lambda parts: len(set(parts)) == 1, levels)))
    return [Path(*top.parts[shared or 1 :], name) for top, name in zip(tops, names, strict=True)]


def _by_extension(rivals: Sequence[InputFile], names: Sequence[Path]) -> list[Path]:
    suffixes = [item.path.suffix.strip().replace(".", "_")[:8] for item in rivals]
    if len(set(map(str.casefold, suffixes))) == 1:
        return list(names)
    return [name.with_name(name.name + end) for name, end in zip(names, suffixes, strict=True)]
