"""Ctrl-C, wherever it lands.

A library that is loading may turn the KeyboardInterrupt into an error of its own, and one that has
called back into Python prints it and carries on.
"""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_AGAIN_S = 0.05

_pressed = threading.Event()


@contextmanager
def watched() -> Iterator[None]:
    """Within it, Ctrl-C always comes out as a KeyboardInterrupt."""
    ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    if not ours or threading.current_thread() is not threading.main_thread():
        yield
        return
    usual_hook = sys.unraisablehook

    def interrupt(*_: object) -> None:
        _pressed.set()
        raise KeyboardInterrupt

    def interrupt_again() -> None:
        if _pressed.is_set():  # and so the command is still running
            _thread.interrupt_main()

    def raise_again_if_lost(lost: "sys.UnraisableHookArgs") -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(_AGAIN_S, interrupt_again).start()
        elif not _pressed.is_set():
            usual_hook(lost)

    signal.signal(signal.SIGINT, interrupt)
    sys.unraisablehook = raise_again_if_lost
    try:
        yield
    except Exception:
        check()
        raise
    finally:
        _pressed.clear()
        sys.unraisablehook = usual_hook
        signal.signal(signal.SIGINT, signal.default_int_handler)


def check() -> None:
    """Raise KeyboardInterrupt if Ctrl-C has been pressed, even if something has caught it."""
    if _pressed.is_set():
        raise KeyboardInterrupt
