"""Describes an effect to the C module: its parameters, its buses, and how to start its worker."""

import math
import os
import zlib

from unbraid.base.launch import python_command
from unbraid.base.limits import HIGHEST_RATE, LOWEST_RATE
from unbraid.base.parameters import Parameter
from unbraid.dsp.errors import UnbraidError
from unbraid.editor_link.editor import missing_for_editor
from unbraid.processors.processor import Processor
from unbraid.vst3 import protocol
from unbraid.vst3.controls import SLOTS, HostControls, number_of, role_of
from unbraid.vst3.setups import Setup, check_playable, stems_of

_PEDALBOARD_POINTS = 1000


def describe(processor: Processor, for_python: bool) -> bytes:
    """An effect that starts out as `processor`.

    One `for_python` names its parameters as the processor does, has a slot for every stem and no
    buses, which pedalboard cannot reach, and keeps its tracks.
    """
    check_playable(processor)
    kind, stems = processor.preset.kind, stems_of(processor)
    slots: tuple[str, ...] = SLOTS if kind == "stems" else ()
    if for_python:
        slots += tuple(stem for stem in stems if stem not in slots)
    controls = HostControls(kind, slots)
    if len(controls.parameters) > protocol.MOST_PARAMETERS:
        raise UnbraidError(f"{len(stems)} stems are too many for the plugin: use unbraid.Chain")
    numbers = controls.to_numbers(processor.values, stems)
    parameters = [
        _parameter(parameter, number, for_python)
        for parameter, number in zip(controls.parameters, numbers, strict=True)
    ]
    buses = [] if for_python else [_utf16(slot.capitalize()) for slot in slots]
    arguments = [protocol.VERSION, controls.fingerprint, kind, int(for_python), *slots]
    words = python_command("unbraid.vst3.worker", *map(str, arguments))
    command = b"".join(os.fsencode(word) + b"\0" for word in words)
    setup = Setup.of(processor).to_bytes()
    traits = protocol.KINDS.index(kind), not missing_for_editor(), LOWEST_RATE, HIGHEST_RATE
    sizes = map(len, (parameters, buses, command, setup))
    header = protocol.EFFECT.pack(protocol.VERSION, *traits, *sizes)
    return b"".join([header, *parameters, *buses, command, setup])


def _parameter(parameter: Parameter, number: float, for_python: bool) -> bytes:
    choices = ("Off", "On") if isinstance(parameter.default, bool) else parameter.choices
    low, high = (0, len(choices) - 1) if choices else (parameter.minimum, parameter.maximum)
    continuous = isinstance(parameter.default, float)
    title, unit = (parameter.name, "") if for_python else (parameter.label, parameter.unit)
    return protocol.PARAMETER.pack(
        zlib.crc32(parameter.name.encode()) >> 1,  # hosts keep the upper half of the ids
        role_of(parameter),
        0 if continuous else round(high - low),
        (1 if high - low > 10 else 3) if continuous else 0,
        low,
        high,
        number_of(parameter, parameter.default) if math.isnan(number) else number,
        _round_up(2 * (high - low) / _PEDALBOARD_POINTS),
        _utf16(title),
        _utf16(unit),
        "\0".join(choices).encode(),
    )


def _round_up(step: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    decade = 10.0 ** math.floor(math.log10(step))
    return next(digit * decade for digit in (1, 2, 5, 10) if digit * decade >= step)


def _utf16(text: str) -> bytes:
    return text[:63].encode("utf-16-le").ljust(256, b"\0")
