"""The parameters that a host sees, made from the declarations.

A host wants one list for good, whichever preset is loaded. So a Separator has a slot, which is a
gain and a bus, for each stem of the shipped presets. Stems with other names take the unused slots.
"""

import math
import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from unbraid.base.parameters import PITCH, Parameter, Value, for_stems
from unbraid.config.preset import Kind
from unbraid.dsp.errors import UnbraidError
from unbraid.vst3.protocol import Role

_BUILT_IN = {
    "bypass": (Role.BYPASS, Parameter("bypass", "Bypass", False, "")),
    "late_blocks": (Role.LATE_BLOCKS, Parameter("late_blocks", "Late blocks", 0, "", 0, 99_999)),
    "failed": (Role.FAILED, Parameter("failed", "Failed", False, "")),
}


@dataclass(frozen=True)
class Controls:
    kind: Kind
    slots: tuple[str, ...]  # none for a tracker

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        declared = PITCH if self.kind == "pitch" else for_stems(self.slots)
        return (*declared, *(parameter for _, parameter in _BUILT_IN.values()))

    def stem_of_slot(self, stems: Sequence[str]) -> dict[str, str]:
        free = [slot for slot in self.slots if slot not in stems]
        if len(stems) > len(self.slots):
            raise UnbraidError(
                f"the plugin has room for {len(self.slots)} stems, and this preset has "
                f"{len(stems)}: use it from Python or the command line"
            )
        return {stem if stem in self.slots else free.pop(0): stem for stem in stems}

    def names(self, stems: Sequence[str]) -> list[str | None]:
        """For each parameter, its name in a processor with these stems; None if that lacks it."""
        gains: dict[str, str | None] = {f"{slot}_db": None for slot in self.slots}
        gains |= {f"{slot}_db": f"{stem}_db" for slot, stem in self.stem_of_slot(stems).items()}
        return [None if role_of(p) else gains.get(p.name, p.name) for p in self.parameters]

    def to_values(self, numbers: Sequence[float], stems: Sequence[str]) -> dict[str, Value]:
        rows = zip(self.names(stems), self.parameters, numbers, strict=True)
        return {name: _value(parameter, number) for name, parameter, number in rows if name}

    def to_numbers(self, values: dict[str, Value], stems: Sequence[str]) -> list[float]:
        """NaN for a parameter that `values` does not have."""
        rows = zip(self.names(stems), self.parameters, strict=True)
        return [
            number_of(p, values[name]) if name and name in values else math.nan for name, p in rows
        ]

    @property
    def fingerprint(self) -> int:
        """Differs if a list of numbers would mean something else."""
        meaning = [(p.name, p.minimum, p.maximum, p.choices) for p in self.parameters]
        return zlib.crc32(repr(meaning).encode())


def role_of(parameter: Parameter) -> Role:
    return _BUILT_IN[parameter.name][0] if parameter.name in _BUILT_IN else Role.SETTING


def number_of(parameter: Parameter, value: Value) -> float:
    return float(parameter.choices.index(str(value)) if parameter.choices else value)


def _value(parameter: Parameter, number: float) -> Value:
    return parameter.choices[round(number)] if parameter.choices else parameter.check(number)
