"""Mixes of made-up stems: a host, a guest 10 dB lower, a room and perhaps music."""

from dataclasses import replace

import numpy as np
import pytest

from signals import noise, vowel
from unbraid.dsp.mix.balance import Balance
from unbraid.dsp.mix.levels import levels_of, loudness_of
from unbraid.dsp.mix.mixer import Mixer
from unbraid.dsp.mix.model import MixSettings, RangeGain, Redaction
from unbraid.dsp.speakers.model import Turn

RATE, SECONDS = 8000, 60
ALL = MixSettings(level=True, duck=True, room_tone=True)
TURNS = [Turn(0, 6, 16), Turn(1, 17, 27), Turn(0, 32, 42), Turn(1, 43, 53)]
TIMES_S = np.arange(SECONDS * RATE) / RATE
WORD = vowel(150, 1, RATE)  # one begins every two seconds of a turn


def at(start_s, end_s):
    return slice(round(start_s * RATE), round(end_s * RATE))


def scene(music=0.0, room=0.01):
    """As a separator leaves them: within a turn, the room's sound is in that person's stem."""
    stems = np.zeros((3, 1, SECONDS * RATE), np.float32)
    tone = room * noise(SECONDS * RATE)
    stems[2, 0] = tone + music * np.sin(2 * np.pi * 440 * TIMES_S) * (1 + 0.6 * np.sin(TIMES_S * 9))
    for speaker, start_s, end_s, _ in TURNS:
        stems[speaker, 0, at(start_s, end_s)] = tone[at(start_s, end_s)]
        stems[2, 0, at(start_s, end_s)] -= tone[at(start_s, end_s)]
        for word_s in range(start_s, end_s, 2):
            stems[speaker, 0, at(word_s, word_s + 1)] += WORD * 0.316**speaker
    return stems


def mixer(stems, settings=ALL, faders=(0, 0, 0), edits=(), turns=TURNS):
    faders = dict(zip(("voice1", "voice2", "background"), faders, strict=True))
    return Mixer(RATE, faders, settings, Balance(levels_of(stems, RATE), 2, turns), edits)


def lufs(audio):
    return loudness_of(levels_of(audio[None], RATE)[0])


def db(audio):
    return 10 * np.log10(np.mean(np.square(audio)))


@pytest.mark.parametrize("rate", [8000, 11_025, 48_000])
def test_a_full_scale_tone_of_997_hz_has_the_standards_loudness(rate):
    tone = np.sin(2 * np.pi * 997 * np.arange(2 * rate) / rate).astype(np.float32)
    own, _, both = levels_of(np.stack([tone, tone])[:, None], rate)
    assert loudness_of(own) == pytest.approx(-3.01, abs=0.25 if rate < 48_000 else 0.02)
    assert loudness_of(both) - loudness_of(own) == pytest.approx(6.02, abs=0.01)


def test_levels_may_be_found_in_parts_even_with_an_offset():
    stems = noise(2, 2, 3 * 11_025) / 100 + 0.2
    parts = [levels_of(part, 11_025) for part in np.split(stems, 3, axis=2)]
    np.testing.assert_allclose(np.hstack(parts), levels_of(stems, 11_025), rtol=0.05)


@pytest.mark.parametrize("turns", [TURNS, None])
def test_everyone_is_equally_loud(turns):
    host, guest, _ = mixer(stems := scene(), turns=turns).stems(stems, 0)
    assert lufs(stems[0]) - lufs(stems[1]) == pytest.approx(10, abs=0.1)
    assert lufs(host) == pytest.approx(lufs(guest), abs=0.2)


def test_a_faint_second_of_sound_is_not_lifted_as_a_person_is():
    stems = scene(room=0)
    stems[1] = 0
    stems[1, 0, at(17, 18)] = WORD / 20
    stray = mixer(stems, turns=[TURNS[0], Turn(1, 17, 18), TURNS[2]]).stems(stems, 0)[1]
    assert lufs(stray) - lufs(stems[1]) == pytest.approx(8, abs=0.5)


def test_a_slow_change_is_evened_out():
    stems = scene()
    stems[0, 0, at(30, 60)] *= 0.4
    host = mixer(stems).stems(stems, 0)[0]
    assert abs(lufs(host[:, at(6, 11)]) - lufs(host[:, at(37, 42)])) < 3.5  # it was 8


def test_breaths_and_pauses_are_not_lifted():
    stems = scene()
    stems[1, 0, at(18.3, 18.7)] += noise(3200) * 0.01
    mix = mixer(stems, MixSettings(level=True)).mix(stems, 0)
    for pause in (at(18.3, 18.7), at(20.3, 20.7)):
        assert db(mix[:, pause]) == pytest.approx(db(stems.sum(0)[:, pause]), abs=0.1)


@pytest.mark.parametrize("faders", [(0, 0, 0), (-9, 6, 0), (0, 0, -6)])
@pytest.mark.parametrize("room", [0.01, 0.05])
def test_room_tone_is_the_same_in_turns_between_them_and_in_a_long_pause(faders, room):
    mix = mixer(stems := scene(room=room), faders=faders).mix(stems, 0)
    pauses = [db(mix[:, at(t + 0.3, t + 0.7)]) for t in (2, 7, 16, 18, 29, 35, 46, 57)]
    assert np.ptp(pauses) < 1.5


def test_without_that_step_room_tone_follows_the_faders():
    mix = mixer(stems := scene(), MixSettings(), (0, 9, 0)).mix(stems, 0)
    assert db(mix[:, at(18.3, 18.7)]) - db(mix[:, at(16.3, 16.7)]) == pytest.approx(9, abs=0.5)


def test_music_lies_under_the_talk_without_pumping_and_keeps_its_place_in_the_breaks():
    made = mixer(stems := scene(music=0.07))
    _, guest, music = made.stems(stems, 0)
    assert lufs(guest) - lufs(music[:, at(6, 26)]) == pytest.approx(ALL.duck_lu, abs=1.5)
    gains_db = 20 * np.log10(made.envelopes[2])
    assert np.ptp(gains_db[6 * 20 : 26 * 20]) < 1 and np.abs(np.diff(gains_db)).max() < 4
    assert gains_db[[0, 5 * 20, 29 * 20, 55 * 20, -1]].tolist() == [0] * 5


def test_a_quiet_intro_is_brought_near_to_the_talk():
    stems = scene(music=0.01)
    stems[2, 0, at(0, 5.5)] *= 3
    before, after = (
        lufs(x[:, at(0, 5)]) - lufs(x[:, at(6, 26)])
        for x in (stems.sum(0), mixer(stems).mix(stems, 0))
    )
    assert before < -7 and after == pytest.approx(-5, abs=1)


def test_an_intro_keeps_its_place_though_its_singer_was_given_a_turn():
    stems = scene(music=0.07)
    stems[0, 0, at(1, 2)] += WORD / 30
    assert mixer(stems, turns=[Turn(0, 0, 5), *TURNS]).envelopes[2, : 5 * 20].min() == 1


def test_an_intro_as_steady_as_room_tone_keeps_its_place():
    stems = scene()
    stems[2] += noise(SECONDS * RATE) / 2
    assert mixer(stems).envelopes[2, [20, 10 * 20]] == pytest.approx([1, 0.12], abs=0.05)


def test_words_that_strayed_into_the_background_are_not_ducked():
    stems = scene()
    stems[2, 0, at(32, 40)] += stems[0, 0, at(6, 14)]
    assert mixer(stems).envelopes[2].min() > 0.95


def test_a_sting_between_two_turns_is_heard():
    stems = scene(music=0.02)
    stems[2, 0, at(15.2, 16.8)] *= 6
    assert mixer(stems).envelopes[2, 16 * 20] == pytest.approx(1, abs=0.1)


def test_music_that_is_low_enough_is_left_alone_and_a_blaring_intro_is_not():
    assert (mixer(scene(music=0.002)).envelopes[2] == 1).all()
    mix = mixer(stems := scene(music=0.9)).mix(stems, 0)
    assert lufs(mix[:, at(0, 5)]) - lufs(mix[:, at(6, 26)]) == pytest.approx(2, abs=1)


def test_the_levels_foretell_the_loudness_even_of_stems_that_share_a_sound():
    stems = scene()
    stems[2] += stems[0] * 0.3
    made = mixer(stems, replace(ALL, normalise=True, duck=False))
    assert lufs(made.mix(stems, 0)) == pytest.approx(-16, abs=0.1)


def test_it_can_start_anywhere():
    edits = RangeGain("voice1", 6.2, 6.5, -12), Redaction(8.1, 8.4, bleep=True)
    made = mixer(stems := scene(music=0.06), edits=edits)
    cuts = [0, 1, 44_123, 44_123, 49_601, 65_000, 65_007, SECONDS * RATE]
    parts = [made.mix(stems[..., a:b], a) for a, b in zip(cuts, cuts[1:], strict=False)]  # noqa: RUF007
    np.testing.assert_array_equal(np.hstack(parts), made.mix(stems, 0))


def test_a_range_changes_one_stem_there_and_nothing_else():
    stems, faders = scene(), {"voice1": 0, "voice2": -100, "background": 0}
    heard = Mixer(RATE, faders, edits=[RangeGain("voice1", 8, 9, -100)]).stems(stems, 0)
    assert not heard[0, :, at(8, 9)].any() and not heard[1].any()
    heard[0, :, at(7.99, 9.01)] = stems[0, :, at(7.99, 9.01)]
    np.testing.assert_array_equal(heard[::2], stems[::2])


@pytest.mark.parametrize("bleep", [False, True])
def test_nothing_of_the_recording_is_left_in_a_redaction(bleep):
    made = mixer(
        stems := scene(music=0.06), edits=[Redaction(8, 9, bleep), Redaction(8.5, 10, bleep)]
    )
    mix, other = (made.mix(each, 0)[:, at(8, 10)] for each in (stems, stems[::-1] + 0.1))
    np.testing.assert_array_equal(mix, other)
    assert lufs(mix) == (pytest.approx(lufs(stems[:2].sum(0)) - 6, abs=1.5) if bleep else -np.inf)


def test_automation_follows_what_is_heard_with_few_points():
    made = mixer(scene(music=0.06), edits=[RangeGain("voice2", 19.2, 19.4, -20)])
    for stem, heard in enumerate(made.stems(np.ones((3, 1, len(TIMES_S)), np.float32), 0)):
        points = made.automation(stem)
        np.testing.assert_allclose(np.interp(TIMES_S, *points.T), heard[0], rtol=0.035)
        assert len(points) < 150


@pytest.mark.parametrize("samples", [0, 1, 3 * RATE])
def test_silence_and_the_shortest_sounds_are_mixed_too(samples):
    for stems in (np.zeros((3, 1, samples), np.float32), noise(3, 1, samples)):
        made = mixer(stems, replace(ALL, normalise=True), turns=[Turn(0, 0, 1)])
        assert np.isfinite(made.mix(stems, 0)).all() and np.isfinite(made.automation(0)).all()
