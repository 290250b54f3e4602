"""What both processors share: pedalboard's calling convention, and parameters."""

import os
import warnings
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from unbraid.base.array_layout import Layout, as_samples
from unbraid.base.limits import check_stream
from unbraid.base.parameters import Parameter, Value, checked
from unbraid.base.spelling import choose
from unbraid.config.preset import Preset
from unbraid.config.settings import preset_values
from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.pitch.model import Voice
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.files.models import load_model
from unbraid.processors.diariser import Diariser
from unbraid.processors.replay import Replay
from unbraid.processors.speakers import Speakers, TurnsSource, load_turns
from unbraid.tracks.turns import Turns

VoiceSource = Voice | str | os.PathLike[str]

_BLOCK_S = 2  # long enough to batch well, short enough to stay in the processor's cache


class Processor(ABC):
    """Called like a pedalboard plugin. Each parameter is also an attribute.

    Subclasses say how a stream starts and how a block goes through it. A block's result has
    time as its last axis, and lags the input by exactly the latency.
    """

    def __init__(
        self,
        preset: Preset,
        declared: tuple[Parameter, ...],
        values: dict[str, object],
        tracking: TrackerSettings | None,
        voices: Sequence[VoiceSource] | VoiceSource,
        turns: TurnsSource | None,
    ) -> None:
        self._preset, self._declared, self._tracking = preset, declared, tracking
        self._values: dict[str, Value] = {}
        most = tracking.voices if tracking else 0
        self._voices = _load_voices(voices, most, preset)
        if turns is not None:
            self._require_finding()
        self._turns = None if turns is None else load_turns(turns, len(self._voices), most)
        self._found: Speakers | None = None  # in the latest whole recording
        self._replay = Replay()
        self._layout, self._rate = Layout(1, None), 0  # a rate of 0: no stream is running
        self.update(**preset_values(preset, declared) | self._checked(values))

    @property
    def preset(self) -> Preset:
        return self._preset

    @property
    def voices(self) -> tuple[Voice, ...]:
        """The enrolled voices; the first is voice 1."""
        return self._voices

    @property
    def voice_count(self) -> int:
        """How many voices it tracks. Until it knows the speakers, that is the most it could."""
        if self.finds_speakers and (speakers := self._speakers()):
            return len(speakers)
        return self._tracking.voices if self._tracking else 0

    @property
    def finds_speakers(self) -> bool:
        """Whether the preset follows any number of speakers, by their turns."""
        return self._tracking is not None and self._tracking.finds_speakers

    @property
    def turns(self) -> Turns | None:
        """Who talks when: as it was given, or as it was found in the latest whole recording."""
        return self._found.turns if self._found else self._turns

    def with_speakers(
        self, voices: Sequence[VoiceSource] | VoiceSource, turns: TurnsSource | None = None
    ) -> Self:
        """A new processor with this one's preset and values, for other voices and turns."""
        made: Self = _rebuild(type(self), self._preset.reference, voices, self._values, turns)
        return made

    @property
    def parameters(self) -> dict[str, Parameter]:
        """The declaration of each parameter, by name."""
        return {parameter.name: parameter for parameter in self._declared}

    @property
    def values(self) -> dict[str, Value]:
        return dict(self._values)

    def update(self, /, **values: object) -> None:
        """Set several parameters at once. If one is refused, none changes."""
        proposed = self._values | self._checked(values)
        self._apply(proposed)
        self._values = proposed

    def save_preset(self, path: str | os.PathLike[str]) -> None:
        """Write the preset and the present parameter values as a preset file."""
        self._preset.save_with(path, self._values)

    def process(
        self,
        input_array: ArrayLike,
        sample_rate: float,
        buffer_size: int = 8192,
        reset: bool = True,
    ) -> Floats:
        """Process a whole recording, or with `reset=False` the next block of a stream.

        A stream's output is aligned with its input, and so comes up short by the latency until
        `flush`. `buffer_size` is there for pedalboard's sake: the result never depends on it.
        """
        result = self._run(input_array, sample_rate, buffer_size, reset)
        return self._layout.from_engine(self._mixed(result))

    __call__ = process

    def flush(self) -> Floats:
        """End the stream, and return what it still held."""
        return self._layout.from_engine(self._mixed(self._finish()))

    def reset(self) -> None:
        """Forget all audio. Parameters keep their values."""
        self._rate, self._found = 0, None
        self._replay.forget()

    @abstractmethod
    def latency_samples(self, sample_rate: float) -> int:
        """Exactly how far a stream's output falls short of its input."""

    def as_plugin(self) -> Any:
        """A native plugin with this preset, these voices and these values, for a `Pedalboard`."""
        from unbraid.vst3.hosting import as_plugin

        return as_plugin(self)

    def show_editor(self) -> None:
        """Open the editor on this processor, and return when it is closed."""
        from unbraid.editor_link.editor import show_editor

        show_editor(self, self._become)

    def _checked(self, values: dict[str, object]) -> dict[str, Value]:
        return checked(self._declared, {self._meant(name): values[name] for name in values})

    def _meant(self, name: str) -> str:
        """The parameter that a name stands for. A person's gain is that of their voice."""
        if name in (own := self.parameters):
            return name
        people = *enumerate(self._speakers(), 1), *enumerate(self._voices, 1)
        spellings = {f"{v.name}_db": f"voice{k}_db" for k, v in people if f"voice{k}_db" in own}
        spellings |= {parameter: parameter for parameter in own}
        return spellings[choose(name, spellings, "parameter")]

    def _become(self, other: "Processor") -> None:
        """Take on the preset, voices and values of another of its class, for all who hold this."""
        self.__dict__ = other.__dict__

    @abstractmethod
    def _apply(self, values: dict[str, Value]) -> None:
        """Hand new values to the running stream, or refuse them."""

    @abstractmethod
    def _start(self, rate: int, channels: int) -> None: ...

    @abstractmethod
    def _push(self, block: Floats, last: bool) -> Floats: ...

    @abstractmethod
    def _nothing(self, channels: int) -> Floats:
        """A result with no samples."""

    def _require_finding(self) -> TrackerSettings:
        if self._tracking is None or not self.finds_speakers:
            raise UnbraidError(
                f"preset {self._preset.name} does not follow speakers by their turns: use speakers"
            )
        return self._tracking

    def _speakers(self) -> tuple[Voice, ...]:
        """The voices to follow. Where there are turns, those say how many, and name them."""
        if self._found:
            return self._found.voices
        return Speakers.named(self._voices, self._turns).voices if self._turns else self._voices

    def _mixed(self, result: Floats) -> Floats:
        """A result as (channels, samples)."""
        return result

    def _run(
        self, input_array: ArrayLike, sample_rate: float, buffer_size: int, reset: bool
    ) -> Floats:
        if buffer_size < 1:
            raise UnbraidError(f"buffer_size must be 1 or more, not {buffer_size}")
        samples, running = as_samples(input_array), bool(self._rate) and not reset
        layout = Layout.of(samples.shape, self._layout if running else None)
        rate = check_stream(sample_rate, layout.channels)
        audio = layout.to_engine(samples)
        if not running:
            self._begin(audio, rate, whole=reset)
        elif (rate, layout.channels) != (self._rate, self._layout.channels):
            raise UnbraidError(
                f"the stream began with {self._layout.channels} channels at {self._rate} Hz, and "
                f"this block has {layout.channels} at {rate} Hz: call flush() or reset() first"
            )
        self._layout, self._rate = layout, rate
        results = [self._advance(block, False) for block in _blocks(audio, rate)]
        if reset:
            results.append(self._finish())
            if self._tracking:
                self._replay.keep(audio, rate)
        if len(results) == 1:
            return results[0]
        return np.concatenate([self._nothing(layout.channels), *results], axis=-1)

    def _begin(self, audio: Floats, rate: int, whole: bool) -> None:
        """Start a stream whose first block is `audio`."""
        if whole:
            self._replay.forget()
        if (earlier := self._replay.before(audio, rate)) is None:
            self.reset()
        self._found = None
        if self.finds_speakers and not self._speakers():
            self._found = self._find_speakers(audio, rate, whole)
        self._start(rate, len(audio))
        for block in () if earlier is None else _blocks(earlier, rate):
            self._advance(block, False)

    def _find_speakers(self, audio: Floats, rate: int, whole: bool) -> Speakers:
        if not whole:
            raise UnbraidError(
                f"preset {self._preset.name} must hear a whole recording to learn who is in "
                "it: for a stream, pass voices=unbraid.find_speakers(recording)"
            )
        found = Diariser(self._require_finding()).listen(_blocks(audio, rate), rate).speakers()
        for warning in found.warnings:
            warnings.warn(warning, stacklevel=1)
        return found

    def _advance(self, block: Floats, last: bool) -> Floats:
        return self._replay.unreturned(self._push(block, last))

    def _finish(self) -> Floats:
        self._replay.forget()
        if not self._rate:
            return self._nothing(self._layout.channels)
        rest = self._advance(np.zeros((self._layout.channels, 0), np.float32), True)
        self._rate = 0
        return rest

    def __getattr__(self, name: str) -> Any:
        if name in self.__dict__.get("_values", ()):
            return self._values[name]
        if name.endswith("_db"):
            with suppress(UnbraidError):
                return self._values[self._meant(name)]
        raise AttributeError(f"{type(self).__name__} has no attribute or parameter {name!r}")

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("_") or hasattr(type(self), name):
            super().__setattr__(name, value)
        else:
            self.update(**{name: value})

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._values]

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy or a pickle has the same settings, and no stream."""
        settings = self._preset.reference, self._voices, self._values, self._turns
        return _rebuild, (type(self), *settings)

    def __repr__(self) -> str:
        changed = [p.name for p in self._declared if self._values[p.name] != p.default]
        settings = "".join(f", {name}={self._values[name]!r}" for name in changed)
        return f"{type(self).__name__}({self._preset.reference!r}{settings})"


def _blocks(audio: Floats, rate: int) -> list[Floats]:
    step = _BLOCK_S * rate
    return [audio[:, start : start + step] for start in range(0, audio.shape[1], step)]


def _rebuild(
    kind: Any,
    preset: str,
    voices: Sequence[VoiceSource] | VoiceSource,
    values: dict[str, Value],
    turns: TurnsSource | None = None,
) -> Any:
    given = {} if turns is None else {"turns": turns}  # a user's subclass may not take turns
    return kind(preset, voices=voices, **given, **values)


def _load_voices(
    voices: Sequence[VoiceSource] | VoiceSource, most: int, preset: Preset
) -> tuple[Voice, ...]:
    given = [voices] if isinstance(voices, Voice | str | os.PathLike) else list(voices)
    if len(given) > most:
        advice = f"give at most {most}" if most else "leave them out, or use two-voices"
        raise UnbraidError(f"preset {preset.name} cannot take {len(given)} voices: {advice}")
    return tuple(v if isinstance(v, Voice) else load_model(Voice, v) for v in given)
