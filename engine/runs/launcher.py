"""Starts new runs: light ones at once, durable ones when their rows are committed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from engine.runs.executor import Executor
from engine.runs.log import Subscription
from engine.runs.run import ActiveRun, RunInfo, RunKind
from engine.runs.steps import Step
from engine.runs.store import DurableStore
from storage.database import Database


class Batch:
    """The durable runs that one transaction stores."""

    def __init__(self, store: DurableStore) -> None:
        self._store = store
        self.runs: list[ActiveRun] = []

    def add(
        self, info: RunInfo, kind: RunKind[Any], first_step: Step | None, **columns: Any
    ) -> ActiveRun:
        self.runs.append(ActiveRun(info, kind, first_step, self._store.insert(info.row(**columns))))
        return self.runs[-1]


class Launcher:
    def __init__(self, db: Database, store: DurableStore, executor: Executor) -> None:
        self._db = db
        self._store = store
        self._executor = executor

    def start_light(self, info: RunInfo, kind: RunKind[Any], first_step: Step) -> Subscription:
        """The run stops when its one subscription is closed."""
        run = ActiveRun(info, kind, first_step)
        self._executor.start(run)
        return Subscription(run.log, on_close=run.stop)

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        """The block is a transaction. The runs that it adds start when it has committed."""
        batch = Batch(self._store)
        try:
            with self._db.transaction(pipelined=True):
                yield batch
        except BaseException:
            # A commit can succeed and its answer be lost. A sweep then finds these runs.
            self._store.orphans.update(run.info.id for run in batch.runs)
            raise
        for run in batch.runs:
            self._store.open_log(run)
            self._executor.start(run)
