"""Shares the mask between two chains out among the speakers who hold those chains."""

import itertools

import numpy as np

from unbraid.dsp.arrays import Floats
from unbraid.dsp.lanes.places import ABSENT_SHARE
from unbraid.dsp.pitch.model import FRAME_RATE, NOBODY, Owners, no_owners
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.separation.model import Stream
from unbraid.dsp.separation.networks.features import COMB_EARLY_S
from unbraid.dsp.stream.queue import Queue

_SUREST_MASK = 0.998  # so that a speaker whose presence ends gives every bin up
_PRESENCE_POWER = 2  # how quickly a speaker who is out of turn gives way to one who talks
_FADE = 0.4  # the presence below which a lone speaker fades into the background


class Router:
    """Lines the tracker's frames up with the mask's, which come later and at another rate."""

    def __init__(self, settings: TrackerSettings, stream: Stream) -> None:
        self._speakers = settings.voices if settings.finds_speakers else 0
        self._stft, self._channels, self._on_places = stream.stft, stream.channels, stream.on_places
        self._owners = Queue(no_owners(0, 2, stream.channels))
        self._first_owner = self._answered = 0
        self._places = np.zeros((self._speakers + 1, stream.channels), np.float32)

    def push(self, mask: Floats, owners: Owners) -> list[Floats]:
        """The first chain's (frames, bins) mask to runs of (stems, frames, bins) variances."""
        if self._speakers or self._on_places:
            self._owners.push(owners)
            owners = self._owners_of(len(mask))
        if self._on_places:
            self._on_places(self._places_of(owners).transpose(1, 0, 2))
        if not self._speakers:
            return [np.stack([mask, 1 - mask])]
        shared = np.asarray(owners["presence"].all(1))  # in other frames, the mask is of no use
        edges = [*np.flatnonzero(np.diff(shared, prepend=~shared[:1])), len(mask)]
        return [
            self._shares(mask[start:stop, : None if shared[start] else 1], owners[start:stop])
            for start, stop in itertools.pairwise(edges)
        ]

    def _owners_of(self, frames: int) -> Owners:
        """Those of the mask's next frames."""
        stft, held = self._stft, self._owners.peek()
        centres = stft.centre(self._answered) + stft.hop * np.arange(frames + 1)
        positions = ((centres / stft.rate - COMB_EARLY_S) * FRAME_RATE).astype(int)
        self._answered += frames
        if not len(held):
            return no_owners(frames, 2, self._channels)
        rows = np.clip(positions - self._first_owner, 0, len(held) - 1)
        owners: Owners = held[rows[:-1]]
        self._owners.drop(rows[-1])
        self._first_owner += rows[-1]
        return owners

    def _places_of(self, owners: Owners) -> Floats:
        """(frames, stems, channels). A speaker's place holds while they are silent."""
        if not self._speakers:
            return np.asarray(owners["place"])
        places = np.empty((len(owners), *self._places.shape), np.float32)
        voices, found, frames = owners["voice"], owners["place"], np.arange(len(owners))[:, None]
        for frame, voice, place in zip(places, voices, found, strict=True):
            self._places[voice] = place
            frame[:] = self._places
        # Someone who has not yet been heard alone is taken to be where nobody else is.
        free = np.asarray((places < ABSENT_SHARE).all(1, keepdims=True))
        free &= ~free.all(2, keepdims=True)
        unplaced = ((voices != NOBODY) & ~found.any(2))[..., None]
        guess = free / np.maximum(free.sum(2, keepdims=True), 1)
        places[frames, voices] = np.where(unplaced, guess, found)
        return places

    def _shares(self, mask: Floats, owners: Owners) -> Floats:
        presence = owners["presence"].T[..., None]
        first = mask.clip(1 - _SUREST_MASK, _SUREST_MASK)
        chains = np.stack([first, 1 - first]) * presence**_PRESENCE_POWER
        spoken = np.minimum(presence.max(0) / np.float32(_FADE), 1)
        chains *= spoken / (chains.sum(0) + np.float32(1e-20))
        shares = np.zeros((self._speakers + 1, *mask.shape), np.float32)
        shares[owners["voice"].T, np.arange(len(mask))] = chains
        shares[-1] = 1 - spoken  # the background, whose row took what was NOBODY's
        return shares
