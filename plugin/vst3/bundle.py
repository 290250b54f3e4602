"""The .vst3 folder that hosts load."""

import platform
import plistlib
import shutil
import sys
import tempfile
from pathlib import Path

from unbraid import __version__
from unbraid.dsp.errors import UnbraidError

NAME = "unbraid.vst3"

_MODULE = Path(__file__).with_name("module.so")
_MACOS = sys.platform == "darwin"
_LIBRARY = "MacOS/unbraid" if _MACOS else f"{platform.machine()}-linux/unbraid.so"
_MANIFEST = "Contents/Resources/manifest"


def built_module() -> Path:
    if sys.platform == "win32":
        raise UnbraidError("the native plugin is for Linux and macOS: use unbraid.Chain instead")
    if not _MODULE.is_file():
        raise UnbraidError(
            "the native plugin was not built, for want of a C compiler: install gcc or clang and "
            "reinstall unbraid, or use unbraid.Chain, which needs none"
        )
    return _MODULE


def lay_out(bundle: Path) -> Path:
    """Make a bundle's folders, and return where its library belongs."""
    library = bundle / "Contents" / _LIBRARY
    library.parent.mkdir(parents=True)
    if _MACOS:
        properties = {
            "CFBundleExecutable": library.name,
            "CFBundleIdentifier": "unbraid.vst3",
            "CFBundlePackageType": "BNDL",
            "CFBundleVersion": __version__,
        }
        (bundle / "Contents/Info.plist").write_bytes(plistlib.dumps(properties))
    return library


def install(folder: Path | None, stems_preset: str, pitch_preset: str) -> Path:
    """Write the bundle, or replace an earlier one. It runs the Python that is running now."""
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator
    from unbraid.processors.warm_up import warm_up
    from unbraid.vst3.manifest import describe

    module, bundle = built_module(), _place(folder)
    processors = Separator(stems_preset), PitchTracker(pitch_preset)
    manifest = b"".join(describe(processor, for_python=False) for processor in processors)
    for processor in processors:  # so that the kernels are not compiled while a DAW waits
        warm_up(processor, 48_000, 2)
    try:
        bundle.parent.mkdir(parents=True, exist_ok=True)
        # A running DAW has the old library mapped, so it is moved away and never written over.
        with tempfile.TemporaryDirectory(prefix=".unbraid-", dir=bundle.parent) as scratch:
            draft = Path(scratch, "new")
            shutil.copy(module, lay_out(draft))
            (draft / _MANIFEST).parent.mkdir()
            (draft / _MANIFEST).write_bytes(manifest)
            if bundle.exists():
                bundle.rename(Path(scratch, "old"))
            draft.rename(bundle)
    except OSError as error:
        raise UnbraidError(f"cannot write {bundle}: {error.strerror}") from error
    return bundle


def uninstall(folder: Path | None) -> Path:
    bundle = _place(folder)
    if not bundle.exists():
        raise UnbraidError(f"there is no plugin at {bundle}: name its folder with --folder")
    try:
        shutil.rmtree(bundle)
    except OSError as error:
        raise UnbraidError(f"cannot remove {bundle}: {error.strerror or error}") from error
    return bundle


def _place(folder: Path | None) -> Path:
    usual = Path.home() / ("Library/Audio/Plug-Ins/VST3" if _MACOS else ".vst3")
    bundle = (folder or usual) / NAME
    if bundle.exists() and not (bundle / _MANIFEST).is_file():
        raise UnbraidError(f"{bundle} is not unbraid's plugin: move it away, or use --folder")
    return bundle
