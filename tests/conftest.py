import os
from collections import defaultdict
from functools import partial

import pytest
from hypothesis import settings

os.environ["UNBRAID_MODELS"] = "none"  # only the tests marked hub use a downloaded model
os.environ["UNBRAID_PRECOMPILE"] = "0"  # each test compiles only what it uses

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def dask_cluster(tmp_path):
    """Makes a cluster on this machine. Its workers are threads, unless `processes` is set."""
    distributed = pytest.importorskip("distributed")
    return partial(
        distributed.LocalCluster,
        n_workers=1,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path / "dask",
    )


@pytest.hookimpl(trylast=True)
def pytest_unconfigure(config):
    """A run that skipped tests is not as green as it looks, so its last words say what it needs."""
    terminal = config.pluginmanager.get_plugin("terminalreporter")
    reports = terminal.stats.get("skipped", []) if terminal else []
    places = defaultdict(list)
    for report in reports:
        places[report.longrepr[2].removeprefix("Skipped: ")].append(report.nodeid.split("::")[0])
    if places:
        terminal.line("Skipped, and so not checked:", yellow=True, bold=True)
    for reason, files in sorted(places.items()):
        terminal.line(f"  {len(files)} in {', '.join(sorted(set(files)))}\n    {reason}")
