"""Whatever a host hands back as state is taken whole or refused cleanly."""

import json
import shutil
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from signals import noise
from unbraid import Separator, UnbraidError
from unbraid.base.parameters import PITCH
from unbraid.config.preset import SHIPPED
from unbraid.dsp.pitch.model import Voice
from unbraid.vst3.controls import SLOTS, HostControls
from unbraid.vst3.setups import Setup
from vst3_host import Host

HEADER = struct.Struct("<8s5I")
VOICE = Voice("Zoë", np.ones(4, np.float32), np.full(9, 200, np.float32))
SETUP = Setup("/gone/mine.toml", {"preset.toml": b'extends = "two-voices"'}, (VOICE,)).to_bytes()
NUMBERS = [p for p in HostControls("pitch", ()).parameters if isinstance(p.default, float)]
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


def tracker_state(values=(), setup=b"{}", version=1):
    """The format, written out a second time: saved projects depend on its not changing."""
    body, checksum = b"".join(struct.pack("<Qd", *pair) for pair in values) + setup, 2166136261
    for byte in body:
        checksum = (checksum ^ byte) * 16777619 % 2**32
    return HEADER.pack(b"unbraid", version, 1, len(values), len(setup), checksum) + body


@st.composite
def damaged(draw, data):
    at = draw(st.integers(0, len(data) - 1))
    flipped = data[:at] + bytes([data[at] ^ draw(st.integers(1, 255))]) + data[at + 1 :]
    return draw(st.sampled_from([flipped, data[:at], data[:at] + data[at + 1 :]]))


@pytest.fixture(scope="module")
def host(bundle):
    with Host(bundle, "pitch") as host:
        yield host


@settings(max_examples=30)
@given(st.tuples(*(st.floats(p.minimum, p.maximum) for p in NUMBERS)))
def test_values_come_back(bundle, host, values):
    for parameter, value in zip(NUMBERS, values, strict=True):
        host[parameter.label] = value
    with Host(bundle, "pitch") as other:
        assert other.load(host.save())
        assert other.save() == host.save()
        assert [other[p.label] for p in NUMBERS] == pytest.approx(values, rel=1e-6, abs=1e-6)


@given(st.data())
def test_a_damaged_state_is_refused_and_changes_nothing(host, data):
    before = host.save()
    assert not host.load(data.draw(damaged(tracker_state([(1, 2)], SETUP)) | st.binary()))
    assert host.save() == before


@given(st.floats(), st.integers(0, 2**64 - 1))
def test_any_number_lands_in_range_and_unknown_parameters_are_passed_over(host, value, stranger):
    saved = [(id_, value) for id_, _, _ in host.parameters.values()]
    assert host.load(tracker_state([(stranger, 1), *saved]))
    numbers = dict(struct.iter_unpack("<Qd", host.save()[HEADER.size : -2]))
    in_order = [numbers.get(id_, 0) for id_, _ in saved]
    assert HostControls("pitch", ()).to_values(in_order, ()).keys() == {p.name for p in PITCH}


def test_ids_never_change_and_what_a_state_lacks_goes_to_its_default(host):
    host["Tempo"] = 90
    assert host.load(tracker_state([(0x1944DAEC, 2)]))
    assert (host["Bend range"], host["Tempo"]) == (2, 120)


def test_a_newer_state_and_the_other_effects_are_refused_by_name(bundle, host, capfd):
    assert not host.load(tracker_state(version=2))
    assert "newer format" in capfd.readouterr().err
    with Host(bundle, "stems") as separator:
        assert not separator.load(host.save())
    assert "other effect" in capfd.readouterr().err
    with pytest.raises(UnbraidError, match="newer format"):
        Setup.from_bytes(b'{"format": 2}')


def test_a_setup_that_cannot_run_passes_the_sound_and_is_not_lost(bundle, capfd):
    setup, audio = Setup("from-the-future", {}, ()).to_bytes(), noise(2, 1000)
    with Host(bundle, "pitch") as host:
        assert host.load(tracker_state(setup=setup))
        host.start(16_000)
        assert np.array_equal(host.process(audio)[0], audio)
        assert host["Failed"]
        assert host.result != 0
        assert host.save().endswith(setup)
    assert capfd.readouterr().err.count("unknown pitch preset 'from-the-future'") == 1


@given(
    damaged(SETUP)
    | st.builds(
        lambda key, value: json.dumps(json.loads(SETUP) | {key: value}).encode(),
        st.sampled_from(["format", "preset", "files", "voices", "take", "beyond"]),
        JSON,
    )
)
def test_a_setup_is_read_or_refused_in_one_line(data):
    try:
        setup = Setup.from_bytes(data)
    except UnbraidError as error:
        assert "\n" not in str(error)
    else:
        assert Setup.from_bytes(setup.to_bytes()).files == setup.files


@pytest.mark.parametrize("name", ["../up.toml", "/root.toml", "..", ""])
def test_a_setup_can_name_no_file_outside_its_folder(name):
    with pytest.raises(UnbraidError, match="damaged"):
        Setup.from_bytes(Setup("mine", {name: b""}, ()).to_bytes())


def test_a_users_preset_takes_its_models_and_inner_presets_along(tmp_path):
    (tmp_path / "models").mkdir()
    shutil.copy(SHIPPED / "models/speech-nmf.npz", tmp_path / "models/own.npz")
    (tmp_path / "inner.toml").write_text(
        '[model]\nmethod = "fs-hmm"\niterations = 2\n'
        '[[model.sources]]\nname = "lead"\nmodel = "models/own"\n'
        '[[model.sources]]\nname = "echo"\ncomponents = 2\n'
    )
    (tmp_path / "outer.toml").write_text('extends = "speech-music-live"\nthen = "inner.toml"\n')
    processor, audio = Separator(tmp_path / "outer.toml"), noise(4000)
    saved = Setup.of(processor).to_bytes()
    shutil.rmtree(tmp_path)
    restored = Setup.from_bytes(saved).build("stems")
    assert restored.stem_names == ("lead", "echo", "music")
    assert np.array_equal(
        restored.stems(audio, 16_000)["lead"], processor.stems(audio, 16_000)["lead"]
    )


def test_stems_with_other_names_take_the_free_slots():
    controls = HostControls("stems", SLOTS)
    assert controls.stem_of_slot(["drums", "speech"]) == {"music": "drums", "speech": "speech"}
    with pytest.raises(UnbraidError, match="room for 4 stems"):
        controls.stem_of_slot("abcde")
