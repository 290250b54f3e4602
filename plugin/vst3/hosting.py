"""The VST3 inside pedalboard, with what pedalboard discards put back: tracks and errors."""

import ctypes
import functools
import itertools
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pedalboard

from unbraid.dsp.errors import UnbraidError
from unbraid.processors.processor import Processor
from unbraid.tracks.tracks import Tracks
from unbraid.vst3 import bundle
from unbraid.vst3.instance import tracks_from_bytes
from unbraid.vst3.manifest import describe
from unbraid.vst3.protocol import EFFECT_NAMES

_Receiver = ctypes.CFUNCTYPE(None, ctypes.c_bool, ctypes.c_void_p, ctypes.c_size_t)

# pedalboard ignores a plugin's errors, and no Python runs inside its chains. So the module itself
# calls these, to have an exception raised when the chain's call returns. A callback would not do:
# any bytecode in between, such as an audit hook's, would take the exception and lose it.
_ALARM = "PyGILState_Ensure", "PyThreadState_SetAsyncExc", "PyGILState_Release"


class WorkerError(UnbraidError):
    """The audio that a call would have returned was not all the worker's."""

    def __init__(self, problem: str = "") -> None:
        super().__init__(problem or _module().unbraid_alarm_cause().decode(errors="replace"))


def as_plugin(processor: Processor) -> Any:
    if threading.current_thread() is not threading.main_thread():
        raise UnbraidError(
            "pedalboard loads plugins only on the main thread: call as_plugin() there, and then "
            "use the plugin in any thread"
        )
    module, manifest = _module(), describe(processor, for_python=True)
    with _loadable_module() as path:
        module.unbraid_begin_loading(manifest, ctypes.c_size_t(len(manifest)))
        try:
            name = EFFECT_NAMES[processor.preset.kind]
            plugin: Any = pedalboard.load_plugin(str(path), plugin_name=name)  # type: ignore[attr-defined]
        finally:
            module.unbraid_end_loading()
    instance = _instance_of(plugin)
    _report(instance, want_tracks=False)
    functions = (ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p) for name in _ALARM)
    module.unbraid_set_alarm(instance, (ctypes.c_void_p * 4)(*functions, id(WorkerError)))
    return plugin


@contextmanager
def _loadable_module() -> Iterator[Path]:
    """A path from which pedalboard loads the very library that ctypes has, and not a copy."""
    if sys.platform == "win32":
        yield bundle.built_module()
        return
    with tempfile.TemporaryDirectory(prefix="unbraid-") as folder:
        path = Path(folder, bundle.NAME)
        bundle.lay_out(path).symlink_to(bundle.built_module())
        yield path


@functools.cache
def _module() -> ctypes.CDLL:
    module = ctypes.CDLL(str(bundle.built_module()))
    module.unbraid_take_saved.restype = ctypes.c_void_p
    module.unbraid_alarm_cause.restype = ctypes.c_char_p
    # A chain keeps only a plugin's C++ object, and `board[0]` may be a new Python object around it.
    pedalboard.VST3Plugin.tracks = property(_tracks)  # type: ignore[attr-defined]
    if sys.version_info >= (3, 14):
        kinds = pedalboard.Plugin, pedalboard.VST3Plugin  # type: ignore[attr-defined,unused-ignore]
        for kind, name in itertools.product(kinds, ("__call__", "process")):
            setattr(kind, name, _raising_in_time(getattr(kind, name)))
    return module


def _raising_in_time(method: Callable[..., Any]) -> Callable[..., Any]:
    """Python 3.14 does not look for an exception after every kind of call, but does after this."""

    @functools.wraps(method)
    def call(*arguments: Any, **options: Any) -> Any:
        return method(*arguments, **options)

    return call


def _tracks(plugin: Any) -> Tracks | None:
    """What an unbraid plugin has tracked since its last reset."""
    if not (instance := _instance_of(plugin)):
        raise AttributeError("tracks")
    return tracks_from_bytes(_report(instance, want_tracks=True))


def _instance_of(plugin: Any) -> ctypes.c_void_p:
    """Null for another maker's plugin. It also makes pedalboard hand over any new values."""
    _module().unbraid_take_saved()
    _ = plugin.raw_state
    return ctypes.c_void_p(_module().unbraid_take_saved())


def _report(instance: ctypes.c_void_p, want_tracks: bool) -> bytes:
    answers = []
    receive = _Receiver(lambda ok, data, size: answers.append((ok, ctypes.string_at(data, size))))
    _module().unbraid_report(instance, want_tracks, receive)
    [(ok, data)] = answers
    if not ok:
        raise WorkerError(data.decode(errors="replace"))
    return data
