"""Compiling the kernels before they are needed, by running each shipped preset on a short scene.

`python -m unbraid.cli.precompile` does it at a low priority, as the editor has it done.
"""

import hashlib
import os
import signal
import sys
import tempfile
import warnings
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock

import unbraid.dsp
from unbraid.base.threads import use_one_thread

_ENGINE = Path(unbraid.dsp.__file__).parent
_RATE = 48_000
_BELOW_NORMAL = 0x4000  # a class of priority on Windows


def precompile() -> None:
    """It returns at once if this has been done, or if another process is doing it.

    The mark of that lies in the kernels' cache, so the two are cleared away together.
    """
    if os.environ.get("UNBRAID_PRECOMPILE") == "0":
        return
    mark = _cache() / f"compiled-{_fingerprint()}"
    # The lock raises an OSError if it is taken, or if the cache is read-only.
    with suppress(OSError), FileLock(mark.with_name("compiling.lock"), blocking=False):
        if not mark.exists():
            _run_presets()
            mark.touch()


def _cache() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or _ENGINE / "__pycache__")


def _fingerprint() -> str:
    sources = (path.read_bytes() for path in sorted(_ENGINE.rglob("*.py")))
    setting = repr((_ENGINE, sys.version, version("numba"))).encode()
    return hashlib.sha256(b"".join([setting, *sources])).hexdigest()[:16]


def _run_presets() -> None:
    from unittest.mock import patch

    import soundfile

    from unbraid import PitchTracker, Separator
    from unbraid.batch import PitchJob, StemsJob, render
    from unbraid.evaluate.scene import make_scene
    from unbraid.processors.warm_up import warm_up

    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(action="ignore"),
        patch.dict(os.environ, UNBRAID_MODELS="none"),  # this is no reason for a download
    ):
        soundfile.write(scene := Path(folder, "scene.wav"), make_scene(_RATE).mix.T, _RATE)
        for kind, name in _presets():
            if name.endswith("-live"):
                warm_up(Separator(name) if kind == "stems" else PitchTracker(name), _RATE, 2)
            else:
                job = StemsJob(name) if kind == "stems" else PitchJob(name)
                render(job, scene, Path(folder, kind, name), jobs=1)


def _presets() -> list[tuple[str, str]]:
    """Those that are used most come first."""
    from unbraid.config.preset import DEFAULTS, LIVE_DEFAULTS, SPEAKERS, shipped

    first = [SPEAKERS, *DEFAULTS.values(), *LIVE_DEFAULTS.values()]
    presets = [(kind, name) for kind in DEFAULTS for name in shipped(kind)]
    return sorted(presets, key=lambda preset: [*first, preset[1]].index(preset[1]))


if __name__ == "__main__":
    use_one_thread()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the editor handles Ctrl-C
    if sys.platform == "win32":
        from ctypes import c_void_p, windll

        windll.kernel32.SetPriorityClass(c_void_p(-1), _BELOW_NORMAL)  # -1 is this process
    else:
        os.nice(10)
    precompile()
