"""Where the bundle goes and what it starts, on systems that make either hard."""

import sys
from types import SimpleNamespace

import pytest

from unbraid import UnbraidError
from unbraid.base import launch
from unbraid.cli import main
from unbraid.vst3 import bundle as bundles

PRESETS = "speech-music-live", "two-voices-live"


@pytest.mark.parametrize("processor", ["arm64", "x86_64"])
@pytest.mark.parametrize("universal", [True, False])
def test_a_universal_python_starts_as_the_kind_that_its_packages_are(
    monkeypatch, tmp_path, processor, universal
):
    (python := tmp_path / "python").write_bytes(
        bytes.fromhex("cafebabe" if universal else "cffaedfe")
    )
    mac = SimpleNamespace(platform="darwin", executable=str(python), flags=sys.flags)
    monkeypatch.setattr(launch, "sys", mac)
    monkeypatch.setattr(launch.platform, "machine", lambda: processor)
    start = ["/usr/bin/arch", f"-{processor}"] * universal + [str(python), "-I"]
    assert launch.python_command("unbraid.vst3.worker")[: len(start)] == start


@pytest.fixture
def store(monkeypatch, tmp_path):
    """A link stands for the way in which Windows redirects the Store's Python."""
    private = tmp_path / "AppData/Packages/PythonSoftwareFoundation.Python/LocalCache/Local"
    private.mkdir(parents=True)
    try:
        (tmp_path / "Local").symlink_to(private, target_is_directory=True)
    except OSError:
        pytest.skip("needs the right to make links")
    if not (tmp_path / "Local").exists():
        pytest.skip("needs links, which Wine does not make")
    folders = [tmp_path / "Local/VST3", tmp_path / "VST3"]
    monkeypatch.setattr(bundles, "usual_folders", lambda: folders)
    return folders


def test_the_stores_python_installs_where_a_daw_can_see_it(store, capsys):
    hidden, seen = (folder / bundles.NAME for folder in store)
    (hidden / "Contents/Resources").mkdir(parents=True)  # as an earlier version left it
    (hidden / "Contents/Resources/manifest").touch()
    assert main(["install-plugin"]) == 0
    said = capsys.readouterr().out
    assert f"Installed {seen}." in said and "add that folder to its list" in said
    assert bundles.installed() == seen
    with pytest.raises(UnbraidError, match="Microsoft Store's Python hides it"):
        bundles.install(store[0], *PRESETS)


def test_an_app_that_is_still_in_its_download_installs_nothing(monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "executable", "/private/var/AppTranslocation/1/d/unbraid.app/unbraid")
    with pytest.raises(UnbraidError, match="drag unbraid into Applications"):
        bundles.install(tmp_path, *PRESETS)


def test_an_uninstaller_removes_only_the_plugin_that_runs_its_own_app(monkeypatch, tmp_path):
    installed = bundles.install(tmp_path, *PRESETS)
    removal = ["install-plugin", "--folder", str(tmp_path), "--remove", "--only-own"]
    with monkeypatch.context() as another:
        another.setattr(launch, "IS_APP", True)
        assert main(removal) == 0 and installed.exists()
    assert main(removal) == 0 and not installed.exists()
