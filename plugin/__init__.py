"""Pull a recording apart: a MIDI track for each speaker, and stems of speech and music."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from unbraid.dsp.errors import UnbraidError
    from unbraid.dsp.pitch.model import Voice
    from unbraid.evaluate.scoring import score
    from unbraid.learn.sources import learn_source
    from unbraid.learn.speakers import find_speakers
    from unbraid.learn.templates import learn_templates
    from unbraid.learn.voices import learn_voice
    from unbraid.processors.chain import Chain
    from unbraid.processors.pitch_tracker import PitchTracker
    from unbraid.processors.separator import Separator
    from unbraid.processors.speakers import Speakers
    from unbraid.tracks.tracks import Tracks
    from unbraid.tracks.turns import Turns

__version__ = "0.3.0"
__all__ = [
    "Chain",
    "PitchTracker",
    "Separator",
    "Speakers",
    "Tracks",
    "Turns",
    "UnbraidError",
    "Voice",
    "find_speakers",
    "learn_source",
    "learn_templates",
    "learn_voice",
    "score",
]

# Each name is imported when first used, so that `import unbraid` costs no numpy or numba.
_HOMES = {
    "Chain": "unbraid.processors.chain",
    "PitchTracker": "unbraid.processors.pitch_tracker",
    "Separator": "unbraid.processors.separator",
    "Speakers": "unbraid.processors.speakers",
    "Tracks": "unbraid.tracks.tracks",
    "Turns": "unbraid.tracks.turns",
    "UnbraidError": "unbraid.dsp.errors",
    "Voice": "unbraid.dsp.pitch.model",
    "find_speakers": "unbraid.learn.speakers",
    "learn_source": "unbraid.learn.sources",
    "learn_templates": "unbraid.learn.templates",
    "learn_voice": "unbraid.learn.voices",
    "score": "unbraid.evaluate.scoring",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'unbraid' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
