"""The limits on model calls: allowed models, the request rate, and through `budgets` the cost."""

from collections.abc import Container, Sequence
from dataclasses import dataclass

from core.errors import Forbidden
from engine.billing.budgets import Budgets
from models.accounts import Accounts
from storage.rate_limits import Rate, RateLimiter


@dataclass(frozen=True)
class Limits:
    limiter: RateLimiter
    budgets: Budgets
    operator_models: Container[str | None]  # which settings name for background runs, as for titles

    def check_model(self, accounts: Accounts, name: str, field: str = "model") -> None:
        if not accounts.may_use(name):
            message = f"The model '{name}' is not among the caller's allowed_models."
            raise Forbidden(message, code="model_not_allowed", field=field)

    def check_background_model(self, accounts: Accounts, name: str, field: str = "model") -> None:
        """`allowed_models` limits what a caller chooses, not what the operator does."""
        if name not in self.operator_models:
            self.check_model(accounts, name, field)

    def count_request(self, accounts: Accounts, extra_rates: Sequence[Rate] = ()) -> None:
        rates = [
            Rate(f"requests:{owner.project_id or owner.user_id}", limit, f"this {kind}")
            for kind, owner, limits in accounts.each()
            if (limit := limits.requests_per_minute) is not None
        ]
        if extra_rates or rates:
            self.limiter.count_request([*extra_rates, *rates])
