"""The limits on model calls: allowed models, the monthly budget and the request rate."""

import time
from collections.abc import Callable, Container, Sequence
from typing import Protocol

import gevent

from core.errors import Forbidden
from core.events import Usage
from core.owner import Owner
from engine.billing.budgets import Budgets, FullyReserved
from engine.billing.ledger import Ledger
from engine.billing.prices import highest_cost
from engine.catalogue.routes import LogicalModel
from models.accounts import Accounts
from models.runs import RunInfo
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

    def check_budget(self, accounts: Accounts, model: LogicalModel) -> None:
        """Refuse as `reserve` would, but hold nothing."""
        if accounts.budgets():
            if any(highest_cost(route, Usage(1, 1)) is None for route in model.routes):
                raise _unpriced(model)
            if refusal := self._budgets.refusal(accounts):
                raise refusal

    def is_spent(self, accounts: Accounts) -> bool:
        return not isinstance(self._budgets.refusal(accounts), FullyReserved | None)

    def reserve(self, accounts: Accounts, info: RunInfo, work: Priced, used: float = 0) -> None:
        """Hold the most that the work can cost against the budgets, until the run is charged or
        released. `used` is what the run has spent that is not yet in the ledger."""
        if not (info.has_budget and accounts.budgets()):
            return
        if (most := work.highest_cost()) is None:
            raise _unpriced(work.model)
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


def _unpriced(model: LogicalModel) -> Forbidden:
    message = (
        f"The model '{model.name}' has no known price, so it cannot be used under a budget."
        " An admin can set its input and output in modelConfig.price."
    )
    return Forbidden(message, code="price_unknown", field="model")
