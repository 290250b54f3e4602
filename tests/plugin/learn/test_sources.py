"""Learning sources, and presets of one's own that name them."""

import numpy as np
import pytest
import soundfile as sf

from signals import noise, streamed, vowel
from unbraid import Separator, UnbraidError
from unbraid.cli import main
from unbraid.dsp.separation.fshmm.learning import Learner, LearningSettings
from unbraid.files.models import load_model
from unbraid.learn.sources import Source, learn_source

RATE = 16_000
METHODS = pytest.mark.parametrize("method", ["fs-hmm", "fs-hmm-online"])


def tune(seconds, rate=RATE):
    """Three sung notes, round and round."""
    notes = [vowel(hz, 0.25, rate) for hz in (140, 190, 250)]
    return np.resize(np.concatenate(notes), round(seconds * rate))


def whistle(seconds, rate=RATE, hz=3300):
    time_s = np.arange(round(seconds * rate)) / rate
    return (0.1 * np.sin(2 * np.pi * hz * time_s) * np.maximum(2 * np.sin(9 * time_s), 0)).astype(
        np.float32
    )


def hum(seconds, rate=RATE):
    """Steady: one that swelled with the whistle could not be told from it."""
    return 0.1 * np.sin(2 * np.pi * 60 * np.arange(round(seconds * rate), dtype="f4") / rate)


def sdr(truth, found):
    return 10 * np.log10(np.sum(truth**2) / np.sum((truth - found) ** 2))


def preset(folder, *sources, method="fs-hmm", keys=""):
    tables = "".join(f"[[model.sources]]\n{source.replace('; ', chr(10))}\n" for source in sources)
    (folder / "own.toml").write_text(f'[model]\nmethod = "{method}"\n{keys}\n{tables}')
    return folder / "own.toml"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sources")
    learn_source(tune(3), sample_rate=RATE, states=6, save_to=folder / "tune.npz")
    learn_source(whistle(1), sample_rate=RATE, components=1, save_to=folder / "whistle.npz")
    return folder


TUNE, WHISTLE = 'name = "tune"; model = "tune.npz"', 'name = "whistle"; model = "whistle.npz"'


@METHODS
@pytest.mark.parametrize("rate", [8000, 44_100])
def test_learned_and_adapted_sources_each_get_their_stem(folder, method, rate):
    path = preset(folder, TUNE, WHISTLE, 'name = "rest"; components = 1', method=method)
    truth = {"tune": tune(3, rate), "whistle": whistle(3, rate), "rest": hum(3, rate)}
    separator = Separator(path, rest_db=-6)
    stems = separator.stems(sum(truth.values()), rate)
    assert list(stems) == list(truth)
    assert min(sdr(truth[name][rate:], stems[name][rate:]) for name in truth) > 6


@pytest.mark.parametrize("keys", ["window_s = 2", 'window_s = 2\nalgorithm = "em"'])
def test_windows_join_whatever_the_blocks_and_the_ending(folder, keys):
    separator = Separator(preset(folder, TUNE, 'name = "rest"; components = 1', keys=keys))
    separator.rest_db = -np.inf
    truth = tune(5.9)
    mixture = truth + hum(5.9)
    whole = separator(mixture, RATE)
    assert min(map(sdr, np.split(truth, 10), np.split(whole, 10))) > 6
    np.testing.assert_allclose(streamed(separator, mixture, RATE, [777, 9000]), whole, atol=1e-6)
    padded = separator(np.pad(mixture, (0, 5 * RATE)), RATE)
    np.testing.assert_allclose(padded[: len(whole)], whole, atol=1e-6)


def test_what_one_window_learned_is_carried_into_the_next(folder):
    keys = "window_s = 2\niterations = 4"  # too few to learn the backing's notes in one window
    separator = Separator(preset(folder, TUNE, 'name = "rest"; components = 3', keys=keys))
    backing = np.resize(np.concatenate([vowel(hz, 0.3) for hz in (110, 165, 220)]), 9 * RATE)
    truth, duet = tune(9), slice(round(7.3 * RATE), None)
    truth[: duet.start] = 0
    carried = separator.stems(truth + backing, RATE)["tune"][duet]
    fresh = separator.stems((truth + backing)[duet], RATE)["tune"]
    assert sdr(truth[duet], carried) > sdr(truth[duet], fresh) + 1


def test_holding_the_patterns_early_keeps_an_adapting_source_off_the_others(folder):
    truth = vowel((130, 260, 110), 3)
    speech = 'name = "speech"; model = "speech-shmm.npz"'

    def score(keys):
        separator = Separator(preset(folder, speech, 'name = "rest"', keys=keys))
        return sdr(truth, separator.stems(truth + hum(3), RATE)["speech"])

    assert score("adapt_iterations = 5") > score("") + 1


@METHODS
def test_a_pause_state_keeps_an_absent_source_silent(folder, method):
    def leak(keys):
        path = preset(folder, TUNE + keys, 'name = "rest"; components = 2', method=method)
        return np.sum(Separator(path).stems(noise(2 * RATE), RATE)["tune"][RATE:] ** 2)

    assert leak("; pause_nats = 20") < 0.01 * leak("")


@METHODS
def test_a_learned_source_adapts_when_asked(folder, method):
    truth = whistle(3, hz=5000)

    def score(keys):
        separator = Separator(preset(folder, TUNE, WHISTLE + keys, method=method))
        return sdr(truth[-RATE:], separator.stems(truth + tune(3), RATE)["whistle"][-RATE:])

    assert score("; adapt = true") > score("") + 3


@pytest.mark.parametrize(
    ("sources", "keys", "message"),
    [
        (['name = "a"'], "", "2 to 16 sources"),
        (['name = "a"', 'name = "a"'], "", "different names"),
        (['name = "a"', 'name = "../b"'], "", "cannot name a source"),
        (['name = "a"', 'name = "Bass"'], "", "lower-case"),
        (['name = "a"', 'name = "limit"'], "", "limit_db"),
        (['name = "a"', TUNE + "; states = 3"], "", "size from its model"),
        ([TUNE, 'name = "a"; adapt = false'], "", "must adapt"),
        ([TUNE, WHISTLE + "; pause_nats = 3"], "", "pause_nats"),
        ([TUNE, 'name = "a"; components = 3; states = 10'], "", "6,000 states"),
        ([TUNE, 'name = "a"; components = 500; states = 4000'], "", r"6\.4e\+1801 states"),
        ([TUNE, 'name = "a"; components = 512'], "", "518 spectral patterns"),
        ([TUNE, 'name = "a"; components = 2; states = 26'], "window_s = 60", "MB, over the"),
    ],
)
def test_a_preset_that_cannot_run_is_refused_with_the_reason(folder, sources, keys, message):
    with pytest.raises(UnbraidError, match=message):
        Separator(preset(folder, *sources, keys=keys))


@METHODS
def test_extreme_sounds_leave_the_model_fit_for_what_follows(folder, method):
    keys = "window_s = 2" if method == "fs-hmm" else ""
    separator = Separator(
        preset(folder, TUNE, 'name = "rest"; components = 1', method=method, keys=keys)
    )
    click, truth = np.eye(1, RATE, 99)[0], tune(6)
    ordeal = [np.ones(20 * RATE), click, 1e-25 * noise(RATE), np.zeros(3 * RATE), 1e3 * noise(RATE)]
    stems = separator.stems(np.concatenate([*ordeal, truth + hum(6)]), RATE)
    assert np.isfinite(stems["tune"]).all()
    assert sdr(truth[-RATE:], stems["tune"][-RATE:]) > 6


@pytest.mark.parametrize("kind", ["shmm", "nmf"])
def test_the_shipped_speech_models_know_their_sex(tmp_path, kind):
    sources = [f'name = "{sex}"; model = "speech-{kind}-{sex}.npz"' for sex in ("male", "female")]
    separator = Separator(preset(tmp_path, *sources, keys="iterations = 20"))
    for sex, f0_hz in {"male": (95, 125), "female": (190, 250)}.items():
        stems = separator.stems(vowel(f0_hz, 1), RATE)
        assert max(stems, key=lambda name: stems[name].std()) == sex


def test_learning_finds_the_order_of_the_notes_and_reports_progress():
    told = []
    source = learn_source(tune(6), sample_rate=RATE, states=3, progress=told.append)
    assert told == sorted(told) and told[-1] == 1
    assert (source.transitions[0].diagonal() > 0.8).all()
    assert (np.sum(source.transitions[0] > 0.01, 1) == 2).all()  # stay, or on to the next
    again = learn_source(tune(6), sample_rate=RATE, states=3)
    np.testing.assert_array_equal(source.patterns, again.patterns)


def test_a_sample_of_long_material_stands_for_all_of_it(monkeypatch):
    monkeypatch.setattr("unbraid.dsp.separation.fshmm.learning._MOST_FRAMES", 6 * 64)
    learner = Learner(LearningSettings(components=2, states=1), RATE)
    for hz in (1000, 3000):
        learner.hear([whistle(25, hz=hz)[None]], RATE)
    source = learner.fit()
    assert sorted(source.hz[source.patterns[:, 0].argmax(1)]) == pytest.approx([1000, 3000], 0.02)


@pytest.mark.parametrize(
    ("audio", "options", "message"),
    [
        (np.zeros(RATE), {}, "too little"),
        (np.zeros(0), {}, "too little"),
        (noise(RATE), {"states": 0}, "states must be"),
        (noise(RATE), {"frame_ms": np.nan}, "frame_ms must be"),
        (noise(RATE), {"states": 16, "components": 4}, "65,536 states"),
        (noise(RATE), {"sample_rate": None}, "sample_rate"),
    ],
)
def test_learning_refuses_what_it_cannot_do(audio, options, message):
    with pytest.raises(UnbraidError, match=message):
        learn_source(audio, **{"sample_rate": RATE} | options)


def test_the_command_learns_from_files_of_any_rate_and_overwrites_nothing(tmp_path, capsys):
    low, high, model = (str(tmp_path / name) for name in ("low.wav", "high.flac", "model"))
    sf.write(low, tune(1, 22_050), 22_050)
    sf.write(high, np.stack([tune(1, 48_000)] * 2, 1), 48_000)
    assert main(["learn", "source", low, high, "-o", model, "--components", "3"]) == 0
    source = load_model(Source, model)
    assert source.patterns.shape[:2] == (3, 1) and 10_500 < source.hz[-1] < 11_025
    assert main(["learn", "source", low, "-o", model]) == 1
    assert main(["learn", "source", low, "-o", low, "--overwrite"]) == 1
    assert "--overwrite" in capsys.readouterr().err
    assert load_model(Source, model).patterns.shape[:2] == (3, 1)


@pytest.mark.parametrize("field", ["hz", "patterns", "transitions"])
def test_a_damaged_model_is_refused(folder, tmp_path, field):
    entries = dict(np.load(folder / "tune.npz"))
    np.savez(tmp_path / "bad.npz", **entries | {field: -entries[field]})
    with pytest.raises(UnbraidError, match="damaged"):
        load_model(Source, tmp_path / "bad.npz")
