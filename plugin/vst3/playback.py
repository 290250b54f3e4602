"""One stream of a host's audio through a processor."""

import sys
from collections import deque

import numpy as np

from unbraid.base.parameters import TRACKING, Value
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Contours, frame_count
from unbraid.live.performer import Performer
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.tracks.tracks import Tracks
from unbraid.vst3 import protocol
from unbraid.vst3.background_tracker import BackgroundTracker
from unbraid.vst3.protocol import WorkerRequest
from unbraid.vst3.setups import Effect

_LONGEST_WINDOW_S = 0.25  # of any separator's STFT, which can be longer than its latency
_STEERS_INPUT = {parameter.name for parameter in TRACKING}


class Playback:
    """Most hosts' automation comes in time with the input, and most parameters act on the output.

    So a change of those waits here for as long as the audio takes to pass through the processor.
    """

    def __init__(
        self,
        processor: Effect,
        rate: int,
        channels: int,
        latency: int,
        values: dict[str, Value],
        keep_tracks: bool,
    ) -> None:
        """`keep_tracks` is for pedalboard, which drops MIDI: Python asks for the tracks later."""
        self._processor, self._rate, self._latency = processor, rate, latency
        self._keep_tracks = keep_tracks
        self._fed = self._cut = self._dropped = 0
        self._waiting: deque[tuple[int, dict[str, Value]]] = deque()  # each with when it is due
        self._performer: Performer | None = None
        self._background: BackgroundTracker | None = None
        self.watched = False  # while a window is open, `contours` and `peaks` are gathered
        self.contours: list[Contours] = []
        self.peaks: Floats | None = None
        processor.reset()
        if isinstance(processor, PitchTracker):  # it starts with the range that `latency` is for
            processor.process(np.zeros((channels, 0), np.float32), rate, reset=False)
        self._apply(values)
        if isinstance(processor, PitchTracker) and not keep_tracks:
            self._performer = Performer(processor.voice_count, processor.values)

    def follow(self, values: dict[str, Value], times_output: bool) -> None:
        """These hold from the next sample of input, or of output if the host times that."""
        if isinstance(self._processor, PitchTracker):
            prompt = _STEERS_INPUT if self._performer else values.keys()
            self._apply({name: value for name, value in values.items() if name in prompt})
            values = {name: value for name, value in values.items() if name not in prompt}
        if values:
            self._waiting.append((self._fed + (0 if times_output else self._latency), values))

    def push(
        self, request: WorkerRequest, audio: Floats, out: Floats, stems: list[str | None]
    ) -> bytes:
        """Fill `out`, whose buses are the remix and then `stems`, and return the MIDI."""
        self._follow_transport(request, len(audio))
        midi, start = b"", 0
        while start < audio.shape[1]:
            while self._waiting and self._waiting[0][0] <= self._fed:
                self._apply(self._waiting.popleft()[1])
            end = audio.shape[1]
            if self._waiting:
                end = min(end, start + self._waiting[0][0] - self._fed)
            self._render(audio[:, start:end], out[:, :, start:end], stems)
            midi += self._perform()
            self._fed += end - start
            start = end
        return midi

    def tracks(self) -> Tracks | None:
        """Those of the audio that has come out, and not of the silence that pushed it out."""
        self.catch_up()
        if (tracks := self._processor.tracks) is None:
            return None
        return tracks.rows(slice(frame_count(max(self._fed - self._latency, 0), self._rate)))

    def catch_up(self) -> None:
        """Call this before any other use of the processor."""
        if self._background:
            self._background.catch_up()

    def close(self) -> None:
        if self._background:
            self._background.close()

    def _apply(self, values: dict[str, Value]) -> None:
        self.catch_up()
        try:
            self._processor.update(**values)
        except UnbraidError:  # automation can cross min_hz over max_hz; the rest still applies
            for name, value in values.items():
                try:
                    self._processor.update(**{name: value})
                except UnbraidError as error:
                    print(f"unbraid: {error}", file=sys.stderr)

    def _follow_transport(self, request: WorkerRequest, channels: int) -> None:
        if request.cut > self._cut and self._performer:
            self._cut = request.cut
            self._performer.cut(-(-request.cut * FRAME_RATE // self._rate))
        if request.dropped > self._dropped and isinstance(self._processor, Separator):
            # The module silences the old audio. Silence between that and the new keeps it out of
            # the new frames too, and unlike a reset it keeps what is known of the voices.
            self._dropped = request.dropped
            count = round(_LONGEST_WINDOW_S * self._rate)
            self._processor.process(
                np.zeros((channels, count), np.float32), self._rate, reset=False
            )

    def _render(self, audio: Floats, out: Floats, bus_stems: list[str | None]) -> None:
        """As many samples go out as come in: the latency comes out as silence."""
        processor, stems = self._processor, {}
        if isinstance(processor, PitchTracker) and not self._performer:
            self._background = self._background or BackgroundTracker(
                processor, self._rate, len(audio), self._latency
            )
            main = self._background.push(audio)
        elif isinstance(processor, Separator) and (len(out) > 1 or self.watched):
            stems = processor.stems(audio, self._rate, reset=False)
            main = processor.remix(stems)
            if self.watched:
                gains = processor.gains()
                peaks = [np.abs(stem).max(initial=0) * gains[name] for name, stem in stems.items()]
                self.peaks = np.maximum(peaks, 0 if self.peaks is None else self.peaks)
        else:
            main = processor.process(audio, self._rate, reset=False)
        silent = audio.shape[1] - main.shape[1]
        out[:, :, :silent], out[0, :, silent:] = 0, main
        for bus, stem in zip(out[1:, :, silent:], bus_stems, strict=False):
            bus[:] = stems[stem] if stem else 0

    def _perform(self) -> bytes:
        if self.watched:
            self.catch_up()
        elif self._background:
            return b""
        contours = self._processor.new_frames(self._keep_tracks)
        if contours is None or not len(contours.f0_hz):
            return b""
        if self.watched:
            self.contours.append(contours)
        if not self._performer:
            return b""
        return b"".join(
            protocol.MIDI.pack(-(-frame * self._rate // FRAME_RATE), *message)
            for frame, message in self._performer.push(contours, self._processor.values)
        )
