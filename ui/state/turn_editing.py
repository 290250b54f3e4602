"""The corrections of speakers and turns, made from what is selected."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from unbraid.dsp.speakers.model import MOST_SPEAKERS, Doubt, Turn
from unbraid.project.corrections import (
    AddSpeaker,
    Diarisation,
    Merge,
    Rename,
    SetSpeakers,
    TurnEdit,
)
from unbraid.project.turns import DOUBTFUL, Schedule, asserted_turns, schedules
from unbraid.tracks.turns import Turns
from unbraid.ui.state.document import Document
from unbraid.ui.work import survey
from unbraid.ui.work.operation import REPORT

_ABUTTING_S = 0.3  # edges of two people's turns that are this close move together
_SHORTEST_TURN_S = 0.05


class TurnEditing:
    def __init__(self, document: Document) -> None:
        self._document, self._selection = document, document.selection
        self._scheduled: tuple[Diarisation | None, dict[int, Schedule]] = None, {}
        self._doubted: tuple[Diarisation | None, list[Doubt]] = None, []

    @property
    def schedules(self) -> dict[int, Schedule]:
        if self._scheduled[0] is not (now := self._document.diarisation):
            self._scheduled = now, schedules(now)
        return self._scheduled[1]

    @property
    def doubts(self) -> list[Doubt]:
        if self._doubted[0] is not (now := self._document.diarisation):
            self._doubted = now, _doubts_in(now)
        return self._doubted[1]

    @property
    def selected_doubts(self) -> list[Doubt]:
        """Several may be about one stretch."""
        span, owner = self._selection.span, self._selection.owner
        return [d for d in self.doubts if (d.start_s, d.end_s) == span and d.speaker == owner]

    def select(self, stretch: Turn | Doubt) -> None:
        self._selection.set_span((stretch.start_s, stretch.end_s), stretch.speaker)

    def next_doubt(self, backwards: bool = False) -> Doubt | None:
        """The one after the selected one, or after the playhead. At the end it starts over."""
        doubts, selected = self.doubts, self.selected_doubts
        here = _place(selected[0]) if selected else (self._selection.playhead_s,)
        if backwards:
            doubts = [doubt for doubt in doubts if _place(doubt) < here] or doubts
        else:
            doubts = [doubt for doubt in doubts if _place(doubt) > here] or doubts
        return doubts[-1 if backwards else 0] if doubts else None

    def give(self, speaker: int | None) -> None:
        """The selected turn, or all that is said in the selected range. None is the background."""
        if not (span := self._selection.span):
            return
        losers = self.schedules if self._selection.owner is None else [self._selection.owner]
        removed = tuple(
            Turn(k, *span)
            for k in losers
            if k in self.schedules and self.schedules[k].within(*span)
        )
        if speaker is None:
            self._edit("Give to the background", removed, ())
        elif speaker in self.schedules:
            kept = [turn.speaker for turn in removed] == [speaker] == [self._selection.owner]
            verb = "Confirm" if kept else "Give to"
            self._edit(f"{verb} {self._name(speaker)}", removed, (Turn(speaker, *span),))
            self._selection.set_span(span, speaker)

    def confirm(self) -> None:
        """A doubt is settled by an edit of its stretch that leaves the same people talking."""
        span, owner = self._selection.span, self._selection.owner
        if span and self.selected_doubts:
            speaker = min(self.schedules) if owner is None else owner
            kept = self.schedules[speaker].within(*span)
            if owner is None:
                self._edit("Confirm the background", (Turn(speaker, *span),), tuple(kept))
            else:
                sure = tuple(turn._replace(confidence=1.0) for turn in kept)
                self._edit(f"Confirm {self._name(owner)}", (Turn(owner, *span),), sure)
        elif owner is not None:
            self.give(owner)

    def add_turn(self, speaker: int) -> None:
        """They talk in the selected range as well as whoever else does."""
        if span := self._selection.span:
            self._edit(f"Add a turn of {self._name(speaker)}", (), (Turn(speaker, *span),))
            self._selection.set_span(span, speaker)

    def moved_edge(self, turn: Turn, edge: str, time_s: float) -> Turn:
        """`edge` is start_s or end_s."""
        time_s = min(max(round(time_s, 2), 0.0), self._document.duration_s)
        if edge == "start_s":
            return turn._replace(start_s=max(min(time_s, turn.end_s - _SHORTEST_TURN_S), 0.0))
        return turn._replace(end_s=max(time_s, turn.start_s + _SHORTEST_TURN_S))

    def move_edge(self, turn: Turn, edge: str, time_s: float, alone: bool = False) -> None:
        """Someone else's turn that meets this edge follows it, unless it is moved `alone`."""
        moved = self.moved_edge(turn, edge, time_s)
        facing = "end_s" if edge == "start_s" else "start_s"
        old_s, new_s = getattr(turn, edge), getattr(moved, edge)
        others = (t for t in self._document.diarisation.turns if t.speaker != turn.speaker)
        meeting = [(t, facing) for t in others if abs(getattr(t, facing) - old_s) < _ABUTTING_S]
        changes = [(turn, edge), *meeting[: 0 if alone else 1]]
        removed: list[Turn] = []
        added: list[Turn] = []
        for each, side in changes:
            was_s = getattr(each, side)
            grows = (new_s > was_s) == (side == "end_s")
            if was_s != new_s:
                span = min(was_s, new_s), max(was_s, new_s)
                (added if grows else removed).append(Turn(each.speaker, *span, each.confidence))
        if old_s != new_s:
            self._edit(f"Move an edge of {self._name(turn.speaker)}", tuple(removed), tuple(added))
            self.select(moved)

    def rename(self, speaker: int, name: str) -> None:
        if name != self._name(speaker):
            self._document.correct(Rename(speaker, name))

    def merge(self, speaker: int, into: int) -> None:
        self._selection.set_span(self._selection.span)
        self._document.correct(Merge(speaker, into))

    @property
    def free_speaker(self) -> int | None:
        return next((k for k in range(MOST_SPEAKERS) if k not in self.schedules), None)

    def add_speaker(self, name: str) -> None:
        if (speaker := self.free_speaker) is not None:
            self._document.correct(AddSpeaker(speaker, name))

    def set_count(self, count: int) -> None:
        text = f"Find {count} speaker{'s' * (count > 1)}"
        voices = self._document.edits.voices[:count]
        self._ask(survey.find, voices, count, then=partial(self._replace, text))

    def import_turns(self, path: Path) -> None:
        document = self._document

        def adopt(turns: Turns) -> None:
            self._ask(survey.adopt, turns, then=partial(self._replace, f"Import {path.name}"))

        if document.recording:
            arguments = path, document.duration_s, document.recording.path.stem
            failed = partial(document.failed.emit, "Cannot import these turns")
            document.quick.start("turns", Turns.load, *arguments, on_done=adopt, on_error=failed)

    def teach(self) -> None:
        """Let the models learn from the corrections, and move the turns that are like them."""
        document, before = self._document, self._document.diarisation
        found = document.analyser.found or Diarisation()
        asserted = asserted_turns(found, document.edits.corrections)

        def apply(edit: TurnEdit) -> None:
            if document.diarisation != before:
                document.noticed.emit("The turns changed meanwhile, so nothing was moved.")
            elif edit.added:
                document.correct(edit)
                document.noticed.emit(
                    f"{edit.text.replace('Move', 'Moved')}. Undo takes that back."
                )
            else:
                document.noticed.emit("No other turn sounds like the ones that you corrected.")

        if asserted:
            self._ask(survey.teach, before, asserted, then=apply)
        else:
            document.noticed.emit(
                "First give a turn to its speaker. Teach then looks for its like."
            )

    def _ask(
        self, operation: Callable[..., object], *arguments: object, then: Callable[..., None]
    ) -> None:
        """Run an operation on the survey."""
        document = self._document
        if (plan := document.analyser.plan) and plan.survey:
            document.slow.start(
                "speakers", operation, plan.survey, *arguments, REPORT, on_done=then
            )

    def _replace(self, text: str, found: Diarisation) -> None:
        self._selection.clear()
        self._document.correct(SetSpeakers(text, found))

    def _edit(self, text: str, removed: tuple[Turn, ...], added: tuple[Turn, ...]) -> None:
        if removed or added:
            self._document.correct(TurnEdit(text, removed, added))

    def _name(self, speaker: int) -> str:
        return self._document.diarisation.names[speaker]


def _doubts_in(diarisation: Diarisation) -> list[Doubt]:
    """The diariser's, and any other turn with a low confidence, such as an imported one."""
    doubts = sorted(diarisation.doubts, key=_place)
    covered = Schedule(Turn(0, doubt.start_s, doubt.end_s) for doubt in doubts)
    doubts += [
        Doubt("who", start_s, end_s, speaker)
        for speaker, start_s, end_s, confidence in diarisation.turns
        if confidence < DOUBTFUL and not covered.within(start_s, end_s)
    ]
    return sorted(doubts, key=_place)


def _place(doubt: Doubt) -> tuple[float, ...]:
    return doubt.start_s, doubt.end_s, -1 if doubt.speaker is None else doubt.speaker
