"""Who spoke when."""

from dataclasses import dataclass

from unbraid.dsp.speakers.model import Turn


@dataclass(frozen=True)
class Turns:
    """The name of each speaker, and everyone's turns in the order in which they start."""

    names: tuple[str, ...]
    turns: tuple[Turn, ...]

    def between(self, start_s: float, end_s: float) -> "Turns":
        """A part, with its times counted from `start_s`."""
        kept = (
            turn._replace(
                start_s=max(turn.start_s, start_s) - start_s, end_s=min(turn.end_s, end_s) - start_s
            )
            for turn in self.turns
            if turn.end_s > start_s and turn.start_s < end_s
        )
        return Turns(self.names, tuple(kept))
