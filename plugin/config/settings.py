"""Turns a preset's tables into the engine's frozen settings, checking every value on the way.

A settings class is its own schema. Its fields may be numbers (bounded by `Within`), switches,
strings, `Literal` choices, tuples, other settings, or a model, which a preset gives as a file name.
"""

import dataclasses
import math
import types
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from unbraid.base import parameters
from unbraid.base.spelling import choose
from unbraid.config.methods import settings_class
from unbraid.config.preset import SHIPPED, Preset, Table, files_called, load
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.separation.splitter import SplitterSettings
from unbraid.dsp.settings import Within
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.files.models import load_graph, load_model

_PLAIN = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def tracker_settings(preset: Preset) -> TrackerSettings:
    with _blaming(preset):
        lanes = _method("lanes", preset) if "lanes" in preset.table else None
        limits = Within(1, MOST_SPEAKERS if lanes and lanes.finds_speakers else 2)
        voices = _value(Annotated[int, limits], preset.table.get("voices"), "voices", preset)
        return TrackerSettings(
            voices, _method("front_end", preset), _method("decoder", preset), lanes
        )


def splitter_settings(preset: Preset, nested: bool = False) -> SplitterSettings:
    with _blaming(preset):
        then = None
        if "then" in preset.table:
            if nested:
                raise UnbraidError("`then` may not name a preset that has a `then` of its own")
            then = splitter_settings(_second_stage(preset), True)
        spatial = _value(bool, preset.table.get("spatial", False), "spatial", preset)
        settings = SplitterSettings(_method("model", preset), then, spatial)
        if len(set(settings.stems)) < len(settings.stems):
            raise UnbraidError(f"its stems {', '.join(settings.stems)} need different names")
        return settings


def _second_stage(preset: Preset) -> Preset:
    """`then` names a preset, or is a table that holds what one would."""
    then = preset.table["then"]
    if not isinstance(then, dict):
        return load("stems", str(then), preset.folders)
    for key in then:
        choose(key, ("model", "spatial"), "key in [then]")
    return dataclasses.replace(preset, table=then)


def preset_values(
    preset: Preset, declared: tuple[parameters.Parameter, ...]
) -> dict[str, parameters.Value]:
    with _blaming(preset):
        own = parameters.checked(declared, preset.table["parameters"])
    return parameters.defaults(declared) | own


@contextmanager
def _blaming(preset: Preset) -> Iterator[None]:
    """Start any error with the preset's name, once."""
    try:
        yield
    except UnbraidError as error:
        blame = f"preset {preset.reference}: "
        raise UnbraidError(blame + str(error).removeprefix(blame)) from None


def _method(name: str, preset: Preset) -> Any:
    table = preset.table.get(name)
    if not isinstance(table, dict):
        raise UnbraidError(f"it needs a [{name}] table: copy one from a shipped preset")
    if "method" not in table:
        for key in table:  # a misspelt `method` is the likeliest cause
            if key.startswith("me"):
                choose(key, ["method"], f"key in [{name}]")
        raise UnbraidError(f"[{name}] needs a method: copy one from a shipped preset")
    keys = {key: value for key, value in table.items() if key != "method"}
    return _settings(settings_class(name, str(table["method"])), keys, name, preset)


def _settings(kind: type, table: Table, where: str, preset: Preset) -> Any:
    hints = typing.get_type_hints(kind, include_extras=True)
    fields = {field.name: field for field in dataclasses.fields(kind)}
    for key in table:
        choose(key, fields, f"key in [{where}]")
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise UnbraidError(f"[{where}] needs a value for {name}")
    return kind(**{k: _value(hints[k], v, f"{where}.{k}", preset) for k, v in table.items()})


def _value(hint: Any, value: Any, where: str, preset: Preset) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is Annotated:
        number = _value(arguments[0], value, where, preset)
        low, high = arguments[1].low, arguments[1].high
        if not low <= number <= high:
            raise UnbraidError(f"{where} must be from {low:g} to {high:g}, not {number}")
        return number
    if origin in (types.UnionType, typing.Union):  # only `X | None`, and TOML has no None
        return _value(arguments[0], value, where, preset)
    if origin is Literal:
        return choose(str(value), arguments, where)
    if origin is tuple:
        items = value if isinstance(value, list) else [value]
        return tuple(_value(arguments[0], item, where, preset) for item in items)
    if hint in _PLAIN:
        if hint is float and type(value) is int:
            return float(value)
        if type(value) is not hint or (isinstance(value, float) and not math.isfinite(value)):
            raise UnbraidError(f"{where} must be {_PLAIN[hint]}, not {value!r}")
        return value
    if hint.__name__.endswith("Settings") and isinstance(value, dict):
        return _settings(hint, value, where, preset)
    if hint is TrackerSettings:
        return tracker_settings(load("pitch", _value(str, value, where, preset), preset.folders))
    if hint.__name__.endswith("Settings"):
        raise UnbraidError(f"{where} must be a table, not {value!r}")
    path = _model_path(_value(str, value, where, preset), preset)
    return load_graph(path) if hint is Graph else load_model(hint, path)


def _model_path(name: str, preset: Preset) -> Path:
    """Beside the preset, or among the shipped models."""
    shipped = SHIPPED / "models"
    found = files_called(name, (*preset.folders, shipped)) or files_called(name.lower(), [shipped])
    return found[0] if found else preset.folders[0] / name
