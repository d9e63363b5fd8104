"""The one way in. Each request that may call a model or a tool server passes `Admission.enter`:

    repeats ─▶ slot ─▶ accounts ─▶ limits ─▶ launch

A request that a limit refuses has stored nothing and called nobody. `engine/billing/limits.py` says
what each limit is, and the executor applies them to the steps that follow the first.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from core.errors import NotFound, RateLimited, Unavailable
from core.owner import Owner
from engine.billing.limits import Limits
from engine.catalogue.routes import LogicalModel
from engine.repeats import Answered, Marks, Repeats
from engine.runs.executor import Batch, Executor
from engine.runs.log import Subscription
from engine.runs.rewinds import Rewinds
from engine.runs.run import Registry, RunKind
from engine.runs.steps import ModelStep, TaskStep
from models.accounts import Accounts, Assistant
from models.conversations import Conversation
from models.runs import Run, RunInfo
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.rate_limits import Rate

T = TypeVar("T")

_FRESH_SECONDS = 1  # for which what a request has read is taken to be still there


@dataclass(frozen=True)
class RequestContext:
    """What the engine knows of a request, besides what it asks for."""

    accounts: Accounts  # the caller's
    request_id: str
    extra_rates: Sequence[Rate]  # besides the accounts' own, such as a guest's by address
    marks: Marks | None
    counted: set[Owner]  # whose rates it has passed, as it may enter more than once
    confirm_caller: Callable[[], None]  # raises if its user or credential has gone since
    trace_context: dict[str, str] | None

    @property
    def owner(self) -> Owner:
        return self.accounts.owner


@dataclass
class Admission:
    db: Database
    registry: Registry
    limits: Limits
    executor: Executor
    rewinds: Rewinds

    def enter(
        self,
        context: RequestContext,
        start: Callable[["Ticket"], T],
        join: Callable[[Run], T] | None = None,
        *,
        takes_slot: bool = True,
    ) -> T:
        """`start` plans the request, and launches it with the ticket. With `join`, a request that
        is sent again gets its first run instead. Only one that launches a run takes a slot."""
        marks = context.marks
        repeats = Repeats(self.db, self.rewinds, context.owner, marks) if marks and join else None
        try:
            if repeats and repeats.is_announced:
                repeats.look_up()
            return self._start(Ticket(self, context, repeats), start, takes_slot)
        except Answered as answered:
            assert join
            return join(answered.by)

    def _start(self, ticket: "Ticket", start: Callable[["Ticket"], T], takes_slot: bool) -> T:
        try:
            if takes_slot:
                ticket.take_slot()
            return start(ticket)
        except (RateLimited, Unavailable) as refusal:
            if ticket.repeats and not isinstance(refusal, DatabaseFailure):
                ticket.repeats.look_up_after_refusal()
            raise
        finally:
            ticket.close()


class Ticket:
    """One request's way through admission. It ends with `launch`, or with a refusal."""

    def __init__(
        self, admission: Admission, context: RequestContext, repeats: Repeats | None
    ) -> None:
        self.context = context
        self.repeats = repeats
        self.accounts = context.accounts  # those that pay
        self._admission = admission
        self._limits = admission.limits
        self._has_slot = self._is_admitted = False
        self._reserved: RunInfo | None = None
        self._sources: Sequence[Assistant | Conversation | None] = ()
        self._began = time.monotonic()

    def take_slot(self) -> None:
        self._admission.registry.take_slot()
        self._has_slot = True

    def bill_to(self, owner: Owner) -> None:
        """A login can use a project's conversation, and that project then pays."""
        is_callers = owner == self.context.owner
        self.accounts = (
            self.context.accounts if is_callers else Accounts.load(self._admission.db, owner)
        )

    def rely_on(self, *sources: Assistant | Conversation | None) -> None:
        """The request holds some of their content, so it must not start once one is deleted."""
        self._sources = sources

    def admit(self, model: LogicalModel) -> None:
        """Call this before planning stores, searches or sends anything. A plan that only reads is
        spared it, as `admit_runs` checks the same. Nothing is reserved yet, or the search's own
        embedding could find the budget taken."""
        if not self._is_admitted:
            self._limits.check_model(self.accounts, model.name)
            self._limits.budgets.check(self.accounts, model)
        self.admit_free(model)
        self._is_admitted = True

    def admit_free(self, model: LogicalModel | None = None) -> None:
        """For a request that needs no budget, or that does without a vendor when it is spent."""
        self._check(model)
        self._count()

    def admit_runs(self, purpose: str, *steps: ModelStep | TaskStep) -> list[RunInfo]:
        """One run for each first step. The most that the first can cost is reserved."""
        accounts, context = self.accounts, self.context
        infos = []
        for step in steps:
            self._check(step.model)
            names = (accounts.owner, step.model.name, context.request_id, purpose)
            has_budget = bool(accounts.budgets())
            infos.append(
                RunInfo(*names, has_budget=has_budget, trace_context=context.trace_context)
            )
        self._release()  # that of a run which could not be stored
        if infos[0].has_budget:
            self._reserved = infos[0]
            self._limits.budgets.reserve(accounts, infos[0], steps[0])
        self._count()
        return infos

    def launch(self, committed: Batch) -> None:
        """Start the durable runs that were admitted. Their transaction has held off deletions."""
        committed.start()
        self._reserved = None
        self.close()

    def launch_light(
        self, kind: RunKind[Any], step: ModelStep | TaskStep
    ) -> tuple[RunInfo, Subscription]:
        (info,) = self.admit_runs(kind.purpose, step)
        subscription = self._admission.executor.start_light(info, kind, step)
        self._reserved = None
        self.close()
        return info, subscription

    def close(self) -> None:
        """Free what no run has taken over."""
        if self._has_slot:
            self._has_slot = False
            self._admission.registry.free_slot()
        self._release()

    def _check(self, model: LogicalModel | None) -> None:
        if self._is_admitted or time.monotonic() - self._began > _FRESH_SECONDS:
            with suppress(DatabaseFailure):  # a light run does without the database
                self._confirm()
        if model:
            self._limits.check_model(self.accounts, model.name)

    def _confirm(self) -> None:
        """Planning may have waited, for a file, a search or a tool server."""
        self.context.confirm_caller()
        for source in filter(None, self._sources):
            table = type(source)
            if not self._admission.db.one(table.select(table.id).where(table.id == source.id)):
                raise NotFound(f"{table.__name__} not found")

    def _count(self) -> None:
        if (owner := self.accounts.owner) not in self.context.counted:
            self._limits.count_request(self.accounts, self.context.extra_rates)
            self.context.counted.add(owner)

    def _release(self) -> None:
        if info := self._reserved:
            self._reserved = None
            self._limits.budgets.release(info)
