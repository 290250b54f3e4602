"""What a batch prints: its progress, each result as it comes, and a count of them at the end."""

import dataclasses
import json
import sys
from collections import Counter
from typing import TYPE_CHECKING, Self

from unbraid.cli import interrupts
from unbraid.cli.pipes import Pipes
from unbraid.cli.terminal import COMPILING, Bar, printable, say

if TYPE_CHECKING:
    from unbraid.batch import Progress, Result

_SUMMARY = {"done": "done", "skipped": "done already", "planned": "to do", "failed": "failed"}


class Report:
    """A context manager around the batch."""

    def __init__(self, pipes: Pipes, quiet: bool, as_json: bool) -> None:
        self._pipes, self._quiet, self._as_json = pipes, quiet, as_json
        self._bar, self._may_announce = Bar(not quiet), not quiet
        self.counts: Counter[str] = Counter()  # by status

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        self._bar.clear()
        counted = (f"{self.counts[k]} {words}" for k, words in _SUMMARY.items() if self.counts[k])
        tally = ", ".join(counted)
        if error is KeyboardInterrupt:
            say(f"Interrupted{tally and f', with {tally}'}. Run it again to do the rest.")
        elif not error and self.counts.total() > 1 and not self._quiet:
            say(f"{self.counts.total()} files: {tally}.")

    def progress(self, progress: "Progress") -> None:
        if not progress.compiling:
            interrupts.check()
        if progress.compiling and self._may_announce:
            self._may_announce = False
            self._bar.clear()
            say(COMPILING)
        count = f"{progress.finished} of {progress.total} files"
        self._bar.show(count if progress.total > 1 else progress.input.name, progress.fraction)

    def result(self, result: "Result") -> None:
        interrupts.check()  # a library may have turned Ctrl-C into this input's failure
        self._bar.clear()
        result = self._pipes.delivered(result)
        self.counts[result.status] += 1
        for warning in result.warnings:
            say(f"warning: {result.input}: {warning}")
        if result.error:
            say(f"error: {result.error}")
        if self._as_json:
            line = json.dumps(dataclasses.asdict(result), default=str)
            print(line, file=sys.stderr if self._pipes.sends else sys.stdout, flush=True)
        elif result.outputs and not (self._quiet or self._pipes.sends):
            remark = "" if result.status == "done" else f" ({_SUMMARY[result.status]})"
            lines = [
                f"{result.input}{remark}",
                *(f"  {each}" for each in (*result.outputs, *result.remarks)),
            ]
            print(*map(printable, lines), sep="\n", flush=True)
