"""Matching names as people type them."""

import difflib
import itertools
from collections.abc import Callable, Iterable

from unbraid.dsp.errors import UnbraidError

_LONGEST_SHOWN = 80


def fold(name: str) -> str:
    """The form in which letter case, outer spaces and the kind of separator do not count."""
    return name.strip().casefold().replace("-", "_").replace(" ", "_")


def choose(name: str, known: Iterable[str], what: str) -> str:
    """The one of `known` that `name` spells, or an error that offers the nearest."""
    spellings = {fold(option): option for option in known}
    if fold(name) in spellings:
        return spellings[fold(name)]
    name = name if len(name) <= _LONGEST_SHOWN else f"{name[:_LONGEST_SHOWN]}..."
    near = difflib.get_close_matches(fold(name), spellings, 1, 0.5)
    if near:
        advice = f"did you mean {spellings[near[0]]!r}?"
    else:
        advice = f"choose from {', '.join(spellings.values())}" if spellings else "remove it"
    raise UnbraidError(f"unknown {what} {name!r}: {advice}")


def distinct(names: Iterable[str], key: Callable[[str], str] = str) -> list[str]:
    """The same names, with a number after any whose `key` would repeat an earlier one."""
    found: dict[str, str] = {}
    for name in names:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        free = next(n for n in itertools.chain([name], numbered) if key(n) not in found)
        found[key(free)] = free
    return list(found.values())
