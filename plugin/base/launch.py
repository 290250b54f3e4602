"""Starting this installation of unbraid in a new process, whatever its environment."""

import os
import platform
import site
import sys
import sysconfig
from pathlib import Path

import unbraid

IS_APP: bool = getattr(sys, "frozen", False)  # it was built by app/build.py, with its own Python

_UNIVERSAL = b"\xca\xfe\xba\xbe"  # how a Mac program for several kinds of processor begins
# Isolated mode shuts out the host's PYTHON* variables and its working folder. It also hides
# packages installed with --user or found by PYTHONPATH, so their folders are handed over.
_BOOT = """\
import os, runpy, site, sys
_, handed, module, *sys.argv[1:] = sys.argv
folders = [folder for folder in handed.split(os.pathsep) if folder]
sys.path[:0] = folders
for folder in folders:
    site.addsitedir(folder)
os.environ["UNBRAID_FOLDERS"] = handed
runpy.run_module(module, run_name="__main__", alter_sys=True)
"""


def python_command(module: str, *arguments: str) -> list[str]:
    """The equivalent of `python -m module arguments`."""
    if IS_APP:
        return [sys.executable, "--module", module, *arguments]
    folders = os.environ.get("UNBRAID_FOLDERS") or os.pathsep.join(_unusual_folders())
    python = getattr(sys, "_base_executable", "") if _has_launcher() else ""
    program = _on_this_processor(python or sys.executable)
    return [*program, "-I", "-c", _BOOT, folders, module, *arguments]


def _on_this_processor(python: str) -> list[str]:
    """A universal Python starts as its parent's kind, which under Rosetta is not the packages'.

    `arch` becomes the program that it starts, so the process is still the one that is watched.
    """
    if sys.platform == "darwin":
        with Path(python).open("rb") as file:
            if file.read(len(_UNIVERSAL)) == _UNIVERSAL:
                return ["/usr/bin/arch", f"-{platform.machine()}", python]
    return [python]


def _has_launcher() -> bool:
    """In a virtual environment on Windows, python.exe only starts the real one as its child.

    The real one is started directly, so that it is the process which is watched and stopped.
    """
    return sys.platform == "win32" and sys.prefix != sys.base_prefix


def _unusual_folders() -> list[str]:
    folders = [] if sys.flags.isolated else os.environ.get("PYTHONPATH", "").split(os.pathsep)
    if _has_launcher():
        folders.append(sysconfig.get_path("purelib"))
    if site.ENABLE_USER_SITE:
        folders.append(site.getusersitepackages())
    package = Path(unbraid.__file__).parent
    if package.name == "unbraid" and str(package.parent) not in site.getsitepackages():
        folders.append(str(package.parent))
    return [str(Path(folder).absolute()) for folder in folders if folder and Path(folder).is_dir()]
