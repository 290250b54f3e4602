"""What the worker does with each request."""

import io
import json
import struct
import sys
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from unbraid.base.parameters import Value
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import FRAME_RATE, Voice, frame_count
from unbraid.editor_link.editor_process import EditorProcess
from unbraid.editor_link.panel_link import Hosted
from unbraid.files.models import load_model
from unbraid.live.performer import Performer
from unbraid.processors.pitch_tracker import PitchTracker
from unbraid.processors.separator import Separator
from unbraid.processors.warm_up import warm_up
from unbraid.tracks.tracks import Tracks
from unbraid.vst3 import protocol
from unbraid.vst3.background_tracker import BackgroundTracker
from unbraid.vst3.controls import Controls
from unbraid.vst3.protocol import Answer, Request, Verb
from unbraid.vst3.setups import Effect, Setup, stems_of


class Instance:
    _setup: Setup
    _processor: Effect
    _performer: Performer | None

    def __init__(self, controls: Controls, keep_tracks: bool) -> None:
        """`keep_tracks` is for pedalboard, which drops MIDI: Python asks for the tracks later."""
        self._controls, self._keep_tracks = controls, keep_tracks
        self._setup_bytes = b""
        self._numbers: Sequence[float] = ()
        self._editor: EditorProcess | None = None
        self._background: BackgroundTracker | None = None

    def answer(self, request: Request, numbers: Sequence[float], payload: memoryview) -> Answer:
        if request.verb == Verb.CLOSE_EDITOR:
            if self._editor:
                self._editor.close()
            self._editor = None
            return []
        if request.verb == Verb.CONFIGURE:
            return [self._configure(request, numbers, bytes(payload))]
        self._follow(numbers)
        if request.verb == Verb.POLL_EDITOR:
            return [self._poll_editor(request)]
        if request.fresh:
            self._restart()
        if request.verb == Verb.GET_TRACKS:
            return [self._tracks(request.rate)]
        audio = np.frombuffer(payload, np.float32).reshape(request.channels, -1)
        self._fed += audio.shape[1]
        return [self._buses(request, audio).data.cast("B"), self._midi(request)]

    def _configure(self, request: Request, numbers: Sequence[float], setup_bytes: bytes) -> bytes:
        self._catch_up()
        if setup_bytes != self._setup_bytes:
            setup = Setup.from_bytes(setup_bytes)
            self._adopt(setup, setup_bytes, setup.build(self._controls.kind))
        self._follow(numbers)
        latency = self._processor.latency_samples(request.rate)
        if request.real_time:
            warm_up(self._processor, request.rate, request.channels)
        self._restart()
        return protocol.LATENCY.pack(latency)

    def _adopt(self, setup: Setup, setup_bytes: bytes, processor: Effect) -> None:
        stems = stems_of(processor)
        stem_of_slot = self._controls.stem_of_slot(stems)
        self._bus_stems = [stem_of_slot.get(slot) for slot in self._controls.slots]
        self._setup, self._setup_bytes, self._processor = setup, setup_bytes, processor
        self._numbers = ()
        self._restart()

    def _restart(self) -> None:
        if self._background:
            self._background.close()
        self._processor.reset()
        self._fed = self._cut = 0
        self._performer = self._background = None
        if isinstance(self._processor, PitchTracker) and not self._keep_tracks:
            self._performer = Performer(self._processor.voice_count, self._processor.values)

    def _follow(self, numbers: Sequence[float]) -> None:
        if numbers == self._numbers:
            return
        self._catch_up()
        self._numbers = numbers
        values = self._controls.to_values(numbers, stems_of(self._processor))
        try:
            self._processor.update(**values)
        except UnbraidError:  # automation can cross min_hz over max_hz; the rest still applies
            for name, value in values.items():
                try:
                    self._processor.update(**{name: value})
                except UnbraidError as error:
                    print(f"unbraid: {error}", file=sys.stderr)

    def _catch_up(self) -> None:
        if self._background:
            self._background.catch_up()

    def _buses(self, request: Request, audio: Floats) -> Floats:
        """(buses, channels, samples), as long as the input: the latency comes out as silence."""
        processor, stems = self._processor, {}
        if isinstance(processor, PitchTracker) and not self._performer:
            self._background = self._background or BackgroundTracker(
                processor, request.rate, len(audio)
            )
            main = self._background.push(audio)
        elif isinstance(processor, Separator) and request.buses > 1:
            stems = processor.stems(audio, request.rate, reset=False)
            main = processor.remix(stems)
        else:
            main = processor.process(audio, request.rate, reset=False)
        if request.buses == 1 and main.shape == audio.shape:
            return main[None]
        buses = np.zeros((request.buses, *audio.shape), np.float32)
        ready = buses[:, :, audio.shape[1] - main.shape[1] :]
        ready[0] = main
        for bus, stem in zip(ready[1:], self._bus_stems, strict=False):
            if stem:
                bus[:] = stems[stem]
        return buses

    def _midi(self, request: Request) -> bytes:
        if self._editor:
            self._catch_up()
        elif self._background:
            return b""
        contours = self._processor.new_frames(self._keep_tracks)
        if self._editor and contours is not None:
            self._editor.send_frames(contours)
        if not self._performer or contours is None:
            return b""
        if request.cut > self._cut:
            self._cut = request.cut
            self._performer.cut(-(-request.cut * FRAME_RATE // request.rate))
        return b"".join(
            protocol.MIDI.pack(-(-frame * request.rate // FRAME_RATE), *message)
            for frame, message in self._performer.push(contours, self._processor.values)
        )

    def _tracks(self, rate: int) -> bytes:
        """Those of the audio that has come out, and not of the silence that pushed it out."""
        self._catch_up()
        tracks, samples = self._processor.tracks, self._fed - self._processor.latency_samples(rate)
        if tracks is None:
            return b""
        frames = frame_count(max(samples, 0), rate)
        archive = io.BytesIO()
        columns = np.stack([tracks.f0_hz, tracks.confidence, tracks.level_db])[:, :frames]
        np.savez(archive, columns=columns, labels=json.dumps([tracks.names, tracks.settings]))
        return archive.getvalue()

    def _poll_editor(self, request: Request) -> bytes:
        self._catch_up()
        editor = self._editor = self._editor or EditorProcess()
        setup_bytes = self._setup_bytes
        edits: dict[str, Value] = {}
        editor.show(self._hosted(), request.late_blocks)
        for edit in editor.requests():
            try:
                edits |= self._apply_request(edit)
            except UnbraidError as error:
                editor.refuse(str(error))
        editor.show(self._hosted(), request.late_blocks)
        numbers = self._controls.to_numbers(edits, stems_of(self._processor))
        new_setup = b"" if self._setup_bytes == setup_bytes else self._setup_bytes
        return struct.pack(f"<{len(numbers)}d", *numbers) + new_setup

    def _apply_request(self, request: object) -> dict[str, Value]:
        """Take values, voices or a preset from the editor; return what the host must hear of."""
        kind, values = self._controls.kind, self._processor.values
        if isinstance(request, dict):
            self._processor.update(**request)
            self._numbers = ()
            return {
                name: new for name, new in self._processor.values.items() if new != values[name]
            }
        if isinstance(request, list):
            setup = replace(self._setup, voices=tuple(load_model(Voice, path) for path in request))
            processor = setup.build(kind)
            processor.update(**values)
        else:
            bare = Setup(str(request), {}, ()).build(kind)
            voices = self._setup.voices[: bare.voice_count]
            setup = replace(Setup.of(bare), voices=voices)
            processor = setup.build(kind)
        self._adopt(setup, setup.to_bytes(), processor)
        return {name: new for name, new in processor.values.items() if new != values.get(name)}

    def _hosted(self) -> Hosted:
        return Hosted.of(self._processor, self._setup.preset)


def tracks_from_bytes(data: bytes) -> Tracks | None:
    if not data:
        return None
    with np.load(io.BytesIO(data)) as archive:
        names, settings = json.loads(str(archive["labels"]))
        f0_hz, confidence, level_db = archive["columns"]
    return Tracks(f0_hz, confidence, level_db, tuple(names), settings)
