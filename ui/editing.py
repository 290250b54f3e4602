"""The commands that correct turns, the mix, notes and pitch: what each does, and when it can."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtGui import QCursor
from PySide6.QtWidgets import QFileDialog, QMenu, QWidget

from unbraid.base.parameters import MUTE_DB
from unbraid.dsp.mix.model import RangeGain, Redaction
from unbraid.dsp.speakers.model import MOST_SPEAKERS
from unbraid.project.corrections import VOICE_STEMS, RedactSpeaker
from unbraid.ui.commands import Commands
from unbraid.ui.kit.questions import ask_count, ask_name
from unbraid.ui.kit.widgets import literal
from unbraid.ui.state.document import Document
from unbraid.ui.state.editors import Editors
from unbraid.ui.timeline.timeline import Timeline
from unbraid.ui.work.processors import TALK

Effect = Callable[[], object]

_TURN_PATTERNS = "*.rttm *.TextGrid *.eaf *.txt *.csv *.tsv *.lab *.aud *.json *.srt *.vtt"
_TURN_FILES = f"Turns ({_TURN_PATTERNS});;All files (*)"
_USUAL_CUT_DB, _MOST_CUT_DB = 12, 60
_ACCENT = 8  # of velocity
_WIDEST_FOR_A_TURN_S = 60


class Editing:
    def __init__(
        self,
        window: QWidget,
        document: Document,
        editors: Editors,
        timeline: Timeline,
        commands: Commands,
    ) -> None:
        self._window, self._document, self._selection = window, document, document.selection
        self._turns, self._notes, self._pitch = editors
        self._timeline, self._commands = timeline, commands
        timeline.asked_for_menu.connect(lambda: commands.offer(timeline.mode, QCursor.pos()))
        commands["candidates"].toggled.connect(timeline.show_candidates)
        commands["candidates"].setChecked(True)
        merging = commands.groups["merge"]
        merging.aboutToShow.connect(lambda: self._list_merges(merging, self._selection.speaker))
        for name, effect in (
            ("turn_down", self._turn_down),
            ("mute", partial(self._set_gain, gain_db=MUTE_DB)),
            ("redact_person", partial(self._redact_person, bleep=False)),
            ("bleep_person", partial(self._redact_person, bleep=True)),
        ):
            commands.groups[name].aboutToShow.connect(partial(self._list_stems, name, effect))

    def effects(self) -> dict[str, Effect]:
        turns, notes, pitch = self._turns, self._notes, self._pitch
        return {
            **{f"give{k + 1}": partial(turns.give, k) for k in range(MOST_SPEAKERS)},
            **{f"also{k + 1}": partial(turns.add_turn, k) for k in range(MOST_SPEAKERS)},
            "give_background": partial(turns.give, None),
            "confirm": turns.confirm,
            "next": partial(self._next_doubt, False),
            "previous": partial(self._next_doubt, True),
            "teach": turns.teach,
            "find": partial(self._document.choose_material, TALK),
            "rename": lambda: self.rename(self._selection.speaker),
            "add_speaker": self._add_speaker,
            "count": self._set_count,
            "import_turns": self._import_turns,
            "redact_range": partial(self._redact_range, False),
            "bleep_range": partial(self._redact_range, True),
            "next_note": partial(self._next_note, False),
            "previous_note": partial(self._next_note, True),
            "add_note": notes.add,
            "split": notes.split,
            "join": notes.join,
            "delete": notes.delete,
            "note_up": partial(notes.transpose, 1),
            "note_down": partial(notes.transpose, -1),
            "note_octave_up": partial(notes.transpose, 12),
            "note_octave_down": partial(notes.transpose, -12),
            "earlier": partial(notes.nudge, -1),
            "later": partial(notes.nudge, 1),
            "shorter": partial(notes.lengthen, -1),
            "longer": partial(notes.lengthen, 1),
            "louder": partial(notes.accent, _ACCENT),
            "softer": partial(notes.accent, -_ACCENT),
            "beat_one": self._put_beat_one,
            "octave_up": partial(pitch.transpose, 1),
            "octave_down": partial(pitch.transpose, -1),
            "unvoice": pitch.unvoice,
            "next_candidate": pitch.choose_next,
            "next_voice": self._next_voice,
            "swap": pitch.swap,
            "silence1": partial(pitch.silence, 0),
            "silence2": partial(pitch.silence, 1),
        }

    def refresh(self, editing: bool) -> None:
        """`editing` says whether the timeline is in sight."""
        document, selection, commands = self._document, self._selection, self._commands
        mode = self._timeline.mode if editing else None
        names, speakers = document.diarisation.names, document.diarisation.speakers
        ranged, turns = bool(mode and selection.span), bool(mode and document.has_turns)
        finds = document.finds_speakers
        voices = len(document.cache.speakers) if document.cache else 0
        idle = not document.slow.busy("speakers")
        mixes = bool(mode and document.gains and (turns or not finds))
        confirmable = selection.owner is not None or self._turns.selected_doubts
        commands.enable(
            ("give also", turns and ranged),
            ("give_background", turns and ranged and mode == "speakers"),
            ("confirm", turns and mode == "speakers" and confirmable),
            ("next previous", turns and mode == "speakers"),
            ("speakers rename", mode and names and (turns or not finds)),
            ("teach count import_turns", turns and idle),
            ("add_speaker", turns and len(speakers) < MOST_SPEAKERS),
            ("merge", turns and len(speakers) > 1),
            ("turn_down mute redact_range bleep_range", mixes and ranged),
            ("redact", mixes),
            ("redact_person bleep_person", mixes and turns),
            ("find", mode and not finds),
            ("next_note previous_note add_note split beat_one", mode == "notes"),
            ("delete note_up note_down note_octave_up note_octave_down", mode and selection.notes),
            ("earlier later shorter longer louder softer", mode and selection.notes),
            ("join", mode and len(selection.notes) > 1),
            ("octave_up octave_down unvoice", ranged),
            ("candidates", mode == "pitch"),
            ("next_candidate", mode == "pitch" and self._pitch.candidates),
            ("next_voice", mode and voices > 1),
            ("silence silence1", ranged and not finds),
            ("swap silence2", ranged and not finds and voices == 2),
        )
        for speaker in range(MOST_SPEAKERS):
            for action in (commands[f"give{speaker + 1}"], commands[f"also{speaker + 1}"]):
                action.setVisible(turns and speaker in speakers)
                action.setEnabled(turns and ranged)
                action.setText(literal(names[speaker]) if speaker in speakers else "")
        tools = {
            "speakers": ("next give confirm teach speakers" if finds else "find")
            + " turn_down mute redact" * bool(document.gains),
            "notes": "add_note split join delete beat_one",
            "pitch": "octave_up octave_down unvoice candidates",
        }[self._timeline.mode]
        two_voices = not finds and voices == 2 and mode != "speakers"
        commands.show_tools(tools + " swap silence learn" * two_voices)

    def rename(self, speaker: int) -> None:
        if speaker in self._document.diarisation.speakers:
            old = self._document.diarisation.names[speaker]
            question = "What is their name? Their stem, MIDI track and turns get it."
            ask_name(self._window, question, old, partial(self._turns.rename, speaker))

    def offer_menu_for(self, speaker: int) -> None:
        self._selection.set_speaker(speaker)
        self._commands.groups["speakers"].popup(QCursor.pos())

    def _list_merges(self, menu: QMenu, speaker: int) -> None:
        menu.clear()
        people = {each.speaker: literal(each.name) for each in self._document.diarisation.people}
        for into, name in people.items():
            if speaker in people and into != speaker:
                menu.addAction(
                    f"{people[speaker]} into {name}", partial(self._turns.merge, speaker, into)
                )

    def _list_stems(self, group: str, effect: Callable[[str], object]) -> None:
        menu, cache = self._commands.groups[group], self._document.cache
        names = dict(zip(VOICE_STEMS, self._document.diarisation.names, strict=False))
        menu.clear()
        for stem in cache.stem_names if cache else ():
            if stem in names or not group.endswith("person"):
                menu.addAction(literal(names.get(stem, stem.capitalize())), partial(effect, stem))

    def _turn_down(self, stem: str) -> None:
        then = partial(self._set_gain, stem)
        question = "By how many decibels?"
        ask_count(self._window, question, _USUAL_CUT_DB, _MOST_CUT_DB, lambda db: then(-db))

    def _set_gain(self, stem: str, gain_db: float) -> None:
        if span := self._selection.span:
            self._document.correct(RangeGain(stem, *span, gain_db))

    def _redact_range(self, bleep: bool) -> None:
        if span := self._selection.span:
            self._document.correct(Redaction(*span, bleep))

    def _redact_person(self, stem: str, bleep: bool) -> None:
        self._document.correct(RedactSpeaker(VOICE_STEMS.index(stem), bleep))

    def _next_doubt(self, backwards: bool) -> None:
        if doubt := self._turns.next_doubt(backwards):
            self._turns.select(doubt)
            self._timeline.visit(doubt.start_s, doubt.end_s, _WIDEST_FOR_A_TURN_S)
        else:
            self._document.noticed.emit("Nothing is in doubt.")

    def _put_beat_one(self) -> None:
        selection = self._selection
        time_s = min((note.start_s for note in selection.notes), default=selection.playhead_s)
        self._document.pitch.set_values({"beat_one_s": max(time_s, 0.001)})  # 0 is "find it"

    def _next_note(self, backwards: bool) -> None:
        if note := self._notes.neighbour(backwards):
            self._timeline.visit(note.start_s, note.end_s)
            self._notes.select((note,))

    def _next_voice(self) -> None:
        if cache := self._document.cache:
            later = (speaker for speaker in cache.speakers if speaker > self._selection.speaker)
            self._selection.set_speaker(next(later, cache.speakers[0]))

    def _add_speaker(self) -> None:
        usual = f"Voice {(self._turns.free_speaker or 0) + 1}"
        question = "What is the new speaker's name? You can then give them turns."
        ask_name(self._window, question, usual, self._turns.add_speaker)

    def _set_count(self) -> None:
        question = f"How many people talk, from 1 to {MOST_SPEAKERS}? Their turns are found again."
        now = len(self._document.diarisation.people)
        ask_count(self._window, question, now, MOST_SPEAKERS, self._turns.set_count)

    def _import_turns(self) -> None:
        near = str(self._document.recording.path.parent) if self._document.recording else ""
        if name := QFileDialog.getOpenFileName(self._window, "Import Turns", near, _TURN_FILES)[0]:
            self._turns.import_turns(Path(name))
