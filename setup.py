"""Maps the folders to packages, and builds the VST3 module. The rest is in pyproject.toml."""

import shutil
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
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wno-unused-parameter"]
MACOS = sys.platform == "darwin"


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
        return f"{Path(*fullname.split('.'))}.so"

    def build_extension(self, ext):
        ext.define_macros = [("VERSION", f'"{self.distribution.get_version()}"')]
        super().build_extension(ext)


class WheelForAnyPython(bdist_wheel):
    def get_tag(self):
        return "py3", "none", super().get_tag()[2]


module = Extension(
    "unbraid.vst3.module",
    sources=sorted(map(str, NATIVE.glob("*.c"))),
    depends=sorted(map(str, NATIVE.glob("*.h"))),
    extra_compile_args=["-std=c11", "-fvisibility=hidden", "-pthread", *WARNINGS],
    extra_link_args=["-framework", "CoreFoundation"] if MACOS else ["-pthread"],
    libraries=[] if MACOS else ["m", "dl"],
    optional=True,  # with no compiler, the rest installs
)

setup(
    package_dir=FOLDERS,
    packages=[
        *FOLDERS,
        *(f"{top}.{name}" for top, folder in FOLDERS.items() for name in find_packages(folder)),
    ],
    ext_modules=[] if sys.platform == "win32" else [module],
    cmdclass={"build_py": LinkSources, "build_ext": BuildModule, "bdist_wheel": WheelForAnyPython},
)
