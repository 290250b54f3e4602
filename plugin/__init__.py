"""Pull a recording apart: a MIDI track for each speaker, and stems of speech and music."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from unbraid.chain import Chain
    from unbraid.dsp.errors import UnbraidError
    from unbraid.dsp.pitch.model import Voice
    from unbraid.labelled import learn_templates
    from unbraid.pitch_tracker import PitchTracker
    from unbraid.scoring import score
    from unbraid.separator import Separator
    from unbraid.sources import learn_source
    from unbraid.tracks import Tracks
    from unbraid.voices import learn_voice

__version__ = "0.1.0"
__all__ = [
    "Chain",
    "PitchTracker",
    "Separator",
    "Tracks",
    "UnbraidError",
    "Voice",
    "learn_source",
    "learn_templates",
    "learn_voice",
    "score",
]

# Each name is imported when first used, so that `import unbraid` costs no numpy or numba.
_HOMES = {
    "Chain": "unbraid.chain",
    "PitchTracker": "unbraid.pitch_tracker",
    "Separator": "unbraid.separator",
    "Tracks": "unbraid.tracks",
    "UnbraidError": "unbraid.dsp.errors",
    "Voice": "unbraid.dsp.pitch.model",
    "learn_source": "unbraid.sources",
    "learn_templates": "unbraid.labelled",
    "learn_voice": "unbraid.voices",
    "score": "unbraid.scoring",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'unbraid' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
