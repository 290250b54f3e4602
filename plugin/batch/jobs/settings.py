"""All the settings that shape a result, as JSON. Their digest is the result's fingerprint.

Results that people already have count as done only while these stay as they were released.
"""

import re
from collections.abc import Iterable, Iterator
from typing import Any

from unbraid.base.parameters import NOTES
from unbraid.batch.folders.records import digest
from unbraid.config.preset import files_called
from unbraid.files.models import model_bytes
from unbraid.processors.processor import Processor
from unbraid.project.effects import Effect, plugin_of

# These are always stated. Any other parameter is only when it is not at its default, so that
# adding a parameter to unbraid does not outdate any result.
_ALWAYS_STATED = re.compile(
    r".*_db|balance|sensitivity|m(in|ax)_hz|min_note_ms|bends|bend_range|mpe|tempo_bpm|key|scale|grid"
)
# Likewise, a key that a shipped preset has gained is left out while it has the shipped value.
_GAINED = {"front_end": {"least_overlap": 0.12}}
_ADDRESS = r" at (0x[0-9a-fA-F]+|[0-9A-F]{8,16}\b)"  # in a repr; Windows writes it without 0x


def settings_of(processor: Processor, analysis_only: bool = False) -> object:
    """Its preset by content and not by name, with the models beside it, its voices and values.

    With `analysis_only`, gains and note settings are left out.
    """
    preset = processor.preset
    table = {k: v for k, v in preset.table.items() if k not in ("description", "parameters")}
    for name in _GAINED.keys() & table.keys():
        table[name] = {k: v for k, v in table[name].items() if (k, v) not in _GAINED[name].items()}
    near = [path for text in _texts(table) for path in files_called(text, preset.folders)]
    later = {p.name for p in NOTES} | {f"{s}_db" for s in getattr(processor, "stem_names", ())}
    values = {
        name: value
        for name, value in processor.values.items()
        if _ALWAYS_STATED.fullmatch(name) or value != processor.parameters[name].default
        if not (analysis_only and name in later)
    }
    return ({"turns": digest(repr(processor.turns))} if processor.turns else {}) | {
        "preset": table,
        "files": [digest(path.read_bytes()) for path in near],
        "voices": [digest(model_bytes(voice)) for voice in processor.voices],
        "values": values,
    }


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def effect_settings(effect: Effect) -> object:
    plugin = plugin_of(effect)
    if isinstance(plugin, Processor):
        return settings_of(plugin)
    if isinstance(plugin, Iterable):
        return [type(plugin).__name__, *map(effect_settings, plugin)]
    return [re.sub(_ADDRESS, "", repr(plugin)), digest(getattr(plugin, "raw_state", b""))]
