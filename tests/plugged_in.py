"""What the tests of the native plugin share: a sound, and a plugin that is running in a host."""

from contextlib import contextmanager, suppress

import numpy as np
import psutil

from programs import eventually, workers
from signals import noise, vowel
from vst3_host import OFFLINE, REAL_TIME, Host

RATE = 16_000
AUDIO = vowel((140, 190), 0.6) + noise(2, 9600) / 4


def delayed(audio, samples):
    return np.pad(audio, ((0, 0), (samples, 0)))[:, : audio.shape[1]]


def assert_same(actual, expected):
    assert actual.shape == expected.shape
    np.testing.assert_allclose(actual, expected, atol=1e-5, rtol=0)


def running(bundle, kind):
    others = workers()
    with Host(bundle, kind) as host:
        host.start(RATE, mode=REAL_TIME)
        [host.worker] = workers() - others
        host.first_state = host.save()
        yield host


@contextmanager
def stalled(host):
    """The plugin may lose patience meanwhile, and start another worker."""
    others = workers() - {host.worker}
    host.worker.suspend()
    try:
        yield
    finally:
        with suppress(psutil.NoSuchProcess):
            host.worker.resume()
    host.mode, mode = OFFLINE, host.mode
    eventually(lambda: host.process(AUDIO[:, :1]) is not None and not host["Failed"])
    host.mode, [host.worker] = mode, workers() - others
