"""The app's program. It is the editor, the command line, and each process that those start.

unbraid [FILE]                the editor, as after a double click
unbraid COMMAND ...           the command line
unbraid --module NAME ...     what `python -m NAME ...` would be
"""

import ctypes.util
import multiprocessing
import os
import re
import runpy
import sys
from pathlib import Path

from unbraid import __version__

SPARE = Path(__file__).with_name("spare")  # libraries for a system that has none of its own


def main():
    # The program for double clicks has no standard streams, so the other one does the work.
    sys.executable = re.sub(r"unbraid-editor(\.exe)?$", r"unbraid\1", sys.executable)
    open_missing_streams()
    restore_environment()
    keep_caches_outside()
    if SPARE.is_dir():
        offer_spare_portaudio()
    multiprocessing.freeze_support()
    module, *sys.argv[1:] = command(sys.argv[1:])
    runpy.run_module(module, run_name="__main__", alter_sys=True)


def command(words):
    """The module to run, and its arguments. Commands have no dot or slash in their names."""
    if words[:1] == ["--module"]:
        return words[1:]
    is_file = (
        len(words) == 1 and Path(words[0]).is_file() and not words[0].replace("-", "").isalpha()
    )
    has_desktop = sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY"} & set(os.environ)
    if is_file or (has_desktop and not words):
        return ["unbraid.ui", "--", *words] if words else ["unbraid.ui"]
    return ["unbraid", *words]


def open_missing_streams():
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: PTH123, SIM115


def restore_environment():
    """Other programs must not load the app's libraries. The app's own processes start afresh."""
    os.environ["PYINSTALLER_RESET_ENVIRONMENT"] = "1"
    if sys.platform == "linux":
        os.environ.pop("LD_LIBRARY_PATH", None)
        if original := os.environ.pop("LD_LIBRARY_PATH_ORIG", None):
            os.environ["LD_LIBRARY_PATH"] = original


def keep_caches_outside():
    if sys.platform == "win32":
        caches = os.environ.get("LOCALAPPDATA") or "~/AppData/Local"
    elif sys.platform == "darwin":
        caches = "~/Library/Caches"
    else:
        caches = os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    cache = Path(caches, "unbraid", f"app-{__version__}").expanduser()
    os.environ.setdefault("NUMBA_CACHE_DIR", str(cache / "kernels"))
    os.environ.setdefault("MPLCONFIGDIR", str(cache / "matplotlib"))


def offer_spare_portaudio():
    """The system's PortAudio and JACK come first, since only those suit its sound server."""
    usual = ctypes.util.find_library

    def find_library(name):
        if (found := usual(name)) or name != "portaudio":
            return found
        if not usual("jack"):
            for pattern in ("libdb*", "libjack*"):  # each before the one that needs it
                for path in SPARE.glob(pattern):
                    ctypes.CDLL(str(path))
        return str(next(SPARE.glob("libportaudio*")))

    ctypes.util.find_library = find_library


if __name__ == "__main__":
    main()
