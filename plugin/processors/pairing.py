"""Which pitch tracks go with which stems, for the command line, batches and the editor alike.

This takes plain descriptions of the processors, so that a caller need not load their models.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath

from unbraid.base.parameters import TRACKING, Value
from unbraid.config.preset import DEFAULTS

_VOICE_STEM = re.compile(r"voice[1-9]\d*")


@dataclass(frozen=True)
class Pairing:
    """How a separation and a pitch tracking of one recording fit together.

    Attributes:
        voice_stems: the stem of each of the separator's own tracks, in order. It is empty if the
            separator has none. Enrolled voices go to the separator if there are any, and
            otherwise to the tracker.
        speech_stems: the stems whose sum a tracker should hear.
        shares_tracks: whether the separator's own tracks are those that were asked for, so that
            the tracker need not run and only its note settings count.
        conflict: the tracker's setting that the separator's own tracks cannot honour, if any.
    """

    voice_stems: tuple[str, ...]
    speech_stems: tuple[str, ...]
    shares_tracks: bool = False
    conflict: str | None = None


def pair(
    stems_preset: str,
    stem_names: Sequence[str],
    stems_track_pitch: bool,
    pitch_preset: str = DEFAULTS["pitch"],
    pitch_values: Mapping[str, Value] | None = None,
    pitch_voices: int = 2,
) -> Pairing:
    """Pair a Separator with a PitchTracker. The presets are given by name or by path."""
    if not stems_track_pitch:
        return Pairing((), tuple(stem_names[:1]))
    voice_stems = tuple(filter(_VOICE_STEM.fullmatch, stem_names))
    values = pitch_values or {}
    conflicts = [p.name for p in TRACKING if values.get(p.name, p.default) != p.default]
    namesake = PurePath(pitch_preset).stem == PurePath(stems_preset).stem
    if pitch_voices < 2 and not namesake:
        conflicts.append("preset")
    shared = not conflicts and (namesake or pitch_preset == DEFAULTS["pitch"])
    return Pairing(voice_stems, voice_stems, shared, next(iter(conflicts), None))
