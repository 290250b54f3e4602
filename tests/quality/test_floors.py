import pytest

from quality.floors import FLOORS, shortfalls
from unbraid.config.preset import shipped


@pytest.mark.parametrize("kind", ["pitch", "stems"])
def test_every_shipped_preset_has_a_floor(kind):
    held = {preset for (of, preset, _), floors in FLOORS.items() if of == kind and floors}
    assert not set(shipped(kind)) - held


@pytest.mark.parametrize("row", FLOORS, ids=" ".join)
def test_a_preset_is_above_its_floors(row):
    assert not shortfalls(row)
