"""pedalboard chains applied to stems."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.spool import Spool
from unbraid.processors.chain import Chain

# A plugin or a chain, a function that makes one, or the path of a VST3 or an Audio Unit. Native
# plugins cannot be pickled, so only the last two reach a cluster.
Effect = Any


def apply_effect(effect: Effect, dry: Spool, wet: Spool, rate: int) -> None:
    """The Chain takes out the effect's latency, and keeps the length."""
    chain = Chain([plugin_of(effect)])
    for block in dry.blocks():
        wet.write(chain.process(np.ascontiguousarray(block.T), rate, reset=False))
    if dry.frames:
        wet.write(chain.flush())


def plugin_of(effect: Effect) -> Any:
    if isinstance(effect, Path):
        try:
            effect = import_module("pedalboard").load_plugin(str(effect))
        except (ImportError, ValueError, RuntimeError) as error:
            cause = " ".join(str(error).split())
            raise UnbraidError(f"cannot load the effect {effect}: {cause}") from error
    plugin = effect() if callable(effect) and not hasattr(effect, "reset") else effect
    if not (hasattr(plugin, "process") and hasattr(plugin, "reset")):
        raise UnbraidError(f"{plugin!r} is no effect: give a plugin, a Pedalboard or a Chain")
    return plugin
