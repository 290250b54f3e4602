"""Whatever comes down its channel, the worker answers it or refuses it in one line."""

import io
import math
import struct
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unbraid.config.preset import LIVE_DEFAULTS
from unbraid.vst3 import channel, protocol, worker
from unbraid.vst3.controls import SLOTS, HostControls, number_of
from unbraid.vst3.instance import Instance
from unbraid.vst3.protocol import Verb, WorkerRequest
from unbraid.vst3.setups import Setup

FIELDS = ("verb", "rate", "channels", "buses", "frames", "fresh", "cut", "dropped")
ODD_FIELDS = st.dictionaries(
    st.sampled_from(FIELDS), st.sampled_from([-1, 0, 1, 3, 17, 40_000, 2**31 - 1]), max_size=2
)
ODD_NUMBERS = st.dictionaries(
    st.integers(0, 12), st.sampled_from([math.nan, math.inf, -1e9, -1, 0.5, 99]), max_size=1
)
# Polls would open windows, so only those of the wrong size are sent.
STEPS = st.tuples(
    st.sampled_from([Verb.PROCESS, Verb.PROCESS, Verb.CONFIGURE, Verb.GET_TRACKS, Verb.POLL_PANEL]),
    ODD_FIELDS,
    ODD_NUMBERS,
    st.binary(min_size=1, max_size=9),
)


class Stream(io.BytesIO):
    """The requests are its content, and it keeps the replies."""

    def __init__(self, requests):
        super().__init__(requests)
        self.replies = []

    def write(self, data):
        self.replies.append(
            (protocol.REPLY.unpack_from(data)[0], bytes(data[protocol.REPLY.size :]))
        )
        return len(data)


def packed(controls, verb, fields, odd_numbers, payload):
    numbers = [
        odd_numbers.get(k, number_of(p, p.default)) for k, p in enumerate(controls.parameters)
    ]
    request = WorkerRequest(verb, len(payload), 16_000, 2, 1, 256, 0, 0, 0)._replace(**fields)
    head = protocol.REQUEST.pack(*request._replace(verb=abs(request.verb)))
    return head + struct.pack(f"<{len(numbers)}d", *numbers) + payload


def replies_to(controls, requests):
    stream, memory = Stream(requests), np.zeros(protocol.SHARED_SAMPLES, np.float32)
    with pytest.MonkeyPatch.context() as patch, closing(Instance(controls, False)) as instance:
        patch.setattr(channel, "_Socket", lambda: stream)
        patch.setattr(channel, "_shared_audio", lambda _: memory)
        with pytest.raises(ConnectionError):
            worker._serve(channel.Channel(len(controls.parameters)), instance)
    return stream.replies


@settings(max_examples=40)
@given(
    st.sampled_from([HostControls("stems", SLOTS), HostControls("pitch", ())]),
    st.lists(STEPS, max_size=4),
)
def test_odd_requests_are_refused_and_the_worker_goes_on(controls, steps):
    setup = Setup(LIVE_DEFAULTS[controls.kind], {}, ()).to_bytes()
    start = [(Verb.CONFIGURE, {}, {}, setup), (Verb.PROCESS, {}, {}, b"")]
    requests = [packed(controls, *step) for step in (*start, *steps, *start)]
    replies = replies_to(controls, b"".join(requests))
    assert len(replies) == len(requests) and all(ok for ok, _ in replies[-2:])
    for reason in (payload.decode() for ok, payload in replies if not ok):
        assert "\n" not in reason and "please report" not in reason


@pytest.mark.parametrize(("frames", "stays_awake"), [(256, False), (8192, True)])
def test_the_worker_stays_awake_after_a_long_block_and_sleeps_after_a_short_one(
    monkeypatch, frames, stays_awake
):
    controls, waits = HostControls("stems", SLOTS), []
    stream = Stream(2 * packed(controls, Verb.PROCESS, {"frames": frames}, {}, b""))
    stream.stay_awake = lambda: waits.append(stream.tell())
    monkeypatch.setattr(channel, "_Socket", lambda: stream)
    ours = channel.Channel(len(controls.parameters), stays_awake=True)
    ours.receive()
    between = stream.tell()
    ours.receive()
    assert waits == [between] * stays_awake


def test_an_absurd_size_ends_the_worker_before_it_takes_the_memory():
    controls = HostControls("pitch", ())
    stream = packed(controls, Verb.CONFIGURE, {"payload_bytes": 2**32 - 1}, {}, b"")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            channel, "bytearray", lambda n: bytearray(n if n < 9999 else -1), raising=False
        )
        assert replies_to(controls, stream) == []
