"""Proof that the floors notice a worse product: `pytest -s tests/quality/prove_floors.py`.

Each test puts a deliberate fault into the engine, and passes if a floor then fails. The default
run leaves this file out, since it tests the tests.
"""

import numpy as np
import pytest

from quality.floors import FLOORS, scene_named, shortfalls
from quality.scenes import HOP
from unbraid.dsp.network import Network
from unbraid.dsp.pitch.decoders import single_hmm
from unbraid.dsp.pitch.tracker import Tracker
from unbraid.dsp.pitch.transitions import Transitions


def constant_network_output(patch, scene, only=""):
    push = Network.push

    def constant(self, frames):
        results = push(self, frames)
        return [np.zeros_like(each) for each in results] if only in self._graph.name else results

    patch.setattr(Network, "push", constant)


def constant_mask_network_output(patch, scene):
    """Only the network that separates voices, so that the pitch which steers it is still right."""
    constant_network_output(patch, scene, only="voices-")


def decoder_ignores_transitions(patch, scene):
    make, moves = Transitions.__init__, single_hmm._moves

    def flat(self, grid_hz, log_next, log_prior):
        make(self, grid_hz, np.zeros_like(log_next), np.zeros_like(log_prior))

    patch.setattr(Transitions, "__init__", flat)
    patch.setattr(single_hmm, "_moves", lambda *given: np.zeros_like(moves(*given)))


def lanes_swapped_half_way(patch, scene):
    follow, given = Tracker.follow, {}

    def swapped(self, *arguments, **options):
        (contours, owners), first = follow(self, *arguments, **options), given.get(self, 0)
        given[self] = first + len(contours.f0_hz)
        late = np.arange(first, given[self])[:, None] > len(scene.mix) / HOP / 2
        return type(contours)(*(np.where(late, part[:, ::-1], part) for part in contours)), owners

    patch.setattr(Tracker, "follow", swapped)


SALIENCE = ["one-voice", "two-voices", "two-voices-live"]
PAPERS = ["templates-fhmm", "correlogram", "correlogram-max-sum"]
VOICE_STEMS = ["two-voices", "two-voices-live", "two-voices-music"]

# The presets that must notice each fault. one-voice-live decides after a single frame, so its
# transitions do too little to be missed. correlogram-hmm does not claim to keep its lanes.
NOTICED_BY = {
    constant_network_output: {
        "pitch": [*SALIENCE, "one-voice-live"],
        "stems": [*VOICE_STEMS, "speech-music", "speech-music-live"],
    },
    constant_mask_network_output: {"stems": VOICE_STEMS},
    decoder_ignores_transitions: {"pitch": [*SALIENCE, *PAPERS, "correlogram-hmm"]},
    lanes_swapped_half_way: {
        "pitch": ["two-voices", "two-voices-live", *PAPERS],
        "stems": VOICE_STEMS,
    },
}
CASES = [
    (fault, kind, preset)
    for fault, kinds in NOTICED_BY.items()
    for kind, presets in kinds.items()
    for preset in presets
]


@pytest.mark.parametrize(("fault", "kind", "preset"), CASES)
def test_a_floor_fails(fault, kind, preset):
    found = []
    for row in (row for row in FLOORS if row[:2] == (kind, preset)):
        with pytest.MonkeyPatch.context() as patch:
            fault(patch, scene_named(row[2]))
            found = found or shortfalls(row)
    print(f"\n{fault.__name__}, {kind} {preset}:", "; ".join(found))
    assert found
