import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from unbraid import PitchTracker, Separator, UnbraidError
from unbraid.config.preset import SHIPPED

QUIET = 'format = 1\nextends = "one-voice" # für später\n[parameters]\nmpe = true\nkey = "F#"\n'


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("presets") / "mine.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le"])
@pytest.mark.parametrize("retype", [str, str.upper, str.title, lambda t: t.replace("\n", "\r\n")])
def test_a_preset_means_the_same_however_it_was_saved(path, encoding, retype):
    path.write_bytes(retype(QUIET).encode(encoding))
    assert PitchTracker(path).values == PitchTracker("ONE_VOICE", mpe=True, key="Gb").values


def test_a_copy_of_a_shipped_preset_works_anywhere_and_in_capitals(path):
    path.write_text((SHIPPED / "stems/two-voices-live.toml").read_text().upper())
    assert Separator(path).latency_samples(8000) == Separator("two-voices-live").latency_samples(
        8000
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (QUIET + "tempo = 90", "did you mean 'tempo_bpm'"),
        (QUIET + "[decoder]\nlag = 5", "did you mean 'lag_ms'"),
        (QUIET + "[decodr]", "did you mean 'decoder'"),
        (QUIET + "[decoder]\nmethod = 'glid'", "did you mean 'glide'"),
        (QUIET + "[decoder]\nlag_ms = 999999999", "from 0 to 60000"),
        (QUIET + "[decoder]\nlag_ms = '5'", "whole number"),
        (QUIET + "[front_end]\nforward = 'none.onnx'", "none.onnx does not exist"),
        (QUIET + "[front_end]\nforward = 'mine.toml'", "mine.toml is damaged"),
        (QUIET + "MPE = false", "given twice"),
        (QUIET + "oops", "not valid TOML.*line 6|end of document"),
        ("format = 2", "newer format 2"),
        ("kind = 'stems'", "stems preset, where a pitch"),
        ("extends = 'mine.toml'", "extends itself"),
        ("", "voices must be"),
        ('[front_end]\nforward = "a\\u0000b"', "NUL character"),
        ("voices = 0x" + "f" * 20, "too large"),
        pytest.param(".".join("a" * 200_000) + "=1", "more than 8 parts", id="dotted"),
        pytest.param("[" + '"a=b" . ' * 99_999 + "a]", "more than 8 parts", id="dotted table"),
        pytest.param("#" * 2_000_000, "over the limit", id="huge"),
    ],
)
def test_a_faulty_preset_is_refused_by_name(path, text, message):
    path.write_text(text, "utf-8")
    with pytest.raises(UnbraidError, match=message) as refusal:
        PitchTracker(path)
    assert "mine.toml" in str(refusal.value)


def test_dots_in_text_and_comments_are_no_key(path):
    dots = "a." * 20
    path.write_text(f'description = """{dots}\n"{dots}"""  # {dots}\n{QUIET}', "utf-8")
    assert PitchTracker(path).preset.description.startswith(dots)


def test_a_saved_preset_keeps_values_and_its_own_tables(tmp_path):
    mine, again = tmp_path / 'my "own".toml', tmp_path / "again.toml"
    mine.write_text(QUIET + "[decoder]\nlag_ms = 0", "utf-8")
    tracker = PitchTracker(mine, scale="blues", tempo_bpm=97.5)
    for target in (again, mine):
        tracker.save_preset(target)
        reopened = PitchTracker(target)
        assert reopened.values == tracker.values
        assert reopened.latency_samples(8000) == tracker.latency_samples(8000)


def test_models_are_found_beside_the_preset(tmp_path):
    shutil.copy(SHIPPED / "models/speech-forward.onnx", tmp_path / "own.onnx")
    (tmp_path / "p.toml").write_text("[model]\nmethod = 'speech-prior'\nforward = 'own.onnx'")
    assert Separator(tmp_path / "p.toml").stem_names == ("speech", "music")


VALUES = [
    "-1",
    "0",
    "1e400",
    "nan",
    "9" * 400,
    "true",
    "''",
    "'x'",
    "[]",
    "[1]",
    "{}",
    "{a=1}",
    "1979-05-27",
]


@given(st.sampled_from(sorted(SHIPPED.glob("*/*.toml"))), st.data())
def test_a_mangled_preset_loads_or_is_refused_in_one_line(path, source, data):
    lines = source.read_text("utf-8").splitlines()
    at = data.draw(st.integers(0, len(lines) - 1))
    key = lines[at].partition("=")[0].strip("[] ")
    lines[at] = data.draw(st.sampled_from([f"{key} = {v}" for v in VALUES]) | st.text(max_size=9))
    path.write_text("\n".join(lines), "utf-8")
    try:
        made = (PitchTracker if source.parent.name == "pitch" else Separator)(path)
    except UnbraidError as error:
        assert "\n" not in str(error)
    else:
        assert made.latency_samples(16_000) > 0
