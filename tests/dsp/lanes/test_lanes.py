"""The lanes, on evidence made up of ideal timbres, so that no network's accuracy is at stake."""

import numpy as np
import pytest

from unbraid.dsp.lanes import split
from unbraid.dsp.lanes.lanes import TimbreLanesSettings
from unbraid.dsp.lanes.syllables import Syllables
from unbraid.dsp.pitch.decoders.glide import GlideSettings
from unbraid.dsp.pitch.model import AWAY, Evidence, Search, Voice

FILE, LIVE = TimbreLanesSettings(), TimbreLanesSettings(lookahead_ms=0, every_ms=200)
MONO = np.zeros((1, 0), np.float32)  # the lanes listen to the audio only between channels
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
    lanes, decoder, parts = settings.start(search, 2, 16_000, 1), GlideSettings().start(search), []
    for start in range(0, len(evidence.f0_hz), step):
        piece = Evidence(*(part[start : start + step] for part in evidence))
        parts.append(decoder.push(lanes.push(MONO, piece, False), False).f0_hz)
    f0_hz = np.concatenate([*parts, decoder.push(lanes.push(MONO, None, True), True).f0_hz])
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


def duet(frames, seed=0):
    """Two steady contours at once, equally clear but for rounding errors, and alike in timbre."""
    f0_hz = np.tile(np.float32([0, AWAY, 120, 220]), (frames, 1))
    salience = (f0_hz > 0).astype(np.float32)
    likelihood = 6 * (salience[:, :, None] + salience[:, None]) * (1 - np.eye(4))
    likelihood += np.random.default_rng(seed).normal(0, 1e-5, likelihood.shape)
    timbre = np.tile(TIMBRES[0], (frames, 4, 1))
    return Evidence(f0_hz, salience, likelihood.astype(np.float32), timbre)


def test_rounding_does_not_decide_the_lanes_of_two_who_start_together():
    assert len({tuple(lanes_of(duet(15, seed), LIVE)) for seed in range(12)}) == 1


def test_a_contour_stays_with_one_speaker_where_timbre_is_no_help():
    syllables = Syllables(4, 17, 1)
    f0_hz, salience, _, timbre = duet(80)
    syllables.push(f0_hz, salience, timbre, np.ones((80, 4, 1), np.float32), last=True)
    high = (syllables.ends_hz[:, 0] == 220).astype(np.float32)
    crossed = np.where(syllables.spans[:, 0] < 40, high, 1 - high)
    nobody = np.zeros((2, 17), np.float32), np.zeros(2, np.float32)
    kept, swapped = (split.best_split(syllables, *nobody, [guess], 0) for guess in (high, crossed))
    assert np.array_equal(kept.second > 0.5, high)
    assert kept.score > swapped.score + 5


def test_speakers_are_among_the_guesses_where_vowels_differ_more():
    who, vowel = np.arange(12) % 2, np.arange(12) // 2 % 2
    timbre = np.column_stack([np.full(12, 9), 4 * vowel - 2, 2 * who - 1, np.zeros(12)])
    agreements = [np.mean(guess == who) for guess in split.first_guesses(timbre.astype(np.float32))]
    assert {0, 1} & set(agreements)


def with_embeddings(monkeypatch, who, cosine):
    """Settings whose speaker network hears voices with this cosine, and the frames it was asked."""
    voices, asked = 10 * np.float32([[1, 0], [cosine, (1 - cosine**2) ** 0.5], [0, 0]]), []

    class Known:
        dimensions = 2

        def hear(self, audio):
            pass

        def pop(self, frames, wanted):
            asked.append(frames)
            return voices[who[sum(asked) - frames : sum(asked)]] * wanted

    monkeypatch.setattr("unbraid.dsp.lanes.lanes.FrameEmbeddings", lambda *_: Known())
    return TimbreLanesSettings(network=object()), asked


def like_timbres(turns):
    evidence, who = conversation(turns)
    return evidence._replace(timbre=evidence.timbre - TIMBRES[who][:, None] + TIMBRES[0]), who


def test_embeddings_part_two_people_whose_timbres_are_alike(monkeypatch):
    evidence, who = like_timbres([(0, 4), (1, 3)] * 6)
    assert lanes_of(evidence, FILE).max() == 0
    assert np.array_equal(lanes_of(evidence, with_embeddings(monkeypatch, who, 0.6)[0]), who)


def test_embeddings_that_are_alike_do_not_merge_two_who_take_turns(monkeypatch):
    evidence, who = conversation([(0, 4), (1, 3)] * 12)
    settings, asked = with_embeddings(monkeypatch, who, 0.95)
    assert np.array_equal(lanes_of(evidence, settings), who)
    assert len(asked) == 1  # timbre was enough


@pytest.mark.parametrize(("cosine", "lanes"), [(0.7, 1), (0.1, 2)])
def test_a_single_change_to_a_like_voice_is_a_change_of_room(monkeypatch, cosine, lanes):
    evidence, who = like_timbres([(0, 30), (1, 30)])
    assert lanes_of(evidence, with_embeddings(monkeypatch, who, cosine)[0]).max() + 1 == lanes


@pytest.mark.parametrize("settings", [FILE, LIVE])
def test_a_lone_singer_keeps_one_lane_in_every_register(settings):
    register = np.arange(3000) // 300 % 2
    f0_hz = np.tile(np.float32([0, AWAY, 0]), (3000, 1))
    f0_hz[:, 2] = np.where(np.arange(3000) % 100 < 85, 200 + 200 * register, 0)
    own = np.where(f0_hz > 0, 6, [0, 0, -20]).astype(np.float32)
    likelihood = own[:, :, None] + own[:, None]
    likelihood[:, 2, 2] = -50
    timbre = TIMBRES[register][:, None].repeat(3, 1)
    lanes = lanes_of(Evidence(f0_hz, np.float32(f0_hz > 0), likelihood, timbre), settings)
    assert np.array_equal(lanes == 0, f0_hz[:, 2] > 0)


def test_two_who_sing_at_once_are_no_lone_singer():
    syllables = Syllables(4, 17, 1)
    f0_hz, salience, _, timbre = duet(400)
    syllables.push(f0_hz, salience, timbre, np.ones((400, 4, 1), np.float32), last=True)
    assert syllables.sung() == 0
