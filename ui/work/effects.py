"""Operations that list the effects that are installed."""

from unbraid.dsp.errors import UnbraidError
from unbraid.project.effects import installed_bundles, plugins_in
from unbraid.ui.work.operation import Steps
from unbraid.ui.work.threaded import in_thread


def bundles() -> Steps:
    if not (found := (yield from in_thread(lambda _: installed_bundles(), loads_effects=True))):
        raise UnbraidError("there is no plugin in the system's VST3 folders: install one first")
    yield sorted(found, key=str.casefold)


def plugins(bundle: str) -> Steps:
    yield (yield from in_thread(lambda _: plugins_in(bundle), loads_effects=True))
