"""Starts new runs: light ones at once, durable ones when their rows are committed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from core.errors import Conflict
from core.events import Event
from engine.runs.events import stored_events
from engine.runs.events.log import Subscription
from engine.runs.executor import Executor
from engine.runs.run import ActiveRun, RunInfo, RunKind
from engine.runs.steps import Step
from engine.runs.store import DurableStore
from models.runs import RunStep
from storage.database import Database


class Batch:
    """The durable runs that one transaction stores."""

    def __init__(self, db: Database, store: DurableStore) -> None:
        self._db = db
        self._store = store
        self.runs: list[ActiveRun] = []

    def add(
        self, info: RunInfo, kind: RunKind[Any], first_step: Step | None, **columns: Any
    ) -> ActiveRun:
        self.runs.append(ActiveRun(info, kind, first_step, self._store.insert(info.row(**columns))))
        return self.runs[-1]

    def add_after(
        self, info: RunInfo, kind: RunKind[Any], steps: Sequence[Sequence[Event]], **columns: Any
    ) -> ActiveRun:
        """A run that has these steps behind it. It starts like one that was woken."""
        run = self.add(info, kind, None, steps=len(steps), **columns)
        run.was_ready = True
        for number, events in enumerate(steps):
            self._db.insert(
                RunStep(run_id=info.id, number=number, events=stored_events.encode(events))
            )
        return run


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
        batch = Batch(self._db, self._store)
        try:
            with self._db.transaction(pipelined=True):
                yield batch
        except Conflict:  # it was rolled back, and may be tried again with the same runs
            raise
        except BaseException:
            # A commit can succeed and its answer be lost. A sweep then finds these runs.
            self._store.orphans.update(run.info.id for run in batch.runs)
            raise
        for run in batch.runs:
            if not run.was_ready:
                self._store.open_log(run)
            self._executor.start(run)
