"""Limits on guests, on sign-ins and on open streams, shared by all workers.

The limits on model calls are the engine's: see `engine.billing.limits`.
"""

import secrets
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from access.caller import Caller
from core.errors import RateLimited
from settings import Settings
from storage.rate_limits import Rate, RateLimiter

_STREAM_SECONDS = 30  # a dead worker's slots expire after this long
_SIGN_IN_STEPS_PER_MINUTE = 120  # a sign-in takes two, and an office shares one address


class Throttles:
    def __init__(self, limiter: RateLimiter, settings: Settings) -> None:
        self._limiter = limiter
        self._settings = settings
        self._streams: Counter[tuple[str, str, int]] = Counter()

    def guest_rates(self, what: str, address: str) -> list[Rate]:
        """Anyone can get a new guest token, so guests are counted by address and in total."""
        key, settings = f"guest-{what}", self._settings
        return [
            Rate(f"{key}:{address}", settings.guest_requests_per_minute, "this address"),
            Rate(key, settings.guest_total_per_minute, "guests"),
        ]

    def admit_new_guest(self, address: str) -> None:
        self._limiter.count_request(self.guest_rates("accounts", address))

    def admit_sign_in_step(self, address: str) -> None:
        """Anyone can ask for one, and each calls the identity provider."""
        key, step = f"sign-ins:{address}", secrets.token_hex(8)
        if wait := self._limiter.acquire(key, step, _SIGN_IN_STEPS_PER_MINUTE, 60):
            raise RateLimited("Too many sign-ins from this address.", retry_after=wait)

    @contextmanager
    def open_stream(self, caller: Caller, run_id: str) -> Iterator[None]:
        """Take one of the user's stream slots. A reconnect to the same run takes no second one."""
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
        try:
            yield
        finally:
            self._streams[slot] -= 1
            if not self._streams[slot]:
                del self._streams[slot]
                self._limiter.release(key, run_id)

    def renew_streams(self) -> None:
        for slot in list(self._streams):
            if slot in self._streams:
                self._limiter.acquire(*slot, _STREAM_SECONDS)
