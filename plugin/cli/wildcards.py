"""Windows shells leave it to the program to expand `in\\*.wav`."""

import glob
import os
import re
from pathlib import Path


def expanded(words: list[str]) -> list[str]:
    """As a POSIX shell would, but only for * and ?, which no Windows file has in its name."""
    names = []
    for word in words:
        names += [word] if word.startswith("-") else _matches(word, recursive=True)
    return names


def paths_matching(path: Path) -> list[Path]:
    """On other systems a file's name may have * or ? in it, so a path that exists is kept."""
    return [path] if os.path.lexists(path) else sorted(map(Path, _matches(str(path))))


def _matches(word: str, recursive: bool = False) -> list[str]:
    """The word itself, if it is no pattern or matches nothing."""
    if not re.search(r"[*?]", word):
        return [word]
    return sorted(glob.glob(word.replace("[", "[[]"), recursive=recursive)) or [word]  # noqa: PTH207
