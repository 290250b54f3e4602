"""The paper's exact decoder, FHMM-JT, on chains that were learned for each speaker."""

from dataclasses import dataclass
from typing import Annotated

from unbraid.dsp.pitch.chains import Moves, chains_for, check_chains
from unbraid.dsp.pitch.decoders.viterbi import Viterbi
from unbraid.dsp.pitch.model import FRAME_RATE, Search
from unbraid.dsp.settings import Within


@dataclass(frozen=True)
class JunctionTreeSettings:
    chains: tuple[Moves, ...]
    lag_ms: Annotated[int, Within(0, 20_000)] = 3000  # heard after a frame before it is decided

    def __post_init__(self) -> None:
        check_chains(self.chains)

    def start(self, search: Search) -> Viterbi:
        lag = self.lag_ms * FRAME_RATE // 1000
        return Viterbi(chains_for(self.chains, search), search.voices, lag)
