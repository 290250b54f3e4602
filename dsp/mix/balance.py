"""What a recording's levels and turns say of its people, and the gains that follow from that."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.mix.ducking import ducking_db
from unbraid.dsp.mix.levelling import noise_floor, speech_in
from unbraid.dsp.mix.levels import LEVEL_RATE, loudness_of
from unbraid.dsp.mix.model import MixSettings
from unbraid.dsp.runs import runs
from unbraid.dsp.speakers.model import Turn

_MOST_LIFT_DB = 24.0
_FULL_LIFT_S = 3.0  # of talk. Someone with less may be a stray sound, and is lifted less far.
_LEAST_SHARE = 0.1  # of the recording's power, for a stem without turns to count as talking
# A turn this far under both the usual talk and the background is a song's, whose singer the
# separation has rightly left in the background.
_FAINTEST_TURN = 0.03
_MOST_DIP_DB = 20.0  # between a person's words and their pauses


class Balance:
    """It does not depend on any setting or fader, so it is found once for a recording.

    Args:
        levels: (stems + 1, frames), from `levels_of`.
        people: how many of the stems, from the first on, are people's. The rest are background.
        turns: their `speaker` is a stem's number. None to go by the levels alone.

    Attributes:
        talking: (people, frames).
        talk_s: each person's talk time.
        lufs: each person's loudness as recorded; −inf for one who says nothing.
        talk_lufs: that of all the talk, to which everyone is levelled.
    """

    def __init__(self, levels: Floats, people: int, turns: Sequence[Turn] | None) -> None:
        self.levels, self.people, voices = levels, people, levels[:people]
        self.talking = _talking(levels, people, turns)
        self.talk_s = (self.talking.sum(1) / LEVEL_RATE).tolist()
        self._floor_lufs = noise_floor(levels[-1])
        pairs = list(zip(voices, self.talking, strict=True))
        self._speech = [speech_in(power, own, self._floor_lufs) for power, own in pairs]
        self.lufs = [loudness_of(power * own) for power, own in pairs]
        self.talk_lufs = loudness_of(voices.sum(0, where=self.talking))

    def gains_db(self, settings: MixSettings, faders_db: Sequence[float]) -> Floats:
        """(stems, frames). A fader is a trim on top of the levelling and the ducking."""
        gains = np.zeros_like(self.levels[:-1]) + np.array(faders_db, np.float32)[:, None]
        heard = [k for k, speech in enumerate(self._speech) if np.isfinite(speech.lufs)]
        if not heard:
            return gains
        if settings.duck:
            talk = np.any([speech.presence > 0.5 for speech in self._speech], 0)
            quietest = self.talk_lufs if settings.level else min(self.lufs[k] for k in heard)
            loudnesses = self.talk_lufs, quietest - settings.duck_lu, self._floor_lufs
            gains[self.people :] += ducking_db(
                self.levels[self.people : -1].sum(0), talk, *loudnesses
            )
        room_db = gains[-1] if self.people < len(gains) else np.float32(0)
        for k in heard:
            presence, drift_db, lufs = self._speech[k]
            pauses_db = gains[k].copy()
            if settings.level:
                most_db = _MOST_LIFT_DB * min(self.talk_s[k] / _FULL_LIFT_S, 1)
                gains[k] += np.minimum(self.talk_lufs - lufs - drift_db, most_db)
            if settings.room_tone:
                # Some of the room is in the stem of whoever talks. It is steady if, between
                # their words, that stem has the gain of the background, which holds the rest.
                pauses_db = np.clip(room_db, gains[k] - _MOST_DIP_DB, gains[k] + _MOST_DIP_DB)
            gains[k] = pauses_db + presence * (gains[k] - pauses_db)
        return gains


def _talking(levels: Floats, people: int, turns: Sequence[Turn] | None) -> Flags:
    if turns is None:
        shares = levels[:people] > _LEAST_SHARE * levels[-1]
        return np.asarray(ndimage.maximum_filter1d(shares, LEVEL_RATE // 4, axis=1))
    talking = np.zeros((people, levels.shape[1]), np.bool_)
    for speaker, start_s, end_s, _ in turns:
        talking[speaker, max(round(start_s * LEVEL_RATE), 0) : round(end_s * LEVEL_RATE)] = True
    usual = levels[:people].sum(where=talking) / max(talking.sum(), 1)
    for power, own in zip(levels, talking, strict=False):
        for turn in runs(own):
            background = levels[people:-1, turn].sum(0).mean()
            own[turn] = power[turn].mean() >= _FAINTEST_TURN * min(usual, background)
    return talking
