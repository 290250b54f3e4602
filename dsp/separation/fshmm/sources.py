"""Sources, learned beforehand or left to adapt, and the model of their mixture."""

import re
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from numpy.random import Generator

from unbraid.dsp.arrays import Doubles, Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.separation.fshmm.bands import HIGHEST_HZ, Bands, regrid, top_hz
from unbraid.dsp.separation.fshmm.frame import LEAST
from unbraid.dsp.separation.fshmm.model import Component, FsHmm, Parameter
from unbraid.dsp.separation.fshmm.size import MOST_PATTERNS, MOST_STATES, count_states
from unbraid.dsp.settings import Within
from unbraid.dsp.stream.stft import Stft

FRAME_MS = 64.0
SHORTEST_FRAME_MS, LONGEST_FRAME_MS = 8, 256
FLOOR_DB = -20.0
MOST_SOURCES = 16

_STEM_NAME = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
_LONGEST_NAME = 32
_ADAPTED_COMPONENTS = 8
_ROOM_TO_GROW = 0.01  # added to a pattern that adapts: multiplying cannot lift a band from zero
_PAUSE_SWITCH = 1e-3  # the chance in each frame that a pause starts, or ends


@dataclass(frozen=True)
class Source:
    """The model of one sound: K components of J states. K = 1 is an S-HMM, and J = 1 an NMF."""

    hz: Doubles  # (bands,), rising
    patterns: Floats  # (K, J, bands): power spectra
    transitions: Doubles  # (K, J, J)

    def __post_init__(self) -> None:
        components, states, bands = self.patterns.shape
        if self.hz.shape != (bands,) or self.transitions.shape != (components, states, states):
            raise ValueError("the shapes of hz, patterns and transitions do not agree")
        if any(array.dtype.kind != "f" for array in (self.hz, self.patterns, self.transitions)):
            raise ValueError("hz, patterns and transitions must be floating-point arrays")
        if bands < 2 or (np.diff(self.hz) <= 0).any() or self.hz[0] < 0:
            raise ValueError("hz must rise through two bands or more")
        if self.patterns.min() < 0 or not self.patterns.any(-1).all():
            raise ValueError("each pattern must be a power spectrum")
        if self.transitions.min() < 0 or not np.allclose(self.transitions.sum(-1), 1):
            raise ValueError("each row of transitions must be a distribution")


@dataclass(frozen=True)
class SourceSettings:
    """One stem: a learned `model`, or else a size for one that is fitted to the recording."""

    name: str
    model: Source | None = None
    adapt: bool | None = None  # whether a learned model goes on learning; by default it does not
    components: Annotated[int, Within(1, MOST_PATTERNS)] | None = None
    states: Annotated[int, Within(1, MOST_STATES)] | None = None
    pause_nats: Annotated[float, Within(0, 100)] = 0.0  # see `with_pause`; 0 adds no pause

    def __post_init__(self) -> None:
        name = self.name
        if not _STEM_NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
            raise UnbraidError(
                f"{name[:40]!r} cannot name a source: use up to {_LONGEST_NAME} lower-case "
                "letters, digits and single underscores, starting with a letter"
            )
        if name == "limit":
            raise UnbraidError("'limit' cannot name a source, as limit_db is taken: rename it")
        if self.model and (self.components or self.states):
            raise UnbraidError(
                f"source {name} takes its size from its model: remove components and states"
            )
        if not self.model and self.adapt is False:
            raise UnbraidError(f"source {name} has no model, so it must adapt: give it a model")
        if self.pause_nats and (not self.model or self.adapt or self.model.patterns.shape[1] == 1):
            raise UnbraidError(
                f"source {name} is not a learned S-HMM held fixed, so remove its pause_nats"
            )

    @property
    def shape(self) -> tuple[int, int]:
        """Components, and the states of each."""
        if self.model:
            return len(self.model.patterns), self.model.patterns.shape[1] + bool(self.pause_nats)
        states = self.states or 1
        return self.components or (1 if states > 1 else _ADAPTED_COMPONENTS), states

    def start(self, index: int, hz: Doubles, spectrum: Floats, rng: Generator) -> list[Component]:
        """Its components on these bands. Without a model, they vary `spectrum` at random."""
        if not self.model:
            return random_components(*self.shape, spectrum, rng, index)
        patterns = regrid(self.model.patterns / self.model.patterns.max(), self.model.hz, hz)
        patterns /= patterns.mean(-1, keepdims=True) + 1e-30
        patterns += _ROOM_TO_GROW if self.adapt else LEAST
        held: tuple[Parameter, ...] = () if self.adapt else ("patterns", "transitions")
        pairs = zip(patterns, self.model.transitions, strict=True)
        components = [Component(own, transitions, held, index) for own, transitions in pairs]
        return (
            [with_pause(c, self.pause_nats) for c in components] if self.pause_nats else components
        )


@dataclass(frozen=True)
class MixtureSettings:
    """What the file and live separators share."""

    sources: tuple[SourceSettings, ...]
    frame_ms: Annotated[float, Within(SHORTEST_FRAME_MS, LONGEST_FRAME_MS)] = FRAME_MS
    floor_db: Annotated[float, Within(-60, 0)] = FLOOR_DB
    seed: Annotated[int, Within(0, 2**32 - 1)] = 0

    def __post_init__(self) -> None:
        if not 2 <= len(self.sources) <= MOST_SOURCES:
            raise UnbraidError(
                f"it needs 2 to {MOST_SOURCES} sources, not {len(self.sources)}: "
                "give each a [[model.sources]] table"
            )
        count_states(self.sizes)

    @property
    def sizes(self) -> list[int]:
        """J of every component."""
        shapes = (source.shape for source in self.sources)
        return [states for components, states in shapes for _ in range(components)]

    @property
    def stems(self) -> tuple[str, ...]:
        return tuple(source.name for source in self.sources)

    @property
    def tracks_pitch(self) -> bool:
        return False

    @property
    def floor(self) -> np.float32:
        """Added to data and model alike, or faint bands would count as much as loud ones."""
        return np.float32(10 ** (self.floor_db / 10))

    def stft(self, rate: int) -> Stft:
        return half_overlapping(rate, self.frame_ms)

    def bands(self, stft: Stft) -> Bands:
        """As far up as every learned model goes."""
        tops_hz = (top_hz(source.model.hz) for source in self.sources if source.model)
        return Bands(stft, min(tops_hz, default=HIGHEST_HZ))

    def mixture(self, bands: Bands, spectrum: Floats, rng: Generator) -> FsHmm:
        """The model that estimation starts from, for a recording with this mean spectrum."""
        parts = (s.start(i, bands.hz, spectrum, rng) for i, s in enumerate(self.sources))
        return FsHmm([component for part in parts for component in part], float(self.floor))

    def even_gains(self) -> Floats:
        """A gain for each pattern, such that each source on its own matches a frame's level."""
        shapes = [source.shape for source in self.sources]
        return np.concatenate([np.full(k * j, 1 / k, np.float32) for k, j in shapes])


def half_overlapping(rate: int, frame_ms: float) -> Stft:
    return Stft.near(rate, frame_ms / 2000, 2)


def random_components(
    count: int, states: int, spectrum: Floats, rng: Generator, source: int = 0
) -> list[Component]:
    transitions = np.full((states, states), 1 / states)
    patterns = jittered(spectrum, (count, states, len(spectrum)), rng)
    return [Component(own, transitions, source=source) for own in patterns]


def with_pause(component: Component, nats: float) -> Component:
    """With one more state, which is silent, and favoured by `nats` in every frame.

    A state with a free gain always fits at least as well as silence does, so without that favour
    a source would never be found absent.
    """
    states = len(component.patterns)
    transitions = np.full((states + 1, states + 1), _PAUSE_SWITCH / states)
    transitions[:-1, :-1] = component.transitions
    transitions[:, :-1] *= np.exp(-nats)
    transitions[:, -1] = [_PAUSE_SWITCH] * states + [1]
    patterns = np.pad(component.patterns, ((0, 1), (0, 0)))
    return replace(component, patterns=patterns, transitions=transitions)


def jittered(values: Floats, shape: tuple[int, ...], rng: Generator) -> Floats:
    """`values`, broadcast to `shape`, each times a random factor from 0.5 to 1.5."""
    return values * (rng.random(shape, np.float32) + np.float32(0.5))
