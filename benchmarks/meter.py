"""What a whole command costs, from start to exit."""

import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

# A child's peak memory starts at its parent's, so a small process stands between us and it.
_METER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float  # of the largest process

    def __str__(self) -> str:
        return f"{self.wall_s:7.2f} s  {self.cpu_s:7.2f} s of CPU  {self.peak_mb:4.0f} MB"


def run_unbraid(*arguments: str | Path) -> Cost:
    command = [sys.executable, "-S", "-c", _METER, sys.executable, "-m", "unbraid", *arguments]
    began = time.perf_counter()
    cpu_s, peak_kb = map(float, subprocess.check_output(command).split())
    return Cost(time.perf_counter() - began, cpu_s, peak_kb / 1024)
