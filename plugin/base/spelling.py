"""Matching names as people type them."""

import difflib
import itertools
from collections.abc import Iterable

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


def distinct(names: Iterable[str]) -> list[str]:
    """The same names, with a number after any that would repeat an earlier one."""
    found: list[str] = []
    for name in names:
        numbered = (f"{name}_{number}" for number in itertools.count(2))
        found.append(next(n for n in itertools.chain([name], numbered) if n not in found))
    return found
