"""Lines and progress bars. Results go to standard output, and all else to standard error."""

import functools
import sys
import time
import unicodedata
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Self

if TYPE_CHECKING:
    from rich.progress import Progress

COMPILING = "Compiling for this machine. That takes some seconds, and only the first time."

_QUIET_START_S = 0.5  # work that ends sooner needs no bar
_REDRAW_S = 0.1


def printable(text: str) -> str:
    """One line, with nothing in it that a terminal would obey."""
    return "".join(
        ascii(letter)[1:-1] if unicodedata.category(letter) in ("Cc", "Cs") else letter
        for letter in text
    )


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def announcing_compilation() -> AbstractContextManager[None]:
    """Within it, the first kernel that has to be compiled says so."""
    from unbraid.base.compiling import when_compiling

    return when_compiling(functools.cache(lambda: say(COMPILING)))


class Bar:
    """A progress bar, if standard error is a terminal. It has no thread, so workers can fork."""

    def __init__(self, shown: bool = True) -> None:
        self._shown = shown and sys.stderr.isatty()
        self._due = time.monotonic() + _QUIET_START_S
        self._progress: Progress | None = None

    def show(self, label: str, fraction: float) -> None:
        if not self._shown or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + _REDRAW_S
        self._progress = progress = self._progress or _rich_progress()
        progress.update(progress.task_ids[0], description=printable(label), completed=fraction)
        progress.start()
        progress.refresh()

    def clear(self) -> None:
        """Make way for a line. The next `show` brings the bar back."""
        if self._progress and self._progress.live.is_started:
            self._progress.stop()
            self._due = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.clear()


def _rich_progress() -> "Progress":
    from rich import console, progress, table

    label = table.Column(no_wrap=True, max_width=40, overflow="ellipsis")
    bar = progress.Progress(
        progress.BarColumn(24),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(compact=True),
        progress.TextColumn("{task.description}", markup=False, table_column=label),
        console=console.Console(stderr=True),
        auto_refresh=False,
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )
    bar.add_task("", total=1)
    return bar
