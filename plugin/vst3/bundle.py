"""The .vst3 folder that hosts load."""

import os
import platform
import plistlib
import secrets
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from unbraid import __version__
from unbraid.base.launch import python_command
from unbraid.dsp.errors import UnbraidError

NAME = "unbraid.vst3"

_MODULE = Path(__file__).with_name("module.vst3" if sys.platform == "win32" else "module.so")
_MANIFEST = "Contents/Resources/manifest"
_PROPERTIES = {
    "CFBundleDevelopmentRegion": "en",
    "CFBundleExecutable": "unbraid",
    "CFBundleIdentifier": "unbraid.vst3",
    "CFBundleInfoDictionaryVersion": "6.0",
    "CFBundleName": "unbraid",
    "CFBundlePackageType": "BNDL",
    "CFBundleShortVersionString": __version__,
    "CFBundleSignature": "????",
    "CFBundleSupportedPlatforms": ["MacOSX"],
    "CFBundleVersion": __version__,
    "LSMinimumSystemVersion": "11.0",
}


def built_module() -> Path:
    if not _MODULE.is_file():
        raise UnbraidError(
            "the native plugin was not built: run `pip install -v .` in the clone to see why, or "
            "use unbraid.Chain, which needs no C compiler"
        )
    return _MODULE


def lay_out(bundle: Path, system: str = sys.platform) -> Path:
    """Make a bundle's folders, and return where its library belongs."""
    places = {"darwin": "MacOS/unbraid", "win32": f"x86_64-win/{NAME}"}
    library = bundle / "Contents" / places.get(system, f"{platform.machine()}-linux/unbraid.so")
    library.parent.mkdir(parents=True)
    if system == "darwin":
        (bundle / "Contents/Info.plist").write_bytes(plistlib.dumps(_PROPERTIES))
        (bundle / "Contents/PkgInfo").write_text("BNDL????", "ascii")
    return library


def install(folder: Path | None, stems_preset: str, pitch_preset: str) -> Path:
    """Write the bundle, or replace an earlier one. It runs the Python that is running now."""
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator
    from unbraid.processors.warm_up import warm_up
    from unbraid.vst3.manifest import describe

    _check_that_it_will_stay()
    module, places = built_module(), _places(folder)
    processors = Separator(stems_preset), PitchTracker(pitch_preset)
    manifest = b"".join(describe(processor, for_python=False) for processor in processors)
    for processor in processors:  # so that the kernels are not compiled while a DAW waits
        warm_up(processor, 48_000, 2)
    for bundle in [earlier] if (earlier := installed(folder)) else places:
        try:
            _write(bundle, module, manifest)
        except OSError as error:
            refusal = _refusal("write", bundle, error)
        else:
            return bundle
    raise refusal


def installed(folder: Path | None = None) -> Path | None:
    """The bundle, if there is one that a DAW can see."""
    places = [each / NAME for each in ([folder] if folder else usual_folders())]
    seen = (place for place in places if not _is_redirected(place))
    return next((place for place in seen if (place / _MANIFEST).is_file()), None)


def runs_this_installation(bundle: Path) -> bool:
    command = b"\0".join(map(os.fsencode, python_command("unbraid.vst3.worker")))
    return command in (bundle / _MANIFEST).read_bytes()


def uninstall(folder: Path | None) -> Path:
    places = _places(folder)
    if not (bundle := installed(folder)):
        raise UnbraidError(f"there is no plugin at {places[0]}: name its folder with --folder")
    try:
        with _scratch(bundle) as scratch:  # it goes whole, or not at all
            bundle.rename(scratch / "old")
    except OSError as error:
        raise _refusal("remove", bundle, error) from error
    return bundle


def usual_folders() -> list[Path]:
    """Where hosts look for plugins, best first.

    Every Windows host scans the first, which only an administrator can write. Not all scan the
    second, and the Microsoft Store's Python cannot reach it. The third has to be named to a host.
    """
    if sys.platform == "win32":
        shared = os.environ.get("COMMONPROGRAMFILES", r"C:\Program Files\Common Files")
        own = os.environ.get("LOCALAPPDATA", Path.home() / "AppData/Local")
        return [Path(shared, "VST3"), Path(own, "Programs/Common/VST3"), Path.home() / "VST3"]
    return [Path.home() / ("Library/Audio/Plug-Ins/VST3" if sys.platform == "darwin" else ".vst3")]


def _places(folder: Path | None) -> list[Path]:
    places = [each / NAME for each in ([folder] if folder else usual_folders())]
    for bundle in places:
        if bundle.exists() and not (bundle / _MANIFEST).is_file():
            raise UnbraidError(f"{bundle} is not unbraid's plugin: move it away, or use --folder")
    return places


def _check_that_it_will_stay() -> None:
    """macOS runs an app from a passing place until it has been dragged out of its download."""
    program = Path(sys.executable)
    on_image = program.parts[1:2] == ("Volumes",) and not os.access(program, os.W_OK)
    if on_image or "AppTranslocation" in program.parts:
        raise UnbraidError("drag unbraid into Applications, and install the plugin from there")


def _is_redirected(path: Path) -> bool:
    """The Microsoft Store's Python writes AppData to a private copy, which no DAW can see."""
    real = path.resolve().parts
    return "Packages" in real and "LocalCache" in real


def _write(bundle: Path, module: Path, manifest: bytes) -> None:
    """A running DAW has the old library mapped, so that is moved away and never written over."""
    bundle.parent.mkdir(parents=True, exist_ok=True)
    with _scratch(bundle) as scratch:
        if _is_redirected(scratch):
            raise OSError("the Microsoft Store's Python hides it from DAWs: choose another folder")
        draft = scratch / NAME
        shutil.copy(module, lay_out(draft))
        (draft / _MANIFEST).parent.mkdir()
        (draft / _MANIFEST).write_bytes(manifest)
        if sys.platform == "darwin":
            _sign(draft)
        if bundle.exists():
            bundle.rename(scratch / "old")
        draft.rename(bundle)


@contextmanager
def _scratch(bundle: Path) -> Iterator[Path]:
    """A folder beside the bundle. On Windows, tempfile's would be closed to other users, and in a
    folder that may not be written, tempfile would try new names almost for ever."""
    folder = bundle.with_name(f".unbraid-{secrets.token_hex(4)}")
    folder.mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _sign(bundle: Path) -> None:
    """Sign ad hoc. The signature covers the manifest, so it cannot be made when building."""
    command = ["/usr/bin/codesign", "--force", "--sign", "-", str(bundle)]
    signing = subprocess.run(command, capture_output=True, text=True, check=False)
    if signing.returncode:
        raise UnbraidError(f"macOS cannot sign the plugin: {signing.stderr.strip()}")


def _refusal(verb: str, bundle: Path, error: OSError) -> UnbraidError:
    advice = ""
    if sys.platform == "win32" and isinstance(error, PermissionError):
        advice = ": close any DAW that has loaded it, or run this as an administrator"
    return UnbraidError(f"cannot {verb} {bundle} ({error.strerror or error}){advice}")
