"""Contours to MIDI messages as they arrive, for the plugin and for `unbraid live`."""

from collections import deque
from itertools import chain

from unbraid.base.parameters import Value
from unbraid.dsp.pitch.model import Contours
from unbraid.dsp.pitch.notes.follower import Held, NoteFollower
from unbraid.dsp.pitch.notes.segmentation import semitones
from unbraid.tracks.midi import (
    BEND,
    CONTROL,
    NOTE_OFF,
    NOTE_ON,
    PROGRAM,
    bend_value,
    channel_of,
    setup_steps,
)
from unbraid.tracks.transcription import note_settings

Message = tuple[int, int, int]  # a status byte and two of data, of which a program uses one

_WIRING = ("bends", "bend_range", "mpe", "program")  # a note cannot outlast a change of these


class Performer:
    """One stream, with a channel for each voice, laid out as in a MIDI file."""

    def __init__(self, voices: int, values: dict[str, Value]) -> None:
        self._values, self._frame = values, 0
        self._followers = [NoteFollower(note_settings(values)) for _ in range(voices)]
        self._held: list[Held | None] = [None] * voices
        self._bends: list[int | None] = [None] * voices
        self._cuts: deque[int] = deque()
        self._setup: deque[list[Message]] | None = None  # the steps that are yet to be sent

    def cut(self, frame: int) -> None:
        """At this frame, end the notes. The channels are set up again before the next note."""
        self._cuts.append(frame)

    def push(self, contours: Contours, values: dict[str, Value]) -> list[tuple[int, Message]]:
        """Each message with its frame, counted from the start of the stream."""
        if not len(contours.f0_hz):
            return []
        timed = [(self._frame, message) for message in self._adopt(values)]
        rows = zip(semitones(contours.f0_hz).tolist(), contours.level_db.tolist(), strict=True)
        for pitches, levels_db in rows:
            messages = []
            while self._cuts and self._cuts[0] <= self._frame:
                self._cuts.popleft()
                messages += self.release()
            if self._setup is None and max(pitches) >= 0:
                self._setup = self._setup_steps()
            if self._setup:
                messages += self._setup.popleft()
            for voice, follower in enumerate(self._followers):
                held = follower.push(pitches[voice], levels_db[voice])
                messages += self._play(voice, None if self._setup else held, pitches[voice])
            timed += [(self._frame, message) for message in messages]
            self._frame += 1
        return timed

    def release(self) -> list[Message]:
        """End every note, and centre every wheel."""
        messages = []
        for voice, follower in enumerate(self._followers):
            follower.release()
            messages += self._play(voice, None, 0)
            if self._bends[voice]:
                messages += self._bend(voice, 0)
            self._bends[voice] = None
        self._setup = None
        return messages

    def _adopt(self, values: dict[str, Value]) -> list[Message]:
        if values == self._values:
            return []
        rewired = any(values[name] != self._values[name] for name in _WIRING)
        messages = self.release() if rewired else []
        self._values = values
        for follower in self._followers:
            follower.settings = note_settings(values)
        return messages

    def _play(self, voice: int, held: Held | None, pitch: float) -> list[Message]:
        before, self._held[voice] = self._held[voice], held
        messages = []
        if before and held != before:
            messages.append((NOTE_OFF | self._channel(voice), before.key, 64))
        if held and self._values["bends"]:
            wheel = bend_value(pitch - held.centre, float(self._values["bend_range"]))
            messages += self._bend(voice, wheel)
        if held and held != before:
            messages.append((NOTE_ON | self._channel(voice), held.key, held.velocity))
        return messages

    def _setup_steps(self) -> deque[list[Message]]:
        """The bend range, MPE zone and program, with a step for each frame.

        They are sent as a voice first sounds, so that a recording has them. By default a note
        takes as many frames to start, and so it does not wait.
        """
        voices = range(len(self._held))
        layout = len(voices), int(self._values["bend_range"]), bool(self._values["mpe"])
        steps = deque(
            [(CONTROL | channel, control, value) for channel, control, value in chain(*step)]
            for step in zip(*(setup_steps(voice, *layout) for voice in voices), strict=True)
        )
        if program := int(self._values["program"]):
            steps[0][:0] = [(PROGRAM | self._channel(voice), program - 1, 0) for voice in voices]
        return steps

    def _bend(self, voice: int, wheel: int) -> list[Message]:
        if wheel == self._bends[voice]:
            return []
        self._bends[voice] = wheel
        high, low = divmod(wheel + 8192, 128)
        return [(BEND | self._channel(voice), low, high)]

    def _channel(self, voice: int) -> int:
        return channel_of(voice, bool(self._values["mpe"]))
