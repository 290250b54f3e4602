"""Praat's TextGrid.

praatio writes it. `PraatValues` reads it, because praatio drops the sign of a time, and stops
without a word where a file is cut short.
"""

from collections.abc import Sequence

from unbraid.dsp.speakers.model import Turn
from unbraid.files.praat import PraatValues
from unbraid.files.turns.entry import Entry, Warn, left_out
from unbraid.files.turns.tiers import Tier, turns_of

_PAUSES = {"", "sil", "silent", "silence", "<sil>", "sp"}


def read_textgrid(text: str, warn: Warn) -> list[Entry]:
    values, tiers, points = PraatValues(text, "TextGrid"), [], list[Entry]()
    values.number(), values.number()
    for _ in range(values.count()):
        kind, name, entries = values.text(), values.text().strip(), list[Entry]()
        values.number(), values.number()
        for _ in range(values.count()):
            start_s, place = values.number(), f"line {values.line}"
            end_s = values.number() if kind.casefold() == "intervaltier" else start_s
            label = values.text().strip()
            if label.casefold() not in _PAUSES or label == name != "":
                (points if end_s == start_s else entries).append(
                    Entry(place, label, start_s, end_s)
                )
        tiers.append(Tier(name, entries))
    values.expect_end()
    left_out([point.place for point in points], "point", "with no length", warn)
    return turns_of(tiers, warn)


def textgrid_text(names: Sequence[str], turns: Sequence[Turn], length_s: float) -> str:
    """A tier for each speaker. No two turns of one speaker may overlap."""
    from praatio.utilities.textgrid_io import getTextgridAsStr

    whole = {"xmin": 0, "xmax": round(max(length_s, 0.001, *(turn.end_s for turn in turns)), 6)}
    tiers = []
    for speaker, name in enumerate(names):
        spans = [(round(t.start_s, 6), round(t.end_s, 6)) for t in turns if t.speaker == speaker]
        entries = [(start_s, end_s, name) for start_s, end_s in spans if start_s < end_s]
        tiers.append({"class": "IntervalTier", "name": name, "entries": entries, **whole})
    return str(getTextgridAsStr({"tiers": tiers, **whole}, "long_textgrid", True))
