"""Lends the tracker's two chains to any number of speakers, according to their turns."""

from dataclasses import dataclass, field
from typing import Annotated, Protocol

import numpy as np

from unbraid.dsp.arrays import Flags, Floats, Ints, kernel
from unbraid.dsp.errors import UnbraidError
from unbraid.dsp.lanes.lane_models import ENROLLED_FRAMES, require_timbre
from unbraid.dsp.lanes.places import PLACE_ODDS, PitchPlaces
from unbraid.dsp.network import Graph
from unbraid.dsp.pitch.model import FRAME_RATE, NOBODY, Evidence, Owners, Search, Voice, no_owners
from unbraid.dsp.pitch.tracker import TrackerSettings
from unbraid.dsp.settings import Within
from unbraid.dsp.speakers.diarisation import turn_decoder
from unbraid.dsp.speakers.diarisation.turn_decoder import SpeakerModels, TurnDecoder
from unbraid.dsp.speakers.hearing import embedder
from unbraid.dsp.speakers.hearing.embedder import Embedder
from unbraid.dsp.speakers.hearing.features import STEP_RATE
from unbraid.dsp.speakers.settings import DiariserSettings
from unbraid.dsp.speakers.turns import TurnTable
from unbraid.dsp.stream.queue import Queue

_CLEAR = 0.8  # the salience of the frames that voices and places are learned from
_PLACE_MEMORY = 0.998  # for each such frame, so a speaker who moves is followed
_PLACED_FRAMES = 10  # of them must be heard before a place is believed
_LEAST_SHARE = 1e-5
_OUT_OF_TURN = 2.0  # the cost of a pitch, for each halving of its speaker's presence
_ABSENT = 50.0
_TAIL_FRAMES = 30  # the tracker adds silence after the end, and needs its owners too


@dataclass(frozen=True)
class TurnLanesSettings:
    network: Graph
    weight: Annotated[float, Within(0, 10)] = 0.2  # of timbre in the likelihood
    margin_ms: Annotated[int, Within(20, 2000)] = 300  # around a turn, over which its voice fades
    diariser: DiariserSettings = field(default_factory=DiariserSettings)  # for a whole recording

    finds_speakers = True

    def start(self, search: Search, voices: int, rate: int, channels: int) -> "TurnLanes":
        return TurnLanes(self, search, voices, rate, channels)


def network_of(settings: TrackerSettings) -> Graph:
    """The speaker network of settings that find speakers."""
    assert isinstance(settings.lanes, TurnLanesSettings)
    return settings.lanes.network


class _TurnSource(Protocol):
    lookahead_frames: int

    def push(self, audio: Floats, last: bool) -> Flags:
        """(frames, speakers): who talks in the next frames."""


class _GivenTurns:
    lookahead_frames = 0

    def __init__(self, table: TurnTable, rate: int, ahead_frames: int) -> None:
        self._table, self._rate, self._ahead = table, rate, ahead_frames
        self._samples = self._frames = 0

    def push(self, audio: Floats, last: bool) -> Flags:
        self._samples += audio.shape[1]
        start, self._frames = self._frames, self._samples * FRAME_RATE // self._rate + self._ahead
        return self._table.talking(start, self._frames)


class _DecodedTurns:
    """The turns of known voices, found as the stream goes."""

    def __init__(
        self, graph: Graph, known: tuple[Voice, ...], rate: int, channels: int, ahead_frames: int
    ) -> None:
        self._embedder = Embedder(graph, rate, channels)
        for voice in known:
            if voice.network != graph.checksum:
                raise UnbraidError(
                    f"the voice {voice.name!r} was learned without this preset's speaker network: "
                    "learn it again, or pass it to find_speakers and use the voices that it returns"
                )
        # With no voices the stream cannot run, but it can still be asked for its latency.
        embeddings = np.stack([voice.embedding for voice in known] or [np.zeros(1, np.float32)])
        self._speakers = len(embeddings)
        self._decoder = TurnDecoder(SpeakerModels(embeddings, embeddings[:, :0]))
        steps = embedder.LOOKAHEAD_STEPS + turn_decoder.AHEAD_STEPS
        self.lookahead_frames = steps * FRAME_RATE // STEP_RATE + ahead_frames
        self._flush = (self.lookahead_frames + 1) * rate // FRAME_RATE

    def push(self, audio: Floats, last: bool) -> Flags:
        audio = np.pad(audio, ((0, 0), (0, self._flush))) if last else audio
        decided = map(self._decoder.push, self._embedder.push(audio))
        talking = np.concatenate([np.zeros((0, self._speakers), np.bool_), *decided])
        return talking.repeat(FRAME_RATE // STEP_RATE, 0)


class TurnLanes:
    """Each chain belongs to the speaker of a turn, from a margin before it to a margin after.

    Where two speakers are present, timbre and place say whose each pitch is. Both are learned from
    the frames in which a speaker is alone.
    """

    def __init__(
        self, settings: TurnLanesSettings, search: Search, voices: int, rate: int, channels: int
    ) -> None:
        self._settings, self._known = settings, search.known
        self._margin = settings.margin_ms * FRAME_RATE // 1000
        ahead = self._margin + _TAIL_FRAMES
        self._turns: _TurnSource
        if search.turns is None:
            self._turns = _DecodedTurns(settings.network, search.known, rate, channels, ahead)
        else:
            self._turns = _GivenTurns(TurnTable(search.turns, voices, FRAME_RATE), rate, ahead)
        self.lookahead_frames = self._turns.lookahead_frames
        self._talking = Queue(np.zeros((self._margin, voices), np.bool_))
        self._pitch_places = PitchPlaces(rate, channels)
        self._waiting: list[Queue[np.float32]] = []
        self._speaker_of_chain = np.full(search.voices, NOBODY, np.int32)
        self._timbres = np.zeros((voices, 0), np.float32)
        self._places = np.zeros((voices, channels + 1), np.float32)
        self.owners = Queue(no_owners(0, search.voices, channels))

    def push(self, audio: Floats, evidence: Evidence | None, last: bool) -> Evidence | None:
        self._talking.push(self._turns.push(audio, last))
        self._pitch_places.hear(audio, last)
        if evidence is not None:
            if not self._waiting:
                self._begin(evidence)
            for queue, part in zip(self._waiting, evidence, strict=True):
                queue.push(part)
        frames = len(self._waiting[0]) if self._waiting else 0
        if (frames := min(frames, len(self._talking) - 2 * self._margin)) <= 0:
            return None
        ready = Evidence(*(queue.pop(frames) for queue in self._waiting))
        self._weigh(ready, self.owners.extend(frames))
        return ready

    def _begin(self, evidence: Evidence) -> None:
        require_timbre(evidence)
        self._waiting = [Queue(part[:0]) for part in evidence]
        self._timbres = np.zeros((len(self._places), evidence.timbre.shape[2]), np.float32)
        for row, voice in zip(self._timbres, self._known, strict=False):
            if voice.timbre.shape == row.shape:
                row[:] = voice.timbre * ENROLLED_FRAMES

    def _weigh(self, evidence: Evidence, owners: Owners) -> None:
        """Fills in `owners`, and adds to the likelihood in place."""
        talking = self._talking.peek(len(owners) + 2 * self._margin)
        speakers, presence = _lend_chains(talking, self._margin, self._speaker_of_chain)
        self._talking.drop(len(owners))
        owners["voice"], owners["presence"] = speakers, presence
        shares = self._pitch_places.of(evidence.f0_hz)
        odds, owners["place"] = _first_chain_odds(
            evidence.salience, evidence.timbre, shares, speakers, self._timbres, self._places
        )
        prior = np.where(presence > 0, _OUT_OF_TURN * np.log2(presence + 1e-9), -_ABSENT)
        contested = self._settings.weight * presence.all(1, keepdims=True)
        for chain, sign in enumerate((1, -1)):
            gain = prior[:, chain, None] - contested * np.logaddexp(0, -sign * odds)
            evidence.log_likelihood[:] += np.expand_dims(gain * (evidence.f0_hz > 0), 2 - chain)


@kernel
def _lend_chains(talking: Flags, margin: int, held: Ints) -> tuple[Ints, Floats]:
    """Each chain's speaker and their presence, for the frames that have a margin on both sides.

    A speaker keeps their chain until somebody who is nearer to a turn needs it.
    """
    frames, count = len(talking) - 2 * margin, talking.shape[1]
    speakers, presence = np.empty((frames, 2), np.int32), np.empty((frames, 2), np.float32)
    nearness = np.zeros(count + 1, np.float32)  # the last entry is NOBODY's
    for t in range(frames):
        for speaker in range(count):
            away = 0
            while away <= margin and not (
                talking[t + margin - away, speaker] or talking[t + margin + away, speaker]
            ):
                away += 1
            nearness[speaker] = (margin + 1 - away) / (margin + 1)
        for speaker in range(count):
            weakest = 0 if nearness[held[0]] <= nearness[held[1]] else 1
            waiting = speaker != held[0] and speaker != held[1]
            if waiting and nearness[speaker] > nearness[held[weakest]]:
                held[weakest] = speaker
        for chain in range(2):
            presence[t, chain] = nearness[held[chain]]
            speakers[t, chain] = held[chain] if presence[t, chain] > 0 else NOBODY
    return speakers, presence


@kernel
def _first_chain_odds(
    salience: Floats,
    timbre: Floats,
    shares: Floats,
    speakers: Ints,
    timbres: Floats,
    places: Floats,
) -> tuple[Floats, Floats]:
    """The log odds that each candidate is the first chain's, and the place of each chain.

    Two running sums grow while a speaker is alone. `timbres` has their timbres, and `places` the
    logarithms of their shares, followed by the number of those.
    """
    frames, candidates, channels = shares.shape
    dimensions = timbre.shape[2] - 1  # the last entry is a bias
    odds = np.zeros((frames, candidates), np.float32)
    placed = np.zeros((frames, 2, channels), np.float32)
    for t in range(frames):
        for chain in range(2):
            speaker, other = speakers[t, chain], speakers[t, 1 - chain]
            if speaker == NOBODY:
                continue
            voice, place, now = timbres[speaker], places[speaker], placed[t, chain]
            square = whole = np.float32(0)
            for d in range(dimensions):
                square += voice[d] * voice[d]
            for c in range(channels if place[-1] > _PLACED_FRAMES else 0):
                now[c] = np.exp(place[c] / place[-1])
                whole += now[c]
            for c in range(channels if whole else 0):
                now[c] /= whole
            for k in range(candidates):
                if other != NOBODY:
                    score = timbre[t, k, dimensions] if square else np.float32(0)
                    for d in range(dimensions if square else 0):
                        score += timbre[t, k, d] * voice[d] / np.sqrt(square)
                    for c in range(channels):
                        expected = now[c] if whole else np.float32(1 / channels)
                        score -= PLACE_ODDS * (shares[t, k, c] - expected) ** 2
                    odds[t, k] += -score if chain else score
                elif salience[t, k] > _CLEAR:
                    for d in range(dimensions):
                        voice[d] += timbre[t, k, d]
                    for c in range(channels):
                        place[c] = _PLACE_MEMORY * place[c] + np.log(shares[t, k, c] + _LEAST_SHARE)
                    place[-1] = _PLACE_MEMORY * place[-1] + 1
    return odds, placed
