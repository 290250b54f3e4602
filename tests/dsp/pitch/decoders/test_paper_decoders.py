import numpy as np
import pytest

from signals import vowel
from toy_fhmm import brute_force, chain, decoded, every_path, evidence, part
from unbraid import PitchTracker
from unbraid.config.preset import load
from unbraid.config.settings import tracker_settings
from unbraid.dsp.pitch.chains import GRID_HZ, Moves, chains_for, learned_chain
from unbraid.dsp.pitch.decoders.frame_wise import FrameWise
from unbraid.dsp.pitch.decoders.max_sum import max_sum
from unbraid.dsp.pitch.decoders.single_hmm import SingleHmmSettings
from unbraid.dsp.pitch.decoders.windows import Windows
from unbraid.dsp.pitch.model import Evidence, Search, Voice
from unbraid.dsp.pitch.transitions import IMPOSSIBLE

COUNTS = (0.8, 0.15, 0.05), (0.1, 0.7, 0.2), (0.1, 0.3, 0.6)


def decoder_of(preset):
    return tracker_settings(load("pitch", preset)).decoder


def believed(chains, seen, most=15, tolerance=1e-4):
    beliefs, sent = max_sum(chains, seen.f0_hz, seen.log_likelihood, most, tolerance)
    return np.take_along_axis(seen.f0_hz, beliefs.argmax(2).T, 1).clip(0), sent


def heard(f0_hz):
    """Evidence for exactly these pitches (frames, 2), which does not say whose they are."""
    f0_hz = np.float32(np.pad(f0_hz, ((0, 0), (1, 0))))
    each = np.where(f0_hz > 0, 12, IMPOSSIBLE).astype(np.float32)
    each[:, 0] = 0
    pairs = each[:, :, None] + each[:, None]
    pairs[:, [1, 2], [1, 2]] = IMPOSSIBLE
    return Evidence(f0_hz, (each > 0).astype("f4"), pairs, np.zeros((*each.shape, 0), "f4"))


def test_a_chain_is_the_identity_plus_the_counts():
    moves = learned_chain(Moves.of([np.float32([200] * 99 + [16_000 / 81])] * 10).counts)
    at, lower, far = moves.states(np.float32([200, 16_000 / 81, 100]))
    chance = np.exp(moves.log_next.astype(float))
    assert chance[at, [at, lower, far]] == pytest.approx([981 / 991, 10 / 991, 0], rel=1e-3)
    assert np.allclose(chance.sum(1), 1)
    assert np.allclose(np.exp(moves.log_prior), chance.sum(0) / chance.sum())
    assert chance[0, far] > 0 and chance[far, 0] > 0


def test_the_shipped_chains_are_a_womans_and_a_mans():
    woman, man = chains_for(decoder_of("correlogram").chains, Search(2))
    start_hz = [np.average(GRID_HZ, weights=np.exp(c.log_next[0, 2:])) for c in (woman, man)]
    assert 180 < start_hz[0] < 260 and 100 < start_hz[1] < 160


@pytest.mark.parametrize("preset", ["correlogram", "correlogram-max-sum"])
def test_each_voice_gets_its_own_pitch_and_known_voices_decide_which(preset):
    f0_hz = np.zeros((100, 2))
    f0_hz[5:60, 0], f0_hz[40:95, 1] = 110, 220
    low, high = (Voice("", np.ones(1), np.tile(np.float32(c), 20)) for c in f0_hz.T)
    for known, order in [
        ((), [1, 0]),
        ((low, high), [0, 1]),
        ((high, low), [1, 0]),
        ((low,), [0, 1]),
    ]:
        path = decoder_of(preset).start(Search(2, known)).push(heard(f0_hz), last=True)
        assert np.array_equal(path.f0_hz, f0_hz[:, order])


def test_max_sum_is_exact_where_there_are_no_loops():
    for rng in map(np.random.default_rng, range(20)):
        chains, seen = (chain(rng, 0.2), chain(rng)), evidence(rng, 5, 4, voices=1)
        assert np.array_equal(believed(chains, seen)[0][:, :1], brute_force(chains, seen))


def test_max_sum_mostly_finds_the_exact_path_despite_the_loops():
    right = 0
    for rng in map(np.random.default_rng, range(40)):
        chains, seen = (chain(rng), chain(rng)), evidence(rng, 5)
        right += np.array_equal(believed(chains, seen)[0], brute_force(chains, seen))
    assert right >= 32


def test_max_sum_keeps_to_its_limit_and_sends_only_changes():
    rng = np.random.default_rng(0)
    chains, seen = (chain(rng), chain(rng)), evidence(rng, 300, 5, scale=0.7)
    assert believed(chains, seen, most=3)[1].max() == 3
    eager, lazy, deaf = (believed(chains, seen, 15, change)[1] for change in (0, 0.1, np.inf))
    assert eager.max() == 15 and eager.sum() > lazy.sum() > deaf.sum() == 0
    alone = believed(chains, evidence(rng, 300, 5, voices=1))[1]
    assert alone.max() == 1


def test_max_sum_shares_two_pitches_between_chains_that_are_alike():
    settings, f0_hz = decoder_of("correlogram-max-sum"), np.tile([150.0, 210.0], (50, 1))
    decoder = type(settings)(settings.chains[:1]).start(Search(2))
    assert np.array_equal(np.sort(decoder.push(heard(f0_hz), last=True).f0_hz), f0_hz)


@pytest.mark.parametrize("voices", [1, 2])
def test_the_single_hmm_finds_what_brute_force_finds(voices):
    paths, time = every_path(4, 3), np.arange(4)
    seconds = paths if voices == 2 else paths[:1]
    for rng in map(np.random.default_rng, range(25)):
        seen = evidence(rng, 4, voices=voices, scale=4)
        f0_hz = seen.f0_hz.clip(0)[time, np.stack(np.broadcast_arrays(paths[:, None], seconds))]
        on, periods = f0_hz > 0, 16_000 / f0_hz.clip(1)
        glides = -abs(np.diff(periods)) / 3 - np.log(2 * 3)
        moves = (on[..., 1:] * np.where(on[..., :-1], glides, -np.log(168))).sum(0)
        count = on.sum(0)
        moves += np.log(COUNTS)[count[..., :-1], count[..., 1:]]
        moves[(on[..., 1:] != on[..., :-1]).all(0) & (count[..., 1:] == 1)] = -np.inf
        total = moves.sum(-1) + seen.log_likelihood[time, paths[:, None], seconds].sum(-1)
        first, second = np.unravel_index(total.argmax(), total.shape)
        chosen = SingleHmmSettings(3, *COUNTS).decode(seen.f0_hz, seen.log_likelihood)
        assert np.array_equal(chosen.T, [paths[first], seconds[second]])


def test_windows_join_up_and_keep_to_their_look_ahead():
    seen = evidence(np.random.default_rng(0), 70, 5, scale=5)
    decode, before = SingleHmmSettings(3, *COUNTS).decode, seen.log_likelihood.copy()
    whole = Windows(decode, 2, 1000, 0).push(seen, last=True)
    for size in (1, 11, 70):
        assert np.array_equal(decoded(Windows(decode, 2, 7, 15), seen, size), whole)
    assert np.array_equal(seen.log_likelihood, before)
    decoder = Windows(decode, 2, 7, 15)
    given = np.cumsum([len(decoder.push(part(seen, t, t + 1), False).f0_hz) for t in range(70)])
    assert (np.arange(1, 71) - given).max() == decoder.lookahead_frames


def test_frame_wise_gives_the_dominant_pitch_to_voice_1():
    f0_hz = [[200, 120], [120, 200], [150, 0], [0, 0]]
    assert FrameWise(2).push(heard(f0_hz), False).f0_hz.tolist() == f0_hz


@pytest.mark.parametrize("front_end", ["two-voices", "templates-fhmm", "correlogram"])
@pytest.mark.parametrize(
    "decoder", ["templates", "correlogram", "correlogram-max-sum", "correlogram-hmm", "two-voices"]
)
def test_any_decoder_works_with_any_front_end(front_end, decoder, tmp_path):
    table = load("pitch", decoder).table["decoder"]
    lines = [f"extends = {front_end!r}", "[decoder]", *(f"{k} = {v!r}" for k, v in table.items())]
    (tmp_path / "mixed.toml").write_text("\n".join(lines))
    audio = np.pad(vowel(127, 0.4) + vowel(218, 0.4, formants_hz=(400, 2000, 2900)), 1600)
    f0_hz = np.sort(PitchTracker(tmp_path / "mixed.toml").track(audio, 16_000).f0_hz)
    assert np.mean(abs(f0_hz[18:42] / [127, 218] - 1) < 0.03) > 0.9
    assert not f0_hz[:4].any()
