"""The `unbraid` command. Its modules import nothing heavy until a command runs."""

import atexit
import gc
import io
import sys
import warnings
from collections.abc import Sequence

from unbraid.base import heap
from unbraid.base.threads import use_one_thread
from unbraid.cli import interrupts, wildcards
from unbraid.dsp.errors import UnbraidError

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. Every refusal is one line."""
    given = list(sys.argv[1:] if arguments is None else arguments)
    try:
        with interrupts.watched():
            return _run(wildcards.expanded(given) if sys.platform == "win32" else given)
    except KeyboardInterrupt:
        return INTERRUPTED


def _run(given: list[str]) -> int:
    import typer

    from unbraid.cli.app import app
    from unbraid.cli.stem_options import with_gains_by_name
    from unbraid.cli.terminal import say

    use_one_thread()
    heap.keep_what_is_freed()
    # numba's imports make a great many objects that last, and searching them for garbage, over
    # and over and again at exit, is a tenth of a short command's time.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            status = app(with_gains_by_name(given) or ["--help"], "unbraid", standalone_mode=False)
    except UnbraidError as error:
        interrupts.check()
        say(f"error: {error}")
        return 1
    except typer.TyperException as error:
        command = getattr(getattr(error, "ctx", None), "command_path", "unbraid")
        say(f"error: {error.format_message()} (see `{command} --help`)")
        return error.exit_code
    except typer.Abort:
        return INTERRUPTED
    return status if isinstance(status, int) else 0
