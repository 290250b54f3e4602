"""What the mask network is told about the speakers, from evidence with ideal timbres."""

import numpy as np
import onnx
import pytest

from signals import vowel
from unbraid import Separator
from unbraid.dsp.network import FORMAT_KEY
from unbraid.dsp.pitch.model import AWAY, Contours, Evidence, Voice, no_owners
from unbraid.dsp.separation.networks.features import LINES
from unbraid.dsp.separation.voices import cues
from unbraid.dsp.separation.voices.cues import Cues

FRAMES = 200
TIMBRES = 6 * np.eye(3, cues.DIMENSIONS + 1, dtype=np.float32)


def duet():
    """Speaker 0 is at 120 Hz and speaker 1 at 180 Hz, and the lanes know it."""
    f0_hz = np.tile(np.float32([0, AWAY, 120, 180]), (FRAMES, 1))
    odds = np.tile(np.float32([0, 0, 1, -1]), (FRAMES, 1))
    timbre = np.zeros((FRAMES, 4, cues.DIMENSIONS + 1), np.float32)
    timbre[:, 2:] = np.random.default_rng(0).normal(TIMBRES[:2], 0.3, timbre[:, 2:].shape)
    return Evidence(f0_hz, 0 * f0_hz, (odds[:, :, None] - odds[:, None]) / 2, timbre)


def cues_of(f0_hz, speakers=(0, 1), known=(), step=FRAMES):
    found, owners = Cues(3, known), no_owners(FRAMES, 2, 1)
    owners["voice"] = speakers
    found.hear(duet())
    chains = Contours(*np.broadcast_to(np.float32(f0_hz), (3, FRAMES, 2)))
    parts = (slice(start, start + step) for start in range(0, FRAMES, step))
    return np.concatenate([found.of(Contours(*(c[p] for c in chains)), owners[p]) for p in parts])


def test_a_syllable_in_the_wrong_lane_is_marked_as_such():
    f0_hz = np.tile([120, 180], (FRAMES, 1))
    f0_hz[150:170] = 180, 120
    found = cues_of(f0_hz)
    for column in (cues.LEANING, cues.FIT):
        assert (found[100:150, column] > 0.5).all()
        assert (found[150:170, column] < -0.5).all()


def test_the_contrast_points_from_the_second_speaker_to_the_first():
    contrast = cues_of([120, 180])[-1, cues.CONTRAST]
    assert (contrast.argmax(), contrast.argmin()) == (0, 1)


def test_a_chain_takes_the_embedding_of_the_speaker_who_holds_it():
    known = tuple(Voice("", timbre, np.zeros(0, np.float32)) for timbre in TIMBRES)
    contrast = cues_of([0, 0], (2, 0), known)[0, cues.CONTRAST]
    assert (contrast.argmax(), contrast.argmin()) == (2, 0)


def test_cues_do_not_depend_on_the_blocks():
    np.testing.assert_array_equal(cues_of([120, 180], step=7), cues_of([120, 180]))


def test_past_the_end_nobody_talks_but_the_speakers_stay_known():
    found = cues_of([120, 180])
    before, after = cues.cues_at(found, np.array([-1.0, FRAMES + 2.0]))
    assert not before.any()
    assert not after[: cues.HEARD.start].any()
    np.testing.assert_array_equal(after[cues.HEARD.start :], found[-1, cues.HEARD.start :])


def test_a_users_network_that_takes_only_the_pitch_still_runs(tmp_path):
    """This one gives the first voice whatever is on its comb."""
    logits = f"float[time, {LINES}]"
    model = onnx.parser.parse_model(f"""
        <ir_version: 8, opset_import: ["": 17]>
        combs (float[time, {LINES}, 9] frames) => ({logits} a, {logits} b) {{
            first = Constant <value = int64 {{5}}> ()
            second = Constant <value = int64 {{7}}> ()
            own = Gather <axis = 2> (frames, first)
            other = Gather <axis = 2> (frames, second)
            a = Sub (own, other)
            b = Add (a, a)
        }}""")
    onnx.helper.set_model_props(model, {FORMAT_KEY: "1"})
    onnx.save(model, tmp_path / "mine.onnx")
    (tmp_path / "mine.toml").write_text('extends = "two-voices-live"\nmodel.forward = "mine.onnx"')
    voice = vowel([110, 130], 1, 16_000)
    stems = Separator(tmp_path / "mine.toml").stems(voice, 16_000)
    assert stems["voice1"].std() == pytest.approx(voice.std(), rel=0.2)
