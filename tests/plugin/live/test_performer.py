import mido
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unbraid.base.parameters import PITCH, defaults
from unbraid.dsp.pitch.model import Contours
from unbraid.live.performer import Performer

VALUES = defaults(PITCH)


def contours(rows):
    f0_hz = np.array(rows, np.float32).reshape(-1, 2)
    return Contours(f0_hz, f0_hz.clip(0, 1), np.full_like(f0_hz, -20))


def parsed(timed):
    return [mido.Message.from_bytes(message, time=frame) for frame, message in timed]


@pytest.mark.parametrize("mpe", [False, True])
def test_key_and_wheel_give_back_each_voices_contour(mpe):
    f0_hz = np.stack([np.geomspace(100, 180, 80), np.geomspace(300, 210, 80)], axis=1)
    values = VALUES | {"mpe": mpe, "bend_range": 2}
    messages = parsed(Performer(2, values).push(contours(f0_hz), values))
    for voice in range(2):
        own = [message for message in messages if message.channel == voice + mpe]
        for frame in range(2, 80):
            latest = {message.type: message for message in own if message.time <= frame}
            pitch = latest["note_on"].note + 2 * latest["pitchwheel"].pitch / 8192
            assert 440 * 2 ** ((pitch - 69) / 12) == pytest.approx(f0_hz[frame, voice], rel=1e-3)


def test_the_instrument_is_chosen_on_each_channel_before_the_first_note():
    values = VALUES | {"program": 41}
    timed = Performer(2, values).push(contours([110, 220] * 10), values)
    messages = [mido.parse(message) for _, message in timed]
    first_note = [message.type for message in messages].index("note_on")
    programs = [m for m in messages[:first_note] if m.type == "program_change"]
    assert [(message.channel, message.program) for message in programs] == [(0, 40), (1, 40)]


def test_the_set_up_takes_a_frame_for_each_step_and_delays_no_note():
    values = VALUES | {"mpe": True}
    messages = parsed(Performer(2, values).push(contours([0, 0] * 5 + [110, 0] * 9), values))
    controls = [(m.time, m.channel, m.control, m.value) for m in messages if m.is_cc()]
    assert len({control[1:3] for control in controls}) == len(controls)
    entries = [control for control in controls if control[2] == 6]
    assert entries == [(6, 0, 6, 2), (7, 1, 6, 12), (7, 2, 6, 12)]
    assert {time for time, _, control, _ in controls if control >= 100} == {5}
    assert [(m.type, m.time) for m in messages[len(controls) :]] == [
        ("pitchwheel", 7),
        ("note_on", 7),
    ]


def test_a_note_that_the_scale_moves_sounds_at_its_key():
    values = VALUES | {"scale": "blues"}
    *_, wheel, note = parsed(Performer(2, values).push(contours([113, 0] * 9), values))
    assert (note.note, wheel.pitch) == (46, 0)


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(*[st.sampled_from([0, 110, 123, 440])] * 2, st.integers(0, 9), st.booleans())
    )
)
def test_every_note_ends_on_its_own_channel_whatever_changes(steps):
    performer, timed, sounding = Performer(2, VALUES), [], set()
    for first, second, frames, mpe in steps:
        timed += performer.push(contours([first, second] * frames), VALUES | {"mpe": mpe})
    for message in parsed(timed + [(0, message) for message in performer.release()]):
        if message.type in ("note_on", "note_off"):
            assert ((message.channel, message.note) in sounding) == (message.type == "note_off")
            sounding ^= {(message.channel, message.note)}
    assert not sounding
