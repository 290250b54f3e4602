"""The stems' levels, which the strips draw and the steps of the mix go by."""

from PySide6.QtCore import QObject, Signal

from unbraid.dsp.mix.balance import Balance
from unbraid.project.mixing import balance_of
from unbraid.ui.state.analyser import Analyser
from unbraid.ui.state.worker import Worker
from unbraid.ui.work.operation import REPORT

_NAME = "measure"


class Levels(QObject):
    """After a correction the last `balance` stands until the next is there, if its stems do."""

    changed = Signal()

    def __init__(self, analyser: Analyser, worker: Worker) -> None:
        super().__init__(analyser)
        self.balance: Balance | None = None
        self._analyser, self._worker = analyser, worker
        self._stems: object = None  # which stems `balance` has, and of what recording
        self._asked: object = None  # all that shapes the last measurement
        analyser.planned.connect(self._follow)
        analyser.advanced.connect(self._follow)

    @property
    def running(self) -> bool:
        return self._worker.busy(_NAME)

    def _follow(self) -> None:
        if not (plan := self._analyser.plan):
            return
        cache, people = plan.cache, plan.diarisation
        if self._stems != (stems := (cache.audio, cache.stem_names)):
            self._stems, self.balance = stems, None
            self.changed.emit()
        ready = self._analyser.complete and cache.stem_names
        asked = (stems, cache.stems, cache.corrections, people.turns) if ready else None
        if asked != self._asked:
            self._asked = asked
            self._worker.cancel(_NAME)
            if asked:
                self._worker.start(_NAME, balance_of, cache, people, REPORT, on_done=self._adopt)

    def _adopt(self, balance: Balance) -> None:
        self.balance = balance
        self.changed.emit()
