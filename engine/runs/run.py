"""The runs in this worker's memory, and the kinds that decide what they do."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, Generic, TypeVar

import gevent
from greenlet import greenlet
from peewee import Expression

from core.clock import now
from core.errors import Conflict, RejoinderError, Unavailable
from core.events import Ended, Event, Failure
from core.json import Json
from core.logs import log, log_problem
from core.remote_calls import RemoteCalls
from core.reply import Reply
from engine.generation.attempts import Interrupted
from engine.monitoring.call_log import EndedRun
from engine.runs.log import RunLog
from engine.runs.steps import ModelStep, Step
from models.runs import Run, RunInfo
from storage.database import Database
from storage.event_streams import StreamEntry
from storage.failures import DatabaseFailure, Kind

T = TypeVar("T")

CRASHED = Failure.of(RejoinderError("Internal server error"))
SHUTTING_DOWN = Failure(503, "shutting_down", "The server is shutting down. Try again.", 1)
TAKEN_OVER = Failure(409, "taken_over", "Another worker has taken the run over.")

_RETRY_SECONDS = 0.5
_FINISH_SECONDS = 2
_HAND_OVER_SECONDS = 5


class NotOurs(Conflict):
    def __init__(self) -> None:
        super().__init__("Another worker has claimed the run, or it was deleted.")


@dataclass(frozen=True)
class Saved(Generic[T]):
    """What a kind's `save` did."""

    columns: Json  # to set on the run's row
    result: T | None = None  # for its `follow_up`


class RunKind(Generic[T]):
    """Says what a run's next step is, and what happens at its end. The executor calls these
    methods in this order. The defaults suit a light run of one step."""

    is_background = False  # no request started it, so its first step has not been admitted
    has_operators_model = False  # which `allowed_models` does not limit
    is_repeatable = False  # no client reads it, and each step may be made again from its start
    reserves_late = False  # its request has not reserved its first step's cost

    def __init__(self, purpose: str) -> None:
        self.purpose = purpose  # stored with each run, and shown in usage

    def next_step(self, run: "ActiveRun") -> Step | None:
        """The step after `run.finished_steps`, or None if the run is done.

        After a takeover another worker asks again, so decide only from what is stored.
        """
        if run.step_number == 0:  # only after a takeover, as a new run has its `first_step`
            raise NotImplementedError(f"{type(self).__name__} cannot rebuild its first step.")
        return None

    def save(self, run: "ActiveRun", reply: Reply) -> Saved[T]:
        """Store a durable run's result, in the transaction that ends it. That commits only once,
        but may be retried."""
        return Saved({})

    def on_end(self, run: "ActiveRun", reply: Reply) -> None:
        """Called after the commit, and before any client sees the end. A crash can skip it."""

    def follow_up(self, run: "ActiveRun", result: T) -> None:
        """Work that must not delay the reply. A crash can skip it."""


@dataclass(eq=False, repr=False)
class ActiveRun:
    """A run that this worker is executing."""

    info: RunInfo
    kind: RunKind[Any]
    first_step: Step | None = None  # given for a new run; its kind rebuilds that of any other
    row: Run | None = None  # None for a light run
    was_ready: bool = False  # when it was claimed, as opposed to held by a dead worker
    claimed_entries: Sequence[StreamEntry] = ()  # from Redis, until its log is restored

    def __post_init__(self) -> None:
        self.has_log = self.row is None  # a durable run's must first be opened or restored
        self.log = RunLog()
        self.boundaries = [0]  # where in the log each step begins, the current one last
        self.committed = 0  # how many steps have been committed
        self.checkpointed_events = 0  # how many the database has
        self.ended: Ended | None = None  # set when a step fails or is stopped
        self.is_stopping = False
        self._failure: Failure | None = None
        self._performing: tuple[greenlet, Step] | None = None

    @property
    def stored(self) -> Run:
        """The row, for code that only durable runs reach."""
        assert self.row
        return self.row

    @property
    def is_cancelled(self) -> bool:
        """Someone asked it to stop, as opposed to a shutdown or a failure."""
        return self.is_stopping and self._failure is None

    @property
    def step_number(self) -> int:
        """The current step's number, from 0. It is also how many steps have finished."""
        return len(self.boundaries) - 1

    @property
    def finished_steps(self) -> list[list[Event]]:
        return [self.log.events[start:end] for start, end in pairwise(self.boundaries)]

    @property
    def is_resumed_step(self) -> bool:
        """For `next_step`: an earlier owner may have begun the step that it is about to return."""
        return self.committed == self.step_number

    @property
    def step_events(self) -> list[Event]:
        """The events of the current step so far."""
        return self.log.events[self.boundaries[-1] :]

    @property
    def committed_steps(self) -> list[list[Event]]:
        return self.finished_steps[: self.committed] if self.committed else []

    @property
    def uncommitted_events(self) -> list[Event]:
        """The events of the current step, or of one that has finished and is not yet committed."""
        return self.log.events[self.boundaries[self.committed] :]

    def ended_as(self, reply: Reply) -> EndedRun:
        request = self.first_step.request if isinstance(self.first_step, ModelStep) else None
        return EndedRun(self.info, reply, self.log.events, self.row, request)

    def perform(self, step: Step) -> None:
        """Log the step's events. Afterwards either the step is finished, or `ended` is set."""
        try:
            for event in step.recover(self.step_events):
                self.log.append(event)
            if self.is_stopping:
                raise Interrupted
            self._performing = (gevent.getcurrent(), step)
            if isinstance(step, ModelStep):  # it reads files for each call, and can go on later
                self.despite_outages(partial(self._log_events_of, step))
            else:
                self._log_events_of(step)
        except Interrupted:
            for event in step.recover(self.step_events):  # if it came between a call and its record
                self.log.append(event)
            self.ended = Ended("failed" if self._failure else "cancelled", now(), self._failure)
        except RejoinderError as error:
            self.ended = Ended("failed", now(), Failure.of(error))
        except Exception:
            log.exception("run crashed")
            self.ended = Ended("failed", now(), CRASHED)
        else:
            self.boundaries.append(len(self.log.events))
        finally:
            self._performing = None

    def close_calls(self, may_have_begun: bool = False) -> None:
        """Give a result to each remote call that lacks one."""
        for event in RemoteCalls(self.log.events).closing_events(self.info.id, may_have_begun):
            self.log.append(event)

    def despite_outages(self, work: Callable[[], T], check_in: Database | None = None) -> T:
        """A durable run repeats the work for as long as the database fails. A light one raises.

        Work that no fence guards, such as a tool's call, gives the database to `check_in` with. It
        is then not repeated, but raises `NotOurs`, if another worker has taken the run meanwhile.
        """
        db = None
        while True:
            try:
                if db and not db.one(Run.select(Run.id).where(self._may_be_ours())):
                    self.stop(TAKEN_OVER)
                    raise NotOurs
                return work()
            except DatabaseFailure as failure:
                if self.row is None:
                    raise
                log_problem("replies wait for the database", cause=str(failure.cause))
                if failure.cause.kind is Kind.REFUSED:  # an operator must act, which takes long
                    for subscription in list(self.log.subscribers):
                        subscription.fail(failure)
            db = check_in
            gevent.sleep(_RETRY_SECONDS)

    def stop(self, failure: Failure | None = None) -> None:
        """Interrupt the current or next step. The run is cancelled, or fails with `failure`."""
        if not self.is_stopping:
            self.is_stopping, self._failure = True, failure
            gevent.get_hub().loop.run_callback(self._interrupt)

    def _may_be_ours(self) -> Expression:
        """A lower epoch is ours too: a replica may lack our claim."""
        return (Run.id == self.info.id) & (Run.epoch <= self.stored.epoch) & Run.not_ended()

    def _log_events_of(self, step: Step) -> None:
        for event in step.perform(self.step_events):
            self.log.append(event)

    def _interrupt(self, may_wait: bool = True) -> None:
        # Checked at the moment of throwing, as a commit must not be interrupted.
        if self._performing:
            performer, step = self._performing
            if may_wait and step.is_finishing:
                loop = gevent.get_hub().loop
                gevent.spawn_later(_FINISH_SECONDS, loop.run_callback, self._interrupt, False)
            else:
                performer.throw(Interrupted)


class Registry:
    """The runs that this worker is executing, and how many more it can take."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._starting = 0
        self._closed = False
        self.draining = False
        self.active: dict[str, ActiveRun] = {}

    @property
    def free_slots(self) -> int:
        return self._capacity - len(self.active) - self._starting

    def take_slot(self) -> None:
        """Held while a run is planned and stored, so that overload is refused before any work."""
        if self._closed:
            raise SHUTTING_DOWN.error()
        if self.free_slots <= 0:
            message = "The server is at capacity. Try again shortly."
            raise Unavailable(message, code="overloaded", retry_after=2)
        self._starting += 1

    def free_slot(self) -> None:
        self._starting -= 1

    def add(self, run: ActiveRun) -> None:
        self.active[run.info.id] = run
        if self._closed:
            run.stop(SHUTTING_DOWN)

    def remove(self, run: ActiveRun) -> None:
        if self.active.get(run.info.id) is run:  # or else this worker has claimed it again
            del self.active[run.info.id]

    def durable(self) -> list[ActiveRun]:
        return [run for run in self.active.values() if run.row and run.has_log]

    def drain(self, seconds: float) -> None:
        """Give the runs time to finish, then end or hand over those that are left."""
        self.draining = True
        self._wait(seconds)
        self._closed = True
        for run in self.active.values():
            run.stop(SHUTTING_DOWN)
        self._wait(_HAND_OVER_SECONDS)

    def _wait(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while (self._starting or self.active) and time.monotonic() < deadline:
            gevent.sleep(0.05)
