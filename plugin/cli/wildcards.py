"""Windows shells leave it to the program to expand `in\\*.wav`."""

import glob
import re


def expanded(words: list[str]) -> list[str]:
    """As a POSIX shell would, but only for * and ?, which no Windows file has in its name."""
    return [name for word in words for name in _matches(word) or [word]]


def _matches(word: str) -> list[str]:
    if word.startswith("-") or not re.search(r"[*?]", word):
        return []
    return sorted(glob.glob(word.replace("[", "[[]"), recursive=True))  # noqa: PTH207
