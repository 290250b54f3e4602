"""Maps the folders to packages, and builds the VST3 module. The rest is in pyproject.toml.

The module is built for this machine, or for the one of PLATFORMS that UNBRAID_PLATFORM names.
"""

import os
import platform
import shlex
import shutil
import struct
import subprocess
import sys
from pathlib import Path

from setuptools import Extension, find_packages, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext
from setuptools.command.build_py import build_py

FOLDERS = {
    "unbraid": "plugin",
    "unbraid.dsp": "dsp",
    "unbraid.presets": "presets",
    "unbraid.ui": "ui",
}
LINKS = Path(".sources/unbraid")
NATIVE = Path("plugin/vst3/native")
FLAGS = ["-std=c11", "-O2", "-shared", "-fPIC", "-fvisibility=hidden", "-pthread"]
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wno-unused-parameter"]

# A Mac's DAW need not run on the same kind of processor as its Python, so a Mac gets both.
MACS = ["x86_64-macos.11.0", "aarch64-macos.11.0"]
PLATFORMS = {  # a wheel's tag, and zig's targets for it
    "manylinux2014_x86_64": ["x86_64-linux-gnu.2.17"],
    "manylinux2014_aarch64": ["aarch64-linux-gnu.2.17"],
    "win_amd64": ["x86_64-windows-gnu"],
    "macosx_11_0_x86_64": MACS,
    "macosx_11_0_arm64": MACS,
}
CHOSEN = os.environ.get("UNBRAID_PLATFORM")
SYSTEM_COMPILER = shlex.split(os.environ.get("CC", "cc"))


def system_compiler_works():
    try:
        check = [*SYSTEM_COMPILER, "-fsyntax-only", "-xc", "-"]
        return not subprocess.run(check, input=b"#include <pthread.h>", check=False).returncode
    except OSError:
        return False


def zig_targets():
    """None where the system's compiler does the work."""
    if CHOSEN:
        return PLATFORMS[CHOSEN]
    if sys.platform == "darwin":
        return MACS
    if sys.platform == "win32":
        return PLATFORMS["win_amd64"]
    if sys.platform == "linux" and not system_compiler_works():
        return PLATFORMS.get(f"manylinux2014_{platform.machine()}")
    return None


TARGETS = zig_targets()


class LinkSources(build_py):
    """Type checkers cannot follow FOLDERS, so an editable install also lays it out as links."""

    def run(self):
        super().run()
        if not self.editable_mode:
            return
        shutil.rmtree(LINKS, ignore_errors=True)
        LINKS.mkdir(parents=True)
        main, *others = map(Path, FOLDERS.values())
        try:
            for path in (*main.iterdir(), *others):
                (LINKS / path.name).symlink_to(path.resolve(), path.is_dir())
        except OSError as error:  # Windows allows links only in its developer mode
            self.warn(f"type checkers will not find unbraid: {error}")


class BuildModule(build_ext):
    """The module is a plain shared library, which knows nothing of Python or its version."""

    def get_ext_filename(self, fullname):
        """pedalboard loads it in place on Windows, and goes by the ending."""
        ending = "vst3" if PLATFORMS["win_amd64"] == TARGETS else "so"
        return f"{Path(*fullname.split('.'))}.{ending}"

    def build_extensions(self):
        [module] = self.extensions
        path = Path(self.get_ext_fullpath(module.name))
        path.parent.mkdir(parents=True, exist_ok=True)
        Path(self.build_temp).mkdir(parents=True, exist_ok=True)
        try:
            libraries = [self.compile(module, target) for target in TARGETS or [None]]
        except (OSError, subprocess.CalledProcessError) as error:
            if CHOSEN:
                raise
            self.warn(f"unbraid is installed without its VST3 plugin: {error}")
            return
        path.unlink(missing_ok=True)  # a running host may have it mapped
        path.write_bytes(universal(libraries) if TARGETS == MACS else libraries[0])
        path.chmod(0o755)

    def compile(self, module, target):
        library = Path(self.build_temp, target or "system")
        library = library.with_name(f"{library.name}.library")
        zig = [sys.executable, "-m", "ziglang", "cc", "-s", "-target", target]
        command = [*(zig if target else SYSTEM_COMPILER), *FLAGS, *WARNINGS, *module.sources]
        command += [f'-DVERSION="{self.distribution.get_version()}"', "-o", library, "-lm"]
        if target in MACS:
            command.append("-Wl,-headerpad,0x400")  # room for codesign to add a signature
        elif "windows" not in (target or ""):
            command.append("-ldl")
        subprocess.run(command, check=True)
        return library.read_bytes()


def universal(libraries):
    """Mach-O libraries as one file, as Apple's lipo joins them."""
    page_bits = 14
    header, body = struct.pack(">2I", 0xCAFEBABE, len(libraries)), b""
    for library in libraries:
        body += bytes(-len(body) % 2**page_bits)
        processor = struct.unpack_from("<2I", library, 4)
        header += struct.pack(">5I", *processor, 2**page_bits + len(body), len(library), page_bits)
        body += library
    return header.ljust(2**page_bits, b"\0") + body


class WheelForAnyPython(bdist_wheel):
    def get_tag(self):
        return "py3", "none", CHOSEN or super().get_tag()[2]


setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{top}.{name}" for top, folder in FOLDERS.items() for name in find_packages(folder)),
    ],
    ext_modules=[
        Extension("unbraid.vst3.module", sorted(map(str, NATIVE.glob("*.c"))), optional=True)
    ],
    setup_requires=["ziglang>=0.17"] if TARGETS else [],
    cmdclass={"build_py": LinkSources, "build_ext": BuildModule, "bdist_wheel": WheelForAnyPython},
)
