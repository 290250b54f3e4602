"""Building and installing the module."""

import os
import plistlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pedalboard
import pytest

from programs import eventually, require
from signals import vowel
from unbraid.cli import main
from unbraid.vst3.bundle import lay_out
from vst3_host import REAL_TIME, Host

ROOT = Path(__file__).parents[3]
FORBIDDEN = (
    "malloc calloc realloc free pthread_mutex_lock sem_wait sem_timedwait nanosleep poll send recv "
    "fprintf"
)
# The linker sends the module's calls here. Six integer registers cover every one's arguments.
SPY = "static _Thread_local int calls; int forbidden_calls(void) { return calls; }\n" + "".join(
    f"long __real_{name}(long, long, long, long, long, long);"
    f"long __wrap_{name}(long a, long b, long c, long d, long e, long f)"
    f"{{ calls++; return __real_{name}(a, b, c, d, e, f); }}\n"
    for name in FORBIDDEN.split()
)


def test_it_installs_over_itself_and_removes_only_itself(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("HOME", str(tmp_path))
    assert main(["install-plugin"]) == main(["install-plugin"]) == 0
    [installed] = tmp_path.rglob("unbraid.vst3")
    assert list(installed.parent.iterdir()) == [installed]
    names = pedalboard.VST3Plugin.get_plugin_names_for_file(str(installed))
    assert names == ["unbraid Separator", "unbraid Pitch Tracker"]
    assert main(["install-plugin", "--pitch-preset", "none"]) == 1
    assert main(["install-plugin", "--remove"]) == 0
    assert not installed.exists()
    (installed / "theirs").mkdir(parents=True)
    assert main(["install-plugin", "--remove"]) == main(["install-plugin"]) == 1
    assert "not unbraid's plugin" in capsys.readouterr().err
    assert (installed / "theirs").exists()


def test_each_system_has_the_layout_that_its_hosts_look_for(tmp_path):
    windows, mac = lay_out(tmp_path / "w", "win32"), lay_out(tmp_path / "m", "darwin")
    assert windows == tmp_path / "w/Contents/x86_64-win/unbraid.vst3"
    properties = plistlib.loads((tmp_path / "m/Contents/Info.plist").read_bytes())
    assert mac == tmp_path / "m/Contents/MacOS" / properties["CFBundleExecutable"]
    assert properties["CFBundlePackageType"] == "BNDL"


def test_a_bundle_from_another_version_says_so(tmp_path, monkeypatch, capfd):
    monkeypatch.setattr("unbraid.vst3.controls.HostControls.fingerprint", 1)
    assert main(["install-plugin", "--folder", str(tmp_path)]) == 0
    with Host(tmp_path / "unbraid.vst3", "pitch") as host:
        host.start(16_000)
    assert "installed by another unbraid" in capfd.readouterr().err


def test_the_install_goes_on_if_the_module_does_not_compile(tmp_path):
    build = ["setup.py", "build_ext", "--build-lib", tmp_path, "--build-temp", tmp_path]
    environment = os.environ | {"CC": "cc -DNATIVE_WINDOW_KIND=1"}
    subprocess.run([sys.executable, *build], cwd=ROOT, env=environment, check=True)
    assert not list(tmp_path.rglob("*.so"))


@pytest.mark.skipif(sys.platform != "linux", reason="uses the GNU linker's --wrap")
def test_it_builds_without_warnings_and_real_time_never_allocates_or_waits(bundle, tmp_path):
    spied = Path(shutil.copytree(bundle, tmp_path / bundle.name))
    (tmp_path / "spy.c").write_text(SPY)
    flags = "-std=c11 -Wall -Wextra -Wpedantic -Wshadow -Wno-unused-parameter -Werror"
    command = [require("gcc", "gcc"), *flags.split(), "-shared", "-fPIC", '-DVERSION=""']
    command += [f"-Wl,--wrap={name}" for name in FORBIDDEN.split()]
    command += [tmp_path / "spy.c", *(ROOT / "plugin/vst3/native").glob("*.c"), "-lm"]
    subprocess.run([*command, "-o", next(spied.rglob("*.so"))], check=True)
    with Host(spied, "pitch") as host:
        host.start(16_000, mode=REAL_TIME)
        before, sung = host.library.forbidden_calls(), np.tile(vowel(250, 1)[4000:4256], (2, 1))
        assert before > 0

        def play():
            time.sleep(0.016)
            host.automate("Sensitivity", 0.6)
            host.process(sung)
            return host.events

        eventually(play)
        assert host.library.forbidden_calls() == before
