"""Builds the app for this system, as `make app` does. The download goes into dist/."""

import argparse
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

from pack import ROOT, pack, place_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--installed", action="store_true", help="from this Python's own unbraid")
    parser.add_argument("--no-pack", action="store_true", help="leave it unpacked in build/app/")
    options = parser.parse_args()
    place = place_of(sys.platform)
    place.mkdir(parents=True, exist_ok=True)
    freeze(sys.executable if options.installed else environment(place), place)
    if not options.no_pack:
        pack(sys.platform)


def environment(place):
    """One with only what the app needs, since PyInstaller takes in every optional package."""
    python = place / "venv" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    if not python.exists():
        venv.create(place / "venv", with_pip=True, symlinks=sys.platform != "win32")
    shutil.rmtree(source := place / "source", ignore_errors=True)
    run(python, ROOT / ".ci/copy-source", source)
    run(python, "-m", "pip", "install", "--quiet", "--no-compile", f"{source}[app]")
    return python


def freeze(python, place):
    run(python, "-I", "-c", "from unbraid.vst3.bundle import built_module; built_module()")
    options = ["--noconfirm", "--log-level=WARN"]
    options += [f"--workpath={place / 'work'}", f"--distpath={place}"]
    run(python, "-I", "-m", "PyInstaller", *options, ROOT / "app/unbraid.spec")
    app, work = place / "unbraid", place / "work/unbraid"
    if sys.platform == "darwin":
        app = place / "unbraid.app/Contents/MacOS"
    else:
        shutil.copytree(work / "licences", app / "licences")
    if sys.platform == "linux":
        Path(shutil.copy(work / "unbraid.desktop", app)).chmod(0o755)
    caches = {name: str(work / "cache") for name in ("NUMBA_CACHE_DIR", "MPLCONFIGDIR")}
    run(app / "unbraid", "--module", "contents", env=os.environ | caches)


def run(*command, **options):
    if status := subprocess.run(command, check=False, **options).returncode:
        sys.exit(f"{' '.join(map(str, command))} failed with status {status}")


if __name__ == "__main__":
    main()
