"""The parameters that a host sees.

A host needs one fixed list, whichever preset is loaded. So a Separator has a slot, which is a
gain and a bus, for each of the usual stems. Stems with other names take the unused slots.

Hosts keep automation as a share of each parameter's range, so a released range or list of choices
can never change. They are therefore written out here, apart from the declarations. A parameter that
has been declared since goes to the end of the list, and a new choice becomes a switch of its own.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from unbraid.base.parameters import PITCH, SEPARATION, Parameter, Value, stem_gain
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError
from unbraid.vst3.protocol import Role

SLOTS = ("speech", "music", "voice1", "voice2")

_GAIN_RANGE = {"minimum": -100.0, "maximum": 24}
# fmt: off
_RELEASED: dict[Kind, dict[str, dict[str, Any]]] = {
    "stems": {
        "limit_db": {"minimum": 6, "maximum": 100},
        "balance": {"minimum": -1, "maximum": 1},
    },
    "pitch": {
        "sensitivity": {"minimum": 0, "maximum": 1},
        "min_hz": {"minimum": 50, "maximum": 1100},
        "max_hz": {"minimum": 50, "maximum": 1100},
        "min_note_ms": {"minimum": 10, "maximum": 2000},
        "bends": {},
        "bend_range": {"minimum": 1, "maximum": 48},
        "mpe": {},
        "tempo_bpm": {"minimum": 20, "maximum": 400},
        "key": {"choices": ("C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B")},
        "scale": {"choices": ("chromatic", "major", "minor", "harmonic-minor", "dorian",
                              "mixolydian", "major-pentatonic", "minor-pentatonic", "blues")},
        "grid": {"choices": ("off", "1/4", "1/8", "1/8t", "1/16", "1/16t", "1/32")},
    },
}
# fmt: on
_BUILT_IN = {
    "bypass": (Role.BYPASS, Parameter("bypass", "Bypass", False, "")),
    "late_blocks": (Role.LATE_BLOCKS, Parameter("late_blocks", "Late blocks", 0, "", 0, 99_999)),
    "failed": (Role.FAILED, Parameter("failed", "Failed", False, "")),
}


@dataclass(frozen=True)
class HostControls:
    kind: Kind
    slots: tuple[str, ...]  # none for a tracker
    released_only: bool = False  # as a bundle of the first release has them

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        released = _RELEASED[self.kind]
        gains = [_pinned(stem_gain(slot), _GAIN_RANGE) for slot in self.slots]
        settings = [_pinned(self._declared[name], pins) for name, pins in released.items()]
        built_in = [parameter for _, parameter in _BUILT_IN.values()]
        if self.released_only:
            return *gains, *settings, *built_in
        added = [parameter for name, parameter in self._declared.items() if name not in released]
        switches = [
            Parameter(switch, f"{self._declared[name].label}: {choice}", False, "")
            for switch, (name, choice) in self._switches.items()
        ]
        return *gains, *settings, *built_in, *added, *switches

    @property
    def fingerprint(self) -> int:
        """Differs if a list of numbers would mean something else."""
        meaning = [(p.name, p.minimum, p.maximum, p.choices) for p in self.parameters]
        return zlib.crc32(repr(meaning).encode())

    def stem_of_slot(self, stems: Sequence[str]) -> dict[str, str]:
        free = [slot for slot in self.slots if slot not in stems]
        if len(stems) > len(self.slots):
            raise UnbraidError(
                f"the plugin has room for {len(self.slots)} stems, and this preset has "
                f"{len(stems)}: use Python or the command line"
            )
        return {stem if stem in self.slots else free.pop(0): stem for stem in stems}

    def to_values(self, numbers: Sequence[float], stems: Sequence[str]) -> dict[str, Value]:
        """The host's numbers as values for a processor with these stems."""
        rows = zip(self._names(stems), self.parameters, numbers, strict=True)
        values = {name: _value(parameter, number) for name, parameter, number in rows if name}
        for switch, (name, choice) in self._switches.items():
            if values.pop(switch, False):
                values[name] = choice
        return values

    def to_numbers(self, values: dict[str, Value], stems: Sequence[str]) -> list[float]:
        """NaN for a parameter that `values` says nothing about."""
        switches = self._switches.items()
        values = values | {s: values[name] == it for s, (name, it) in switches if name in values}
        rows = zip(self._names(stems), self.parameters, strict=True)
        return [
            number_of(p, values[name]) if name and name in values else math.nan for name, p in rows
        ]

    @cached_property
    def _declared(self) -> dict[str, Parameter]:
        return {each.name: each for each in (PITCH if self.kind == "pitch" else SEPARATION)}

    @cached_property
    def _switches(self) -> dict[str, tuple[str, str]]:
        """The name of each new choice's switch, with the parameter and the choice."""
        return {
            f"{name}_{choice}": (name, choice)
            for name, pins in _RELEASED[self.kind].items()
            for choice in self._declared[name].choices
            if choice not in pins["choices"]
        }

    def _names(self, stems: Sequence[str]) -> list[str | None]:
        """For each parameter, its name in a processor with these stems; None if that lacks it."""
        gains: dict[str, str | None] = {f"{slot}_db": None for slot in self.slots}
        gains |= {f"{slot}_db": f"{stem}_db" for slot, stem in self.stem_of_slot(stems).items()}
        return [None if role_of(p) else gains.get(p.name, p.name) for p in self.parameters]


def role_of(parameter: Parameter) -> Role:
    return _BUILT_IN[parameter.name][0] if parameter.name in _BUILT_IN else Role.SETTING


def number_of(parameter: Parameter, value: Value) -> float:
    """NaN for a choice that is not in the parameter's list."""
    if not parameter.choices:
        return float(value)
    return parameter.choices.index(str(value)) if value in parameter.choices else math.nan


def _pinned(parameter: Parameter, pins: dict[str, Any]) -> Parameter:
    pinned = replace(parameter, **pins)
    if pinned.choices and pinned.default not in pinned.choices:
        return replace(pinned, default=pinned.choices[0])
    return pinned


def _value(parameter: Parameter, number: float) -> Value:
    if parameter.choices and 0 <= number < len(parameter.choices) - 0.5:
        return parameter.choices[round(number)]
    return parameter.check(number)
