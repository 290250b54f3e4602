"""A strip for each stem."""

from collections.abc import Sequence
from functools import partial

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QContextMenuEvent, QMouseEvent
from PySide6.QtWidgets import QBoxLayout, QFrame, QSizePolicy, QVBoxLayout, QWidget

from unbraid.base.parameters import Parameter, stem_gain
from unbraid.project.corrections import VOICE_STEMS
from unbraid.project.effects import InstalledEffect
from unbraid.project.turns import shares
from unbraid.tracks.tracks import voice_names
from unbraid.ui.kit.controls import Control
from unbraid.ui.kit.meter import Meter
from unbraid.ui.kit.questions import ask_effect
from unbraid.ui.kit.theme import DARK, Theme
from unbraid.ui.kit.widgets import Dot, Name, button, label, row, styled, tip
from unbraid.ui.state.document import Document

_MOST_IN_A_ROW = 4
_EFFECT_HELP = "Put this stem through a VST3 effect."


class Strip(QFrame):
    double_clicked = Signal()
    asked_for_menu = Signal()

    def __init__(self, stem: str, gain: Parameter) -> None:
        super().__init__()
        self.setObjectName("strip")
        self.dot, self.title, self.share = Dot(), styled(Name(), "heading"), label("", "muted")
        self.key = label("", "key")
        self.key.hide()
        self.gain, self.meter = Control(gain), Meter()
        self.meter.setFixedHeight(2)
        self.mute = button("M", "Mute, in exports too", "small", checkable=True)
        self.solo = button("S", "Solo, in exports too", "small", checkable=True)
        self.effect = button("FX", "", "small", checkable=True)
        self.buttons = self.effect, self.mute, self.solo
        names = "Effect on", "Mute", "Solo", "Level of"
        for part, name in zip((*self.buttons, self.meter), names, strict=True):
            part.setAccessibleName(f"{name} {stem}")
        self.key.setToolTip("The key that gives them the selected turn")
        self.share.setToolTip("Their share of the talk")
        top = row(self.dot, self.key, self.title, self.share, *self.buttons, spacing=4)
        top.setStretch(2, 1)
        column = QVBoxLayout(self)
        column.setContentsMargins(9, 2, 7, 2)
        column.setSpacing(1)
        column.addStretch(1)
        column.addLayout(top)
        column.addWidget(self.gain)
        column.addWidget(self.meter)
        column.addStretch(1)
        self.setMaximumWidth(320)

    def dress(self, colour: str, theme: Theme) -> None:
        self.meter.theme = theme
        if colour != self.meter.colour:
            self.meter.colour = colour
            self.dot.set_colour(colour)
            self.gain.set_colour(colour)

    def mouseDoubleClickEvent(self, _: QMouseEvent) -> None:
        self.double_clicked.emit()

    def contextMenuEvent(self, _: QContextMenuEvent) -> None:
        self.asked_for_menu.emit()


class Mixer(QFrame):
    """Its strips stand in a row above its `bar`, or in the `rack` beside the turns."""

    changed = Signal()
    rebuilt = Signal()
    asked_to_rename = Signal(int)  # with the speaker
    asked_for_menu = Signal(int)

    def __init__(self, document: Document, rack: QWidget) -> None:
        super().__init__()
        self.setObjectName("mixer")
        self.strips: dict[str, Strip] = {}
        self._made: dict[str, Strip] = {}  # a strip is slow to make, so one that goes is kept
        self._document, self._theme, self._rack = document, DARK, rack
        self._row, self._racked = QWidget(), False
        self._row.setMinimumHeight(58)
        self._in_row, self._in_rack = row(spacing=8), QBoxLayout(QBoxLayout.Direction.TopToBottom)
        self._in_rack.setContentsMargins(8, 1, 5, 1)
        self._in_rack.setSpacing(2)
        self._in_rack.setSizeConstraint(QBoxLayout.SizeConstraint.SetNoConstraint)
        self._row.setLayout(self._in_row)
        rack.setLayout(self._in_rack)
        self.bar = row(label("Hear", "muted"))
        column = QVBoxLayout(self)
        column.setContentsMargins(12, 6, 12, 6)
        column.addWidget(self._row)
        column.addLayout(self.bar)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)
        for signal in (document.stems.chosen, document.analyser.planned, document.voices_changed):
            signal.connect(self._rebuild)
        document.stems.edited.connect(self._show)
        document.edited.connect(self._show)
        document.opened.connect(self._make_ahead)
        self._place()

    def show_peaks(self, peaks: Sequence[float]) -> None:
        for k, strip in enumerate(self.strips.values()):
            strip.meter.show_peak(peaks[k] if k < len(peaks) else None)

    def set_playable(self, playable: bool) -> None:
        """The strips' buttons do not act on a host's sound."""
        for strip in self.strips.values():
            for each in strip.buttons:
                each.setEnabled(playable)

    def use_rack(self, in_sight: bool) -> None:
        stems = self._document.stems.now
        if self._racked != (racked := bool(in_sight and stems and stems.finds_speakers)):
            self._racked = racked
            self._place()

    def set_theme(self, theme: Theme) -> None:
        self._theme = theme
        self._dress()

    def _stems(self) -> tuple[str, ...]:
        """Of a preset that finds speakers, only those of the people who are there."""
        document, now = self._document, self._document.stems.now
        if now and now.finds_speakers and (document.recording or not document.stems.hosted):
            present = document.cache.stem_names if document.cache and document.has_turns else ()
            return tuple(stem for stem in now.stems if stem in present)
        return now.stems if now else ()

    def _rebuild(self) -> None:
        if tuple(self.strips) != (stems := self._stems()):
            self.strips = {stem: self._made.get(stem) or self._make(stem) for stem in stems}
            self._place()
            self.rebuilt.emit()
        self._dress()
        self._show()

    def _make_ahead(self) -> None:
        """Make the strips one at a time during the analysis, since all at once would stall."""
        now = self._document.stems.now
        if missing := [stem for stem in (now.stems if now else ()) if stem not in self._made]:
            strip = self._make(missing[0])
            strip.setParent(self._rack)
            strip.hide()
            strip.dress(self._theme.stem_colours((missing[0],))[0], self._theme)
            strip.ensurePolished()
            QTimer.singleShot(50, self, self._make_ahead)

    def _make(self, stem: str) -> Strip:
        self._made[stem] = strip = Strip(stem, stem_gain(stem))
        strip.gain.edited.connect(self._document.stems.set_values)
        strip.mute.toggled.connect(partial(self._switch, "Mute", "muted", stem))
        strip.solo.toggled.connect(partial(self._switch, "Solo", "soloed", stem))
        strip.effect.toggled.connect(partial(self._switch_effect, stem))
        if stem in VOICE_STEMS:
            speaker = VOICE_STEMS.index(stem)
            strip.double_clicked.connect(lambda: self.asked_to_rename.emit(speaker))
            strip.asked_for_menu.connect(lambda: self.asked_for_menu.emit(speaker))
            strip.title.setToolTip(tip("Double-click to rename, or right-click for more."))
        return strip

    def _place(self) -> None:
        """A strip that has no room in the row waits in the rack, out of sight."""
        in_row = not self._racked and len(self.strips) <= _MOST_IN_A_ROW
        for stem, strip in self._made.items():
            for layout in (self._in_row, self._in_rack):
                layout.removeWidget(strip)
            if stem not in self.strips:
                strip.hide()
        for strip in self.strips.values():
            (self._in_row if in_row else self._in_rack).addWidget(strip, 1)
            strip.show()
        self._row.setVisible(in_row and bool(self.strips))
        self._rack.setVisible(self._racked and bool(self.strips))

    def _dress(self) -> None:
        document = self._document
        known = voice_names((voice.name for voice in document.edits.voices), len(VOICE_STEMS))
        names = dict(zip(VOICE_STEMS, known, strict=True))
        names |= {
            VOICE_STEMS[person.speaker]: person.name for person in document.diarisation.people
        }
        talk = shares(document.diarisation) if document.has_turns else {}
        parts = {VOICE_STEMS[speaker]: f"{share:.0%}" for speaker, share in talk.items()}
        colours = self._theme.stem_colours(tuple(self.strips))
        for (stem, strip), colour in zip(self.strips.items(), colours, strict=True):
            strip.title.setText(names.get(stem, stem.capitalize()))
            strip.share.setText(parts.get(stem, ""))
            strip.key.setText(str(VOICE_STEMS.index(stem) + 1) if stem in parts else "")
            strip.key.setVisible(stem in parts)
            strip.dress(colour, self._theme)

    def _switch(self, text: str, field: str, stem: str, on: bool) -> None:
        if on != (stem in (stems := getattr(self._document.edits, field))):
            self._document.edit(text, **{field: stems ^ {stem}})

    def _switch_effect(self, stem: str, on: bool) -> None:
        document = self._document

        def add(effect: InstalledEffect) -> None:
            document.edit(f"Add {effect.name}", effects={**document.edits.effects, stem: effect})

        old = (others := dict(document.edits.effects)).pop(stem, None)
        if old and not on:
            document.edit(f"Remove {old.name}", effects=others)
        elif on and not old:
            self._show()  # the button stays off until one has been chosen
            ask_effect(self.window(), document.quick.start, add)

    def _show(self) -> None:
        now, edits = self._document.stems.now, self._document.edits
        for stem, strip in self.strips.items():
            strip.gain.show_value(now.values.get(f"{stem}_db", 0) if now else 0)
            strip.mute.setChecked(stem in edits.muted)
            strip.solo.setChecked(stem in edits.soloed)
            strip.effect.setChecked(bool(effect := edits.effects.get(stem)))
            said = f"{effect.name}. Click to remove it." if effect else _EFFECT_HELP
            strip.effect.setToolTip(tip(said))
        self.changed.emit()
