"""Gathers the licences of all that the app holds, from whoever installed each of its files."""

import re
import shutil
import subprocess
import sys
import sysconfig
from importlib.metadata import distribution, distributions
from pathlib import Path

NOTICES = Path(__file__).with_name("notices.txt")
_LICENCE = re.compile(r"(?i)licen[cs]e|copying|notice|authors")
_CODE = {".py", ".pyc", ".pyi"}
_INSIDE_WHEEL = re.compile(r"\.(dy)?libs[/\\]|-[0-9a-f]{8}\.so")  # as auditwheel and its like do
_COMMON = re.compile(r"/usr/share/common-licenses/[\w.-]*\w")


def packages_of(sources):
    """The Python packages that these files belong to."""
    wanted = {Path(source) for source in sources}
    return [
        each
        for each in distributions()
        if not wanted.isdisjoint(Path(each.locate_file(file)) for file in each.files or [])
    ]


def gather(folder, packages, system_libraries):
    shutil.rmtree(folder, ignore_errors=True)
    index = [f"Python {sys.version.split()[0]}: PSF-2.0"]
    places = (Path(sysconfig.get_path("stdlib")), Path(sys.base_prefix))
    _copy(next(path for place in places for path in place.glob("LICENSE*.txt")), folder / "Python")
    packages = {each.name.lower(): each for each in [*packages, distribution("pyinstaller")]}
    for _, package in sorted(packages.items()):
        index.append(f"{package.name} {package.version}: {_terms(package)}")
        for file in package.files:
            if _LICENCE.search(str(file)) and file.suffix not in _CODE and file.locate().is_file():
                _copy(file.locate(), folder / package.name / Path(*file.parts[1:-1]))
    for name in _debian_packages(system_libraries):
        index.append(f"{name}, from the system that built the app")
        _copy(terms := Path("/usr/share/doc", name, "copyright"), folder / name)
        for common in map(Path, _COMMON.findall(terms.read_text("utf-8"))):
            _copy(common, folder / name)
    text = NOTICES.read_text("utf-8").replace("{packages}", "\n".join(index))
    (folder / "README.txt").write_text(text, "utf-8")


def unnamed(files):
    """The libraries that were copied into others' wheels, and that notices.txt leaves out."""
    libraries = filter(_INSIDE_WHEEL.search, files)
    stems = {re.match(r"(?:lib)?([a-z][a-z_]*)", Path(path).name.lower())[1] for path in libraries}
    return sorted(stems - set(re.findall(r"[a-z_]+", NOTICES.read_text("utf-8").lower())))


def _terms(package):
    metadata = package.metadata
    classes = [line for line in metadata.get_all("Classifier", []) if line.startswith("License")]
    names = [metadata.get("License-Expression"), *(line.split(" :: ")[-1] for line in classes)]
    return next(filter(None, [*names, metadata.get("License"), "see its folder"])).split("\n")[0]


def _debian_packages(libraries):
    if not shutil.which("dpkg"):
        return []
    patterns = [f"*/{Path(path).parent.name}/{Path(path).name}" for path in libraries]
    found = subprocess.run(["dpkg", "--search", *patterns], capture_output=True, text=True)
    return sorted({line.partition(":")[0] for line in found.stdout.splitlines()})


def _copy(path, folder):
    folder.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(path, folder / path.name)
