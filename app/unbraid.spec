"""Tells PyInstaller how to build the app from the unbraid that is installed. Run build.py."""

import importlib.util
import os
import py_compile
import re
import sys
from pathlib import Path

from PyInstaller.building.api import COLLECT, EXE, PYZ
from PyInstaller.building.build_main import Analysis
from PyInstaller.building.osx import BUNDLE
from PyInstaller.config import CONF
from PyInstaller.utils.hooks import collect_data_files, copy_metadata

HERE, WORK = Path(CONF["specpath"]), Path(CONF["workpath"])
sys.path.insert(0, str(HERE))

import contents  # noqa: E402
import licences  # noqa: E402
from unbraid import __version__  # noqa: E402

# A Linux desktop's own libraries suit its drivers, fonts and sound, so the app brings only those
# that Python needs, and the ones for Qt that a desktop may lack.
BROUGHT = re.compile(
    r"lib(python|ssl|crypto|ffi|bz2|lzma|sqlite|mpdec|atomic|xkbcommon|xcb-(?!dri|glx|present))"
)
SPARE = re.compile(r"lib(portaudio|jack|db-)")  # see start.py
UNUSED = re.compile(
    r"PySide6/(Qt/)?translations/|opengl32sw|ucrtbase|api-ms-win|matplotlib/mpl-data/sample_data/"
    r"|libportaudio(32bit|\w+-asio)"  # sounddevice brings no licence for Steinberg's ASIO
    r"|onnxruntime/capi/(lib)?onnxruntime\.(so|dll|\d)"  # Python's extension has its own copy
)
# These hooks would make a temporary folder for each process, and on Linux load Qt into each.
NO_HOOKS = {"pyi_rth_mplconfig", *(["pyi_rth_pyside6"] if sys.platform == "linux" else [])}


def analyse():
    modules = contents.modules()
    libraries = {name.partition(".")[0] for name in modules} - set(sys.stdlib_module_names)
    # PyInstaller has hooks for the large libraries. The data of the others is taken whole.
    plain = libraries - {"PySide6", "av", "matplotlib", "numba", "numpy", "pyqtgraph", "scipy"}
    return Analysis(
        [str(HERE / "start.py")],
        pathex=[str(HERE)],
        # numba's matrix products find scipy's BLAS by name.
        hiddenimports=[*modules, "contents", "scipy.linalg.cython_blas"],
        datas=[data for name in sorted(plain - {"unbraid"}) for data in collect_data_files(name)],
        excludes=contents.LEFT_OUT,
        hooksconfig={"matplotlib": {"backends": ["Agg"]}},
        module_collection_mode={"unbraid": "py"},
    )


def own_files():
    """As they are: numba's cache needs the sources, and a Mac's module must stay universal."""
    for path in contents.own_files():
        name = path.relative_to(contents.PACKAGE.parent)
        yield str(name), str(path), "DATA"
        if path.suffix == ".py":
            cached = importlib.util.cache_from_source(name)
            unchecked = py_compile.PycInvalidationMode.UNCHECKED_HASH
            py_compile.compile(
                path, WORK / "compiled" / cached, str(name), True, invalidation_mode=unchecked
            )
            yield cached, str(WORK / "compiled" / cached), "DATA"


def is_the_systems(source):
    return sys.platform == "linux" and "site-packages" not in source and source.startswith("/")


def wanted(entries):
    for name, source, kind in entries:
        if UNUSED.search(Path(name).as_posix()) or Path(name).parts[0] == "unbraid":
            continue
        if kind == "SYMLINK" and UNUSED.search(source):
            continue
        if kind != "BINARY" or not is_the_systems(source) or BROUGHT.match(name):
            yield name, source, kind
        elif SPARE.match(name):
            yield f"spare/{name}", source, kind


def draw_icon():
    os.environ["QT_QPA_PLATFORM"] = "offscreen"
    from PySide6.QtGui import QGuiApplication

    from unbraid.ui.desktop_entry import entry, save_icon

    _ = QGuiApplication([])
    save_icon(WORK / "unbraid.png")
    beside = 'exec "$(dirname "${0#file://}")/unbraid" "$@"'  # %k is the entry's own path
    (WORK / "unbraid.desktop").write_text(entry("sh", "-c", beside, "%k"), "utf-8")
    return None if sys.platform == "linux" else str(WORK / "unbraid.png")


found = analyse()
files = [*wanted(found.binaries + found.datas), *own_files()]
packages = licences.packages_of(source for _, source, _ in [*files, *found.pure] if source)
for package in packages:  # for importlib.metadata
    for folder, name in copy_metadata(package.name):
        files.append((f"{name}/METADATA", f"{folder}/METADATA", "DATA"))
binaries = [source for _, source, kind in files if kind == "BINARY"]
licences.gather(WORK / "licences", packages, list(filter(is_the_systems, binaries)))
if unnamed := licences.unnamed(source for _, source, _ in files):
    print("warning: app/notices.txt does not name", *unnamed, file=sys.stderr)

icon, modules = draw_icon(), PYZ(found.pure)
scripts = [script for script in found.scripts if script[0] not in NO_HOOKS]
scripts.append(("X utf8", None, "OPTION"))
# Windows and macOS tell a program for a terminal from one for a double click.
consoles = {"unbraid": True} | ({} if sys.platform == "linux" else {"unbraid-editor": False})
programs = [
    EXE(modules, scripts, exclude_binaries=True, name=name, console=console, icon=icon, upx=False)
    for name, console in consoles.items()
]
folder = COLLECT(*programs, files, name="unbraid", upx=False)

if sys.platform == "darwin":
    texts = [path for path in (WORK / "licences").rglob("*") if path.is_file()]
    project = {"LSItemContentTypes": ["unbraid.project"], "LSHandlerRank": "Owner"}
    sound = {"LSItemContentTypes": ["public.audio", "public.movie"], "LSHandlerRank": "Alternate"}
    BUNDLE(
        folder,
        [(str(path.relative_to(WORK)), str(path), "DATA") for path in texts],
        name="unbraid.app",
        icon=icon,
        bundle_identifier="unbraid.editor",
        version=__version__,
        info_plist={
            "CFBundleExecutable": "unbraid-editor",
            "LSBackgroundOnly": False,
            "LSMinimumSystemVersion": contents.oldest_macos(packages),
            "NSMicrophoneUsageDescription": "The editor listens when you choose Go live.",
            "CFBundleDocumentTypes": [
                {"CFBundleTypeName": "unbraid project", "CFBundleTypeRole": "Editor", **project},
                {"CFBundleTypeName": "Recording", "CFBundleTypeRole": "Viewer", **sound},
            ],
            "UTExportedTypeDeclarations": [
                {
                    "UTTypeIdentifier": "unbraid.project",
                    "UTTypeConformsTo": ["public.data"],
                    "UTTypeTagSpecification": {"public.filename-extension": ["unbraid"]},
                }
            ],
        },
    )
