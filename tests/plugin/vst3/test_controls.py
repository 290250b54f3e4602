"""What hosts have saved keeps its meaning, whatever is declared later."""

from dataclasses import replace

import pytest

from unbraid.base.parameters import PITCH, Parameter, defaults
from unbraid.vst3.controls import SLOTS, HostControls


@pytest.fixture
def later_declarations(monkeypatch):
    """In another order, with one more parameter, wider ranges, and a choice before the others."""
    changed = [replace(p, choices=("some", *p.choices)) if p.name == "grid" else p for p in PITCH]
    changed = [replace(p, maximum=2 * p.maximum) if p.unit else p for p in changed]
    declared = (Parameter("swing", "Swing", 0.25, ""), *reversed(changed))
    monkeypatch.setattr("unbraid.vst3.controls.PITCH", declared)
    return declared


@pytest.mark.parametrize(
    ("kind", "slots", "fingerprint", "count"),
    [
        ("stems", SLOTS, 301088134, 9),
        ("pitch", (), 758446851, 14),
        ("pitch", (), 3960562088, 17),
        ("pitch", (), 3166498050, 21),
    ],
)
def test_each_releases_list_begins_todays(later_declarations, kind, slots, fingerprint, count):
    """A fingerprint covers the order, the ranges and the choices, which automation depends on."""
    installed = HostControls(kind, slots).as_installed(fingerprint)
    assert (installed.fingerprint, len(installed.parameters)) == (fingerprint, count)


def test_the_speakers_presets_stems_share_the_released_gains_and_buses():
    controls, stems = HostControls("stems", SLOTS), ("voice1", "voice2", "voice3", "background")
    assert SLOTS == ("speech", "music", "voice1", "voice2")
    values = controls.to_values([-1, -2, -3, -4, 100, 0, 0, 0, 0], stems)
    assert [values[f"{stem}_db"] for stem in stems] == [-3, -4, -1, -2]


def test_what_is_new_comes_after_what_was_released(later_declarations):
    released, now = HostControls("pitch", (), 17).parameters, HostControls("pitch", ()).parameters
    assert now[: len(released)] == released
    assert {"swing", "grid_some"} <= {parameter.name for parameter in now[len(released) :]}


@pytest.mark.parametrize("grid", ["some", "1/8"])
def test_a_new_choice_is_a_switch_that_overrules_the_list(later_declarations, grid):
    controls, values = HostControls("pitch", ()), defaults(later_declarations) | {"grid": grid}
    numbers = [0 if number != number else number for number in controls.to_numbers(values, ())]
    assert controls.to_values(numbers, ()) == values
