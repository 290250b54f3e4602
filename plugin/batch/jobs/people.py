"""A person's name, wherever a job takes a stem's. Whose stem is which is known only at the end."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from unbraid.base.parameters import stem_gain
from unbraid.base.spelling import choose
from unbraid.dsp.errors import UnbraidError
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.effects import Effect
from unbraid.project.export import Export

Item = TypeVar("Item")


class Cast(NamedTuple):
    """What a job knows of its stems and its people before it has heard anything."""

    stems: list[str]
    people: list[str] | None  # None if each input's turns bring their own

    def checked(self, names: Iterable[str], also: Sequence[str] = ()) -> list[str]:
        """Each in its proper spelling. One that no input could have is refused."""
        known, checked = [*(self.people or ()), *self.stems, *also], []
        for name in names:
            try:
                checked.append(choose(name, known, "stem"))
            except UnbraidError:
                if self.people == [] and VOICE_STEMS[0] in self.stems:
                    raise UnbraidError(
                        f"unknown stem {name!r}: choose from {', '.join(known)}, or name the "
                        "people with --voice or --from-turns"
                    ) from None
                if self.people is not None:
                    raise
                checked.append(name)
        return checked

    def gains(self, gains: Mapping[str, float]) -> dict[str, float]:
        levels = (float(stem_gain(name).check(db)) for name, db in gains.items())
        return dict(zip(self.checked(gains), levels, strict=True))

    def effects(self, effects: Effect | Mapping[str, Effect]) -> dict[str, Effect]:
        """From one effect for every stem, a dict of them, or None."""
        if not isinstance(effects, Mapping):
            return {} if effects is None else dict.fromkeys(self.stems, effects)
        return dict(zip(self.checked(effects), effects.values(), strict=True))


def stems_by_name(export: Export) -> dict[str, str]:
    """Each under its person's name, and under its own."""
    stems = export.cache.stem_names
    people = zip(export.diarisation.names, VOICE_STEMS, strict=False)
    return {person: stem for person, stem in people if stem in stems} | {s: s for s in stems}


def stem_called(name: str, export: Export) -> str:
    known = stems_by_name(export)
    if name in VOICE_STEMS and name not in known:  # which is no misspelling of another voice
        raise UnbraidError(f"it has no {name}: its stems are {', '.join(export.cache.stem_names)}")
    return known[choose(name, known, "person or stem")]


def by_stem(items: Mapping[str, Item], export: Export) -> tuple[dict[str, Item], list[str]]:
    """With a warning for each person who is not in this recording."""
    names: dict[str, str] = {}
    warnings = []
    for name in items:
        try:
            stem = stem_called(name, export)
        except UnbraidError as error:
            warnings.append(str(error))
            continue
        if names.setdefault(stem, name) != name:
            raise UnbraidError(f"{names[stem]} and {name} are one stem: name it once")
    return {stem: items[name] for stem, name in names.items()}, warnings
