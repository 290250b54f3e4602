"""The rules by which the app is put together and started. .ci/try-app tries the app itself."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from unbraid.base import launch

APP = Path(__file__).parents[1] / "app"
contents, licences, start = (
    SimpleNamespace(**runpy.run_path(str(APP / f"{name}.py")))
    for name in ("contents", "licences", "start")
)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ("", "unbraid.ui"),
        ("take.unbraid", "unbraid.ui -- take.unbraid"),
        ("demo", "unbraid demo"),
        ("install-plugin", "unbraid install-plugin"),
        ("--version", "unbraid --version"),
        ("pitch take.unbraid", "unbraid pitch take.unbraid"),
    ],
)
def test_a_double_click_opens_the_editor_and_a_command_is_a_command(
    monkeypatch, tmp_path, words, expected
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISPLAY", ":0")
    for name in ("take.unbraid", "demo", "install-plugin"):
        Path(name).touch()
    assert start.command(words.split()) == expected.split()


def test_the_app_understands_the_command_that_it_starts_its_workers_with(monkeypatch):
    monkeypatch.setattr(launch, "IS_APP", True)
    program, *words = launch.python_command("unbraid.vst3.worker", "1", "--module")
    assert program == sys.executable
    assert start.command(words) == ["unbraid.vst3.worker", "1", "--module"]


def test_the_mac_app_asks_for_the_system_that_its_wheels_need():
    wheels = [
        "Tag: py3-none-any",
        "Tag: cp312-cp312-macosx_10_13_x86_64",
        "Tag: cp312-cp312-macosx_14_0_x86_64\nTag: cp312-cp312-macosx_15_0_x86_64",
        None,
    ]
    packages = [SimpleNamespace(read_text={"WHEEL": text}.get) for text in wheels]
    assert contents.oldest_macos(packages) == "14.0"


def test_a_library_with_no_notice_is_reported():
    libraries = ["av.libs/libx264-3d1f6fe9.so.165", "av.libs/libnovel-12ab.dll"]
    libraries += ["python_rtmidi./libstray-5305d520.so.0.1.0", "llvmlite/binding/libown.so"]
    assert licences.unnamed(libraries) == ["novel", "stray"]
