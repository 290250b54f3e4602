import pytest

from programs import missing
from unbraid import UnbraidError
from unbraid.vst3 import bundle as bundles


@pytest.fixture(scope="package", autouse=True)
def module():
    try:
        return bundles.built_module()
    except UnbraidError:
        missing("the Debian package gcc, and then `pip install -e .`")


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    """As a DAW would find it, under a home folder."""
    home = tmp_path_factory.mktemp("home é")
    return bundles.install(home / ".vst3", "speech-music-live", "two-voices-live")
