"""The limits on model calls: allowed models, the monthly budget and the request rate."""

import time
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Protocol

import gevent

from core.errors import Forbidden
from core.owner import Owner
from engine.billing.budgets import Budgets, FullyReserved
from engine.billing.ledger import Ledger
from engine.catalogue.routes import LogicalModel
from engine.runs.context import RequestContext
from engine.runs.run import RunInfo
from models.accounts import Accounts
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.rate_limits import Rate, RateLimiter

_RETRY_SECONDS = 0.5
_RESERVED_SECONDS = 60  # how long a run that was accepted waits for other calls to free the budget


class Priced(Protocol):
    """Work for a model, whose cost has a bound unless a price is unknown."""

    model: LogicalModel

    def highest_cost(self) -> float | None: ...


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
        step: Priced,
        reserve: bool = True,
    ) -> Iterator[RunInfo]:
        """Admit a run with this first step, or refuse it before anything is stored.

        The block must start the run or raise, as what is reserved for it is freed only then.
        """
        info = RunInfo(accounts.owner, step.model.name, context.request_id, purpose)
        info = replace(
            info, has_budget=bool(accounts.budgets()), trace_context=context.trace_context
        )
        self.check_model(accounts, step.model.name)
        try:
            if reserve:
                self.reserve(accounts, info, step)
            if accounts.owner not in context.counted:
                self.count_request(accounts, context.extra_rates)
            yield info
        except BaseException:
            self.release(info)
            raise

    def admit_search(
        self, context: RequestContext, accounts: Accounts, model: LogicalModel
    ) -> None:
        """For one that prepares a run. It may cost, so it must not precede these checks."""
        self.check_model(accounts, model.name)
        self.count_request(accounts, context.extra_rates)
        context.counted.add(accounts.owner)

    def admit_free_call(self, context: RequestContext, model: LogicalModel) -> None:
        """For one that vendors do not charge for, such as counting tokens."""
        self.check_model(context.accounts, model.name)
        self.count_request(context.accounts, context.extra_rates)

    def accounts_of(self, owner: Owner) -> Accounts:
        return Accounts.load(self._db, owner)

    def check_model(self, accounts: Accounts, name: str, field: str = "model") -> None:
        if not accounts.may_use(name):
            message = f"The model '{name}' is not among the caller's allowed_models."
            raise Forbidden(message, code="model_not_allowed", field=field)

    def check_background_model(self, accounts: Accounts, name: str, field: str = "model") -> None:
        """`allowed_models` limits what a caller chooses, not what the operator does."""
        if name not in self._operator_models:
            self.check_model(accounts, name, field)

    def count_request(self, accounts: Accounts, extra_rates: Sequence[Rate] = ()) -> None:
        rates = [
            Rate(f"requests:{owner.project_id or owner.user_id}", limit, f"this {kind}")
            for kind, owner, limits in accounts.each()
            if (limit := limits.requests_per_minute) is not None
        ]
        self._limiter.count_request([*extra_rates, *rates])

    def reserve(self, accounts: Accounts, info: RunInfo, work: Priced, used: float = 0) -> None:
        """Hold the most that the work can cost against the budgets, until the run is charged or
        released. `used` is what the run has spent that is not yet in the ledger."""
        if not (info.has_budget and accounts.budgets()):
            return
        if (most := work.highest_cost()) is None:
            message = (
                f"The model '{work.model.name}' has no known price, so it cannot be used under a"
                " budget. An admin can set its input and output in modelConfig.price."
            )
            raise Forbidden(message, code="price_unknown", field="model")
        self._ledger.owed[info.id] = info
        self._budgets.reserve(accounts, info.id, most, used)

    def reserve_when_free(
        self, info: RunInfo, work: Priced, used: float, is_stopping: Callable[[], bool]
    ) -> None:
        """A refusal would fail a run that was accepted, so it waits out a temporary one."""
        deadline = time.monotonic() + _RESERVED_SECONDS
        while not is_stopping():
            try:
                return self.reserve(self.accounts_of(info.owner), info, work, used)
            except FullyReserved:
                if time.monotonic() > deadline:
                    raise
            except DatabaseFailure:
                deadline = time.monotonic() + _RESERVED_SECONDS
            gevent.sleep(_RETRY_SECONDS)
        return None

    def release(self, info: RunInfo) -> None:
        """Free what a run that never started has reserved."""
        self._ledger.release(info)
