"""The lanes, on evidence made up of ideal timbres, so that no network's accuracy is at stake."""

import numpy as np
import pytest

from unbraid.dsp.pitch.glide import GlideSettings
from unbraid.dsp.pitch.lanes import TimbreLanesSettings
from unbraid.dsp.pitch.model import AWAY, Evidence, Search, Voice

FILE, LIVE = TimbreLanesSettings(), TimbreLanesSettings(lookahead_ms=0, every_ms=200)
TIMBRES = np.hstack([6 * np.eye(2, 16), np.full((2, 1), -3)]).astype(np.float32)


def conversation(turns):
    """(speaker, seconds) turns, all on one pitch. Returns the evidence, and who speaks when."""
    who = np.concatenate([[s] * (100 * seconds) + [-1] * 50 for s, seconds in turns])
    who[np.arange(len(who)) % 25 >= 18] = -1
    f0_hz = np.tile(np.float32([0, AWAY, 150]), (len(who), 1))
    salience = np.outer(who >= 0, [0, 0, 1]).astype(np.float32)
    own = np.outer(np.where(who >= 0, 6, -20), [0, 0, 1]).astype(np.float32)
    likelihood = own[:, :, None] + own[:, None]
    likelihood[:, 2, 2] = -50
    timbre = np.random.default_rng(0).normal(TIMBRES[who][:, None], 1, (len(who), 3, 17))
    return Evidence(f0_hz, salience, likelihood, timbre.astype(np.float32)), who


def lanes_of(evidence, settings, known=(), step=500):
    search = Search(2, known)
    lanes, decoder, parts = settings.start(search), GlideSettings().start(search), []
    for start in range(0, len(evidence.f0_hz), step):
        piece = Evidence(*(part[start : start + step] for part in evidence))
        parts.append(decoder.push(lanes.push(piece, False), False).f0_hz)
    f0_hz = np.concatenate([*parts, decoder.push(lanes.push(None, True), True).f0_hz])
    return np.where(f0_hz.any(1), f0_hz.argmax(1), -1)


@pytest.mark.parametrize("settings", [FILE, LIVE])
def test_one_speaker_leaves_the_second_lane_empty(settings):
    evidence, who = conversation([(0, 5)] * 8)
    assert np.array_equal(lanes_of(evidence, settings), who)


@pytest.mark.parametrize("settings", [FILE, LIVE])
def test_speakers_keep_their_lanes_through_long_silences(settings):
    evidence, who = conversation([(0, 60), (1, 600), (0, 3), (1, 3), (0, 300), (1, 2)])
    assert np.array_equal(lanes_of(evidence, settings), who)


def test_the_first_to_speak_is_voice_one():
    evidence, who = conversation([(1, 2), (0, 6), (1, 3)])
    assert np.array_equal(lanes_of(evidence, FILE)[who >= 0], 1 - who[who >= 0])


@pytest.mark.parametrize("enrolled", [1, 2])
@pytest.mark.parametrize("settings", [FILE, LIVE])
def test_an_enrolled_voice_is_voice_one_whoever_starts(settings, enrolled):
    evidence, who = conversation([(1, 40), (0, 3), (1, 3)])
    known = tuple(Voice("", timbre, np.zeros(1, np.float32)) for timbre in TIMBRES[:enrolled])
    assert np.array_equal(lanes_of(evidence, settings, known), who)
