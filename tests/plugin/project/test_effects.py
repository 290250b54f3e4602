from contextlib import closing

import pytest
from pedalboard import Gain

from signals import noise
from unbraid import UnbraidError
from unbraid.files.audio.spool import Spool
from unbraid.project.cache import no_progress
from unbraid.project.effects import InstalledEffect, apply_effect, plugin_of


class MonoOnly(Gain):
    def process(self, *_):
        raise ValueError("Plugin 'Gate' does not support 2-channel output.")


def test_a_plugin_that_refuses_the_channels_is_quoted(tmp_path):
    with closing(Spool(tmp_path, 2, no_progress)) as dry:
        dry.write(noise(2, 100))
        with pytest.raises(UnbraidError, match="choose another: Plugin 'Gate' does not support"):
            apply_effect(MonoOnly(), dry, dry, 16_000)


def test_a_project_cannot_name_a_plugin_outside_the_systems_folders(tmp_path):
    (own := tmp_path / "own.vst3").mkdir()
    with pytest.raises(UnbraidError, match="is not installed"):
        plugin_of(InstalledEffect(str(own), "Own"))
