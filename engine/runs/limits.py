"""The limits on model calls: allowed models, the monthly budget and the request rate."""

import time
from collections.abc import Container

from core.errors import Forbidden, RateLimited, RejoinderError
from core.events import Attempt, Failure, Routed
from core.owner import Owner
from engine.catalogue.prices import is_priced
from engine.catalogue.routes import LogicalModel
from engine.runs.context import RequestContext
from engine.runs.ledger import Ledger
from engine.runs.run import ActiveRun
from engine.runs.spending import Spending, month_start
from engine.runs.steps import ModelStep, Step, TaskStep
from models.accounts import Accounts
from storage.database import Database
from storage.failures import DatabaseFailure
from storage.rate_limits import Rate, RateLimiter


class Limits:
    """`operator_models` are those that settings name for background runs, such as titles."""

    def __init__(
        self,
        db: Database,
        limiter: RateLimiter,
        ledger: Ledger,
        operator_models: Container[str | None],
    ) -> None:
        self._db = db
        self._limiter = limiter
        self._ledger = ledger
        self._spending = Spending(db)
        self._operator_models = operator_models

    def accounts_for(self, context: RequestContext, owner: Owner) -> Accounts:
        """The accounts that pay for a run of `owner`: a login can use a project's conversation."""
        return context.accounts if owner == context.owner else Accounts.load(self._db, owner)

    def admit(self, context: RequestContext, accounts: Accounts, model: LogicalModel) -> None:
        """Count a request, or refuse it before anything is stored. This covers its first step."""
        _check_allowed(accounts, model)
        self._check_budget(accounts, model)
        rates = [
            Rate(f"requests:{owner.project_id or owner.user_id}", limit, f"this {kind}")
            for kind, owner, limits in accounts.each()
            if (limit := limits.requests_per_minute) is not None
        ]
        self._limiter.count_request([*context.extra_rates, *rates])

    def check_step(self, run: ActiveRun, step: Step) -> None:
        """Stop the run if a model step that no request has admitted is over a limit."""
        is_admitted = run.step_number == 0 and not run.kind.is_background
        if is_admitted or not isinstance(step, ModelStep | TaskStep):
            return
        if any(isinstance(event, Routed | Attempt) for event in run.step_events):
            return  # an earlier owner checked it, and a reply that has begun may finish
        try:
            accounts = Accounts.load(self._db, run.info.owner)
            # `allowed_models` limits what a caller chooses, not what the operator does.
            if not (run.kind.is_background and step.model.name in self._operator_models):
                _check_allowed(accounts, step.model)
            self._check_budget(accounts, step.model)
        except DatabaseFailure:
            raise
        except RejoinderError as refusal:
            run.stop(Failure.of(refusal))

    def _check_budget(self, accounts: Accounts, model: LogicalModel) -> None:
        for kind, owner, limits in accounts.each():
            if (budget := limits.monthly_budget_usd) is None:
                continue
            if not is_priced(model):
                message = (
                    f"The model '{model.name}' has no known price, so it cannot be used under a"
                    " budget. An admin can set one in modelConfig.price."
                )
                raise Forbidden(message, code="price_unknown", field="model")
            self._ledger.watch(owner.user_id)
            if self._spending.this_month(owner) >= budget:
                message = f"This {kind} has spent its monthly_budget_usd of {budget:g}."
                wait = month_start(1).timestamp() - time.time()
                raise RateLimited(message, code="budget_exceeded", retry_after=wait)


def _check_allowed(accounts: Accounts, model: LogicalModel) -> None:
    if not accounts.may_use(model.name):
        message = f"The model '{model.name}' is not among the caller's allowed_models."
        raise Forbidden(message, code="model_not_allowed", field="model")
