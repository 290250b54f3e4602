"""The parameters that a host sees.

A host needs one fixed list, whichever preset is loaded. So a Separator has a slot, which is a
gain and a bus, for each of the usual stems. Stems with other names take the unused slots.

Hosts keep automation as a share of each parameter's range, so a released range or list of choices
can never change. They are therefore written out here, apart from the declarations. The list only
grows at its end: by what has been declared since, and by a switch for each new choice. Before a
release, write those out here too.

A range that has been widened since keeps its released ends. A value beyond them is kept in the
setup, and the host's control stands for it while that rests at the nearer end.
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
        "bypass": {}, "late_blocks": {}, "failed": {},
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
        "bypass": {}, "late_blocks": {}, "failed": {},
        "follow_tuning": {},
        "program": {"minimum": 0, "maximum": 128},
        "key_auto": {},
        "follow_tempo": {},
        "beat_one_s": {"minimum": 0, "maximum": 86_400},
        "voice_only": {},
        "scale_auto": {},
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
    count: int | None = None  # a bundle of an earlier release has only the first so many

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        gains = [_pinned(stem_gain(slot), _GAIN_RANGE) for slot in self.slots]
        unlisted = self._declared | {name: parameter for name, (_, parameter) in _BUILT_IN.items()}
        for switch, (name, choice) in self._switches.items():
            unlisted[switch] = Parameter(switch, f"{unlisted[name].label}: {choice}", False, "")
        listed = [_pinned(unlisted.pop(name), pins) for name, pins in _RELEASED[self.kind].items()]
        return (*gains, *listed, *unlisted.values())[: self.count]

    @property
    def fingerprint(self) -> int:
        """Differs if a list of numbers would mean something else."""
        meaning = [(p.name, p.minimum, p.maximum, p.choices) for p in self.parameters]
        return zlib.crc32(repr(meaning).encode())

    def as_installed(self, fingerprint: int) -> "HostControls":
        """Those of the bundle that has this fingerprint, or else these."""
        earlier = (replace(self, count=count) for count in range(len(self.parameters)))
        return next((each for each in earlier if each.fingerprint == fingerprint), self)

    def stem_of_slot(self, stems: Sequence[str]) -> dict[str, str]:
        free = [slot for slot in self.slots if slot not in stems]
        if len(stems) > len(self.slots):
            raise UnbraidError(
                f"the plugin has room for {len(self.slots)} stems, and this preset has "
                f"{len(stems)}: use Python or the command line"
            )
        return {stem if stem in self.slots else free.pop(0): stem for stem in stems}

    def beyond(self, values: dict[str, Value]) -> dict[str, float]:
        """Those of `values` that the host's controls do not reach."""
        return {
            p.name: float(value)
            for p in self.parameters
            if isinstance(value := values.get(p.name), float) and number_of(p, value) != value
        }

    def to_values(
        self, numbers: Sequence[float], stems: Sequence[str], beyond: dict[str, float] | None = None
    ) -> dict[str, Value]:
        """The host's numbers as values for a processor with these stems."""
        rows = zip(self._names(stems), self.parameters, numbers, strict=True)
        values = {name: _value(parameter, number) for name, parameter, number in rows if name}
        for switch, (name, choice) in self._switches.items():
            if values.pop(switch, False):
                values[name] = choice
        for p in self.parameters:
            if beyond and p.name in beyond and values.get(p.name) == number_of(p, beyond[p.name]):
                values[p.name] = beyond[p.name]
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
            if "choices" in pins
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
    """The nearest within the parameter's range, or NaN for a choice that is not in its list."""
    if not parameter.choices:
        return float(min(max(float(value), parameter.minimum), parameter.maximum))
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
