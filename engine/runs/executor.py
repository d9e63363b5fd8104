"""Executes every run, each in a greenlet of its own."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import gevent
from structlog.contextvars import bind_contextvars

from core.clock import now
from core.errors import Conflict, RejoinderError
from core.events import Attempt, Ended, Event, Failure, Routed
from core.logs import log
from core.reply import Reply
from engine.billing.limits import Limits
from engine.monitoring.monitor import Monitor
from engine.runs.log import Subscription
from engine.runs.run import (
    CRASHED,
    SHUTTING_DOWN,
    TAKEN_OVER,
    ActiveRun,
    NotOurs,
    Registry,
    RunKind,
)
from engine.runs.steps import ModelStep, Step, TaskStep, Wait
from engine.runs.store import MAX_FAILED_RESUMES, RESUME_FAILED, Deleted, RunStore
from models.accounts import Accounts
from models.runs import RunInfo
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.redis_client import RedisDown


@dataclass
class Batch:
    """The durable runs that one transaction stores."""

    _store: RunStore
    _executor: "Executor"
    runs: list[ActiveRun] = field(default_factory=list)

    def add(
        self,
        info: RunInfo,
        kind: RunKind[Any],
        first_step: Step | None,
        steps: Sequence[Sequence[Event]] = (),
        **columns: Any,
    ) -> ActiveRun:
        """A run that has `steps` behind it starts like one that was woken."""
        row = self._store.insert(info.row(**columns), steps)
        self.runs.append(ActiveRun(info, kind, None if steps else first_step, row, bool(steps)))
        return self.runs[-1]

    def start(self) -> None:
        """Once the transaction has committed."""
        for run in self.runs:
            if not run.was_ready:
                self._store.open_log(run)
            self._executor.start(run)


@dataclass
class Executor:
    _db: Database
    _registry: Registry
    _limits: Limits
    _store: RunStore
    _monitor: Monitor

    def start(self, run: ActiveRun) -> None:
        self._registry.add(run)
        gevent.spawn(self._execute_safely, run)

    def start_light(self, info: RunInfo, kind: RunKind[Any], first_step: Step) -> Subscription:
        """The run stops when its one subscription is closed."""
        self.start(run := ActiveRun(info, kind, first_step))
        return Subscription(run.log, on_close=run.stop)

    @contextmanager
    def storing(self) -> Iterator[Batch]:
        """A transaction that may add durable runs. Start the batch after it."""
        batch = Batch(self._store, self)
        try:
            with self._db.transaction(pipelined=True):
                yield batch
        except Conflict:  # it was rolled back, and may be tried again with the same runs
            raise
        except BaseException:
            # A commit can succeed and its answer be lost. A sweep then finds these runs.
            self._store.orphans.update(run.info.id for run in batch.runs)
            raise

    def _execute(self, run: ActiveRun) -> None:
        """A run's life in this worker, whether it is new, taken over or woken."""
        self._store.restore(run)
        step = run.first_step or self._resumed_step(run)
        while step and not run.ended:  # it has ended already if the database lost only its end
            self._check_limits(run, step)
            run.perform(step)
            if run.ended:  # the step failed, or was refused or stopped
                break
            if isinstance(step, Wait):
                self._store.suspend(run, step)
                return
            if step := self._store.next_step(run):
                self._store.commit_step(run)  # the last step is committed by `finish` instead

        ended = run.ended or Ended("succeeded", now())
        can_go_on = run.kind.is_repeatable or (run.row and self._store.has_redis)
        if ended.failure is SHUTTING_DOWN and can_go_on:
            self._store.release(run)
            log.info("run handed over")
            return
        if run.ended and ended.failure is not TAKEN_OVER:
            run.close_calls()
        reply, result = self._store.finish(run, ended)
        self._publish_end(run, reply)
        if result is not None:
            run.kind.follow_up(run, result)

    def _check_limits(self, run: ActiveRun, step: Step) -> None:
        """Stop the run if a model's step that no request has admitted is over a limit."""
        info, kind, limits = run.info, run.kind, self._limits
        if isinstance(step, ModelStep) and info.has_budget:
            step.admit_attempt = partial(self._admit_attempt, run, step)
        is_admitted = run.step_number == 0 and not kind.is_background
        is_admitted &= not (kind.reserves_late and info.has_budget)
        if is_admitted or not isinstance(step, ModelStep | TaskStep):
            return
        if any(isinstance(event, Routed | Attempt) for event in run.step_events):
            return  # an earlier owner checked it
        try:
            accounts = Accounts.load(self._db, info.owner)
            if not kind.is_background:
                limits.check_model(accounts, step.model.name)
            elif not kind.has_operators_model:
                limits.check_background_model(accounts, step.model.name)
            if accounts.budgets():
                limits.budgets.reserve_when_free(info, step, 0, lambda: run.is_stopping)
        except DatabaseFailure:
            raise
        except RejoinderError as refusal:
            run.stop(Failure.of(refusal))

    def _admit_attempt(
        self, run: ActiveRun, step: ModelStep, used: float, starts_over: bool
    ) -> None:
        # A reservation allows for twice the prompt, so it usually covers a continuation too.
        if starts_over or used > (step.highest_cost() or 0) / 2:
            self._limits.budgets.reserve_when_free(run.info, step, used, lambda: run.is_stopping)

    def _resumed_step(self, run: ActiveRun) -> Step | None:
        """If the kind fails on the last try, the run ends with the text that it has."""
        try:
            return run.kind.next_step(run)
        except (DatabaseFailure, RedisDown):
            raise
        except Exception:
            if not run.is_stopping and run.stored.failed_resumes + 1 < MAX_FAILED_RESUMES:
                raise
            log.exception("run could not be resumed")
            run.stop(RESUME_FAILED)
            return Step()

    def _execute_safely(self, run: ActiveRun) -> None:
        bind_contextvars(request_id=run.info.request_id, run_id=run.info.id)
        try:
            self._execute(run)
        except Deleted:
            self._monitor.note_end(
                run.ended_as(Reply([*run.log.events, Ended("cancelled", now())]))
            )
        except NotOurs:
            pass
        except (DatabaseFailure, RedisDown):
            self._store.release(run)
        except Exception:
            log.exception("run could not be executed")
            self._store.release(run, failed=True)
        finally:
            if not (run.row or run.log.has_ended):  # no other worker will end a light run
                self._publish_end(run, Reply([*run.log.events, Ended("failed", now(), CRASHED)]))
            self._store.detach_log(run)
            self._registry.remove(run)

    def _publish_end(self, run: ActiveRun, reply: Reply) -> None:
        assert reply.ended
        try:
            self._monitor.note_end(run.ended_as(reply))
            run.kind.on_end(run, reply)
        finally:
            run.log.append(reply.ended)
