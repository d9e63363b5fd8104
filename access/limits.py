"""How much callers may ask for. The counts are shared by all workers."""

import time
from collections import Counter
from collections.abc import Callable

from access.caller import Account, Caller
from core.errors import Forbidden, RateLimited
from engine.runs.spending import Spending, month_start
from settings import Settings
from storage.rate_limits import Rate, RateLimiter

_STREAM_SECONDS = 30  # a dead worker's streams free their places after this long


class Limits:
    def __init__(self, limiter: RateLimiter, settings: Settings, spending: Spending) -> None:
        self._limiter = limiter
        self._settings = settings
        self._spending = spending
        self._streams: Counter[tuple[str, str, int]] = Counter()

    def admit(
        self, caller: Caller, address: Callable[[], str], model: str, is_priced: Callable[[], bool]
    ) -> None:
        """Count a request that is about to cost money, or refuse it."""
        if not caller.may_use(model):
            message = f"The model '{model}' is not among the caller's allowed_models."
            raise Forbidden(message, code="model_not_allowed", field="model")
        if caller.has_budget and not is_priced():
            message = (
                f"The model '{model}' has no known price, so it cannot be used under a budget."
                " An admin can set one in modelConfig.price."
            )
            raise Forbidden(message, code="price_unknown", field="model")
        is_guest = caller.user.anonymous or caller.user.guest
        rates = self._guest_rates("requests", address()) if is_guest else []
        for account in caller.accounts:
            self._check_budget(account)
            if (limit := account.limits.requests_per_minute) is not None:
                key = f"requests:{account.owner.project_id or account.owner.user_id}"
                rates.append(Rate(key, limit, f"this {account.kind}"))
        self._limiter.count_request(rates)

    def admit_new_guest(self, address: str) -> None:
        self._limiter.count_request(self._guest_rates("accounts", address))

    def open_stream(self, caller: Caller, run_id: str) -> Callable[[], None]:
        """Take one of the user's places, which a reconnection to the same run shares."""
        settings = self._settings
        limit = (
            settings.streams_per_anonymous if caller.user.anonymous else settings.streams_per_user
        )
        key = f"streams:{caller.user.id}"
        slot = (key, run_id, limit)
        if self._limiter.acquire(*slot, _STREAM_SECONDS):
            message = f"At most {limit} streams may be open at once."
            raise RateLimited(message, code="too_many_streams", retry_after=2)
        self._streams[slot] += 1

        def close() -> None:
            self._streams[slot] -= 1
            if not self._streams[slot]:
                del self._streams[slot]
                self._limiter.release(key, run_id)

        return close

    def renew_streams(self) -> None:
        for slot in list(self._streams):
            if slot in self._streams:
                self._limiter.acquire(*slot, _STREAM_SECONDS)

    def _check_budget(self, account: Account) -> None:
        budget = account.limits.monthly_budget_usd
        if budget is not None and self._spending.this_month(account.owner) >= budget:
            message = f"This {account.kind} has spent its monthly_budget_usd of {budget:g}."
            wait = month_start(1).timestamp() - time.time()
            raise RateLimited(message, code="budget_exceeded", retry_after=wait)

    def _guest_rates(self, what: str, address: str) -> list[Rate]:
        """A guest's token costs nothing, so guests are counted by address and in total."""
        return [
            Rate(
                f"guest-{what}:{address}", self._settings.guest_requests_per_minute, "this address"
            ),
            Rate(f"guest-{what}", self._settings.guest_total_per_minute, "guests"),
        ]
