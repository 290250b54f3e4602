"""What the channels add to the speaker network's count of who talks."""

import numpy as np
import pytest

from unbraid.dsp.speakers.diarisation.turn_decoder import SpeakerModels, TurnDecoder
from unbraid.dsp.speakers.observations import POOL_STEPS, Observations, unit

# Each channel's power, and then what the two have in common.
LEFT, RIGHT, MIDDLE = np.float32([[1, 0, 0], [0, 1, 0], [0.5, 0.5, 0.5**0.5]])


def talking(place, speaker_places):
    """Who talks, where the network hears the first speaker and doubts that there is a second."""
    voices, pools = np.eye(2, dtype="f4"), (20, 1)
    odds = np.tile(np.float32([8, -3]), (20, POOL_STEPS, 1))
    heard = Observations(np.tile(voices[0], pools), np.tile(unit(place), pools), odds)
    decoder = TurnDecoder(SpeakerModels(voices, np.stack(speaker_places)))
    return decoder.push(heard, last=True).mean(0).tolist()


def test_sound_at_both_speakers_microphones_is_an_overlap():
    assert talking(LEFT + 0.6 * RIGHT, (LEFT, RIGHT)) == [1, 1]


@pytest.mark.parametrize(
    ("place", "speaker_places"),
    [(LEFT, (LEFT, RIGHT)), (LEFT + 0.6 * MIDDLE, (LEFT, RIGHT)), (MIDDLE, (MIDDLE, MIDDLE))],
    ids=["alone", "over music in the middle", "sharing a microphone"],
)
def test_other_places_are_no_sign_of_an_overlap(place, speaker_places):
    assert talking(place, speaker_places) == [1, 0]


def test_one_word_at_the_other_microphone_is_heard_though_its_voice_is_unclear():
    voices, near = np.eye(2, dtype="f4"), unit(np.stack([LEFT + RIGHT / 4, RIGHT + LEFT / 4]))
    embeddings, places = np.tile(voices[0] / 3, (20, 1)), np.tile(near[0], (20, 1))
    embeddings[9:11], places[9:11] = 0.3, near[1]
    heard = Observations(embeddings, places, np.tile(np.float32([8, -6]), (20, POOL_STEPS, 1)))
    found = TurnDecoder(SpeakerModels(voices, near)).push(heard, last=True)
    assert np.flatnonzero(found[:, 1]).tolist() == list(range(9 * POOL_STEPS, 11 * POOL_STEPS))
