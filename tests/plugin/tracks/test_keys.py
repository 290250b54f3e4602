import mido
import numpy as np
import pytest

from unbraid import Tracks
from unbraid.base.parameters import KEYS, SCALES
from unbraid.tracks.transcription import Key

MAJOR_TUNE = np.array([60, 64, 67, 69, 67, 65, 64, 62, 59, 60])
MINOR_TUNE = np.array([57, 60, 64, 65, 64, 62, 60, 59, 55, 57])


def sung(*tunes, **settings):
    f0_hz = np.repeat(440 * 2 ** ((np.float32(tunes).T - 69) / 12), 30, axis=0)
    names = tuple(map(str, range(len(tunes))))
    return Tracks(f0_hz, f0_hz * 0 + 1, f0_hz * 0 - 20, names).with_settings(**settings)


@pytest.mark.parametrize("root", range(12))
def test_auto_finds_major_and_minor_keys(root):
    assert sung(MAJOR_TUNE + root, key="auto").key() == (KEYS[root], "major")
    assert sung(MINOR_TUNE + 3 + root, key="Auto").key() == (KEYS[root], "minor")


def test_eight_voices_share_the_key_that_is_found():
    stray = np.where(MAJOR_TUNE == 69, 68.4, MAJOR_TUNE)
    tracks = sung(*[MAJOR_TUNE + 3] * 7, stray + 3, key="auto", scale="major")
    assert [[note.key for note in notes] for notes in tracks.notes()] == [list(MAJOR_TUNE + 3)] * 8


def test_only_a_key_that_is_set_or_found_is_stated():
    assert sung(MAJOR_TUNE).key() is None
    assert sung([], key="auto", scale="major").key() is None
    assert sung(MAJOR_TUNE, key="Bb").key().signature == "Bb"
    assert sung(MAJOR_TUNE, key="E", scale="dorian").key().signature == "D"
    assert sung(MAJOR_TUNE, scale="blues").key().signature == "Cm"


def test_every_key_has_a_signature_that_midi_knows():
    for root in KEYS:
        for scale in list(SCALES)[1:]:
            assert mido.MetaMessage("key_signature", key=Key(root, scale).signature).bytes()


def test_the_midi_file_states_the_key_and_the_instrument():
    def stated(**settings):
        messages = list(sung(MAJOR_TUNE + 2, **settings).midi())
        return [
            getattr(m, name) for m in messages for name in ("key", "program") if hasattr(m, name)
        ]

    assert stated() == []
    assert stated(key="auto", program=41) == ["D", 40]


@pytest.mark.parametrize(
    ("tune", "settings", "found"),
    [
        (MAJOR_TUNE + 3, {}, "D# major"),
        (MINOR_TUNE, {}, "A minor"),
        (np.where(MINOR_TUNE == 55, 56, MINOR_TUNE), {}, "A harmonic-minor"),
        (MAJOR_TUNE, {"key": "A"}, "A minor"),
    ],
)
def test_an_automatic_scale_is_found_with_its_key_and_told(tune, settings, found):
    tracks = sung(tune, scale="auto", **settings)
    assert (tracks.findings(), tracks.remarks()) == ({"key": found}, (f"Key: {found}",))
    assert [note.key for note in tracks.notes()[0]] == list(tune)
    assert sung(tune).remarks() == ()
