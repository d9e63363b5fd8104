"""How much callers may ask for. The counts are shared by all workers."""

import secrets
from collections import Counter
from collections.abc import Callable

from access.caller import Caller
from errors import RateLimited
from models.shared import Shared
from settings import Settings

_STREAM_SECONDS = 30  # a dead worker's streams free their places after this long


class Limits:
    def __init__(self, shared: Shared, settings: Settings) -> None:
        self._shared = shared
        self._settings = settings
        self._streams: Counter[tuple[str, str, int]] = Counter()

    def admit(self, caller: Caller, address: str) -> None:
        """Count a request that is about to cost money."""
        if caller.user.anonymous or caller.user.guest:
            self.admit_guest("requests", address)

    def admit_guest(self, what: str, address: str) -> None:
        """A guest's token costs nothing, so guests are counted by address and in total."""
        self._per_minute(
            (f"guest-{what}:{address}", self._settings.guest_requests_per_minute, "this address"),
            (f"guest-{what}", self._settings.guest_total_per_minute, "guests"),
        )

    def open_stream(self, caller: Caller, run_id: str) -> Callable[[], None]:
        """Take one of the user's places, which a reconnection to the same run shares."""
        settings = self._settings
        limit = (
            settings.streams_per_anonymous if caller.user.anonymous else settings.streams_per_user
        )
        key = f"streams:{caller.user.id}"
        place = (key, run_id, limit)
        if self._shared.take(*place, _STREAM_SECONDS):
            message = f"At most {limit} streams may be open at once."
            raise RateLimited(message, code="too_many_streams", retry_after=2)
        self._streams[place] += 1

        def close() -> None:
            self._streams[place] -= 1
            if not self._streams[place]:
                del self._streams[place]
                self._shared.release(key, run_id)

        return close

    def renew_streams(self) -> None:
        for place in list(self._streams):
            if place in self._streams:
                self._shared.take(*place, _STREAM_SECONDS)

    def _per_minute(self, *limits: tuple[str, int, str]) -> None:
        """A request that one limit refuses counts against none."""
        request = secrets.token_hex(8)
        for position, (key, limit, whose) in enumerate(limits):
            if wait := self._shared.take(key, request, limit, 60):
                for counted, _, _ in limits[:position]:
                    self._shared.release(counted, request)
                message = f"The limit of {limit} requests_per_minute for {whose} is reached."
                raise RateLimited(message, retry_after=wait)
