"""The one place where stems get their gains. Playback and export share it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

import numpy as np

from unbraid.dsp.arrays import Doubles, Floats, Ints
from unbraid.dsp.mix.balance import Balance
from unbraid.dsp.mix.levels import LEVEL_RATE, loudness_of
from unbraid.dsp.mix.model import MixSettings, RangeGain, Redaction

RAMP_S = 0.01  # on each side of a range, and outside it

_MUTE_DB = -100.0
_MOST_GAIN_DB = 50.0
_AUTOMATION_ERROR = 0.03  # a quarter of a decibel
_BLEEP_HZ = 1000
_BLEEP_LU = -6.0  # beside the talk
_USUAL_TALK_LUFS = -20.0

Range = TypeVar("Range", RangeGain, Redaction)


class Mixer:
    """It has no running state, so it can start anywhere, and blocks may have any size.

    Args:
        faders_db: by stem, in the order of the stems.
        balance: it is needed for any of the steps in `settings`.

    Attributes:
        envelopes: (stems, frames) factors at LEVEL_RATE, of the faders and all the steps.
            Without a balance there is one frame, which holds throughout.
        gain_db: the part of them that brings the mix to its loudness, as the levels foretell it.
    """

    def __init__(
        self,
        rate: int,
        faders_db: Mapping[str, float],
        settings: MixSettings = MixSettings(),  # noqa: B008 (it is frozen)
        balance: Balance | None = None,
        edits: Sequence[RangeGain | Redaction] = (),
    ) -> None:
        self.rate, self.stem_names, self.settings = rate, tuple(faders_db), settings
        self.ranges = [e for e in edits if isinstance(e, RangeGain) and e.stem in faders_db]
        self.redactions = [edit for edit in edits if isinstance(edit, Redaction)]
        faders = np.array([*faders_db.values()], np.float64)
        gains_db = balance.gains_db(settings, faders.tolist()) if balance else faders[:, None]
        self.envelopes = (10 ** (gains_db / 20)).astype(np.float32, copy=False)
        self.envelopes[faders <= _MUTE_DB] = 0
        self.gain_db = 0.0
        if balance and settings.normalise:
            loudness = loudness_of(_mixed_power(balance.levels, self._frame_gains()))
            if math.isfinite(loudness):
                self.gain_db = min(settings.loudness_lufs - loudness, _MOST_GAIN_DB)
                self.envelopes *= np.float32(10 ** (self.gain_db / 20))
        heard = balance and math.isfinite(balance.talk_lufs)
        talk_lufs = balance.talk_lufs if balance and heard else _USUAL_TALK_LUFS
        self._bleep_power = 10 ** ((talk_lufs + self.gain_db + _BLEEP_LU) / 10)

    def stems(self, stems: Floats, start: int) -> Floats:
        """(stems, channels, samples) from sample `start` on, as they are heard in the mix."""
        out = np.zeros(stems.shape, np.float32)
        for k, gains in self._gains(stems, start).items():
            np.multiply(stems[k], gains, out[k])
        return self.redacted(out, start)

    def mix(self, stems: Floats, start: int) -> Floats:
        """(channels, samples): the sum of `stems`."""
        out = np.zeros(stems.shape[1:], np.float32)
        for k, gains in self._gains(stems, start).items():
            out += np.multiply(stems[k], gains, order="C")
        self.redacted(out[None], start)
        return out

    def redacted(self, stems: Floats, start: int, bleeps: bool = True) -> Floats:
        """The same array, with the redactions and no other gain. A bleep is in the last stem."""
        count, bleep = stems.shape[2], np.zeros(stems.shape[2], np.float32)
        for redaction, inside in self._within(self.redactions, start, count):
            stems *= 1 - inside
            if redaction.bleep and bleeps:
                bleep = np.maximum(bleep, inside)
        if bleep.any():
            phase = (start + np.arange(count)) * _BLEEP_HZ % self.rate * (2 * np.pi / self.rate)
            stems[-1] += bleep * np.sin(phase) * math.sqrt(2 * self._bleep_power / stems.shape[1])
        return stems

    def loudnesses(self, balance: Balance) -> list[float]:
        """Each person's in the mix, in LUFS."""
        rows = zip(balance.levels, self._frame_gains(), balance.talking, strict=False)
        return [loudness_of(power * gains**2 * talking) for power, gains, talking in rows]

    def automation(self, stem: int) -> Doubles:
        """(points, 2): times in seconds and factors, for a DAW to draw straight lines between.

        It has the envelope and the range gains. Redactions are not left to a DAW.
        """
        envelope = self.envelopes[stem] if self.envelopes.size else np.ones(1, np.float32)
        kept = _corners(envelope)
        frames_s = (kept + 0.5) / LEVEL_RATE
        edits = [edit for edit in self.ranges if edit.stem == self.stem_names[stem]]
        edges_s = [(e.start_s - RAMP_S, e.start_s, e.end_s, e.end_s + RAMP_S) for e in edits]
        times_s = np.unique(np.concatenate([[0], frames_s, *edges_s]).clip(0))
        factors = np.interp(times_s, frames_s, envelope[kept])
        for edit, edges in zip(edits, edges_s, strict=True):
            factors *= np.interp(times_s, edges, [1, *[factor_of(edit.gain_db)] * 2, 1])
        return np.stack([times_s, factors], axis=1)

    def _gains(self, stems: Floats, start: int) -> dict[int, Floats]:
        """For each stem that is not silent, a factor for every sample, or a single one for all."""
        count, sounding = stems.shape[2], [k for k, stem in enumerate(stems) if stem.any()]
        if not sounding:
            return {}
        first, last = (at * LEVEL_RATE // self.rate for at in (start, start + count))
        frames = np.arange(first - 1, last + 2)
        near = self.envelopes.take(frames, axis=1, mode="clip")
        gains = {k: near[k, :1] for k in sounding}
        if moving := [k for k in sounding if np.ptp(near[k])]:
            # Each frame's gain holds at its middle, and a straight line leads to the next.
            middles = np.ceil((frames + 0.5) * self.rate / LEVEL_RATE).astype(np.int64)
            lengths = np.diff(middles.clip(start, start + count)).astype(np.intp)
            steps = (start + np.arange(count) - middles[:-1].repeat(lengths)).astype(np.float32)
            for k in moving:
                slopes = np.diff(near[k]) / np.diff(middles).astype(np.float32)
                gains[k] = near[k, :-1].repeat(lengths) + steps * slopes.repeat(lengths)
        for edit, inside in self._within(self.ranges, start, count):
            if (k := self.stem_names.index(edit.stem)) in gains:
                gains[k] = gains[k] * (1 + inside * np.float32(factor_of(edit.gain_db) - 1))
        return gains

    def _within(
        self, edits: Sequence[Range], start: int, count: int
    ) -> Iterator[tuple[Range, Floats]]:
        """Each edit that touches these samples, with 1 for those inside it and 0 for the others."""
        for edit in edits:
            if (
                edit.start_s - RAMP_S < (start + count) / self.rate
                and start / self.rate < edit.end_s + RAMP_S
            ):
                times_s = (start + np.arange(count)) / self.rate
                outside_s = np.maximum(edit.start_s - times_s, times_s - edit.end_s)
                yield edit, np.clip(1 - outside_s / RAMP_S, 0, 1).astype(np.float32)

    def _frame_gains(self) -> Floats:
        """The envelopes with the edits, to the nearest frame."""

        def frames(edit: RangeGain | Redaction) -> slice:
            return slice(*(max(round(t * LEVEL_RATE), 0) for t in (edit.start_s, edit.end_s)))

        gains = self.envelopes.copy() if self.ranges or self.redactions else self.envelopes
        for edit in self.ranges:
            gains[self.stem_names.index(edit.stem), frames(edit)] *= factor_of(edit.gain_db)
        for redaction in self.redactions:
            gains[:, frames(redaction)] = 0
        return gains


def factor_of(gain_db: float) -> float:
    return 0.0 if gain_db <= _MUTE_DB else 10 ** (gain_db / 20)


def _corners(envelope: Floats) -> Ints:
    """The frames between which straight lines follow it closely."""
    kept, (least, most) = [0], (-math.inf, math.inf)  # the slopes that suit all since the last one
    values = envelope.tolist()
    for frame, value in enumerate(values[1:], 1):
        if not least <= (value - values[kept[-1]]) / (frame - kept[-1]) <= most:
            kept.append(frame - 1)
            least, most = -math.inf, math.inf
        rise, run, error = value - values[kept[-1]], frame - kept[-1], _AUTOMATION_ERROR * value
        least, most = max(least, (rise - error) / run), min(most, (rise + error) / run)
    return np.unique([*kept, len(values) - 1]).astype(np.int32)


def _mixed_power(levels: Floats, gains: Floats) -> Floats:
    """Stems that share a sound add up to more than their powers do. Their sum says how much."""

    def bounds(powers: Floats) -> tuple[Floats, Floats]:
        """The power of unrelated stems, and how much more that of identical ones would be."""
        return powers.sum(0), np.sqrt(powers).sum(0) ** 2 - powers.sum(0)

    apart, more = bounds(levels[:-1])
    likeness = np.clip((levels[-1] - apart) / (more + 1e-20), 0, 1)
    apart, more = bounds(levels[:-1] * gains**2)
    return np.asarray(apart + likeness * more)
