"""Marks for the fields of frozen settings, which the preset reader checks values against."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Within:
    """The inclusive range of a number, as in `lag_ms: Annotated[int, Within(0, 60_000)]`."""

    low: float
    high: float
