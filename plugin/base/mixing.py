"""The parameters of a mix. MixJob, the flags of `unbraid mix` and the editor come from these."""

from collections.abc import Mapping
from typing import Any

from unbraid.base.parameters import Parameter, Value
from unbraid.dsp.mix.model import MixSettings

_USUAL = MixSettings()

# fmt: off
MIXING = (
    Parameter("level", "Level", True,
              "Make everyone equally loud, and even out slow changes within one person."),
    Parameter("duck", "Duck", True,
              "Turn the background down while someone talks."),
    Parameter("duck_lu", "Under the talk", _USUAL.duck_lu,
              "How far under the talk the ducked background lies.", 0, 40, "LU"),
    Parameter("room_tone", "Steady room tone", True,
              "Between a person's words, keep the room's sound at the background's gain."),
    Parameter("normalise", "Loudness", True,
              "Bring the mix to its loudness, and limit its peaks."),
    Parameter("loudness_lufs", "Target", _USUAL.loudness_lufs,
              "The integrated loudness of the mix.", -40, -8, "LUFS"),
    Parameter("peak_db", "True peak", _USUAL.peak_db,
              "The highest true peak of the mix.", -12, 0, "dBTP"),
)
# fmt: on


def mix_settings(values: Mapping[str, Value]) -> MixSettings:
    """Those of MIXING among the values are checked. A step that is not among them is off."""
    checked: dict[str, Any] = {p.name: p.check(values[p.name]) for p in MIXING if p.name in values}
    return MixSettings(**checked)
