"""Light runs store nothing but their charges, and end with their worker."""

from dataclasses import dataclass

from core.events import Ended, Failure
from core.reply import Reply
from engine.billing.ledger import Ledger
from engine.runs.run import ActiveRun
from engine.runs.steps import Step
from storage.failures import DatabaseFailure


@dataclass
class LightStore:
    """Takes the place of `DurableStore` for the executor."""

    _ledger: Ledger

    def next_step(self, run: ActiveRun) -> Step | None:
        try:
            return run.kind.next_step(run)
        except DatabaseFailure as failure:
            run.stop(Failure.of(failure))  # it ends as usual, so the finished step is charged
            return Step()

    def commit_step(self, run: ActiveRun) -> None:
        self._ledger.charge_soon(run.info, run.finished_steps)
        run.committed += 1

    def finish(self, run: ActiveRun, ended: Ended) -> tuple[Reply, None]:
        steps = [*run.committed_steps, run.uncommitted_events]
        self._ledger.charge_soon(run.info, steps, ended.status)
        return Reply([*run.log.events, ended]), None

    def release(self, run: ActiveRun, failed: bool = False) -> None:
        self._ledger.release(run.info)
