"""Makes one download of an app that is built: `pack.py SYSTEM PROCESSOR` for another system's."""

import platform
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VERSION = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
_LARGEST_MB = 250


def place_of(system):
    return ROOT / "build/app" / system


def pack(system, processor=None):
    processor = (processor or platform.machine()).replace("AMD64", "x86_64")
    ending, make = {
        "linux": (f"linux-{processor}.tar.xz", archive),
        "win32": (f"windows-{processor}-setup.exe", installer),
        "darwin": (f"macos-{processor}.dmg", disk_image),
    }[system]
    download = ROOT / "dist" / f"unbraid-{VERSION}-{ending}"
    download.parent.mkdir(exist_ok=True)
    download.unlink(missing_ok=True)
    subprocess.run(make(place_of(system), download), check=True)
    size_mb = download.stat().st_size / 1e6
    print(f"{download} is {size_mb:.0f} MB")
    if size_mb >= _LARGEST_MB:
        sys.exit(f"it should be under {_LARGEST_MB} MB")


def archive(place, download):
    options = ["--use-compress-program=xz -3 --threads=0", "--owner=0", "--group=0", "--sort=name"]
    return ["tar", *options, "--create", "--file", download, "--directory", place, "unbraid"]


def installer(place, download):
    program = shutil.which("makensis") or shutil.which(r"C:\Program Files (x86)\NSIS\makensis.exe")
    if not program:
        sys.exit("the installer is made by NSIS: install that, and put makensis on the path")
    names = {"VERSION": VERSION, "APP": place / "unbraid", "DOWNLOAD": download}
    defined = [f"-D{name}={value}" for name, value in names.items()]
    return [program, "-V2", *defined, ROOT / "app/installer.nsi"]


def disk_image(place, download):
    """It shows the app beside a link to Applications, for dragging the one to the other."""
    shutil.rmtree(shown := place / "image", ignore_errors=True)
    subprocess.run(["ditto", place / "unbraid.app", shown / "unbraid.app"], check=True)
    (shown / "Applications").symlink_to("/Applications")
    options = ["-volname", "unbraid", "-format", "ULMO", "-srcfolder", shown]
    return ["hdiutil", "create", *options, download]


if __name__ == "__main__":
    pack(*sys.argv[1:])
