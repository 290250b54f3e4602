"""The peak memory of a process and its children, watched from outside so as not to hold it up."""

import json
import select
import subprocess
import sys
from collections import Counter
from contextlib import suppress

import psutil

_PERIOD_S = 0.1
_SLOW_EVERY = 10  # finding children and counting shared pages take too long to do each time


class MemoryWatch:
    def __init__(self) -> None:
        pipe = subprocess.PIPE
        self._watcher = subprocess.Popen([sys.executable, __file__], stdin=pipe, stdout=pipe)

    def stop(self) -> dict[str, int]:
        """Bytes, by the way of counting them."""
        return json.loads(self._watcher.communicate()[0])


def watch() -> None:
    """Until the standard input closes."""
    me, peaks, count = psutil.Process(), Counter(), 0
    parent = me.parent()
    while not select.select([sys.stdin], [], [], _PERIOD_S)[0]:
        with suppress(psutil.NoSuchProcess):
            now = Counter()
            if count % _SLOW_EVERY == 0:
                family = [parent, *(each for each in parent.children(recursive=True) if each != me)]
                shares = (each.memory_full_info().pss for each in family)
                now["all processes, shared pages once (PSS)"] = sum(shares)
            sizes = [each.memory_info().rss for each in family]
            now["all processes, resident sizes added"] = sum(sizes)
            now["the main process alone, resident"] = sizes[0]
            peaks |= now
        count += 1
    print(json.dumps(peaks))


if __name__ == "__main__":
    watch()
