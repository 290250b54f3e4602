"""Who speaks, by the tiers of Praat or ELAN: one for each person, or one whose texts are names."""

import re
from collections import Counter
from typing import NamedTuple

from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.turns.entry import Entry, Warn, is_name, left_out

NAMES = re.compile(r"speakers?|spk|talkers?|turns?|diari[sz]ation", re.I)
_PHONES = re.compile(r"(?<![a-z])phones$")  # a forced aligner writes "Ana - phones"
_TRANSCRIPT = re.compile(r"(?<![a-z])(words?|phones?|syllables?|text|transcript(ion)?)$", re.I)
_REMARKS = re.compile(r"(?<![a-z])(notes?|comments?|noises?|events?|translation|gloss)$", re.I)


class Tier(NamedTuple):
    name: str
    entries: list[Entry]  # with their texts for names
    person: str = ""  # whose it is, where the file says so


def turns_of(tiers: list[Tier], warn: Warn) -> list[Entry]:
    tiers = [tier for tier in tiers if tier.entries]
    others = [t for t in tiers if not (NAMES.fullmatch(t.name) or _TRANSCRIPT.search(t.name))]
    named = [tier for tier in tiers if NAMES.fullmatch(tier.name) and _texts(tier) - {tier.name}]
    if named := [tier for tier in named if _has_names(tier) or not (others or tier.person)]:
        if not all(map(_has_names, named)):
            warn(f"the texts of {named[0].name[:30]!r} were taken for names: rename it if not")
        why = f"beside the names in {named[0].name[:30]!r}"
        left_out([repr(tier.name[:30]) for tier in others], "tier", why, warn)
        return [entry for tier in named for entry in tier.entries]
    if len(tiers) == 1 and len(_texts(lone := tiers[0])) > 1 and not lone.person:
        if _has_names(lone) and len(_texts(lone)) <= MOST_SPEAKERS:
            warn(f"the texts of its one tier, {lone.name[:30]!r}, were taken for people's names")
            return lone.entries
        warn(
            f"its one tier, {lone.name[:30]!r}, was taken for one person: if its texts are names, "
            "call it speaker"
        )
    return _by_person([t for t in tiers if not _PHONES.search(t.name)], warn)


def _texts(tier: Tier) -> set[str]:
    return {entry.name for entry in tier.entries} - {""}


def _has_names(tier: Tier) -> bool:
    """Names are short or look like names, or else they come again and again."""
    texts = _texts(tier)
    if all(len(text.split()) <= 2 or is_name(text) for text in texts):
        return True
    return 2 * len(texts) <= sum(bool(entry.name) for entry in tier.entries)


def _by_person(tiers: list[Tier], warn: Warn) -> list[Entry]:
    people = [tier.person or tier.name.removesuffix(" - words") for tier in tiers]
    names = Counter(people)
    for person, count in names.items():
        if count > 1:
            warn(f"the {count} tiers of {person[:30]!r} were all taken for that person's turns")
    for tier, person in zip(tiers, people, strict=True) if len(tiers) > 1 else ():
        if strays := [e for e in tier.entries if e.name != person and e.name in names]:
            warn(
                f"{strays[0].place} says {strays[0].name[:30]!r}, but went to {person[:30]!r}, "
                "whose tier it is on: move such turns to the right tier"
            )
        if _TRANSCRIPT.search(person) or _REMARKS.search(person):
            warn(f"the tier {tier.name[:30]!r} was taken for a person: remove it if it is none")
    return [e._replace(name=p) for tier, p in zip(tiers, people, strict=True) for e in tier.entries]
