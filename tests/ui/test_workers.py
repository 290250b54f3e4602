"""Two workers in one process."""

import os
from pathlib import Path

import psutil
import pytest
from PySide6.QtCore import QObject

import operations
from unbraid.ui.state.worker import Worker
from unbraid.ui.work import files
from unbraid.ui.work.operation import REPORT

PATIENCE_MS = 120_000


@pytest.fixture
def workers(qapp, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(operations.__file__).parent), os.pathsep)
    slow = Worker(parent := QObject())
    yield slow, Worker(parent, beside=slow)
    slow.close()


def test_one_answers_while_the_other_is_held_up(workers, qtbot, tmp_path):
    (slow, quick), answers = workers, []
    slow.start("a", operations.wait_for, tmp_path / "gate", on_done=answers.append)
    quick.start("a", operations.wait_for, tmp_path, on_done=answers.append)
    qtbot.waitUntil(lambda: not quick.busy(), timeout=PATIENCE_MS)
    assert slow.busy()
    (tmp_path / "gate").touch()
    qtbot.waitUntil(lambda: not slow.busy(), timeout=PATIENCE_MS)
    assert answers == [slow.process.processId()] * 2


@pytest.mark.parametrize("loads_effects", [False, True])
def test_a_cancelled_one_cleans_up_before_the_next_begins(workers, qtbot, tmp_path, loads_effects):
    worker, path, heard, there = workers[0], tmp_path / "held", [], []
    holding = operations.hold, path, REPORT
    worker.start("a", *holding, on_news=heard.append, loads_effects=loads_effects)
    worker.tell("a", "hello")
    worker.start("b", path.parent.exists, on_done=there.append)
    qtbot.waitUntil(lambda: "hello" in heard and there == [True], timeout=PATIENCE_MS)
    worker.start("a", path.exists, on_done=there.append)
    qtbot.waitUntil(lambda: not worker.busy(), timeout=PATIENCE_MS)
    assert there == [True, False]


def test_both_hear_that_their_process_died_and_can_go_on(workers, qtbot, tmp_path):
    reasons, done = [], []
    for each in workers:
        each.start("a", operations.wait_for, tmp_path / "gate", on_error=reasons.append)
    workers[0].process.waitForStarted()
    psutil.Process(workers[0].process.processId()).kill()
    qtbot.waitUntil(lambda: len(reasons) == 2, timeout=PATIENCE_MS)
    for each in workers:
        each.start("a", operations.wait_for, tmp_path, on_done=done.append)
    qtbot.waitUntil(lambda: len(done) == 2, timeout=PATIENCE_MS)


def test_a_warning_arrives_each_time_that_it_is_raised(workers, qtbot):
    heard = []
    workers[0].process.warned.connect(heard.append)
    for each in workers:
        each.start("a", operations.warn, "cut short")
    qtbot.waitUntil(lambda: not any(each.busy() for each in workers), timeout=PATIENCE_MS)
    assert heard == ["cut short"] * 2


def test_the_window_hears_that_a_kernel_is_being_compiled(workers, qtbot):
    worker, states = workers[1], []
    worker.changed.connect(lambda: states.append(worker.process.compiling))
    worker.start("a", operations.compile_a_kernel)
    qtbot.waitUntil(lambda: not worker.busy(), timeout=PATIENCE_MS)
    assert any(states) and not states[-1]


def test_the_process_follows_its_last_orders_and_then_ends_by_itself(workers, tmp_path):
    for each, name in zip(workers, "ab", strict=True):
        (tmp_path / name).touch()
        each.start("remove", files.keep_copy, None, tmp_path / name)
    workers[0].start("hold", operations.hold, tmp_path / "held", REPORT)
    process = workers[0].process
    process.closeWriteChannel()
    assert process.waitForFinished(PATIENCE_MS)
    assert process.exitCode() == 0
    assert not list(tmp_path.iterdir())
