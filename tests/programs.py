"""Other programs that tests need, and the processes that tests start."""

import os
import shutil
import sys
import time

import psutil
import pytest

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX's signals or files")


def missing(what):
    """Skip the test, except in CI, which installs everything."""
    if os.environ.get("CI"):
        pytest.fail(f"CI must install {what}")
    pytest.skip(f"needs {what}")


def require(program, package):
    return shutil.which(program) or missing(f"{program} (on Debian: apt install {package})")


def workers(parent=None):
    """The plugin workers that a process has started."""
    children = psutil.Process(parent).children()
    return {c for c in children if is_running(c) and "unbraid.vst3.worker" in c.cmdline()}


def pipes():
    """Both ends of a link to a process, each as (incoming, outgoing)."""
    there, back = os.pipe(), os.pipe()
    return [
        (os.fdopen(a[0], "rb"), os.fdopen(b[1], "wb")) for a, b in ((there, back), (back, there))
    ]


def is_running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def eventually(condition, patience_s=120):
    """The first true result. The limit only keeps a broken test from hanging."""
    deadline_s = time.monotonic() + patience_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "it never happened"
        time.sleep(0.005)
    return result


def kill(process):
    process.kill()
    eventually(lambda: not is_running(process))
