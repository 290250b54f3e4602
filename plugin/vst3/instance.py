"""What the worker does with each request."""

import io
import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from unbraid.base.parameters import TRACKING, Value, defaults
from unbraid.config.preset import LIVE_DEFAULTS
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.editor_link import messages
from unbraid.editor_link.messages import NO_TAKE, Command, Health, Hosted
from unbraid.files.models import load_model
from unbraid.processors.warm_up import warm_up
from unbraid.tracks.tracks import Tracks
from unbraid.vst3.capture import Capture
from unbraid.vst3.controls import HostControls
from unbraid.vst3.playback import Playback
from unbraid.vst3.protocol import Poll, PollReply, WorkerRequest
from unbraid.vst3.setups import Effect, Setup, check_playable, stems_of
from unbraid.vst3.views import Views


class Instance:
    """`numbers` are the host's parameters. `HostControls` turns them into processor values."""

    def __init__(
        self, controls: HostControls, keep_tracks: bool, environment: dict[str, str] | None = None
    ) -> None:
        """`environment` is for the processes of the windows."""
        self._controls, self._keep_tracks = controls, keep_tracks
        self._setup_bytes = b""  # of `_processor`, or empty if the host has another setup
        self._setup = Setup(LIVE_DEFAULTS[controls.kind], {}, ())
        self._built: Effect | None = None
        self._latency = 0
        self._playback: Playback | None = None
        self._numbers: Sequence[float] = ()  # those that `_playback` has been given
        self._capture: Capture | None = None
        self._views = Views(environment)

    def configure(self, request: WorkerRequest, setup_bytes: bytes) -> int:
        """Take a setup and a rate, and return the latency."""
        self._stop()
        if setup_bytes != self._setup_bytes:
            self._setup_bytes = b""
            setup = Setup.from_bytes(setup_bytes)
            self._adopt(setup, setup.build(self._controls.kind))
            self._setup_bytes = setup_bytes
            self._find_take()
        self._processor.update(**self._widest)
        self._latency = self._processor.latency_samples(request.rate)
        return self._latency

    def warm_up(self, request: WorkerRequest, numbers: Sequence[float]) -> None:
        self._stop()
        self._follow(request, numbers)
        self._stop()
        warm_up(self._processor, request.rate, request.channels)

    def process(
        self, request: WorkerRequest, numbers: Sequence[float], audio: Floats, out: Floats
    ) -> bytes:
        """Fill the buses in `out`, and return the MIDI."""
        if self._capture:
            self._record(lambda capture: capture.hear(request, audio))
        playback = self._follow(request, numbers)
        playback.watched = bool(self._views.open)
        return playback.push(request, audio, out, self._bus_stems)

    def tracks(self, request: WorkerRequest, numbers: Sequence[float]) -> bytes:
        """For `tracks_from_bytes`."""
        if (tracks := self._follow(request, numbers).tracks()) is None:
            return b""
        archive = io.BytesIO()
        columns = np.stack([tracks.f0_hz, tracks.confidence, tracks.level_db])
        bands: dict[str, Any] = {} if tracks.bands_db is None else {"bands_db": tracks.bands_db}
        labels = json.dumps([tracks.names, tracks.settings])
        np.savez(archive, columns=columns, labels=labels, **bands)
        return archive.getvalue()

    def poll(
        self, request: WorkerRequest, numbers: Sequence[float], poll: Poll | None
    ) -> PollReply:
        """Serve the windows. Return the numbers that they have set, and any new setup."""
        self._views.follow_host(poll)
        if self._playback:
            self._playback.catch_up()
        setup_bytes, processor = self._setup_bytes, self._processor
        values = self._processor.values | self._values(numbers)
        self._views.show(self._hosted(values))
        for view in self._views.open:
            for command in view.commands():
                try:
                    values = self._obey(command, values)
                except UnbraidError as error:
                    view.refuse(str(error))

        health = Health(request.late_blocks)
        if poll:
            latency_ms = 1000 * poll.latency / request.rate if request.rate else 0
            health = Health(request.late_blocks, latency_ms, poll.problem)
        take = self._capture.take if self._capture else NO_TAKE
        self._views.show(self._hosted(values), health, take)
        if self._playback:
            self._views.show_sound(self._playback)

        wanted = self._controls.to_numbers(values, stems_of(self._processor))
        edits = [np.nan if new == old else new for new, old in zip(wanted, numbers, strict=True)]
        new_setup = b"" if self._setup_bytes == setup_bytes else self._setup_bytes
        return PollReply(edits, new_setup, self._processor is processor, self._views.notice)

    def close_windows(self) -> None:
        self._views.close()

    def close(self) -> None:
        self._record(Capture.stop)

    @property
    def _processor(self) -> Effect:
        """If the host's setup cannot be built, the usual one is shown, so it can be replaced."""
        if not self._built:
            return self._adopt(self._setup, self._setup.build(self._controls.kind))
        return self._built

    @property
    def _widest(self) -> dict[str, Value]:
        """What a tracker starts each stream with, since its range then decides its latency."""
        return defaults(TRACKING) | self._setup.beyond if self._controls.kind == "pitch" else {}

    def _values(self, numbers: Sequence[float]) -> dict[str, Value]:
        return self._controls.to_values(numbers, stems_of(self._processor), self._setup.beyond)

    def _adopt(self, setup: Setup, processor: Effect) -> Effect:
        check_playable(processor)
        stem_of_slot = self._controls.stem_of_slot(stems_of(processor))
        self._stop()
        self._bus_stems = [stem_of_slot.get(slot) for slot in self._controls.slots]
        self._setup, self._built = setup, processor
        return processor

    def _stop(self) -> None:
        if self._playback:
            self._playback.close()
        self._playback = None

    def _follow(self, request: WorkerRequest, numbers: Sequence[float]) -> Playback:
        """The present stream, or a new one, with these numbers."""
        if request.fresh:
            self._stop()
        if self._playback and numbers == self._numbers:
            return self._playback
        self._numbers = numbers
        values = self._values(numbers)
        if self._playback:
            self._playback.follow(values, bool(request.times_output))
        else:
            self._processor.update(**self._widest)
            stream = request.rate, request.channels, self._latency, values, self._keep_tracks
            self._playback = Playback(self._processor, *stream)
        return self._playback

    def _obey(self, command: Command, values: dict[str, Value]) -> dict[str, Value]:
        """Return the values that the host should then have."""
        kind = self._controls.kind
        match command:
            case messages.Changed(changed):
                values = self._checked(values | changed)
                beyond = {k: v for k, v in self._setup.beyond.items() if k not in changed}
                beyond |= self._controls.beyond({k: v for k, v in values.items() if k in changed})
                if beyond != self._setup.beyond:
                    setup = replace(self._setup, beyond=beyond)
                    self._change_setup(setup, setup.build(kind))
            case messages.EnrolVoices(paths):
                setup = replace(self._setup, voices=tuple(load_model(Voice, p) for p in paths))
                self._change_setup(setup, setup.build(kind))
            case messages.ChoosePreset(preset):
                setup = Setup.choose(kind, preset, self._setup.voices)
                setup = replace(setup, take=self._setup.take)
                return self._change_setup(setup, setup.build(kind)).values
            case messages.StartCapture(path):
                self._record(Capture.stop)
                self._capture = Capture.start(path, self._setup.voices)
                self._setup = replace(self._setup, take=str(path))
                if self._setup_bytes:  # or the stand-in would replace the project's own setup
                    self._setup_bytes = self._setup.to_bytes()
            case messages.StopCapture():
                self._record(Capture.stop)
            case messages.OpenEditor():
                self._views.open_editor()
        return values

    def _change_setup(self, setup: Setup, processor: Effect) -> Effect:
        """The module answers a new setup with CONFIGURE, and the same one with nothing."""
        if (setup_bytes := setup.to_bytes()) != self._setup_bytes:
            self._adopt(setup, processor)
            self._setup_bytes = setup_bytes
        return processor

    def _find_take(self) -> None:
        """Offer the take that the setup names, as when a project is reopened."""
        path = Path(self._setup.take) if self._setup.take else None
        if path != (self._capture and self._capture.take.path):
            self._record(Capture.stop)
            self._capture = Capture.reopen(path, self._setup.voices) if path else None

    def _checked(self, values: dict[str, Value]) -> dict[str, Value]:
        """Check them on the processor and then undo that, as they must arrive with the audio."""
        present = self._processor.values
        self._processor.update(**values)
        values = self._processor.values
        self._processor.update(**present)
        return values

    def _hosted(self, values: dict[str, Value]) -> Hosted:
        return replace(Hosted.of(self._processor, self._setup.preset), values=values)

    def _record(self, step: Callable[[Capture], None]) -> None:
        """A take that cannot be written does not stop the sound."""
        if not (capture := self._capture):
            return
        try:
            step(capture)
        except UnbraidError as error:
            capture.abandon()
            for view in self._views.open:
                view.refuse(str(error))


def tracks_from_bytes(data: bytes) -> Tracks | None:
    if not data:
        return None
    with np.load(io.BytesIO(data)) as archive:
        names, settings = json.loads(str(archive["labels"]))
        f0_hz, confidence, level_db = archive["columns"]
        return Tracks(f0_hz, confidence, level_db, tuple(names), settings, archive.get("bands_db"))
