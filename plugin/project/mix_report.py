"""What a finished mix tells its maker: who talks, how loud they were and are, and what to check."""

import math
from typing import Any

from unbraid.base.clock import clock
from unbraid.dsp.mix.balance import Balance
from unbraid.dsp.mix.levels import loudness_of
from unbraid.project.corrections import VOICE_STEMS, Diarisation
from unbraid.project.mixdown import Mixdown

_MOST_DOUBTS_SHOWN = 10


def mix_facts(mixdown: Mixdown, balance: Balance, diarisation: Diarisation) -> dict[str, Any]:
    """As JSON. Silence has a loudness of None."""
    measured, rate = mixdown.measured, mixdown.sound.rate
    assert measured
    start_s, end_s = (sample / rate for sample in mixdown.samples)
    names = dict(zip(VOICE_STEMS, diarisation.names, strict=False))
    rows = balance.talk_s, balance.lufs, mixdown.mixer.loudnesses(balance)
    people = [
        {
            "stem": stem,
            "name": names.get(stem, stem),
            "talk_s": round(talk_s, 1),
            "lufs_before": _figure(before),
            "lufs_after": _figure(after + mixdown.effects_db.get(stem, 0) + measured.gain_db),
        }
        for stem, talk_s, before, after in zip(mixdown.cache.stem_names, *rows, strict=False)
    ]
    everyone = [*diarisation.names, *[""] * len(VOICE_STEMS)]
    doubts = [
        {
            "kind": doubt.kind,
            "start_s": round(max(doubt.start_s - start_s, 0), 2),
            "end_s": round(min(doubt.end_s, end_s) - start_s, 2),
            "text": doubt.text(everyone),
        }
        for doubt in diarisation.doubts
        if doubt.start_s < end_s and doubt.end_s > start_s
    ]
    return {
        "people": people,
        "lufs_before": _figure(loudness_of(balance.levels[-1])),
        "lufs_after": _figure(measured.lufs),
        "peak_db": _figure(measured.peak_db),
        "doubts": doubts,
    }


def mix_remarks(facts: dict[str, Any]) -> list[str]:
    """The same as a table, with the longest of the doubts."""
    width = max(len(name) for name in ("Whole mix", *(each["name"] for each in facts["people"])))

    def row(name: str, talk: str, of: dict[str, Any]) -> str:
        before, after = (_shown(of[key]) for key in ("lufs_before", "lufs_after"))
        return f"{name:{width}}  {talk:>9}  {before:>6}  {after:>6}" + " LUFS" * (after != "silent")

    lines = [f"{'':{width}}  Talk time  Before   After"]
    lines += [row(each["name"], clock(each["talk_s"], 1), each) for each in facts["people"]]
    lines.append(f"{row('Whole mix', '', facts)}, true peak {_shown(facts['peak_db'])} dBTP")
    doubts = sorted(facts["doubts"], key=lambda doubt: doubt["start_s"] - doubt["end_s"])
    shown = sorted(doubts[:_MOST_DOUBTS_SHOWN], key=lambda doubt: doubt["start_s"])
    lines += [
        f"Check {clock(d['start_s'], 1)} to {clock(d['end_s'], 1)}: {d['text']}" for d in shown
    ]
    if more := len(doubts) - len(shown):
        lines.append(f"--json and the editor list {more} shorter doubt{'s' * (more > 1)} too")
    return lines


def _figure(level: float) -> float | None:
    return round(level, 1) if math.isfinite(level) else None


def _shown(level: float | None) -> str:
    return "silent" if level is None else f"{level:.1f}"
