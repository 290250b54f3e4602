"""How many people talk in each step, by all that the models heard."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from unbraid.dsp.arrays import Flags, Floats
from unbraid.dsp.runs import runs
from unbraid.dsp.speakers.hearing import segmentation
from unbraid.dsp.speakers.observations import Observations

_NEAR_POOLS = 4  # a pool is as loud as the loudest within this many, so soft consonants count
_FAINT_DB = 18.0  # below the usual talk; from there on, each decibel costs one unit of log odds
_MOST_DOUBT = 6.0
# A quiet guest has so many turns, each so long and with such log odds of talk.
_LEAST_TURNS, _LEAST_POOLS, _CLEAR = 3, 3, 4.0


@dataclass(frozen=True)
class Trust:
    """The weights of the network's log odds, which are added to the segmentation's."""

    talk: float = 0.4
    overlap: float = 0.55
    # Both models miss overlaps, and a missed one does a stem more harm than a false one.
    overlap_bias: float = 2.0


TRUST = Trust()


def talk_odds(heard: Observations, local: Floats, loudness_db: Floats) -> Floats:
    """(pools, POOL_STEPS, 2): the log odds that anybody talks, and that two people do."""
    odds = heard.odds.astype(np.float32)
    odds[..., 0] -= faintness(heard, loudness_db)[:, None]
    if len(local):
        odds *= np.array([TRUST.talk, TRUST.overlap], np.float32)
        odds += segmentation.odds_of(local, odds.size // 2).reshape(odds.shape)
        odds[..., 1] += TRUST.overlap_bias
    guest = _quiet_guest(heard.odds[..., 0].mean(1), odds[..., 0].mean(1) > _CLEAR)
    odds[guest, :, 0] = np.maximum(odds[guest, :, 0], heard.odds[guest, :, 0])
    return odds


def faintness(heard: Observations, loudness_db: Floats) -> Floats:
    """(pools,): the log odds against talk that is far fainter than the recording's usual talk.

    The network judges each moment by its own level, so in a long pause it hears the people next
    door as clearly as those at the table.
    """
    nearby = sliding_window_view(np.pad(loudness_db, _NEAR_POOLS, "edge"), 2 * _NEAR_POOLS + 1)
    levels_db, talk = nearby.max(1).astype(np.float32), heard.solo() > 0.5
    usual_db = np.percentile(levels_db[talk], 75) if talk.any() else -np.inf
    return np.asarray(np.clip(usual_db - levels_db - _FAINT_DB, 0, _MOST_DOUBT), np.float32)


def _quiet_guest(own: Floats, talk: Flags) -> Flags:
    """The phrases that the network alone hears clearly, if they take turns with the clear `talk`.

    The people next door are as faint as a guest who is off the microphone, but do not answer.
    """
    guest = np.zeros(len(own), np.bool_)
    for run in runs((own > 0) & ~talk):
        guest[run] = len(run) >= _LEAST_POOLS and own[run].mean() > _CLEAR
    turns = np.count_nonzero(np.diff(guest[guest | talk], prepend=False)) / 2
    return guest if turns >= _LEAST_TURNS else np.zeros_like(guest)
