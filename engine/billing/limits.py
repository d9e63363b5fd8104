"""The limits on model calls: allowed models, the monthly budget and the request rate."""

import time
from collections.abc import Container, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import gevent

from core.errors import Forbidden, RejoinderError
from core.events import Attempt, Failure, Routed
from core.owner import Owner
from engine.billing.budgets import Budgets, FullyReserved
from engine.billing.ledger import Ledger
from engine.catalogue.routes import LogicalModel
from engine.runs.context import RequestContext
from engine.runs.run import ActiveRun, RunInfo
from engine.runs.steps import ModelStep, Step, TaskStep
from models.accounts import Accounts
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.rate_limits import Rate, RateLimiter

_RETRY_SECONDS = 0.5
_RESERVED_SECONDS = 60  # how long a run that was accepted waits for other calls to free the budget


class Limits:
    """`operator_models` are those that settings name for background runs, such as titles."""

    def __init__(
        self,
        db: Database,
        limiter: RateLimiter,
        budgets: Budgets,
        ledger: Ledger,
        operator_models: Container[str | None],
    ) -> None:
        self._db = db
        self._limiter = limiter
        self._budgets = budgets
        self._ledger = ledger
        self._operator_models = operator_models

    def accounts_for(self, context: RequestContext, owner: Owner) -> Accounts:
        """The accounts that pay for a run of `owner`: a login can use a project's conversation."""
        return context.accounts if owner == context.owner else Accounts.load(self._db, owner)

    @contextmanager
    def admit(
        self,
        context: RequestContext,
        accounts: Accounts,
        purpose: str,
        step: ModelStep | TaskStep,
        reserve: bool = True,
    ) -> Iterator[RunInfo]:
        """Admit a run with this first step, or refuse it before anything is stored.

        The block must start the run or raise, as what is reserved for it is freed only then.
        """
        info = RunInfo(accounts.owner, step.model.name, context.request_id, purpose)
        info = replace(
            info, has_budget=bool(accounts.budgets()), trace_context=context.trace_context
        )
        _check_allowed(accounts, step.model.name)
        try:
            if reserve:
                self._reserve(accounts, info, step)
            if accounts.owner not in context.counted:
                self._count_request(context, accounts)
            yield info
        except BaseException:
            self._ledger.release(info)
            raise

    def admit_search(
        self, context: RequestContext, accounts: Accounts, model: LogicalModel
    ) -> None:
        """For one that prepares a run. It may cost, so it must not precede these checks."""
        _check_allowed(accounts, model.name)
        self._count_request(context, accounts)
        context.counted.add(accounts.owner)

    def admit_free_call(self, context: RequestContext, model: LogicalModel) -> None:
        """For one that vendors do not charge for, such as counting tokens."""
        _check_allowed(context.accounts, model.name)
        self.count_request(context)

    def count_request(self, context: RequestContext) -> None:
        self._count_request(context, context.accounts)

    def check_background_model(self, accounts: Accounts, name: str, field: str = "model") -> None:
        """`allowed_models` limits what a caller chooses, not what the operator does."""
        if name not in self._operator_models:
            _check_allowed(accounts, name, field)

    def check_step(self, run: ActiveRun, step: Step) -> None:
        """Stop the run if a model step that no request has admitted is over a limit."""
        if isinstance(step, ModelStep) and run.info.has_budget:
            step.admit_further_call = partial(self._admit_further_call, run, step)
        is_admitted = run.step_number == 0 and not run.kind.is_background
        is_admitted &= not (run.kind.reserves_late and run.info.has_budget)
        if is_admitted or not isinstance(step, ModelStep | TaskStep):
            return
        if any(isinstance(event, Routed | Attempt) for event in run.step_events):
            return  # an earlier owner checked it
        try:
            accounts = Accounts.load(self._db, run.info.owner)
            if not run.kind.is_background:
                _check_allowed(accounts, step.model.name)
            elif not run.kind.has_operators_model:
                self.check_background_model(accounts, step.model.name)
            if accounts.budgets():
                self._reserve_when_free(run, step, 0)
        except DatabaseFailure:
            raise
        except RejoinderError as refusal:
            run.stop(Failure.of(refusal))

    def _admit_further_call(
        self, run: ActiveRun, step: ModelStep, used: float, starts_over: bool
    ) -> None:
        # A reservation allows for twice the prompt, so it usually covers a continuation too.
        if starts_over or used > (step.highest_cost() or 0) / 2:
            self._reserve_when_free(run, step, used)

    def _reserve_when_free(self, run: ActiveRun, step: ModelStep | TaskStep, used: float) -> None:
        """A refusal would fail a run that was accepted, so it waits out a temporary one."""
        deadline = time.monotonic() + _RESERVED_SECONDS
        while not run.is_stopping:
            try:
                return self._reserve(Accounts.load(self._db, run.info.owner), run.info, step, used)
            except FullyReserved:
                if time.monotonic() > deadline:
                    raise
            except DatabaseFailure:
                deadline = time.monotonic() + _RESERVED_SECONDS
            gevent.sleep(_RETRY_SECONDS)
        return None

    def _reserve(
        self, accounts: Accounts, info: RunInfo, step: ModelStep | TaskStep, used: float = 0
    ) -> None:
        if not (info.has_budget and accounts.budgets()):
            return
        if (most := step.highest_cost()) is None:
            message = (
                f"The model '{step.model.name}' has no known price, so it cannot be used under a"
                " budget. An admin can set its input and output in modelConfig.price."
            )
            raise Forbidden(message, code="price_unknown", field="model")
        self._ledger.owed[info.id] = info
        self._budgets.reserve(accounts, info.id, most, used)

    def _count_request(self, context: RequestContext, accounts: Accounts) -> None:
        rates = [
            Rate(f"requests:{owner.project_id or owner.user_id}", limit, f"this {kind}")
            for kind, owner, limits in accounts.each()
            if (limit := limits.requests_per_minute) is not None
        ]
        self._limiter.count_request([*context.extra_rates, *rates])


def _check_allowed(accounts: Accounts, model_name: str, field: str = "model") -> None:
    if not accounts.may_use(model_name):
        message = f"The model '{model_name}' is not among the caller's allowed_models."
        raise Forbidden(message, code="model_not_allowed", field=field)
