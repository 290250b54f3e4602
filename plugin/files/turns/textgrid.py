"""Praat's TextGrid: a tier for each speaker, or one tier whose texts are the speakers' names."""

import re
from collections.abc import Sequence

from unbraid.dsp.speakers.model import MOST_SPEAKERS, Turn
from unbraid.files.praat import PraatValues, header, quoted
from unbraid.files.turns.entry import Entry

_TIER_OF_NAMES = re.compile(r"speakers?|spk|talkers?|turns?|diari[sz]ation", re.I)
_TIER_OF_PHONES = re.compile(r"(?<![a-z])phones$")
_PAUSES = {"", "sil", "silent", "silence", "<sil>", "sp"}
_MOST_WORDS_IN_A_NAME = 2

Tier = tuple[str, list[Entry]]  # its name, and its intervals with their texts for names


def read_textgrid(text: str) -> list[Entry]:
    tiers = _interval_tiers(PraatValues(text, "TextGrid"))
    if named := [entries for name, entries in tiers if _holds_names(name, entries, len(tiers))]:
        return [entry for entries in named for entry in entries]
    # A forced aligner writes "Ana - words" and "Ana - phones".
    return [
        entry._replace(name=name.removesuffix(" - words"))
        for name, entries in tiers
        if not _TIER_OF_PHONES.search(name)
        for entry in entries
    ]


def _interval_tiers(values: PraatValues) -> list[Tier]:
    """Those that have any speech. Tiers of points are passed over."""
    tiers = []
    values.number(), values.number()
    for _ in range(values.count()):
        kind, name, entries = values.text(), values.text().strip(), []
        values.number(), values.number()
        for _ in range(values.count()):
            start_s, place = values.number(), f"line {values.line}"
            end_s = values.number() if kind.casefold() == "intervaltier" else start_s
            label = values.text().strip()
            if end_s != start_s and (label.casefold() not in _PAUSES or label == name != ""):
                entries.append(Entry(place, label, start_s, end_s))
        tiers.append((name, entries))
    values.expect_end()
    return [tier for tier in tiers if tier[1]]


def _holds_names(name: str, entries: list[Entry], tiers: int) -> bool:
    texts = {entry.name for entry in entries}
    if _TIER_OF_NAMES.fullmatch(name):
        return texts != {name}
    short = all(len(text.split()) <= _MOST_WORDS_IN_A_NAME for text in texts)
    return tiers == 1 and short and 1 < len(texts) <= MOST_SPEAKERS


def textgrid_text(names: Sequence[str], turns: Sequence[Turn], length_s: float) -> str:
    """No two turns of one speaker may overlap."""
    length_s = round(max(length_s, 0.001, *(turn.end_s for turn in turns)), 6)
    lines = [header("TextGrid", length_s) + "tiers? <exists>", f"size = {len(names)}", "item []:"]
    for speaker, name in enumerate(names):
        intervals = _intervals([turn for turn in turns if turn.speaker == speaker], name, length_s)
        lines += [
            f"    item [{speaker + 1}]:",
            '        class = "IntervalTier"',
            f"        name = {quoted(name)}",
            "        xmin = 0",
            f"        xmax = {length_s}",
            f"        intervals: size = {len(intervals)}",
        ]
        for number, (start_s, end_s, label) in enumerate(intervals, 1):
            lines += [
                f"        intervals [{number}]:",
                f"            xmin = {start_s}",
                f"            xmax = {end_s}",
                f"            text = {quoted(label)}",
            ]
    return "\n".join(lines) + "\n"


def _intervals(turns: list[Turn], name: str, length_s: float) -> list[tuple[float, float, str]]:
    """A tier's intervals leave no gaps, so the pauses are intervals too."""
    edges = [0, *(round(s, 6) for turn in turns for s in (turn.start_s, turn.end_s)), length_s]
    return [
        (edges[k], edges[k + 1], name if k % 2 else "")
        for k in range(len(edges) - 1)
        if edges[k] < edges[k + 1]
    ]
