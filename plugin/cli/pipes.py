"""Standard input and output, in the place of an input and of the output folder.

Both pass through a temporary file. Some containers have their index at the end, and a stem's
header cannot be written until its peak is known.
"""

import os
import shutil
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from unbraid.dsp.errors import UnbraidError

if TYPE_CHECKING:
    from unbraid.batch import Result

STANDARD = Path("-")

_NAME = "stdin"  # the results of standard input are named after this


class Pipes:
    """While it is entered, `inputs` and `output` have real paths in the place of "-"."""

    def __init__(self, inputs: list[Path], output: Path) -> None:
        self.inputs, self.output = inputs, output
        self._received: Path | None = None
        self.sends = output == STANDARD

    def __enter__(self) -> Self:
        if self.sends and sys.stdout.isatty():
            raise UnbraidError("standard output is a terminal: pipe it to a program or a file")
        with ExitStack() as stack:
            if self.sends or STANDARD in self.inputs:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="unbraid-")))
                self.output = folder / "out" if self.sends else self.output
            if STANDARD in self.inputs:
                self._received = received = _receive(folder / _NAME)
                self.inputs = [received if path == STANDARD else path for path in self.inputs]
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._stack.close()

    def delivered(self, result: "Result") -> "Result":
        """Send its file to standard output if that was asked for, and name no temporary file."""
        if self.sends and result.status == "done":
            _send(*result.outputs)
        if self.sends and result.outputs:
            result = replace(result, outputs=(STANDARD,))
        if result.input == self._received:
            error = result.error and result.error.replace(str(result.input), "standard input")
            result = replace(result, input=STANDARD, error=error)
        return result


def _receive(path: Path) -> Path:
    if sys.stdin is None or sys.stdin.isatty():
        raise UnbraidError("nothing is piped to standard input: name a file in place of -")
    try:
        with path.open("wb") as file:
            shutil.copyfileobj(sys.stdin.buffer, file)
    except OSError as error:
        raise UnbraidError(
            f"cannot keep standard input in {tempfile.gettempdir()}: {error.strerror}"
        ) from error
    return path


def _send(path: Path) -> None:
    try:
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)
        sys.stdout.buffer.flush()
    except OSError as error:
        # Python flushes once more as it exits, and would report the same error again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise UnbraidError(f"cannot write to standard output: {error.strerror}") from error
