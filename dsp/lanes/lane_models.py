"""The models of the two lanes' speakers, fitted again and again to the syllables heard so far."""

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.lanes.places import two_places
from unbraid.dsp.lanes.split import Split, best_split, direction, first_guesses, parting_score
from unbraid.dsp.lanes.syllables import Syllables
from unbraid.dsp.pitch.model import Evidence, Voice
from unbraid.dsp.speakers.observations import unit

ENROLLED_FRAMES = 300.0  # what an enrolled voice counts for, beside the recording's own frames
_REMEMBERED = 400  # syllables that may still change sides: a minute or so of talk
_CHANCE = 13.0  # the score that splitting a few syllables of one voice can have
# What is added to the contrast that two people must have.
_EMBEDDED_CONTRAST = 0.05  # embeddings widen every split
_SUCCESSION = 3.0  # like voices that never take turns are more often one, in another room
_SUNG_CONTRAST = 1.5  # a singer's registers differ as much as two speakers do
_PLAIN_CONTRAST, _PLAIN_FRAMES = 0.15, 300  # past both, timbre needs no help from embeddings
_TURN_SYLLABLES = 4
_ANCHOR_FRAMES = 3000.0  # what all older talk counts for, at most


def require_timbre(evidence: Evidence) -> None:
    if evidence.timbre.shape[2] == 0:
        raise UnbraidError("[lanes] needs a front end with a timbre network: add one, or remove it")


class LaneModels:
    """Recent syllables may change lanes. Older ones are summed into an anchor for each lane.

    A timbre may begin with `embedded` dimensions of the speaker network's embedding.
    """

    def __init__(
        self, known: tuple[Voice, ...], shape: tuple[int, int, int], contrast: float, embedded: int
    ) -> None:
        candidates, dimensions, channels = shape
        self._contrast, self._enrolled, self.embedded = contrast, len(known), embedded
        self.syllables = Syllables(candidates, dimensions, channels)
        self._anchors = np.zeros((2, dimensions), np.float32)
        self._anchor_frames = np.zeros(2, np.float32)
        for lane, voice in enumerate(known):
            if voice.timbre.shape != (dimensions,):
                raise UnbraidError(
                    f"the voice {voice.name!r} does not fit this preset: learn it again"
                )
            self._anchors[lane] = voice.timbre * ENROLLED_FRAMES
            self._anchor_frames[lane] = ENROLLED_FRAMES
        self._second = np.zeros(0, np.float32)  # each syllable's probability of being in lane 2
        self.timbres = direction(self._anchors)  # zero for a lane that is still empty
        self.sung = 0.0  # how surely the voice is a lone singer's
        self.places: Floats | None = None  # (2, channels), where the two are clearly apart
        # Other people resemble a voice somewhat, so an enrolled one must score half as well as it
        # did in its own enrolment.
        self.unknown_speaker_score = float(self.timbres[0] @ self._anchors[0]) / ENROLLED_FRAMES / 2

    @np.errstate(invalid="ignore")  # BLAS sometimes sets that flag on small, finite products
    def refit(self, given_frames: int) -> None:
        """Fit the models again. Frames before `given_frames` are out, so their lanes must hold."""
        if len(self.syllables.spans) == len(self._second):
            return
        self.sung = self.syllables.sung()
        second, sums = self._split_by_place(given_frames) or self._split_by_timbre(given_frames)
        self._second, self.timbres = second, direction(sums)
        if self.embedded and self._is_plain(sums):
            self._drop_embeddings()
        self._settle(max(len(second) - _REMEMBERED, 0))

    def _sums(self, second: Floats) -> Floats:
        return np.asarray(np.stack([1 - second, second]) @ self.syllables.timbre)

    def _split_by_place(self, given_frames: int) -> tuple[Floats, Floats] | None:
        """As `_split_by_timbre`, if the syllables clearly come from two places."""
        known, self.places = self.places, None
        if not (found := two_places(self.syllables.places, known)):
            return None
        second, self.places = found
        if known is None and self._is_reversed(second, given_frames):
            second, self.places = 1 - second, self.places[::-1]
        return second, self._anchors + self._sums(second)

    def _split_by_timbre(self, given_frames: int) -> tuple[Floats, Floats]:
        """Each syllable's probability of being in lane 2, and each lane's summed timbre."""
        timbre = self.syllables.timbre
        fresh = timbre[len(self._second) :] @ (self.timbres[1] - self.timbres[0]) > 0
        guesses = [np.concatenate([self._second, fresh])]
        if self._enrolled < 2:
            for guess in first_guesses(timbre):
                guesses += [guess, 1 - guess] if self._anchors.any() else [guess]
        fixed = self.syllables, self._anchors, self._anchor_frames
        split = best_split(*fixed, guesses, self.unknown_speaker_score)
        if not self._two_people(split):
            return np.zeros_like(split.second), np.stack([split.sums.sum(0), 0 * split.sums[1]])
        if not self._anchors.any() and self._is_reversed(split.second, given_frames):
            return 1 - split.second, split.sums[::-1]
        return split.second, split.sums

    def _is_reversed(self, second: Floats, given_frames: int) -> bool:
        """Whether the lanes disagree with the anchors, what is already out, or who spoke first."""
        if self._anchors.any():
            sums, anchors = direction(self._sums(second)), direction(self._anchors)
            return bool((sums[0] - sums[1]) @ (anchors[0] - anchors[1]) < 0)
        spans, old = self.syllables.spans, len(self._second)
        given = (spans[:old, 1] <= given_frames) * np.diff(spans[:old])[:, 0]
        if given.any():
            return bool(given @ ((2 * self._second - 1) * (2 * second[:old] - 1)) < 0)
        return bool(second[np.argmin(spans[:, 0])] > 0.5)

    def _two_people(self, split: Split) -> bool:
        """Any speaker's syllables can be split with some score: high from low, loud from soft."""
        first, second = unit(split.sums[:, : self.embedded])
        contrast = self._contrast + _EMBEDDED_CONTRAST * first.any()
        if not self._anchors[1].any():
            contrast += _SUCCESSION * (max(first @ second, 0) / _handovers(split.second)) ** 2
            contrast += _SUNG_CONTRAST * self.sung
        by_chance = _CHANCE + contrast * float(split.frames.min())
        if self._enrolled == 1 and split.frames[1] > split.frames[0] - ENROLLED_FRAMES:
            by_chance -= _CHANCE  # somebody who speaks first is no chance sample of the enrolled
        return self._enrolled == 2 or split.score > by_chance

    def _is_plain(self, sums: Floats) -> bool:
        """Whether two people take turns whom timbre alone tells apart with ease."""
        lengths = np.diff(self.syllables.spans)[:, 0]
        frames = min(self._anchor_frames + np.stack([1 - self._second, self._second]) @ lengths)
        clear = parting_score(sums[:, self.embedded :]) > _PLAIN_CONTRAST * frames
        return bool(clear and frames > _PLAIN_FRAMES and _handovers(self._second) > 1)

    def _drop_embeddings(self) -> None:
        kept, self.embedded = slice(self.embedded, None), 0
        self._anchors = self._anchors[:, kept].copy()
        self.timbres = direction(self.timbres[:, kept])
        self.syllables.drop_dimensions(kept.start)

    def _settle(self, count: int) -> None:
        """Adds the oldest syllables to the anchors, and forgets them."""
        timbre, second = self.syllables.timbre[:count], self._second[:count]
        typical = self.timbres @ timbre.T > 0  # others would drag a silent speaker's model away
        shares = np.stack([second < 0.1, second > 0.9]) & typical
        frames = self._anchor_frames + shares @ np.diff(self.syllables.spans[:count])[:, 0]
        kept = np.minimum(_ANCHOR_FRAMES / (frames + 1e-9), 1).astype(np.float32)
        self._anchors += shares @ timbre
        self._anchors *= kept[:, None]
        self._anchor_frames = (frames * kept).astype(np.float32)
        self.syllables.forget(count)
        self._second = self._second[count:]


def _handovers(second: Floats) -> int:
    """How often the talk passes between the lanes for more than a word: at least once."""
    lanes = second > 0.5
    starts = np.flatnonzero(np.diff(lanes, prepend=~lanes[:1]))
    turns = lanes[starts[np.diff(starts, append=len(lanes)) >= _TURN_SYLLABLES]]
    return max(int(np.count_nonzero(np.diff(turns))), 1)
