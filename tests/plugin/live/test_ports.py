"""MIDI ports on a system that has no virtual ones, as Windows has none."""

import pytest

from unbraid import UnbraidError
from unbraid.live import ports


@pytest.mark.parametrize(("wanted", "cause"), [(None, "no virtual MIDI ports"), ("x", "no MIDI")])
def test_it_names_the_ports_that_there_are_and_a_way_to_make_one(monkeypatch, wanted, cause):
    monkeypatch.setattr(ports, "_HAS_VIRTUAL_PORTS", False)
    monkeypatch.setattr(ports, "_running_systems", lambda _: [(None, ["Synth 0"])])
    with pytest.raises(UnbraidError, match=f"{cause}.*choose from Synth 0.*loopMIDI"):
        ports.open_port(wanted, prefer_jack=False)
