"""pedalboard chains applied to stems. Only a process's main thread can load a native plugin."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.files.audio.spool import Spool
from unbraid.processors.chain import Chain

# A plugin or a chain, a function that makes one, an InstalledEffect, or the path of a VST3 or an
# Audio Unit. If a VST3 holds several plugins, the path goes on with a slash and the name of one.
# Native plugins cannot be pickled, so they reach a cluster only in the other forms.
Effect = Any


@dataclass(frozen=True)
class InstalledEffect:
    """It is looked for only in the system's VST3 folders, so a project brings no code with it."""

    bundle: str  # the name of the file, such as Gate.vst3
    name: str  # of a plugin in that file


def bundle_names() -> list[str]:
    if not (paths := installed_bundles()):
        raise UnbraidError("there is no plugin in the system's VST3 folders: install one first")
    return sorted(paths, key=str.casefold)


def plugins_in(bundle: str) -> list[str]:
    with _loading(path := _place_of(bundle)):
        return list(import_module("pedalboard").VST3Plugin.get_plugin_names_for_file(str(path)))


def apply_effect(effect: Effect, dry: Spool, wet: Spool, rate: int) -> None:
    """The Chain takes out the effect's latency, and keeps the length."""
    chain = Chain([plugin_of(effect)])
    for block in dry.blocks():
        wet.write(processed(chain, block.T, rate))
    if dry.frames:
        wet.write(chain.flush())


def processed(chain: Chain, audio: Floats, rate: int) -> Floats:
    """The next (channels, samples) of a stream. At first they come up short by the latency."""
    try:
        return chain.process(np.ascontiguousarray(audio), rate, reset=False)
    except ValueError as error:  # such as from a mono plugin that is given stereo
        cause = str(error).partition(". ")[0]
        raise UnbraidError(f"the effect refuses this sound, so choose another: {cause}") from error


def plugin_of(effect: Effect) -> Any:
    if isinstance(effect, InstalledEffect):
        return _native(_place_of(effect.bundle), effect.name)
    if isinstance(effect, Path):
        names_one = effect.parent.suffix.lower() == ".vst3"
        return _native(effect.parent, effect.name) if names_one else _native(effect, None)
    plugin = effect() if callable(effect) and not hasattr(effect, "reset") else effect
    if not (hasattr(plugin, "process") and hasattr(plugin, "reset")):
        raise UnbraidError(f"{plugin!r} is no effect: give a plugin, a Pedalboard or a Chain")
    return plugin


def installed_bundles() -> dict[str, Path]:
    paths = map(Path, import_module("pedalboard").VST3Plugin.installed_plugins)
    return {path.name: path for path in paths}


def _place_of(bundle: str) -> Path:
    if not (path := installed_bundles().get(bundle)):
        raise UnbraidError(
            f"the effect {bundle} is not installed: install it, or remove it in the editor"
        )
    return path


def _native(path: Path, name: str | None) -> Any:
    with _loading(path):
        plugin = import_module("pedalboard").load_plugin(str(path), plugin_name=name)
    if not plugin.is_effect:
        raise UnbraidError(f"{plugin.name} is an instrument: choose an effect")
    return plugin


@contextmanager
def _loading(path: Path) -> Iterator[None]:
    try:
        yield
    except (ImportError, ValueError, RuntimeError) as error:
        cause = " ".join(str(error).split())
        cause = cause.replace('pass a "plugin_name" parameter with', "follow it with a slash and")
        raise UnbraidError(f"cannot load the effect {path}: {cause}") from error
