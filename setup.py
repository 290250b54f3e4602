"""Builds the VST3 module. All else is declared in pyproject.toml."""

import sys
from pathlib import Path

from setuptools import Extension, setup
from setuptools.command.bdist_wheel import bdist_wheel
from setuptools.command.build_ext import build_ext

NATIVE = Path("plugin/vst3/native")
WARNINGS = ["-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wno-unused-parameter"]
MACOS = sys.platform == "darwin"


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
    ext_modules=[] if sys.platform == "win32" else [module],
    cmdclass={"build_ext": BuildModule, "bdist_wheel": WheelForAnyPython},
)
