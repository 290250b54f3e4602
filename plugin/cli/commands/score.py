"""`unbraid score`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from unbraid.cli.options import HopMs
from unbraid.cli.terminal import printable, say


def score(
    estimate: Annotated[Path, typer.Argument(help="A pitch CSV, a stem, or a folder of them.")],
    reference: Annotated[
        Path, typer.Argument(help="The truth: one file, or a folder whose files are named alike.")
    ],
    hop_ms: HopMs = 10,
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON.")] = False,
) -> None:
    """Compare pitch or stems with references. Errors are in percent, and SDRs in decibels."""
    from unbraid.evaluate import scoring

    result = scoring.score(estimate, reference, hop_ms / 1000)
    if result.unmatched:
        count, first = len(result.unmatched), result.unmatched[0]
        say(f"warning: left out {count} reference(s) with no estimate, such as {first}")
    if as_json:
        print(json.dumps({name: round(value, 2) for name, value in result.figures.items()}))
    else:
        width = max(map(len, result.figures))
        for name, value in result.figures.items():
            print(printable(f"{name:<{width}} {value:7.2f}"))
