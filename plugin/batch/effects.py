"""pedalboard chains applied to stems."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from unbraid.batch.job import digest, recipe_of
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.spool import Spool
from unbraid.processors.chain import Chain
from unbraid.processors.processor import Processor

# A plugin or a chain, or a function that makes one: native plugins cannot be pickled.
Effect = Any

_ADDRESS = r" at (0x[0-9a-fA-F]+|[0-9A-F]{8,16}\b)"  # in a repr; Windows writes it without 0x


def apply_effect(effect: Effect, dry: Spool, wet: Spool, rate: int) -> None:
    """The Chain takes out the effect's latency, and keeps the length."""
    chain = Chain([_plugin(effect)])
    for block in dry.blocks():
        wet.write(chain.process(np.ascontiguousarray(block.T), rate, reset=False))
    if dry.frames:
        wet.write(chain.flush())


def effect_recipe(effect: Effect) -> object:
    plugin = _plugin(effect)
    if isinstance(plugin, Processor):
        return recipe_of(plugin)
    if isinstance(plugin, Iterable):
        return [type(plugin).__name__, *map(effect_recipe, plugin)]
    settings = re.sub(_ADDRESS, "", repr(plugin))
    return [settings, digest(getattr(plugin, "raw_state", b""))]


def _plugin(effect: Effect) -> Any:
    plugin = effect() if callable(effect) and not hasattr(effect, "reset") else effect
    if not (hasattr(plugin, "process") and hasattr(plugin, "reset")):
        raise UnbraidError(f"{plugin!r} is no effect: give a plugin, a Pedalboard or a Chain")
    return plugin
